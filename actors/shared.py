"""The driver's side of the frontier actor. It keeps enough of each task to replace that actor."""

import time
import uuid
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from actors import events
from actors.frontier import FrontierActor
from actors.link import Link
from margin.jobs.executor import Run
from margin.jobs.task import GivenUp

MOST_SETBACKS = 20  # failures in a row, with no progress between them, before a task is given up
MOST_LONE_SETBACKS = 3  # the same, before it has begun
_PIECES_FOR_A_SOLVER = 4
_POLL_EVERY = 0.1  # seconds
_SNAPSHOT_EVERY = 2.0  # seconds, or as many times as long as the last one took:
_SNAPSHOT_SPACING = 30
_REMOTE = ray.remote(num_cpus=0)(FrontierActor)


@dataclass(eq=False)
class Assignment:
    """A run, as the driver sees it.

    One solver attempts it alone, and if that does not end it, it is shared.
    """

    id: int
    run: Run
    reference: Any = None  # to its task, once it is shared
    solvers: int = 0
    setbacks: int = 0
    ending_at: float | None = None  # when it was told to wind down
    next_snapshot: float = 0.0

    @property
    def wants(self) -> int:
        """How many solvers it has work for."""
        queued = self.run.status.queued if self.reference and self.run.status else 0
        return max(1, self.solvers + -(-queued // _PIECES_FOR_A_SOLVER))

    def setback(self, cause: str) -> None:
        self.setbacks, self.run.faults = self.setbacks + 1, self.run.faults + 1
        if self.setbacks >= (MOST_SETBACKS if self.reference else MOST_LONE_SETBACKS):
            self.run.error = GivenUp(cause)


class Shared:
    def __init__(self, link: Link, checkpoint_every: float) -> None:
        self._link, self._snapshot_every = link, min(_SNAPSHOT_EVERY, checkpoint_every)
        self._held: dict[int, Assignment] = {}
        self._asked: Any = None
        self._next_poll = 0.0
        self.actor: Any = None

    def start(self) -> None:
        """It stays beside the driver, so that it holds no worker's machine."""
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        self.actor = _REMOTE.options(
            name=f"margin-frontier-{uuid.uuid4().hex[:8]}", scheduling_strategy=here
        ).remote()

    def share(self, assignment: Assignment) -> None:
        run, self._held[assignment.id] = assignment.run, assignment
        assignment.reference = assignment.reference or ray.put(run.task)
        self.actor.adopt.remote(
            assignment.id, run.task.queue_maker(), run.state, run.task.batch, run.elapsed
        )

    def poll(self, now: bool) -> Any | None:
        """Fetch the statuses, and take the snapshots that are due.

        Returns a call that it has just made.
        """
        try:
            if self._asked and ray.wait([self._asked], timeout=0)[0]:
                statuses, self._asked = ray.get(self._asked), None
                for number in statuses.keys() & self._held.keys():
                    self._update(self._held[number], statuses[number])
        except RayError:
            self._replace()
        if self._held and not self._asked and (now or time.monotonic() >= self._next_poll):
            self._asked = self.actor.statuses.remote(
                {number: held.run.elapsed for number, held in self._held.items()}
            )
            self._next_poll = time.monotonic() + _POLL_EVERY
            return self._asked
        return None

    def _update(self, assignment: Assignment, status: Any) -> None:
        run = assignment.run
        if run.status and status.nodes > run.status.nodes:
            assignment.setbacks = 0
        run.status = status
        if (started := time.monotonic()) > assignment.next_snapshot and not status.finished:
            run.state, run.status = ray.get(self.actor.state.remote(assignment.id, False))
            self._link.tell(events.Snapshot(assignment.id, run.state))
            now = time.monotonic()
            assignment.next_snapshot = now + max(
                self._snapshot_every, _SNAPSHOT_SPACING * (now - started)
            )
        self._link.tell(events.Advanced(assignment.id, run.status, run.elapsed))

    def withdraw(self, assignment: Assignment) -> bool:
        """Take a task's last state. False if the actor died first, so that it may have to go on."""
        try:
            assignment.run.state, assignment.run.status = ray.get(
                self.actor.state.remote(assignment.id, True)
            )
        except RayError:
            self._replace()
            if not assignment.run.reason_to_stop():
                return False
        del self._held[assignment.id]
        return True

    def _replace(self) -> None:
        """Start again from the snapshots, with the best bounds since."""
        self.close()
        self.start()
        for assignment in self._held.values():
            run = assignment.run
            run.state = run.task.informed(run.state, run.status) if run.status else run.state
            run.status = assignment.ending_at = None
            assignment.setback("the frontier actor keeps dying")
            self.share(assignment)

    def close(self) -> None:
        if self.actor is not None:
            ray.kill(self.actor)
        self.actor = self._asked = None
