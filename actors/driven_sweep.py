"""A sweep on Ray. Small runs take one solver each; one that outlasts its handover is shared among several."""

from collections.abc import Callable

from actors.cluster import connected
from actors.job import Job
from actors.pool import Pool
from actors.scheduler import Scheduler
from margin.errors import InputError
from margin.search.loop import Search
from margin.sweep.runs import Runs


def sweep_on_ray(runs: Runs, tick: Callable[[int], None]) -> None:
    first = runs.take()
    if first is None:  # all done before, so no cluster is needed
        return
    runs.put_back(first)
    with connected(runs.plan.settings) as most:
        Scheduler(_Jobs(runs, tick), Pool(first.problem.settings, most)).run()


class _Jobs:
    def __init__(self, runs: Runs, tick: Callable[[int], None]) -> None:
        self._runs = runs
        self._tick = tick

    def waiting(self) -> int:
        return self._runs.waiting()

    def take(self) -> Job | None:
        while run := self._runs.take():
            search = Search(self._runs.checkpointed(run))
            try:
                return Job(search, search.resume(), run)
            except InputError as error:
                self._runs.fail(run, str(error))
        return None

    def finish(self, job: Job) -> None:
        if job.state is not None:
            self._runs.succeed(job.tag, job.search.finish(job.state, job.error, keep_finished=False))
        else:
            self._runs.fail(job.tag, job.error or "interrupted before it had any bounds")

    def tick(self, solvers: int) -> None:
        self._tick(solvers)
