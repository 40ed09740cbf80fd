"""A second search, at the final budget. Each step is put to the checker as it is written."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Protocol

from margin.checker.case import Case
from margin.checker.check import OPEN, Checker, Sizes
from margin.checker.question import Invalid, Question
from margin.checker.sharing import Courier
from margin.checker.steps import Line
from margin.prover.fragments import Fragment, Path, Pending, encoded
from margin.search.method import Clock


class Guide(Protocol):
    """Suggests the steps of one kind of proof."""

    hope: int  # after its suggestions for a case have failed: the bound that may still be in reach
    # it leaves this with a suggestion, and is given it back with each case that follows
    hint: object

    def start(self, clock: Clock) -> Line:
        """What it does with a range of sizes."""

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        """Each is one step, or the whole of a small tree."""


class Written(NamedTuple):
    path: Path
    fragment: Fragment
    children: list[Pending]
    lower: int
    wanted: int


class Prover:
    def __init__(
        self, question: Question, guide: Guide, aim: int, rungs: Sequence[int] = ()
    ) -> None:
        """Sizes up to each of the `rungs` are done first, so that a proof which is cut short shows
        something.
        """
        self.courier = Courier(question)
        self._guide, self._aim, self._rungs = guide, aim, rungs

    def write(
        self,
        start: Pending,
        wanted: int,
        recalled: bytes | None,
        clock: Clock,
        goes_on: Callable[[], bool],
    ) -> Written | None:
        """A fragment from this case. None if the time ran out before its first step.

        Steps that are `recalled` from a checkpoint are tried first, and are checked like any
        others.
        """
        cases, hint = self.courier.unpack(start.case)
        walk = _Walk(Checker(cases, self._aim), [(start.share, hint)], wanted)
        if not (recalled and walk.take_all(_lines(recalled), None)):
            while walk.checker.stack and (not walk.branching or goes_on()):
                self._guide.hint = walk.notes[-1][1]
                if not any(
                    walk.take_all(lines, self._guide.hint)
                    for lines in self._suggestions(walk, clock)
                ):
                    break
        if not walk.branching:
            return None
        left = zip(reversed(walk.checker.stack), reversed(walk.notes), strict=True)
        children = [
            Pending((*start.path, number), share, case.sizes[0], self.courier.pack([case], hint))
            for number, (case, (share, hint)) in enumerate(left)
        ]
        fragment, lower = Fragment(b"".join(walk.lines), walk.branching), walk.checker.lower
        return Written(start.path, fragment, children, lower, min(walk.wanted, lower))

    def _suggestions(self, walk: "_Walk", clock: Clock) -> Iterator[list[Line]]:
        case = walk.checker.stack[-1]
        fewest, most = case.sizes
        if not clock.left:
            return
        if isinstance(case, Sizes) and fewest < walk.wanted:
            if most == 0:
                yield [["lots"]]
            edges = [edge for edge in (*self._rungs, walk.wanted - 1) if fewest <= edge < most]
            yield [["sizes", min(edges)] if edges else self._guide.start(clock)]
        elif most < walk.wanted:
            yield from self._guide.suggestions(case, clock)
            if not clock.left:  # then the case may be no harder than the rest
                return
            walk.wanted = max(fewest, min(most, self._guide.hope))
        if fewest < walk.wanted <= most:
            yield [["sizes", walk.wanted - 1]]
        walk.wanted = min(walk.wanted, fewest)
        yield [OPEN]


class _Walk:
    """The steps taken so far from one case.

    `notes` has each remaining case's share, and its hint.
    """

    def __init__(self, checker: Checker, notes: list[tuple[float, object]], wanted: int) -> None:
        self.checker, self.notes, self.wanted = checker, notes, wanted
        self.lines, self.branching = list[bytes](), list[int]()

    def take_all(self, lines: list[Line], hint: object) -> bool:
        """Steps for the case on top: all of them, or none."""
        trial, notes, branching = (
            Checker(self.checker.stack[-1:], self.checker.lower),
            self.notes[-1:],
            [],
        )
        try:
            for line in lines:
                others = len(trial.stack) - 1
                trial.take(line)
                branching.append(children := len(trial.stack) - others)
                notes[-1:] = [(notes[-1][0] / max(1, children), hint)] * children
        except Invalid:
            return False
        self.checker.stack[-1:], self.checker.lower, self.notes[-1:] = (
            trial.stack,
            trial.lower,
            notes,
        )
        self.lines += map(encoded, lines)
        self.branching += branching
        return bool(lines)


def _lines(text: bytes) -> list[Line]:
    try:
        return [json.loads(line) for line in text.splitlines()]
    except (ValueError, RecursionError):
        return []
