"""The driver's loop: hand searches to solver actors, and mend whatever dies."""

import time
import uuid
from typing import Any, NamedTuple, Protocol

import ray
from ray.exceptions import RayError, RayTaskError

from actors.job import Job
from actors.pool import Pool, Worker, last_line
from margin.support import interrupt

_TICK = 0.05  # seconds
_GRACE = 1.0  # for solvers to hand in their last leases; `ray job stop` allows three in all


class Source(Protocol):
    """Where searches come from, and where they go."""

    def waiting(self) -> int: ...
    def take(self) -> Job | None: ...
    def finish(self, job: Job) -> None: ...
    def tick(self, solvers: int) -> None: ...


class Task(NamedTuple):
    worker: Worker
    job: Job
    frontier: Any  # None for an attempt
    holder: str


class Scheduler:
    def __init__(self, source: Source, pool: Pool) -> None:
        self._source = source
        self._pool = pool
        self._jobs: list[Job] = []
        self._tasks: dict[Any, Task] = {}
        self._ending: dict[Job, float] = {}

    def run(self) -> None:
        try:
            while self._jobs or (self._source.waiting() and not interrupt.requested.is_set()):
                started = time.monotonic()
                self._pool.fit(self._source.waiting() + sum(job.wants for job in self._jobs if not job.is_over))
                self._assign()
                self._retire()
                self._collect()
                for job in self._jobs:
                    job.poll()
                self._source.tick(len(self._pool.ready()))
                if not self._pool.ready():  # waiting for a solver is not search time
                    waited = time.monotonic() - started
                    for job in self._jobs:
                        job.search.clock.set(job.search.clock.elapsed - waited)
        finally:
            self._pool.close()

    def _assign(self) -> None:
        """Every search that has begun keeps a solver. Then new ones come first, and hard ones get the rest."""
        if not self._jobs and (first := self._source.take()):
            self._jobs.append(first)
        for worker in self._pool.idle():
            job = min(
                (j for j in self._jobs if not j.is_over and j.solvers < j.wants), key=lambda j: j.solvers, default=None
            )
            if interrupt.requested.is_set():
                return
            if (job is None or job.solvers) and (new := self._source.take()):
                self._jobs.append(job := new)
            if job is None:
                return
            holder = uuid.uuid4().hex
            if job.state is None:
                call = worker.actor.attempt.remote(job.id, job.problem, job.search.kept)
            else:
                job.poll()
                call = worker.actor.stint.remote(job.id, [job.problem], job.frontier, holder, job.search.clock.left)
            self._tasks[call] = Task(worker, job, job.frontier, holder)
            worker.busy = True
            job.solvers += 1

    def _collect(self) -> None:
        calls = [*self._tasks, *(worker.starting for worker in self._pool.pending())]
        if not calls:
            time.sleep(_TICK)
            return
        ray.wait(calls, timeout=_TICK)
        for call in ray.wait(list(self._tasks), num_returns=len(self._tasks), timeout=0)[0] if self._tasks else ():
            worker, job, frontier, holder = self._tasks.pop(call)
            worker.busy, worker.idle_since = False, time.monotonic()
            job.solvers -= 1
            failed = False
            try:
                state = ray.get(call)
                if frontier is None:
                    job.adopt(state)
            except RayError as error:
                failed = True
                job.setback(last_line(error))
                if not isinstance(error, RayTaskError):
                    self._pool.drop(worker)
            if frontier is not None:
                frontier.release.remote(holder, failed)

    def _retire(self) -> None:
        now = time.monotonic()
        for job in list(self._jobs):
            if not (job.is_over or interrupt.requested.is_set()):
                continue
            if job.solvers and now < self._ending.setdefault(job, now + _GRACE):
                continue
            self._ending.pop(job, None)
            if not job.close():
                continue
            # A solve cannot be cancelled, so a solver that is still in one is replaced.
            for call, task in list(self._tasks.items()):
                if task.job is job:
                    self._pool.drop(self._tasks.pop(call).worker)
            self._jobs.remove(job)
            self._source.finish(job)
