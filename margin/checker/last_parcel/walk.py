"""The cases: counts that have come to rest after an election, with no papers left to move.

Claim: until someone else is elected, the count only excludes. Tallies then depend on the set that
is out and not on the order, so a walk through the sets that pass `can_be_lowest` meets every such
round. Each exclusion that may elect someone is followed from there, one count at a time.

Leaving *minor* candidates undecided only widens the tallies. But an election needs to know whose
papers came last, so a walk is refused if one may come while anyone is undecided.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.extend import TooMany
from margin.checker.invariants import check_set
from margin.checker.last_parcel import transfers
from margin.checker.last_parcel.moment import Moment, Outcome, first_preferences, outcome
from margin.checker.question import NOBODY, Question, Set, require
from margin.checker.reach import Reach

MOST_SETS = 1_000  # with the same number continuing
MOST_CASES = 20_000


class TooVague(TooMany):
    """Leaving fewer candidates undecided may help."""


class AtRest:
    """It keeps only the papers that can move again: those that lie with someone who may go."""

    def __init__(self, moment: Moment) -> None:
        self.moment, self.question, self.sizes = moment, moment.question, moment.sizes

    @classmethod
    def each(cls, moments: Iterable[Moment]) -> list[Case]:
        cases: list[Case] = []
        for moment in moments:
            may_go = np.zeros(moment.question.base, np.bool_)
            may_go[list(moment.continuing - moment.question.targets)] = True
            live = may_go[moment.holders]
            kept = moment._replace(
                rows=moment.rows[live].astype(np.int32),
                kind_of=moment.kind_of[live].astype(np.int32),
                holders=moment.holders[live].astype(np.int16),
            )
            cases.append(cls(kept))
            if len(cases) > MOST_CASES:
                raise TooMany("a step has too many ways on")
        return cases

    @classmethod
    def everything(cls, question: Question, sizes: tuple[int, int]) -> list[Case]:
        return cls.each(transfers.after_first_preferences(first_preferences(question, sizes)))

    def validate(self) -> None:
        check_set(self.question, self.moment.continuing | self.moment.elected, NOBODY)

    def apply(self, step: steps.Step) -> list[Case]:
        match step:
            case steps.SplitSizes():
                return [AtRest(self.moment._replace(sizes=s)) for s in halves(self.sizes, step)]
            case steps.WalkToElections(minor):
                return list(next_elections(self, minor))
        raise misplaced()


@lru_cache(1)  # whoever writes a proof asks first, and then has the step checked
def next_elections(case: AtRest, minor: Set) -> tuple[Case, ...]:
    start = case.moment
    may_go = start.continuing - case.question.targets
    require(minor <= may_go, "only someone who continues and may go can be minor")
    walk, layer, electing = _Walk(start), {start.continuing - minor: minor}, []
    while layer:
        following: dict[Set, Set] = {}
        for continuing, undecided in layer.items():
            for c, outlasting in walk.lowest(continuing, undecided):
                rest = continuing - {c}
                if not outlasting and walk.may_elect(rest):
                    electing.append((continuing, c))
                if outlasting or walk.is_open(rest):
                    following[rest] = following.get(rest, NOBODY) | outlasting
            if len(following) > MOST_SETS:
                raise TooMany("a step has too many ways on")
        layer = following
    ends = (transfers.after_exclusion(walk.moment(continuing), c) for continuing, c in electing)
    return tuple(AtRest.each(moment for moments in ends for moment in moments))


class _Walk:
    def __init__(self, start: Moment) -> None:
        self._start, self._question = start, start.question
        self._people = sorted(start.continuing)
        self._order = start.question.order[np.array(self._people)[:, None], start.rows]
        self._reaches: dict[Set, Reach] = {}

    def moment(self, continuing: Set) -> Moment:
        """Once all the others have gone, and elected nobody."""
        start, question = self._start, self._question
        rows = [at for at, c in enumerate(self._people) if c in continuing]
        holders = question.named(self._order[rows].min(axis=0, initial=question.end))
        moved = np.flatnonzero(holders != start.holders)
        low, high = start.credited(moved, holders[moved])
        roundings = (len(start.continuing) - len(continuing)) * (len(start.values) - 1)
        lost = start.lost + roundings * start.last_place
        return start._replace(continuing=continuing, holders=holders, low=low, high=high, lost=lost)

    def _reach(self, continuing: Set) -> Reach:
        if continuing not in self._reaches:
            self._reaches[continuing] = self.moment(continuing).reach()
        return self._reaches[continuing]

    def is_open(self, continuing: Set) -> bool:
        return transfers.is_open(self._start._replace(continuing=continuing))

    def may_elect(self, continuing: Set) -> bool:
        reach = self._reach(continuing)
        return reach.can_reach_quota([max(continuing, key=reach.high.__getitem__)])

    def lowest(self, continuing: Set, undecided: Set) -> Iterator[tuple[int, Set]]:
        """Each who can be excluded next, with the undecided who can outlast them."""
        reach = (
            self._with_undecided(continuing, undecided) if undecided else self._reach(continuing)
        )
        for c in sorted(continuing):
            if reach.can_be_lowest(c, continuing):
                outlasting = frozenset(d for d in undecided if reach.can_outlast(d, c))
                left = continuing - {c} | outlasting
                if outcome(self._question, self._start.elected, left) is not Outcome.LOST:
                    yield c, outlasting

    def _with_undecided(self, continuing: Set, undecided: Set) -> Reach:
        """Each has the least with all the undecided in, and the most with all the others out."""
        fewest, low = self._reach(continuing), self._reach(continuing | undecided).low
        high = list(fewest.high)
        for d in undecided:
            high[d] = self._reach(continuing | {d}).high[d]
        more_lost = len(undecided) * (len(self._start.values) - 1) * self._start.last_place
        reach = fewest._replace(low=[max(0, tally - more_lost) for tally in low], high=high)
        if outcome(self._question, self._start.elected, continuing) is not Outcome.OPEN or any(
            reach.can_reach_quota([c]) for c in continuing | undecided
        ):
            raise TooVague("it leaves some undecided until an election, or the end of the count")
        return reach
