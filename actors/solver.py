"""The solver actor: it keeps its solvers warm, and works through leases or whole small tasks."""

import time
from collections import OrderedDict
from typing import Any

import ray

from margin.jobs.executor import Run
from margin.jobs.task import Sitting, Solvers, Task
from margin.search.method import Clock
from margin.settings import Settings

STINT = 1.0  # seconds before a solver comes back to the driver, who may have better use for it
_KEPT_METHODS = 2  # so that a worker's memory does not grow with the tasks


class SolverActor:
    def __init__(self, settings: Settings, searches: bool) -> None:
        self._solvers = Solvers()
        self._methods: OrderedDict[int, tuple[Task, Any]] = OrderedDict()
        if searches:
            self._solvers.of(settings)
        if searches and settings.method == "families" and not settings.law.is_meek:
            from margin.families.warmup import warm_up

            warm_up()

    def ready(self) -> None:
        """Returns once the actor has a machine and its kernels are compiled."""

    def attempt(self, run: Run, seconds: float) -> dict[str, Any]:
        """Work on a task alone, for so long at most.

        Most end here, and never need the frontier actor.
        """
        sitting, end = (
            Sitting(run.task, self._solvers, run.state, run.limit, run.elapsed),
            run.elapsed + seconds,
        )
        while True:
            run.elapsed, run.status, run.error = sitting.elapsed, sitting.status, sitting.error
            if run.reason_to_stop() or run.elapsed >= end:
                return run.outcome() | {"state": sitting.state}
            sitting.advance()

    def stint(
        self, number: int, task: list[Any], frontier: Any, holder: str, seconds: float
    ) -> None:
        """Work on a shared task.

        `task` holds a reference, so that it is fetched only the first time.
        """
        clock = Clock(seconds)
        (opened, method), report = self._open(number, task[0]), None
        end = time.monotonic() + STINT
        ray.get(frontier.enrol.remote(number, holder))
        while True:
            more = clock.left > 0 and time.monotonic() < end
            lease, stop = ray.get(frontier.exchange.remote(number, holder, report, more))
            if stop:
                return
            report = lease and opened.work(method, lease, clock)
            if not lease:
                time.sleep(0.02)  # the others hold everything

    def _open(self, number: int, reference: Any) -> tuple[Task, Any]:
        if number not in self._methods:
            task: Task = ray.get(reference)
            self._methods[number] = task, task.open(self._solvers)
            if len(self._methods) > _KEPT_METHODS:
                self._methods.popitem(last=False)
        self._methods.move_to_end(number)
        return self._methods[number]
