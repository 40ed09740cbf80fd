"""The children of a family that has no goal yet."""

import numpy as np

from margin.count.rounds import Count
from margin.families import bounds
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
    Table,
)
from margin.families.intervals import Intervals, terms_at
from margin.families.poll import Poll
from margin.families.routes import Routes
from margin.families.tree import grow_tree
from margin.families.walk import Found, walk
from margin.search.method import Item

LIGHT = 1.0  # a loser with no more than this many budgets of votes can go at almost any time, so stays undecided
MOST_STATES = 2_000
MOST_CHILDREN = 20_000


class Extender:
    def __init__(self, real: Count, poll: Poll, fixed_rounds: int) -> None:
        self._poll = poll
        self._found = Found(np.empty((MOST_CHILDREN, len(poll.first) + EXTRA), np.int16), np.empty(MOST_CHILDREN))
        # The fixed rounds, as runs of exclusions that each end in a seating; the last run ends in none.
        self._runs: list[list[int]] = [[]]
        self._seatings: list[int] = []
        for candidate, seated in real.events[:fixed_rounds]:
            if seated:
                self._seatings.append(candidate)
                self._runs.append([])
            else:
                self._runs[-1].append(candidate)

    def children(self, family: Family, routes: Routes, counted: Intervals, bound: int) -> list[Item] | None:
        """`family` ends in its NEXT checkpoint. None if the children are too many even with all undecided."""
        poll, budget, last = self._poll, counted.budget, len(family.table) - 1
        start = family.table[last]
        stem = family._replace(table=family.table[:last], factors=family.factors[:last])
        tree = grow_tree(poll, start, routes, counted)
        terms = terms_at(poll, counted, last)
        frozen = np.array((counted.low[last], counted.high[last]))
        seated = int(np.count_nonzero(stem.table[:, KIND] == SEAT))
        fixed_run = self._runs[seated] if seated < len(self._runs) else []
        fixed_seat = self._seatings[seated] if seated < len(self._seatings) else None

        def found_from(stem: Family, row: Table, bound: float, states: int, leave: bool) -> list[Item] | None:
            count = walk(poll, tree, terms, row, frozen, float(bound), budget, states, leave, self._found)
            if count < 0:
                return None
            rows, costs = self._found.rows[:count], np.ceil(self._found.bounds[:count]).astype(np.int64)
            if fixed_seat is not None:
                keep = (rows[:, KIND] == QUOTA) | ((rows[:, KIND] == SEAT) & (rows[:, WHO] == fixed_seat))
                rows, costs = rows[keep], costs[keep]
            return list(zip(costs.tolist(), stem.extensions(rows), strict=True))

        if WAITING in start[:GAP] or (fixed_seat is not None and not fixed_run):
            return [] if fixed_run else found_from(stem, start, bound, 0, False)

        # If someone is over the quota now, an exclusion has a price that the programs should know of.
        at_once: list[Item] | None = []
        delay = bounds.to_stay_below_quota(terms, bounds.excess(terms, frozen[0], start))
        if delay:
            at_once = [] if fixed_run else found_from(stem, start, bound, 0, False)
            if at_once is None or delay > budget:
                return at_once
            pause = start.copy()
            pause[KIND] = PAUSE
            stem = stem.inserted(last, pause)

        losers = np.flatnonzero((start[:GAP] == STANDING) & ~poll.winner)
        losers = losers[np.argsort(frozen[1, losers], kind="stable")]
        light = int(np.searchsorted(frozen[1, losers], LIGHT * budget, "right")) if fixed_seat is None else 0
        while True:
            row = start.copy()
            row[losers[:light]], row[fixed_run], row[GAP] = MAYBE, GONE, 1
            leave = bool(delay) and not fixed_run and MAYBE not in row[:GAP]
            later = found_from(stem, row, max(bound, delay), MOST_STATES if fixed_seat is None else 0, leave)
            if later is not None:
                return [*(at_once or []), *later]
            if light == len(losers):
                return None
            light += max(1, (len(losers) - light) // 4)
