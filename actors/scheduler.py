"""The driver's loop: hand tasks to solver actors, and mend whatever dies."""

import time
import uuid
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError, RayTaskError

from actors import events
from actors.link import Link, Signal
from actors.pool import Pool, Worker, last_line
from actors.shared import Assignment, Shared
from margin.jobs.executor import Run, Stop
from margin.settings import Settings
from margin.support import interrupt

_TICK = 0.1  # seconds
_GRACE = 1.0  # for solvers to hand in their last leases; `ray job stop` allows three in all
_GLANCE = 0.1  # that a task is attempted alone, where there are solvers to spare


class Call(NamedTuple):
    worker: Worker
    assignment: Assignment
    frontier: Any  # None for an attempt
    holder: str


class Scheduler:
    def __init__(self, link: Link, pool: Pool, settings: Settings) -> None:
        self._link, self._pool, self._handover = link, pool, settings.handover
        self._shared = Shared(link, settings.checkpoint_every)
        self._assignments: list[Assignment] = []
        self._calls: dict[Any, Call] = {}
        self._seconds, self._told = 0.0, events.Working(0, 0.0)
        self._stopping = False

    def run(self) -> None:
        try:
            self._shared.start()
            before = time.monotonic()
            while Signal.CLOSED not in (heard := self._link.hear(_TICK)):
                self._count_time((now := time.monotonic()) - before)
                before = now
                self._take(heard)
                returned = self._collect()
                self._wake_on(self._shared.poll(now=returned))
                self._retire()
                # Before any task has come, the caller is waiting to hear that a solver is ready.
                wanted = sum(assignment.wants for assignment in self._assignments)
                self._pool.fit(max(wanted, 0 if self._seconds else 2))
                self._assign()
        finally:
            self._pool.close()
            self._shared.close()

    def _count_time(self, passed: float) -> None:
        """Waiting for a solver is on no task's clock. An attempt's solver times it."""
        for assignment in self._assignments:
            if assignment.reference and assignment.solvers:
                assignment.run.elapsed += passed
        self._seconds += passed if self._calls else 0.0
        working = events.Working(len(self._pool.ready()), self._seconds)
        if (
            working.solvers != self._told.solvers
            or working.seconds > self._told.seconds + _TICK / 2
        ):
            self._link.tell(working)
            self._told = working

    def _take(self, heard: list[object]) -> None:
        self._assignments += [
            Assignment(*event) for event in heard if isinstance(event, events.Submitted)
        ]
        if interrupt.requested.is_set() and not self._stopping:
            self._link.tell(events.Interrupted())
        self._stopping |= Signal.STOP in heard or interrupt.requested.is_set()

    def _reason_to_stop(self, assignment: Assignment) -> Stop | None:
        reason = assignment.run.reason_to_stop()
        return Stop.INTERRUPTED if self._stopping and reason is not Stop.FINISHED else reason

    def _assign(self) -> None:
        """Every task that has begun keeps a solver.

        Then new ones come first, and hard ones get the rest.
        """
        for worker in self._pool.idle():
            able = [
                each
                for each in self._assignments
                if each.solvers < each.wants and not self._reason_to_stop(each)
            ]
            if not able:
                return
            assignment, holder = min(able, key=lambda each: each.solvers), uuid.uuid4().hex
            run, frontier = assignment.run, None
            if assignment.reference:
                frontier = self._shared.actor
                call = worker.actor.stint.remote(
                    assignment.id, [assignment.reference], frontier, holder, run.limit - run.elapsed
                )
            else:
                call = worker.actor.attempt.remote(run, self._seconds_alone(run))
            self._calls[call] = Call(worker, assignment, frontier, holder)
            self._wake_on(call)
            worker.busy = True
            assignment.solvers += 1

    def _seconds_alone(self, run: Run) -> float:
        if run.faults:  # only a shared queue can tell which of its nodes kills solvers
            return 0.0
        crowded = len(self._assignments) >= max(2, len(self._pool.workers))
        return self._handover if crowded else min(_GLANCE, self._handover)

    def _wake_on(self, call: Any | None) -> None:
        if call:
            call.future().add_done_callback(lambda _: self._link.inbox.put(Signal.WAKE))

    def _collect(self) -> bool:
        """Whether any solver has come back."""
        returned = (
            ray.wait(list(self._calls), num_returns=len(self._calls), timeout=0)[0]
            if self._calls
            else []
        )
        for call in returned:
            worker, assignment, frontier, holder = self._calls.pop(call)
            worker.busy, worker.idle_since = False, time.monotonic()
            assignment.solvers -= 1
            died = False
            try:
                if attempted := ray.get(call):
                    assignment.run = Run(assignment.run.task, **attempted)
                    if not self._reason_to_stop(assignment):
                        self._shared.share(assignment)
            except RayError as error:
                died = True
                assignment.setback(last_line(error))
                if not isinstance(error, RayTaskError):
                    self._pool.drop(worker)
            if frontier is not None:
                frontier.release.remote(assignment.id, holder, died)
        return bool(returned)

    def _retire(self) -> None:
        for assignment in list(self._assignments):
            if (reason := self._reason_to_stop(assignment)) and not self._awaits_solvers(
                assignment, reason
            ):
                if (
                    assignment.reference
                    and not self._shared.withdraw(assignment)
                    and not self._stopping
                ):
                    continue
                # A solve cannot be cancelled, so a solver that is still in one is replaced.
                for call in [
                    call for call, made in self._calls.items() if made.assignment is assignment
                ]:
                    self._pool.drop(self._calls.pop(call).worker)
                self._assignments.remove(assignment)
                assignment.run.stopped = self._reason_to_stop(assignment) or reason
                self._link.tell(events.Stopped(assignment.id, assignment.run.outcome()))

    def _awaits_solvers(self, assignment: Assignment, reason: Stop) -> bool:
        """At the end of a turn there is no hurry, and a solver is too dear to replace."""
        if assignment.solvers and assignment.ending_at is None:
            assignment.ending_at = time.monotonic()
            if assignment.reference:
                self._shared.actor.wind_down.remote(assignment.id)
        patient = reason is Stop.PAUSED or time.monotonic() < (assignment.ending_at or 0.0) + _GRACE
        return bool(assignment.solvers) and patient
