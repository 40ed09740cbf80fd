"""Ray on this machine. These need no real elections."""

import tempfile
import time
from pathlib import Path
from typing import Any

import margin
from actors.cluster import connected
from bench.common import Options, header, row, seconds_to
from margin.example import synthetic_ward
from margin.problem import open_method, pose
from margin.search import batch
from margin.search.frontier import Report
from margin.search.loop import Search
from margin.settings import Settings


def _hard_ward() -> margin.Election:
    return synthetic_ward(10, candidates=14, seats=6)


def workers(options: Options) -> None:
    """One solver actor against two, to the highest lower bound that both reach. Starts Ray."""
    import actors

    one, two = (actors.solve(_hard_ward(), workers=count, timeout=options.timeout or 300) for count in (1, 2))
    lower = min(one.lower, two.lower)
    header("lower bound", "one solver, s", "two solvers, s", "speed-up")
    row(lower, seconds_to(one, lower), seconds_to(two, lower), seconds_to(one, lower) / seconds_to(two, lower))


def frontier(options: Options) -> None:
    """Replay one solver's reports at a frontier actor as fast as it takes them. Starts Ray."""
    problem = pose(_hard_ward(), Settings(timeout=options.timeout or 15))
    method = open_method(problem)
    search = Search(problem)
    state = search.begin(method)
    local = search.frontier(state)
    reports: list[Report] = []
    while search.clock.left and (lease := local.lease("solver", problem.settings.batch)):
        reports.append(batch.work(method, lease, search.clock))
        local.report(reports[-1], 0.0)
    solving = search.clock.elapsed
    with tempfile.TemporaryDirectory() as home, connected(Settings(workers=1), Path(home)):
        import ray

        from actors.frontier import FrontierActor

        actor: Any = ray.remote(FrontierActor).remote(state, problem.settings)
        ray.get(actor.enrol.remote("solver"))
        started = time.monotonic()
        ray.get([actor.exchange.remote("solver", report, True) for report in (None, *reports)])
        serving = time.monotonic() - started
    nodes = sum(report.work["nodes"] for report in reports)
    header("leases a second", "visited nodes a second", "one solver's nodes a second", "solvers it could feed")
    row(round(len(reports) / serving), round(nodes / serving), round(nodes / solving), int(solving / serving))
