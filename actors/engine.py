"""Choose where a search runs. Ray is slow to import and to start, so neither happens until it is needed."""

import math
import os
from collections.abc import Callable
from typing import Any

from margin.api import settings_for_python
from margin.election import Election
from margin.errors import InputError
from margin.problem import open_method, pose
from margin.report.outputs import write_outputs
from margin.search.loop import Search, Watcher
from margin.search.method import Problem
from margin.search.result import Result
from margin.settings import Settings


def solve(election: Election, **options: Any) -> Result:
    """`margin.solve` on Ray: on the caller's cluster, on the one at `address`, or else on a private one."""
    result = run_search(pose(election, settings_for_python({"engine": "ray", **options})))
    write_outputs(result)
    return result


def run_search(problem: Problem, watcher: Watcher | None = None, say: Callable[[str], None] = lambda _: None) -> Result:
    settings = problem.settings
    method = open_method(problem)
    search = Search(problem, watcher)
    state = search.begin(method)
    if state.work["resumes"]:
        say(f"Resuming from {settings.checkpoint}: lower {state.lower:,}, upper {state.witness.size:,}.")
    if settings.engine != "ray":
        state = search.run_here(method, state, until=settings.handover if _may_hand_over(settings) else math.inf)
    fault = None
    if not search.is_over(state):
        from actors.search import run_on_ray

        say("Handing the search to Ray.")
        before = search.clock.elapsed
        try:
            state, fault = run_on_ray(search, state)
        except InputError as error:
            if settings.engine == "ray" or _has_cluster(settings):
                raise
            say(f"Going on in one process: {error}")
            search.clock.set(before)
            state = search.run_here(method, state)
    return search.finish(state, fault)


def _has_cluster(settings: Settings) -> bool:
    return bool(settings.address or os.environ.get("RAY_ADDRESS"))


def _may_hand_over(settings: Settings) -> bool:
    """Not with one core, nor if less time would be left than has been spent."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    several = _has_cluster(settings) or (settings.workers or cores or 1) > 1
    return (
        settings.engine == "auto" and several and (settings.timeout is None or settings.timeout > 2 * settings.handover)
    )
