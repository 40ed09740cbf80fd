"""Steps for the checker's sets, under Meek's method."""

import math
from collections.abc import Iterator

from margin.checker.check import Case, Step
from margin.checker.meek.sets import Goal
from margin.checker.question import Question
from margin.meek.method import FEWER_LIGHT
from margin.meek.walk import Walker
from margin.search.method import Clock


class MeekGuide:
    def __init__(self, question: Question, aim: int, clock: Clock) -> None:
        """As few are light as it takes to rule out every goal, or else as few as can be afforded."""
        self._walker = walker = Walker(question.real, question.changes, question.target)
        light = walker.lightness(aim - 1)
        while (goals := walker.goals(aim - 1, light, clock)) is None and clock.left:
            light += FEWER_LIGHT
        while goals and light and (goals := walker.goals(aim - 1, max(0, light - FEWER_LIGHT), clock)) is not None:
            light = max(0, light - FEWER_LIGHT)
        self.start: Step = ["sets", *walker.weakest[:light]]
        self.hope = 0

    def suggestions(self, case: Case) -> Iterator[list[Step]]:
        if not isinstance(case, Goal):
            yield [["next"]]
        elif case.maybe:
            yield [["decide", max(case.maybe, key=self._walker.weakest.index)]]
        else:
            self.hope = math.ceil(self._walker.limits.cost(case.standing, case.maybe, case.victim, case.sizes[1]))
