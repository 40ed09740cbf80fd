"""Steps for the checker's sets, under Meek's method."""

import math
from collections.abc import Iterator

from margin.checker.case import Case
from margin.checker.meek.sets import Goal, Sets
from margin.checker.question import Question
from margin.checker.steps import Line
from margin.meek import tuning
from margin.meek.joint import Joint
from margin.meek.walk import Walker
from margin.search.method import Clock
from margin.solvers.base import Solver


class MeekGuide:
    def __init__(self, question: Question, solver: Solver, aim: int) -> None:
        self._walker, self._budget = (
            Walker(question.real, question.changes, question.target),
            aim - 1,
        )
        self._joint = Joint(question, self._walker.limits.settler, solver)
        self._light: int | None = None
        self.hope = 0
        self.hint: object = None

    def start(self, clock: Clock) -> Line:
        if self._light is None:
            self._light = self._fewest_light(clock)
        return ["sets", *self._walker.weakest[: self._light]]

    def _fewest_light(self, clock: Clock) -> int:
        """As few are minor as it takes to rule out every goal, or else as few as can be
        afforded.
        """
        walker, budget = self._walker, self._budget
        minor = walker.lightness(budget)
        while (goals := walker.goals(budget, minor, clock)) is None and clock.left:
            minor += tuning.MINOR_STEP
        while (
            goals
            and minor
            and (goals := walker.goals(budget, max(0, minor - tuning.MINOR_STEP), clock))
            is not None
        ):
            minor = max(0, minor - tuning.MINOR_STEP)
        return minor

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        if isinstance(case, Sets):
            yield [["next"]]
        elif isinstance(case, Goal) and case.undecided:
            yield [["decide", max(case.undecided, key=self._walker.weakest.index)]]
        else:
            assert isinstance(case, Goal)
            if steps := self._joint.closing(case, clock):
                yield steps
            self.hope = math.ceil(
                self._walker.limits.cost(
                    case.continuing, case.undecided, case.victim, case.sizes[1]
                )
            )
