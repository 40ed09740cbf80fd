"""A second search, at the final budget. Each step is put to the checker, so the proof is checked as it is written."""

import gzip
import json
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from margin.checker import proof as stored
from margin.checker.case import Case
from margin.checker.check import Checker, Sizes
from margin.checker.question import Invalid, Question
from margin.checker.steps import Line
from margin.search.method import Clock


class Guide(Protocol):
    """Suggests the steps of one kind of proof."""

    start: Line  # what it does with a range of sizes
    hope: int  # after its suggestions for a case have failed: the bound that may still be in reach

    def suggestions(self, case: Case) -> Iterator[list[Line]]:
        """Each is one step, or the whole of a small tree."""


class Prover:
    def __init__(self, question: Question, guide: Guide, aim: int, rungs: Iterable[int] = ()) -> None:
        """Sizes up to each of the `rungs` are done first, so that a proof which is cut short still shows something."""
        self._question, self._guide, self._aim = question, guide, aim
        self._checker = Checker(question, aim)
        self._steps: list[Line] = []
        self._rungs = list(rungs)
        self._wanted = aim  # falls when a case cannot be closed
        self.had_time = True

    @property
    def lower(self) -> int:
        """What the checker has accepted."""
        return 0 if self._checker.stack else self._checker.lower

    def run(self, clock: Clock, progress: Callable[[float], None] = lambda share: None) -> None:
        """`progress` is told the share that is done, where a case's children each count for as much."""
        stack, shares = self._checker.stack, [1.0]
        while stack:
            if not clock.left or len(self._steps) + len(stack) > 0.9 * stored.MOST_STEPS:
                self._wanted, self.had_time = 0, False
            before, share = len(stack) - 1, shares.pop()
            if not any(self._take(steps) for steps in self._suggestions(stack[-1])):
                raise AssertionError("a case can always be left open")
            shares += [share / max(1, len(stack) - before)] * (len(stack) - before)
            progress(1 - sum(shares))

    def proof(self) -> bytes:
        head = {"format": stored.FORMAT, "version": stored.VERSION, **stored.subject(self._question)}
        head |= {"aim": self._aim, "lower": self.lower, "steps": len(self._steps)}
        lines = (json.dumps(line, separators=(",", ":")) + "\n" for line in (head, *self._steps))
        return gzip.compress("".join(lines).encode(), 6, mtime=0)

    def _take(self, steps: list[Line]) -> bool:
        """All of them or none."""
        stack = self._checker.stack
        depth, case = len(stack) - 1, stack[-1]
        try:
            for step in steps:
                self._checker.take(step)
        except Invalid:
            stack[depth:] = [case]
            return False
        self._steps += steps
        return True

    def _suggestions(self, case: Case) -> Iterator[list[Line]]:
        fewest, most = case.sizes
        if isinstance(case, Sizes) and fewest < self._wanted:
            if most == 0:
                yield [["lots"]]
            edges = [edge for edge in (*self._rungs, self._wanted - 1) if fewest <= edge < most]
            yield [["sizes", min(edges)] if edges else self._guide.start]
        elif most < self._wanted:
            yield from self._guide.suggestions(case)
            self._wanted = max(fewest, min(most, self._guide.hope))
        if fewest < self._wanted <= most:
            yield [["sizes", self._wanted - 1]]
        self._wanted = min(self._wanted, fewest)
        yield [["open"]]
