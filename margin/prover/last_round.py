"""Steps for the checker's last rounds, chosen as the search would choose them."""

import math
from collections.abc import Iterator

from margin.checker.case import Case
from margin.checker.last import last_round as checked
from margin.checker.last.facts import Facts
from margin.checker.question import Question, Set
from margin.checker.steps import Line
from margin.families.contest import make_contest
from margin.families.last.explorer import Explorer
from margin.families.last.last_round import (
    EARLY,
    LATE,
    SEATED,
    SHORT,
    UNKNOWN,
    Group,
    LastRound,
    Rule,
    Winner,
)
from margin.families.warmup import prepare
from margin.search.method import Clock
from margin.solvers.base import Solver

_STATES = {"unknown": UNKNOWN, "seated": SEATED, "short": SHORT}
_TIMINGS = {"unknown": UNKNOWN, "early": EARLY, "late": LATE}


class LastRoundGuide:
    def __init__(self, question: Question, solver: Solver) -> None:
        prepare(question.election)
        self._explorer = Explorer(
            question.real, make_contest(question.real, question.changes), solver
        )
        self._losers = self._explorer.root(0).undecided  # in the order that the search keeps them
        self.hope = 0
        # how far the transfer values have been probed, and the parent's multipliers
        self.hint: object = None

    def start(self, clock: Clock) -> Line:
        return ["last round"]

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        assert isinstance(case, checked.LastRound)
        budget, last_round = case.sizes[1], self._search_last_round(case.facts)
        priced, split = self._explorer.examine(last_round, budget, 0)
        self.hope = math.floor(min(budget, priced.bound))
        if priced.bound > budget:
            terms = [[*condition, weight] for condition, weight in priced.multipliers]
            yield [["price", *terms] if terms else ["count"]]
        elif split:
            for child in self._explorer.children(last_round, priced, split)[:1]:
                self.hint = child.probed, child.prices
            numbers = split.numbers[: 1 if split.rule == Rule.SHARE else None]
            yield [[split.rule.value, *([split.who] if split.who >= 0 else ()), *numbers]]

    def _search_last_round(self, facts: Facts) -> LastRound:
        def ordered(losers: Set) -> Group:
            return tuple(c for c in self._losers if c in losers)

        winners = tuple(
            Winner(
                w,
                _STATES[state],
                _TIMINGS[timing],
                low,
                high,
                ordered(out),
                tuple(map(ordered, not_out)),
            )
            for w, (state, timing, low, high, out, not_out) in facts.winners.items()
        )
        probed, prices = self.hint if isinstance(self.hint, tuple) else (0, ())
        victim = -1 if facts.victim is None else facts.victim
        return LastRound(
            winners, ordered(facts.undecided), facts.continuing, victim, probed, prices
        )
