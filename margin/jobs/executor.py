"""What a plan sees of an executor, and how plans wait."""

import math
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol, TypeVar

from margin.jobs.task import Task
from margin.search.frontier import Status
from margin.support import interrupt
from margin.support.errors import InputError

T = TypeVar("T")
Plan = Generator[None, None, T]


class Unavailable(InputError):
    """The engine that was asked for could not be had, or was lost."""


class Stop(StrEnum):
    FINISHED = "finished"
    INTERRUPTED = "interrupted"
    FAULTS = "faults"
    TIMEOUT = "timeout"
    PAUSED = "paused"  # its turn ended


@dataclass(eq=False)
class Run:
    """A task, and how far it has got. Its times count only while some process works on it."""

    task: Task
    state: Any = None  # None until it has begun. While it runs, ask `Executor.snapshot`.
    limit: float = math.inf  # of `elapsed`; a solve is cut short to keep it
    turn: float = math.inf  # likewise, but it ends only between leases
    elapsed: float = 0.0
    status: Status | None = None
    stopped: Stop | None = None
    error: InputError | None = None
    faults: int = 0  # processes that died, or failed, while at work on it

    def outcome(self) -> dict[str, Any]:
        """All but the task, which the other process has already."""
        return {name: value for name, value in vars(self).items() if name != "task"}

    def reason_to_stop(self) -> Stop | None:
        """Every executor asks this, so all give the same reason."""
        if self.status and self.status.finished:
            return Stop.FINISHED
        if interrupt.requested.is_set():
            return Stop.INTERRUPTED
        if self.error:
            return Stop.FAULTS
        if self.status is None and self.state is None:  # even with no time, it gets its first state
            return None
        return (
            Stop.TIMEOUT
            if self.elapsed >= self.limit
            else Stop.PAUSED
            if self.elapsed >= self.turn
            else None
        )


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks it can work on at once, just now."""

    @property
    def seconds(self) -> float:
        """For how long any task has been worked on."""

    def submit(self, run: Run) -> None: ...

    def advance(self) -> None:
        """Let some work be done, and bring the runs up to date. It returns within moments."""

    def snapshot(self, run: Run) -> Any:
        """A recent state of a run that is under way, or None if it has none yet."""


class Observer:
    """Is told how a job is going. This one tells nobody."""

    def bounds(self, status: Status, seconds: float) -> None:
        """Of a search."""

    def checking(self, share: float) -> None:
        """The share of a proof that has been written, or checked."""

    def show(self, text: str) -> None:
        """A line of progress."""

    def say(self, text: str) -> None:
        """Something that is worth a line of its own."""

    def warn(self, text: str) -> None:
        self.say(f"Warning: {text}")

    def stoppable(self) -> AbstractContextManager[None]:
        """Within this, the user may ask the job to stop with what it has."""
        return nullcontext()


@dataclass
class Job:
    executor: Executor
    observer: Observer = field(default_factory=Observer)

    def complete(self, plan: Plan[T]) -> T:
        while True:
            try:
                next(plan)
            except StopIteration as end:
                found: T = end.value
                return found
            self.executor.advance()

    def perform(self, run: Run, meanwhile: Callable[[], None] = lambda: None) -> Plan[Run]:
        """Submit a task, and wait until it stops."""
        self.executor.submit(run)
        while not run.stopped:
            yield
            if not run.stopped:
                meanwhile()
        return run

    def together(self, next_plan: Callable[[], Plan[None] | None], each: int = 2) -> Plan[None]:
        """Go on until there is no next plan and none is under way.

        With several workers, `each` plans are kept under way for each, so that none waits for the
        caller.
        """
        live: list[Plan[None]] = []
        while True:
            live = [plan for plan in live if _goes_on(plan)]
            workers = self.executor.workers
            while len(live) < (each * workers if workers > 1 else 1) and (plan := next_plan()):
                live += [plan] if _goes_on(plan) else []
            if not live:
                return
            yield

    def all_of(self, plans: Iterable[Plan[None]], each: int = 2) -> Plan[None]:
        """In order. After an interrupt, no more are begun."""
        left = iter(plans)
        return self.together(
            lambda: None if interrupt.requested.is_set() else next(left, None), each
        )

    def quietly(self) -> "Job":
        """For a plan within a plan, whose progress the outer one reports."""
        return Job(self.executor, _Quiet(self.observer))


class _Quiet(Observer):
    def __init__(self, outer: Observer) -> None:
        self._outer = outer

    def warn(self, text: str) -> None:
        self._outer.warn(text)


def _goes_on(plan: Plan[None]) -> bool:
    return next(plan, False) is None
