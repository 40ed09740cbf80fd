"""Steps for the checker's endings, chosen as the search would choose them."""

import math
from collections.abc import Iterator

from margin.checker.case import Case, follow
from margin.checker.last import ending as checked
from margin.checker.question import Question
from margin.checker.steps import Line
from margin.families.contest import make_contest
from margin.families.last.ending import Ending
from margin.families.last.explorer import Explorer
from margin.families.warmup import prepare
from margin.solvers.base import Solver


class LastRoundGuide:
    def __init__(self, question: Question, solver: Solver) -> None:
        prepare(question.election)
        self._explorer = Explorer(question.real, make_contest(question.real, question.changes), solver)
        self._endings: dict[str, Ending] = {}  # the search's own, by the checker's facts
        self.start: Line = ["last round"]
        self.hope = 0

    def suggestions(self, case: Case) -> Iterator[list[Line]]:
        assert isinstance(case, checked.Ending)
        budget = case.sizes[1]
        ending = self._endings.get(repr(case.facts)) or self._explorer.root(budget)
        priced, split = self._explorer.examine(ending, budget, 0)
        self.hope = math.floor(min(budget, priced.bound))
        if priced.bound > budget:
            yield [
                ["price", *([*condition, weight] for condition, weight in priced.multipliers)]
                if priced.multipliers
                else ["count"]
            ]
        elif split:
            step: Line = [
                split.rule,
                *([split.who] if split.who >= 0 else ()),
                *split.numbers[: 1 if split.rule == "share" else None],
            ]
            for theirs, ours in zip(follow(case, step), self._explorer.children(ending, priced, split), strict=True):
                assert isinstance(theirs, checked.Ending)
                self._endings[repr(theirs.facts)] = ours
            yield [step]
