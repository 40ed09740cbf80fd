"""Checking a stored proof, as a task. It needs no solver and no numba."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from margin.checker.parts import Proof, Span
from margin.checker.question import Invalid, Question
from margin.checker.sharing import Courier
from margin.counting.record import Count
from margin.counting.target import Target
from margin.jobs.leases import SLICE, Leases
from margin.jobs.task import Queue, Solvers, Task
from margin.laws.changes import Changes
from margin.search.frontier import Status
from margin.search.method import Clock


class Packed(NamedTuple):
    """A `Span`, with its cases as `Courier` packs them."""

    at: int
    end: int
    start: int
    stack: bytes


@dataclass(frozen=True)
class Checking:
    """The proof holds once no span is left and there is no `refusal`."""

    spans: list[Packed]
    steps: int
    refusal: str | None = None


class CheckReport(NamedTuple):
    lease: int
    spans: list[Packed]  # that are left of it
    refusal: str | None


class _Method(NamedTuple):
    proof: Proof
    courier: Courier

    def pack(self, span: Span) -> Packed:
        return Packed(*span[:3], self.courier.pack(span.stack))


@dataclass(frozen=True)
class Check(Task):
    real: Count
    changes: Changes
    target: Target
    proof: bytes  # whose first line has been read, and is of this version
    name = "check"
    batch = 16

    def open(self, solvers: Solvers) -> _Method:
        question = Question(self.real, self.changes, self.target)
        return _Method(Proof(question, self.proof), Courier(question))

    def begin(self, method: _Method, clock: Clock) -> Checking:
        return Checking([method.pack(method.proof.whole())], method.proof.claim.steps)

    def queue_maker(self) -> Callable[[Checking], Queue]:
        return CheckQueue

    def work(self, method: _Method, lease: tuple[int, list[Packed]], clock: Clock) -> CheckReport:
        waiting, spans, end = lease[1][::-1], list[Span](), time.monotonic() + SLICE
        try:
            while spans or waiting:
                if not spans:
                    *where, stack = waiting.pop()
                    spans = [Span._make([*where, method.courier.unpack(stack)[0]])]
                spans += reversed(method.proof.advance(spans.pop()))
                if time.monotonic() >= end:
                    break
            left = []
            while spans:  # hand on each part that begins at once, so that others can take it
                if method.proof.starts_a_part(span := spans.pop()):
                    spans += method.proof.advance(span)
                else:
                    left.append(span)
        except Invalid as reason:
            return CheckReport(lease[0], [], str(reason))
        return CheckReport(lease[0], [*waiting, *map(method.pack, left)], None)


class CheckQueue:
    def __init__(self, checking: Checking) -> None:
        self._checking, self._leases = checking, Leases(checking.spans)

    def status(self) -> Status:
        left, steps = sum(span.end - span.at for span in self._leases.left()), self._checking.steps
        finished = self._leases.is_empty() or self._checking.refusal is not None
        return Status(
            0, 0, steps - left, len(self._leases.queued), finished, share=1 - left / max(1, steps)
        )

    def lease(self, holder: str, most: int, sharers: int = 1) -> tuple[int, list[Packed]] | None:
        return self._leases.take(holder, most, sharers)

    def report(self, report: CheckReport, seconds: float) -> None:
        if report.refusal is not None:
            self._checking = replace(
                self._checking, refusal=self._checking.refusal or report.refusal
            )
        if self._leases.end(report.lease) is not None:
            self._leases.add(report.spans)

    def release(self, holder: str, died: bool) -> None:
        self._leases.release(holder)

    def state(self, seconds: float) -> Checking:
        return replace(self._checking, spans=self._leases.left())
