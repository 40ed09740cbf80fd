"""Choose where a search runs, and keep its bounds whatever becomes of Ray.

Ray is slow to import and to start, so neither happens until it is needed.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from actors.cluster import address_of
from actors.driver import Driver, RayLost, driving
from actors.link import Link
from margin.api import deliver, settings_for_python, warn
from margin.election import Election
from margin.problem import open_method, pose
from margin.search.frontier import State
from margin.search.loop import Search, Watcher
from margin.search.method import Method, Problem
from margin.search.result import Result
from margin.settings import Settings
from margin.support.errors import InputError
from margin.support.locks import locked


def solve(election: Election, **options: Any) -> Result:
    """`margin.solve` on Ray: on the caller's cluster, on the one at `address`, or else on a private one."""
    problem = pose(election, settings_for_python(election, {"engine": "ray", **options}))
    with locked(problem.settings.checkpoint, "checkpoint"):
        result = deliver(run_search(problem, say=lambda text: warn(text) if text.startswith("Warning") else None))
    if result.fault and result.fault.startswith(("could not", "solver actors cannot")):
        raise InputError(result.fault)
    return result


def run_search(problem: Problem, watcher: Watcher | None = None, say: Callable[[str], None] | None = None) -> Result:
    settings = problem.settings
    method = open_method(problem)
    search = Search(problem, watcher, say)
    state = search.begin(method)
    if state.work["resumes"] and not search.kept:
        search.say(f"Resuming from {settings.checkpoint}: lower {state.lower:,}, upper {state.witness.size:,}.")
    if settings.engine != "ray":
        may = _may_hand_over(settings)
        state = search.run_here(method, state, lambda: may and search.clock.elapsed >= settings.handover)
    if not search.is_over(state):
        state = _Handover(search, method, state).run()
    return search.finish(state)


class _Handover:
    """Starting and stopping a cluster is not counted as search time, unless the search goes on meanwhile."""

    def __init__(self, search: Search, method: Method, state: State) -> None:
        self._search, self._method, self._state = search, method, state
        self._settings = search.problem.settings
        self._elapsed = search.clock.elapsed
        self._handed = self._ended = False

    def run(self) -> State:
        search = self._search
        search.say("Handing the search to Ray.")
        lost = None
        try:
            with driving(self._settings, partial(_take_over, search.problem)) as driver:
                self._follow(driver)
        except RayLost as error:
            lost = str(error)
        search.clock.set(self._elapsed)
        if lost is None or self._ended or search.is_over(self._state):
            return self._state
        if self._settings.engine == "ray" and not self._handed:
            search.fault = lost
            return self._state
        search.say(f"Warning: {lost}. Going on in one process, from the bounds so far.")
        self._state.work["faults"] += 1
        return search.run_here(self._method, self._state)

    def _follow(self, driver: Driver) -> None:
        search = self._search
        if self._search_meanwhile(driver):
            return
        for kind, *carried in driver.messages():
            if kind == "ready":
                driver.link.tell("state", self._state, search.earlier, self._elapsed)
                self._handed = True
            elif kind == "say":
                search.say(*carried)
                if self._search_meanwhile(driver):
                    return
            elif kind == "status":
                search.watcher(*carried)
                self._elapsed = carried[1] - search.earlier
            elif kind == "bounds":
                self._state = replace(self._state, lower=carried[0], witness=carried[1])
            elif kind == "snapshot":
                self._state = carried[0]
            elif kind == "final":
                self._state, self._elapsed, search.fault = carried
                self._ended = True

    def _search_meanwhile(self, driver: Driver) -> bool:
        """Until Ray has something to say. True if that ended the search."""
        if self._settings.engine == "ray" or self._handed:
            return False
        self._state = self._search.run_here(self._method, self._state, driver.has_news)
        self._elapsed = self._search.clock.elapsed
        return self._search.is_over(self._state)


def _take_over(problem: Problem, link: Link, most: int) -> None:
    from actors.driven_search import take_over  # imports Ray

    take_over(problem, link, most)


def _may_hand_over(settings: Settings) -> bool:
    """Not with one core, nor if less time would be left than has been spent."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    several = bool(address_of(settings)) or (settings.workers or cores or 1) > 1
    return (
        settings.engine == "auto" and several and (settings.timeout is None or settings.timeout > 2 * settings.handover)
    )
