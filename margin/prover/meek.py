"""Steps for the checker's sets, under Meek's method."""

import math
from collections.abc import Iterator

from margin.checker.case import Case
from margin.checker.meek.sets import Goal, Sets
from margin.checker.question import Question
from margin.checker.steps import Line
from margin.meek.joint import Joint
from margin.meek.method import FEWER_LIGHT
from margin.meek.walk import Walker
from margin.search.method import Clock
from margin.solvers.base import Solver


class MeekGuide:
    def __init__(self, question: Question, solver: Solver, aim: int, clock: Clock) -> None:
        """As few are light as it takes to rule out every goal, or else as few as can be afforded."""
        self._walker = walker = Walker(question.real, question.changes, question.target)
        light = walker.lightness(aim - 1)
        while (goals := walker.goals(aim - 1, light, clock)) is None and clock.left:
            light += FEWER_LIGHT
        self._joint = Joint(question, walker.limits.settler, solver)
        while goals and light and (goals := walker.goals(aim - 1, max(0, light - FEWER_LIGHT), clock)) is not None:
            light = max(0, light - FEWER_LIGHT)
        self.start: Line = ["sets", *walker.weakest[:light]]
        self.hope, self._clock = 0, clock

    def suggestions(self, case: Case) -> Iterator[list[Line]]:
        if isinstance(case, Sets):
            yield [["next"]]
        elif isinstance(case, Goal) and case.maybe:
            yield [["decide", max(case.maybe, key=self._walker.weakest.index)]]
        else:
            assert isinstance(case, Goal)
            if steps := self._joint.closing(case, self._clock):
                yield steps
            self.hope = math.ceil(self._walker.limits.cost(case.standing, case.maybe, case.victim, case.sizes[1]))
