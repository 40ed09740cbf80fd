"""The pool of solver actors.

The autoscaler adds machines for pending actors, and takes back empty ones.
"""

import time
import uuid
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from actors.events import Said
from actors.link import Link
from actors.solver import SolverActor
from margin.settings import Settings
from margin.support.errors import InputError

IDLE_SECONDS = 3.0
_MOST_FAILED_STARTS = 6
_PATIENCE = 5.0  # seconds with no solver before the user is told
MOST_WAIT = 600.0  # and before the cluster is given up, unless the search has no time limit


@dataclass(eq=False)
class Worker:
    actor: Any
    starting: Any  # the reference that resolves when it is ready, and then None
    busy: bool = False
    idle_since: float = field(default_factory=time.monotonic)


class Pool:
    def __init__(self, settings: Settings, searches: bool, most: int, link: Link) -> None:
        self._link, self._searches = link, searches
        self._waiting: float | None = None  # since when there has been no solver
        self._said = False
        self._settings = settings
        self._most = most
        self._remote: Any = ray.remote(num_cpus=1)(SolverActor)
        self._failed_starts = 0
        self._capacity = (0, -1.0)  # the cluster's cores, and when they were counted
        self.workers: list[Worker] = []

    def ready(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.starting is None]

    def idle(self) -> list[Worker]:
        return [worker for worker in self.ready() if not worker.busy]

    def pending(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.starting is not None]

    def fit(self, wanted: int) -> None:
        """Grow or shrink toward `wanted` solvers, and never wait for one."""
        self._admit()
        now = time.monotonic()
        self._mind_the_wait(now)
        # Past what the cluster has, ask for no more than would double it: each request may buy a
        # machine.
        wanted = min(wanted, self._most, 2 * max(1, self._cores(now)))
        while len(self.workers) < wanted:
            actor = self._remote.options(name=f"margin-solver-{uuid.uuid4().hex[:8]}").remote(
                self._settings, self._searches
            )
            self.workers.append(Worker(actor, actor.ready.remote()))
        for worker in self.pending()[::-1] + self.idle():
            if len(self.workers) <= wanted:
                worker.idle_since = now
            elif now - worker.idle_since > IDLE_SECONDS:
                self.drop(worker)

    def drop(self, worker: Worker) -> None:
        ray.kill(worker.actor)
        self.workers.remove(worker)

    def close(self) -> None:
        for worker in list(self.workers):
            self.drop(worker)

    def _admit(self) -> None:
        for worker in self.pending():
            if ray.wait([worker.starting], timeout=0)[0]:
                try:
                    ray.get(worker.starting)
                    worker.starting, self._failed_starts = None, 0
                except RayError as error:
                    self.drop(worker)
                    self._failed_starts += 1
                    if self._failed_starts >= _MOST_FAILED_STARTS and not self.ready():
                        raise InputError(
                            f"solver actors cannot start on this cluster: {last_line(error)}"
                        ) from None

    def _mind_the_wait(self, now: float) -> None:
        if self.ready() or not self.workers:
            self._waiting, self._said = None, False
            return
        self._waiting = self._waiting or now
        if now - self._waiting > _PATIENCE and not self._said:
            self._said = True
            crowded = ray.available_resources().get("CPU", 0) < 1
            cause = (
                "the cluster has no free CPU, or its solvers are starting"
                if crowded
                else "they are starting"
            )
            self._link.tell(
                Said(f"Waiting for a solver actor: {cause}. Ctrl-C gives the bounds so far.")
            )
        if now - self._waiting > MOST_WAIT and self._settings.timeout is not None:
            raise InputError(
                f"solver actors cannot start: the cluster had no room for {MOST_WAIT:.0f} s"
            )

    def _cores(self, now: float) -> int:
        if now - self._capacity[1] > 1.0:
            self._capacity = int(ray.cluster_resources().get("CPU", 0)), now
        return self._capacity[0]


def last_line(error: BaseException) -> str:
    """The cause, without the remote traceback around it."""
    cause = getattr(error, "cause", None)
    if isinstance(cause, InputError):
        return str(cause)
    return (str(error).strip().splitlines() or [type(error).__name__])[-1]
