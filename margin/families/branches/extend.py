"""The children of a family that has no goal yet."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from margin.counting.record import Count
from margin.families import closed_form, tuning
from margin.families.bounds.tree import NO_TREE, Tree, grow_tree
from margin.families.branches.ahead import can_look_ahead, raise_to_goals, surpluses_moved
from margin.families.branches.events import Found
from margin.families.branches.pricer import Pricer, price_goals
from margin.families.branches.walk import AFTER_AN_EXCLUSION, ALL_GOALS, NEXT_EVENTS, Walk, walk
from margin.families.contest import Contest
from margin.families.counted import Counted, reach_at
from margin.families.family import (
    CONTINUING,
    EXTRA,
    GAP,
    KIND,
    OUT,
    PAUSE,
    QUOTA,
    SEAT,
    UNDECIDED,
    WAITING,
    WHO,
    Family,
)
from margin.families.mechanisms import batches, parcels, turns
from margin.search.method import Item
from margin.solvers.model import Floats, Indices


class Ways(NamedTuple):
    """Stages that can follow a stem."""

    stem: Family
    found: Found


class Extender:
    def __init__(
        self, real: Count, contest: Contest, fixed_rounds: int, pricer: Pricer | None
    ) -> None:
        self._contest, self._pricer = contest, pricer
        shape = tuning.MOST_CHILDREN, len(contest.first) + EXTRA
        self._found, self._goals = (
            Found(
                np.empty(shape, np.int16),
                np.empty(tuning.MOST_CHILDREN),
                np.zeros(tuning.MOST_CHILDREN),
                np.zeros(1, np.int64),
            )
            for _ in range(2)
        )
        # The fixed rounds, as runs of exclusions that each end in a seating; the last run ends in
        # none.
        self._runs: list[list[int]] = [[]]
        self._seatings: list[int] = []
        for candidate, seated in turns.kept_events(real, fixed_rounds) if fixed_rounds else ():
            if seated:
                self._seatings.append(candidate)
                self._runs.append([])
            else:
                self._runs[-1].append(candidate)

    def children(self, family: Family, counted: Counted, bound: float) -> list[Item] | None:
        """`family` ends in its NEXT stage.

        None if the children are too many even with all undecided.
        """
        contest, budget, table = self._contest, counted.budget, family.table
        seated, waits = int(np.count_nonzero(table[:, KIND] == SEAT)), WAITING in table[-1, :GAP]
        # No walk starts from a wait, and with few ways on there is too little to prune to pay for
        # reading every name.
        few = 1 + len(contest.choices) // tuning.NAMES_FOR_A_CHILD
        ways = self._ways(family, counted, NO_TREE, bound) if waits else None
        tree, goals = NO_TREE, None
        # After the last seating but one, the children are all goals.
        if (
            seated < contest.seats - 1
            and can_look_ahead(contest)
            and not (ways and _number(ways) <= few)
        ):
            ahead = (
                surpluses_moved(contest, counted)
                if contest.seats >= tuning.SEVERAL_SEATS
                else counted
            )
            goals = self._goals_ahead(ahead, tree := grow_tree(contest, ahead), bound)
            if goals is not None and not len(goals.rows):
                return []
        elif not waits:
            tree = grow_tree(contest, counted)
        ways = ways if waits else self._ways(family, counted, tree, bound)
        if ways is None:
            return None
        if goals is not None and self._pricer and _number(ways) > 1:
            tries = min(tuning.MOST_PRICED, tuning.PRICED_FOR_A_CHILD * _number(ways))
            price_goals(self._pricer.for_family(counted, ahead=True), counted, goals, tries, 1)
            if goals.bounds.min() > budget:
                return []
        children: list[Item] = []
        for stem, found in ways:
            rows, costs = found.rows, found.bounds
            if goals is not None:
                raise_to_goals(contest, rows, costs, goals.rows, goals.bounds)
            if (
                self._pricer
                and (goal_count := int(np.count_nonzero(rows[:, KIND] != SEAT)))
                >= tuning.LEAST_PRICED
            ):
                price_goals(
                    self._pricer.for_family(counted, ahead=False),
                    counted,
                    found,
                    2 * goal_count,
                    1 + goal_count // 8,
                )
            keep = costs <= budget
            if seated < len(self._seatings):
                keep &= (rows[:, KIND] == QUOTA) | (
                    (rows[:, KIND] == SEAT) & (rows[:, WHO] == self._seatings[seated])
                )
            children += zip(
                map(math.ceil, costs[keep].tolist()), stem.extensions(rows[keep]), strict=True
            )
        return children

    def _ways(
        self, family: Family, counted: Counted, tree: Tree, bound: float
    ) -> list[Ways] | None:
        """Every next seating or goal that the closed forms allow."""
        contest, budget, last = self._contest, counted.budget, len(family.table) - 1
        start, stem = (
            family.table[last],
            family._replace(
                table=family.table[:last], transfer_values=family.transfer_values[:last]
            ),
        )
        seated = int(np.count_nonzero(stem.table[:, KIND] == SEAT))
        fixed_run, seat_is_fixed = (
            self._runs[seated] if seated < len(self._runs) else [],
            seated < len(self._seatings),
        )

        def found_from(stem: Family, plan: Walk) -> list[Ways] | None:
            found = self._walk(counted, tree, plan, self._found)
            return (
                None if found is None else [Ways(stem, Found._make(part.copy() for part in found))]
            )

        if WAITING in start[:GAP] or (seat_is_fixed and not fixed_run):
            return [] if fixed_run else found_from(stem, Walk(start, bound, 0, NEXT_EVENTS))

        # If someone is over the quota now, an exclusion has a price that the programs should know
        # of.
        at_once: list[Ways] | None = []
        reach = reach_at(contest, counted, last)
        over = (
            closed_form.excess(reach, counted.low[last], start)
            if batches.only_the_lowest_go(contest.rules)
            else 0.0
        )
        if delay := closed_form.to_stay_below_quota(reach, over):
            at_once = [] if fixed_run else found_from(stem, Walk(start, bound, 0, NEXT_EVENTS))
            if at_once is None or delay > budget:
                return at_once
            pause = start.copy()
            pause[KIND] = PAUSE
            stem = stem.inserted(last, pause)

        losers, fewest = weakest_losers(contest, counted)
        for minor in ever_more_minor(0 if seat_is_fixed else fewest, len(losers)):
            row = start.copy()
            row[losers[:minor]], row[fixed_run], row[GAP] = UNDECIDED, OUT, 1
            wanted = (
                AFTER_AN_EXCLUSION
                if delay and not fixed_run and UNDECIDED not in row[:GAP]
                else NEXT_EVENTS
            )
            later = found_from(
                stem,
                Walk(row, max(bound, delay), 0 if seat_is_fixed else tuning.MOST_STATES, wanted),
            )
            if later is not None:
                return [*(at_once or []), *later]
        return None

    def _goals_ahead(self, counted: Counted, tree: Tree, bound: float) -> Found | None:
        """Prices make up for undecided losers, so with them the walk can leave more,
        and be short.
        """
        losers, fewest = weakest_losers(self._contest, counted)
        if self._pricer:
            fewest = max(fewest, len(losers) - tuning.MOST_MAJOR)
        row = counted.table[-1].copy()
        row[losers[:fewest]] = UNDECIDED
        return self._walk(
            counted, tree, Walk(row, bound, tuning.MOST_STATES, ALL_GOALS), self._goals
        )

    def _walk(self, counted: Counted, tree: Tree, plan: Walk, into: Found) -> Found | None:
        into.effort[0] = tuning.MOST_EFFORT
        count = walk(self._contest, counted, tree, plan, into)
        return (
            None
            if count < 0
            else Found(into.rows[:count], into.bounds[:count], into.lows[:count], into.effort)
        )


def _number(ways: list[Ways]) -> int:
    return sum(len(some.found.rows) for some in ways)


def ever_more_minor(minor: int, losers: int) -> Iterator[int]:
    """How many losers to leave undecided, at each try."""
    while minor < losers:
        yield minor
        minor += max(1, (losers - minor) // 4)
    yield losers


def weakest_losers(contest: Contest, counted: Counted) -> tuple[Indices, int]:
    """Those continuing at the last stage, the weakest first, and how many of them are minor."""
    high = counted.high[-1]
    losers = ((counted.table[-1, :GAP] == CONTINUING) & ~contest.targets).nonzero()[0]
    losers = losers[high[losers].argsort(kind="stable")]
    return losers, how_many_minor(contest, high[losers], counted.budget, counted.lost[-1].max())


def how_many_minor(contest: Contest, votes: Floats, budget: float, lost: float = 0.0) -> int:
    """Of losers with these votes, in rising order. A ledger may have `lost` so much."""
    if parcels.apply(contest.rules) and len(contest.first) >= tuning.CROWD:
        budget += tuning.LOST_AS_BUDGET * lost
    minor = int(votes.searchsorted(tuning.MINOR * budget, "right"))
    if len(contest.first) >= tuning.CROWD:
        minor = max(
            minor,
            min(
                int(votes.searchsorted(3 * tuning.MINOR * budget, "right")),
                len(votes) - tuning.LEAST_MAJOR,
            ),
        )
    return minor if batches.only_the_lowest_go(contest.rules) else 0
