"""The children of a family that has no goal yet."""

import math

import numpy as np

from margin.count.record import Count
from margin.families.bounds import closed_form
from margin.families.bounds.intervals import Counted, terms_at
from margin.families.branches.ahead import raise_to_goals, surpluses_moved
from margin.families.branches.events import Found
from margin.families.branches.tree import NO_TREE, Tree, grow_tree
from margin.families.branches.walk import AFTER_AN_EXCLUSION, ALL_GOALS, NEXT_EVENTS, Walk, walk
from margin.families.contest import Contest
from margin.families.family import (
    EXTRA,
    GAP,
    GONE,
    KIND,
    MAYBE,
    PAUSE,
    QUOTA,
    SEAT,
    STANDING,
    WAITING,
    WHO,
    Family,
)
from margin.search.method import Item
from margin.solvers.model import Indices

LIGHT = 1.0  # a loser with no more than this many budgets of votes can go at almost any time, so stays undecided
CROWD = 40  # with this many candidates, the sets that may be gone are so many that three times as heavy is light
SEVERAL_SEATS = 5  # with fewer, the orders of seatings are too few for dearer bounds on them to pay
MOST_STATES = 2_000
MOST_CHILDREN = 20_000
MOST_EFFORT = 2_000_000  # some hundredths of a second


class Extender:
    def __init__(self, real: Count, contest: Contest, fixed_rounds: int) -> None:
        self._contest = contest
        shape = MOST_CHILDREN, len(contest.first) + EXTRA
        self._found, self._goals = (
            Found(np.empty(shape, np.int16), np.empty(MOST_CHILDREN), np.zeros(1, np.int64)) for _ in range(2)
        )
        # The fixed rounds, as runs of exclusions that each end in a seating; the last run ends in none.
        self._runs: list[list[int]] = [[]]
        self._seatings: list[int] = []
        for candidate, seated in real.events[:fixed_rounds]:
            if seated:
                self._seatings.append(candidate)
                self._runs.append([])
            else:
                self._runs[-1].append(candidate)

    def children(self, family: Family, counted: Counted, bound: int) -> list[Item] | None:
        """`family` ends in its NEXT checkpoint. None if the children are too many even with all undecided."""
        contest, budget, last = self._contest, counted.budget, len(family.table) - 1
        start, stem = family.table[last], family._replace(table=family.table[:last], factors=family.factors[:last])
        seated = int(np.count_nonzero(stem.table[:, KIND] == SEAT))
        fixed_run = self._runs[seated] if seated < len(self._runs) else []
        fixed_seat = self._seatings[seated] if seated < len(self._seatings) else None
        waits, batches = WAITING in start[:GAP], contest.rules.batches

        # After the last seating but one, the children are all goals.
        ahead = counted if seated < contest.seats - 1 and not batches else None
        if ahead and contest.seats >= SEVERAL_SEATS:
            ahead = surpluses_moved(contest, counted)
        tree = grow_tree(contest, ahead or counted) if ahead or not waits else NO_TREE  # no walk starts from a wait
        goals = ahead and self._goals_ahead(ahead, tree, bound)
        if goals is not None and not len(goals.rows):
            return []

        def found_from(stem: Family, plan: Walk) -> list[Item] | None:
            found = self._walk(counted, tree, plan, self._found)
            if found is None:
                return None
            rows, costs, _ = found
            if goals is not None:
                raise_to_goals(contest, rows, costs, goals.rows, goals.bounds)
            keep = costs <= budget
            if fixed_seat is not None:
                keep &= (rows[:, KIND] == QUOTA) | ((rows[:, KIND] == SEAT) & (rows[:, WHO] == fixed_seat))
            return list(zip(map(math.ceil, costs[keep].tolist()), stem.extensions(rows[keep]), strict=True))

        if waits or (fixed_seat is not None and not fixed_run):
            return [] if fixed_run else found_from(stem, Walk(start, float(bound), 0, NEXT_EVENTS))

        # If someone is over the quota now, an exclusion has a price that the programs should know of.
        at_once: list[Item] | None = []
        terms = terms_at(contest, counted, last)
        delay = (
            0.0
            if batches
            else closed_form.to_stay_below_quota(terms, closed_form.excess(terms, counted.low[last], start))
        )
        if delay:
            at_once = [] if fixed_run else found_from(stem, Walk(start, float(bound), 0, NEXT_EVENTS))
            if at_once is None or delay > budget:
                return at_once
            pause = start.copy()
            pause[KIND] = PAUSE
            stem = stem.inserted(last, pause)

        losers, light = weakest_losers(contest, counted)
        light, states = (light, MOST_STATES) if fixed_seat is None else (0, 0)
        while True:
            row = start.copy()
            row[losers[:light]], row[fixed_run], row[GAP] = MAYBE, GONE, 1
            wanted = AFTER_AN_EXCLUSION if delay and not fixed_run and MAYBE not in row[:GAP] else NEXT_EVENTS
            later = found_from(stem, Walk(row, float(max(bound, delay)), states, wanted))
            if later is not None:
                return [*(at_once or []), *later]
            if light == len(losers):
                return None
            light += max(1, (len(losers) - light) // 4)

    def _goals_ahead(self, counted: Counted, tree: Tree, bound: int) -> Found | None:
        losers, light = weakest_losers(self._contest, counted)
        row = counted.table[-1].copy()
        row[losers[:light]] = MAYBE
        return self._walk(counted, tree, Walk(row, float(bound), MOST_STATES, ALL_GOALS), self._goals)

    def _walk(self, counted: Counted, tree: Tree, plan: Walk, into: Found) -> Found | None:
        into.effort[0] = MOST_EFFORT
        count = walk(self._contest, counted, tree, plan, into)
        return None if count < 0 else Found(into.rows[:count], into.bounds[:count], into.effort)


def weakest_losers(contest: Contest, counted: Counted) -> tuple[Indices, int]:
    """Those standing at the last checkpoint, the weakest first, and how many of them are light."""
    high = counted.high[-1]
    losers = np.flatnonzero((counted.table[-1, :GAP] == STANDING) & ~contest.winner)
    losers = losers[np.argsort(high[losers], kind="stable")]
    most = LIGHT * counted.budget * (3 if len(high) >= CROWD else 1)
    return losers, 0 if contest.rules.batches else int(np.searchsorted(high[losers], most, "right"))
