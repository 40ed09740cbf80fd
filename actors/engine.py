"""The executor that chooses where tasks run, and keeps their states whatever becomes of Ray.

Ray is slow to import and to start, so neither happens until it is needed. A run moves either way
as a state: to Ray once a solver is ready, and back from its last snapshot if Ray is lost.
"""

import itertools
import os
from contextlib import ExitStack
from typing import Any, Self

from actors import events
from actors.cluster import address_of
from actors.driver import Driver, driving, is_connected
from margin.jobs.executor import Observer, Run, Stop, Unavailable
from margin.jobs.inline import Inline
from margin.settings import Settings
from margin.support import interrupt

_TICK = 0.1  # seconds


class Engine:
    def __init__(
        self, settings: Settings, observer: Observer, searches: bool = True, at_once: bool = False
    ) -> None:
        """With `at_once`, `auto` does not wait for the handover: a sweep is sure to have work for
        many.
        """
        self._settings, self._observer, self._searches = settings, observer, searches
        self._is_private = not (address_of(settings) or is_connected())
        several = not self._is_private or (settings.workers or _cores()) > 1
        self._at_once = settings.engine == "ray" or (at_once and settings.engine == "auto")
        self._may_start = self._at_once or (settings.engine == "auto" and several)
        self._works_meanwhile = settings.engine == "auto" and (
            not at_once or (self._is_private and several)
        )
        self._here = Inline()
        self._driver: Driver | None = None
        self._stack = ExitStack()
        self._sent: dict[int, Run] = {}
        self._ids = itertools.count()
        self._ready = events.Working(0, 0.0)
        self._has_worked = False  # a solver has been ready
        self.unavailable: Unavailable | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def workers(self) -> int:
        """One more than one while Ray is awaited, so that the tasks which wait ask for machines."""
        return max(2, self._ready.solvers) if self._driver and not self._is_here else 1

    @property
    def seconds(self) -> float:
        return self._here.seconds + self._ready.seconds

    @property
    def _is_here(self) -> bool:
        """Whether tasks are worked on in this process just now."""
        return self._driver is None or (self._works_meanwhile and not self._has_worked)

    def submit(self, run: Run) -> None:
        if self.unavailable and not run.task.reads_files:
            run.error, run.stopped = self.unavailable, Stop.FAULTS
        else:
            self._here.submit(run)

    def snapshot(self, run: Run) -> Any:
        if run in self._here.runs:
            return self._here.snapshot(run)
        return (
            run.task.informed(run.state, run.status)
            if run.state is not None and run.status
            else run.state
        )

    def advance(self) -> None:
        if self._is_time_to_start():
            self._observer.say("Handing the work to Ray.")
            self._driver = self._stack.enter_context(driving(self._settings, self._searches))
            self._may_start = False
        if self._driver and not self._is_here:
            for run in [run for run in self._here.runs if self._can_go(run)]:
                self._here.withdraw(run)
                self._sent[number := next(self._ids)] = run
                self._driver.link.tell(events.Submitted(number, run))
        busy = bool(self._here.runs)
        self._here.advance()
        for event in self._driver.events(0.0 if busy else _TICK) if self._driver else ():
            self._take(event)

    def _is_time_to_start(self) -> bool:
        """Not if less time would be left than has been spent."""
        runs, handover = (
            [run for run in self._here.runs if not run.task.reads_files],
            self._settings.handover,
        )
        if not (self._may_start and runs) or interrupt.requested.is_set():
            return False
        return self._at_once or (
            self.seconds >= handover and any(run.limit - run.elapsed > handover for run in runs)
        )

    def _can_go(self, run: Run) -> bool:
        """Only a private cluster is sure to have the caller's disk, and it lacks the caller's
        credentials.
        """
        return not run.task.reads_files or (
            self._is_private and self._has_worked and run.task.is_on_disk()
        )

    def _take(self, event: object) -> None:
        match event:
            case events.Working():
                self._ready, self._has_worked = event, self._has_worked or event.solvers > 0
            case events.Advanced(number, status, elapsed) if number in self._sent:
                self._sent[number].status, self._sent[number].elapsed = status, elapsed
            case events.Snapshot(number, state) if number in self._sent:
                self._sent[number].state = state
            case events.Stopped(number, outcome) if number in self._sent:
                vars(self._sent.pop(number)).update(outcome)
            case events.Said(text):
                self._observer.say(text)
            case events.Interrupted() if not interrupt.requested.is_set():
                interrupt.requested.set()
                self._stack.callback(interrupt.requested.clear)
            case events.Lost(cause) if self._driver:
                self._go_on_without_ray(cause)

    def _go_on_without_ray(self, cause: str) -> None:
        self._driver = None
        if self._settings.engine == "ray" and not self._has_worked:
            self.unavailable = Unavailable(cause)
        elif not interrupt.requested.is_set():
            self._observer.warn(f"{cause}. Going on in one process, from the bounds so far.")
        for run in self._sent.values():
            run.state, run.faults = self.snapshot(run), run.faults + self._has_worked
            self.submit(run)
        self._sent.clear()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
