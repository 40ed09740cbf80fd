"""One search on Ray."""

from actors.cluster import connected
from actors.job import Job
from actors.pool import Pool
from actors.scheduler import Scheduler
from margin.search.frontier import State
from margin.search.loop import Search


def run_on_ray(search: Search, state: State) -> tuple[State, str | None]:
    """Take over a live search. Returns its last state, and the fault that ended it, if one did.

    Starting and stopping a cluster is not counted as search time.
    """
    settings, before = search.problem.settings, search.clock.elapsed
    with connected(settings) as most:
        search.clock.set(before)
        job = Job(search, state)
        Scheduler(_One(job), Pool(settings, most)).run()
        after = search.clock.elapsed
    search.clock.set(after)
    return job.state or state, job.error


class _One:
    def __init__(self, job: Job) -> None:
        self._left = [job]

    def waiting(self) -> int:
        return len(self._left)

    def take(self) -> Job | None:
        return self._left.pop() if self._left else None

    def finish(self, job: Job) -> None:
        """The job holds its own final state."""

    def tick(self, solvers: int) -> None:
        """The search's watcher shows the progress."""
