"""One search, in the Ray driver. It takes over once a solver is ready, and reports as it goes."""

from dataclasses import replace

from actors.job import Job
from actors.link import Link
from actors.pool import Pool
from actors.scheduler import Scheduler
from margin.search.loop import Search
from margin.search.method import Problem
from margin.support import interrupt


def take_over(problem: Problem, link: Link, most: int) -> None:
    pool = Pool(problem.settings, most, lambda text: link.tell("say", text))
    try:
        while not pool.ready():
            pool.fit(2)
            if link.hear(0.05) or interrupt.requested.is_set():
                return
        link.tell("ready")
        kind, *handed = link.inbox.get()
        if kind != "state":
            return
        search = Search(problem, lambda *seen: link.tell("status", *seen), lambda text: link.tell("say", text))
        state, search.earlier, elapsed = handed
        search.clock.set(elapsed)
        source = _One(Job(search, state), link)
        Scheduler(source, pool).run()
    finally:
        pool.close()


class _One:
    def __init__(self, job: Job, link: Link) -> None:
        self._job = job
        self._left = [job]
        self._link = link
        self._state = job.state
        self._bounds = (0, 0)

    def waiting(self) -> int:
        return len(self._left)

    def take(self) -> Job | None:
        return self._left.pop() if self._left else None

    def finish(self, job: Job) -> None:
        self._link.tell("final", job.state, job.search.clock.elapsed, job.error)

    def tick(self, solvers: int) -> None:
        """Pass on each snapshot and each better bound, so that the command can go on without Ray."""
        state = self._job.state
        assert state is not None
        if state is not self._state:
            self._link.tell("snapshot", replace(state))
        elif (state.lower, state.witness.size) != self._bounds:
            self._link.tell("bounds", state.lower, state.witness)
        self._state, self._bounds = state, (state.lower, state.witness.size)
