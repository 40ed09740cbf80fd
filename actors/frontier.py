"""The frontier actor: the priority queue of each task that solvers share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from margin.jobs.task import Queue
from margin.search.frontier import Status


@dataclass
class _Shared:
    queue: Queue
    batch: int
    origin: float  # of its clock
    working: set[str] = field(default_factory=set)
    ending: bool = False


class FrontierActor:
    def __init__(self) -> None:
        self._tasks: dict[int, _Shared] = {}

    def adopt(
        self, task: int, make_queue: Callable[[Any], Queue], state: Any, batch: int, elapsed: float
    ) -> None:
        self._tasks[task] = _Shared(make_queue(state), batch, time.monotonic() - elapsed)

    def enrol(self, task: int, holder: str) -> None:
        if task in self._tasks:
            self._tasks[task].working.add(holder)

    def exchange(self, task: int, holder: str, report: Any, more: bool) -> tuple[Any, bool]:
        """Take a report and give the next lease in one call. Also says whether to stop asking."""
        if not (shared := self._tasks.get(task)):
            return None, True
        if report:
            shared.queue.report(report, time.monotonic() - shared.origin)
        # A call from a solver that has since been given up for dead must not take anything with it.
        if (
            not more
            or shared.ending
            or holder not in shared.working
            or shared.queue.status().finished
        ):
            return None, True
        return shared.queue.lease(holder, shared.batch, len(shared.working)), False

    def release(self, task: int, holder: str, died: bool) -> None:
        if shared := self._tasks.get(task):
            shared.working.discard(holder)
            shared.queue.release(holder, died)

    def statuses(self, elapsed: dict[int, float]) -> dict[int, Status]:
        """The driver keeps each task's clock, and sets these by it."""
        for task, seconds in elapsed.items():
            self._tasks[task].origin = time.monotonic() - seconds
        return {task: self._tasks[task].queue.status() for task in elapsed}

    def wind_down(self, task: int) -> None:
        self._tasks[task].ending = True

    def state(self, task: int, last: bool) -> tuple[Any, Status]:
        shared = self._tasks.pop(task) if last else self._tasks[task]
        return shared.queue.state(time.monotonic() - shared.origin), shared.queue.status()
