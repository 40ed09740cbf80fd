"""The executor that works in this process, on one task at a time."""

from typing import Any

from margin.jobs.executor import Run
from margin.jobs.task import Sitting, Solvers


class Inline:
    workers = 1

    def __init__(self) -> None:
        self.seconds = 0.0
        self.runs: list[Run] = []  # the first is the one at work
        self._solvers = Solvers()
        self._sitting: Sitting | None = None

    def submit(self, run: Run) -> None:
        self.runs.append(run)

    def advance(self) -> None:
        if not self.runs:
            return
        run = self.runs[0]
        if self._sitting is None:
            self._sitting = Sitting(run.task, self._solvers, run.state, run.limit, run.elapsed)
        else:
            self._sitting.advance()
        self.seconds += self._sitting.elapsed - run.elapsed
        run.elapsed, run.status, run.error = (
            self._sitting.elapsed,
            self._sitting.status,
            self._sitting.error,
        )
        if stopped := run.reason_to_stop():
            self.withdraw(run)
            run.stopped = stopped

    def snapshot(self, run: Run) -> Any:
        return self._sitting.state if self._sitting and run is self.runs[0] else run.state

    def withdraw(self, run: Run) -> None:
        """Leave a run with its state, for another executor to go on with."""
        run.state = self.snapshot(run)
        if run is self.runs[0]:
            self._sitting = None
        self.runs.remove(run)
