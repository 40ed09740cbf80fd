"""The solver actor: it keeps its solvers warm, and works through leases or whole small searches."""

import time
from collections import OrderedDict
from typing import Any

import ray

from margin.counting.witness import Witness
from margin.problem import open_method
from margin.search import batch
from margin.search.frontier import Report, State
from margin.search.loop import Search
from margin.search.method import Clock, Method, Problem
from margin.settings import Settings
from margin.solvers import open_solver
from margin.solvers.base import Solver

STINT = 1.0  # seconds before a solver comes back to the driver, who may have better use for it
_KEPT_METHODS = 4


class SolverActor:
    def __init__(self, settings: Settings) -> None:
        self._solvers: dict[tuple[str, bool], Solver] = {}
        self._methods: OrderedDict[str, Method] = OrderedDict()
        self._solver(settings)
        if settings.method == "families" and not settings.law.is_meek:
            from margin.families.warmup import warm_up

            warm_up()

    def ready(self) -> None:
        """Returns once the actor has a machine and its kernels are compiled."""

    def attempt(self, job: str, problem: Problem, kept: Witness | None) -> State:
        """Start a search alone. Most end here, and never need a frontier actor."""
        method = self._method(job, problem)
        search = Search(problem)
        search.kept = kept
        state = search.run_here(method, search.begin(method), lambda: search.clock.elapsed >= problem.settings.handover)
        if search.fault:
            raise RuntimeError(search.fault)
        return state

    def stint(self, job: str, problem: list[Any], frontier: Any, holder: str, seconds: float) -> None:
        """Work on a shared search. `problem` holds a reference, so that it is fetched only the first time."""
        method = self._methods.get(job) or self._method(job, ray.get(problem[0]))
        clock, end = Clock(seconds), time.monotonic() + STINT
        report: Report | None = None
        ray.get(frontier.enrol.remote(holder))
        while True:
            more = clock.left > 0 and time.monotonic() < end
            lease, stop = ray.get(frontier.exchange.remote(holder, report, more))
            if stop:
                return
            report = lease and batch.work(method, lease, clock)
            if not lease:
                time.sleep(0.01)  # the others hold every node

    def _method(self, job: str, problem: Problem) -> Method:
        self._methods[job] = open_method(problem, self._solver(problem.settings))
        if len(self._methods) > _KEPT_METHODS:
            self._methods.popitem(last=False)
        return self._methods[job]

    def _solver(self, settings: Settings) -> Solver:
        key = settings.solver, settings.warm
        if key not in self._solvers:
            self._solvers[key] = open_solver(*key)
        return self._solvers[key]
