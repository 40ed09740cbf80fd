"""A node is a range of sizes. A visit follows every count that its largest size allows."""

import struct

from margin.checker.case import Case
from margin.checker.extend import TooMany
from margin.checker.last_parcel.walk import AtRest, TooVague, next_elections
from margin.checker.question import Invalid, Question
from margin.counting.rounds import no_lot_matters
from margin.counting.witness import Witness
from margin.last_parcel import tuning
from margin.last_parcel.hunt import PrimalHeuristic
from margin.search.method import Clock, Item, Problem, Visit
from margin.solvers.base import Solver

_NODE = struct.Struct("<q")  # the largest size


class LastParcel:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver, self._problem = solver, problem
        self._question = Question(problem.real, problem.settings.changes, problem.target)
        self._fails_at: int | None = None  # the least budget at which a goal was in reach

    def hunt(self, clock: Clock) -> Witness:
        return PrimalHeuristic(self._problem).best(clock)

    def roots(self, upper: int, clock: Clock) -> list[Item]:
        # The bound leaves a tie to a lot, but with no change at all the count itself decides.
        real, target = self._problem.real, self._problem.target
        least = int(upper > 0 and no_lot_matters(real, target, lambda: clock.left))
        caps = sorted({upper - 1, *(int(s * upper) for s in tuning.LADDER if s * upper >= 10)})
        floors = [least, *(cap + 1 for cap in caps)]
        return [(floor, _NODE.pack(cap)) for floor, cap in zip(floors, caps, strict=False)]

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        bound, (cap,) = item[0], _NODE.unpack(item[1])
        if bound > (budget := min(budget, cap)):
            return Visit()
        if self._fails_at is None or budget < self._fails_at:
            if self._closes(budget, clock):
                return Visit()
            if not clock.left:
                return Visit([item])
            self._fails_at = budget
        if bound >= self._fails_at:
            return Visit(unsettled=[item])
        middle = (bound + self._fails_at - 1) // 2
        return Visit([(bound, _NODE.pack(middle)), (middle + 1, item[1])])

    def _closes(self, budget: int, clock: Clock) -> bool:
        """For all sizes up to the budget at once, as a proof takes them."""
        try:
            cases = AtRest.everything(self._question, (0, budget))
            while cases and clock.left:
                cases += walked(cases.pop())[1]
        except Invalid:
            return False
        return not cases


def walked(case: Case) -> tuple[list[int], tuple[Case, ...]]:
    """The minor candidates, as few as can be afforded, and the cases that their walk leaves."""
    assert isinstance(case, AtRest)
    moment = case.moment
    weakest = sorted(moment.continuing - case.question.targets, key=lambda c: (moment.high[c], c))
    for minor in range(0, len(weakest) + 1, tuning.MINOR_STEP):
        try:
            return weakest[:minor], next_elections(case, frozenset(weakest[:minor]))
        except TooVague:
            raise
        except TooMany:
            continue
    raise TooMany("a step has too many ways on")
