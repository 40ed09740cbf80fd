"""The frontier actor: one search's priority queue and best witness."""

import time

from margin.counting.witness import Witness
from margin.search.frontier import Frontier, Lease, Report, State, Status
from margin.settings import Settings


class FrontierActor:
    def __init__(self, state: State, settings: Settings) -> None:
        self._frontier = Frontier(state, settings.memory, settings.at_least)
        self._batch = settings.batch
        self._origin = time.monotonic() - state.seconds
        self._working: set[str] = set()

    def enrol(self, holder: str) -> None:
        self._working.add(holder)

    def exchange(self, holder: str, report: Report | None, more: bool) -> tuple[Lease | None, bool]:
        """Take a report and give the next lease in one call. Also says whether to stop asking."""
        if report:
            self._frontier.report(report, time.monotonic() - self._origin)
        # A call from a solver that has since been given up for dead must not take nodes with it.
        if not more or holder not in self._working or self._frontier.status().finished:
            return None, True
        return self._frontier.lease(holder, self._batch, len(self._working)), False

    def release(self, holder: str, died: bool) -> None:
        self._working.discard(holder)
        self._frontier.release(holder, died)

    def status(self, seconds: float) -> tuple[Status, Witness]:
        """The driver keeps the search's clock, and sets this one by it."""
        self._origin = time.monotonic() - seconds
        return self._frontier.status(), self._frontier.witness

    def state(self) -> State:
        return self._frontier.state(time.monotonic() - self._origin)
