"""A sweep on Ray. Small runs take one solver each; one that outlasts its handover is shared among several."""

from actors.job import Job
from actors.link import Link
from actors.pool import Pool
from actors.scheduler import Scheduler
from margin.search.loop import Search
from margin.support.errors import InputError
from margin.sweeps.plan import Plan
from margin.sweeps.runs import Runs


def work_through(plan: Plan, link: Link, most: int) -> None:
    """Runs in the Ray driver."""
    runs = Runs(plan, lambda text: link.tell("say", text))
    runs.on_row = lambda place, row: link.tell("row", place, row)
    if first := runs.take():
        runs.put_back(first)
        Scheduler(_Jobs(runs, link), Pool(first.problem.settings, most, runs.say)).run()
    link.tell("final", runs.outcome())


class _Jobs:
    def __init__(self, runs: Runs, link: Link) -> None:
        self._runs = runs
        self._link = link

    def waiting(self) -> int:
        return self._runs.waiting()

    def take(self) -> Job | None:
        while run := self._runs.take():
            search = Search(self._runs.checkpointed(run), say=self._runs.say)
            try:
                return Job(search, search.resume(), run)
            except InputError as error:
                self._runs.fail(run, str(error))
        return None

    def finish(self, job: Job) -> None:
        if job.state is not None:
            job.search.fault = job.error
            self._runs.succeed(job.tag, job.search.finish(job.state, keep_finished=False))
        else:
            self._runs.fail(job.tag, job.error or "interrupted before it had any bounds")

    def tick(self, solvers: int) -> None:
        self._link.tell("tick", self._runs.done, self._runs.total, solvers)
