"""Ray on this machine, on Tasmania 2019."""

import tempfile
import time
from pathlib import Path
from typing import Any

import margin
from actors.cluster import connected
from bench.common import Options, header, row, seconds_to
from margin.jobs.search import SearchTask
from margin.jobs.task import Solvers
from margin.problem import pose
from margin.search.frontier import Report
from margin.search.method import Clock
from margin.settings import Settings

_POLLS = 50


def _tasmania(options: Options) -> margin.Election:
    return margin.read(options.statutory("senate/tas_2019.stv")[0])


def workers(options: Options) -> None:
    """One solver actor against two, to the highest lower bound that both reach. Starts Ray."""
    import actors

    election = _tasmania(options)
    one, two = (
        actors.solve(election, rules="wigm", workers=count, timeout=options.timeout or 300)
        for count in (1, 2)
    )
    lower = min(one.lower, two.lower)
    header(
        "lower bound",
        "one solver, s",
        "two solvers, s",
        "speed-up",
        "after the first hunt",
        "nodes, two to one",
    )
    alone, both = (seconds_to(result, lower) for result in (one, two))
    shared = (alone - one.history[0][0]) / (both - two.history[0][0])
    row(lower, alone, both, alone / both, shared, two.work["nodes"] / one.work["nodes"])


def frontier(options: Options) -> None:
    """Replay one solver's reports at a frontier actor as fast as it takes them. Starts Ray."""
    problem = pose(_tasmania(options), Settings(rules="wigm", timeout=options.timeout or 15))
    task = SearchTask(problem)
    method, clock = task.open(Solvers()), Clock(problem.settings.timeout)
    state = task.begin(method, clock)
    local = task.queue_maker()(state)
    reports: list[Report] = []
    while clock.left and (lease := local.lease("solver", task.batch)):
        reports.append(task.work(method, lease, clock))
        local.report(reports[-1], 0.0)
    solving = clock.elapsed
    with tempfile.TemporaryDirectory() as home, connected(Settings(workers=1), Path(home)):
        import ray

        from actors.frontier import FrontierActor

        actor: Any = ray.remote(FrontierActor).remote()
        actor.adopt.remote(0, task.queue_maker(), state, task.batch, 0.0)
        ray.get(actor.enrol.remote(0, "solver"))
        started = time.monotonic()
        ray.get([actor.exchange.remote(0, "solver", report, True) for report in (None, *reports)])
        serving, used = time.monotonic() - started, time.process_time()
        for _ in range(_POLLS):
            # what the driver does ten times a second, however many solvers there are
            ray.get(actor.statuses.remote({0: 0.0}))
        driving = 10 * (time.process_time() - used) / _POLLS
    nodes = sum(report.work["nodes"] for report in reports)
    header(
        "leases a second",
        "visited nodes a second",
        "one solver's nodes a second",
        "solvers it could feed",
        "driver's polling, of a core",
    )
    row(
        round(len(reports) / serving),
        round(nodes / serving),
        round(nodes / solving),
        int(solving / serving),
        f"{driving:.0%}",
    )
