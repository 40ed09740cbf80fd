"""One search from start to result, and the loop that runs it in this process."""

import math
import time
from collections.abc import Callable

from margin import interrupt, storage
from margin.count.plain import plainer
from margin.search import batch
from margin.search.frontier import Frontier, State, Status
from margin.search.method import Clock, Method, Problem
from margin.search.result import RESUMABLE, Result

Watcher = Callable[[Status, float], None]
"""Told the bounds and the seconds so far, several times a second."""


class Search:
    """What every engine needs around a frontier: its clock, its checkpoints and its result."""

    def __init__(self, problem: Problem, watcher: Watcher | None = None) -> None:
        self.problem = problem
        self.watcher: Watcher = watcher or (lambda status, seconds: None)
        self.clock = Clock(problem.settings.timeout)
        self._earlier = 0.0  # seconds spent before the checkpoint that this search resumed from
        self._saved = time.monotonic()

    @property
    def seconds(self) -> float:
        return self._earlier + self.clock.elapsed

    def resume(self) -> State | None:
        path = self.problem.settings.checkpoint
        if not path or not storage.exists(path):
            return None
        from margin.search import checkpoint  # pyarrow is slow to import

        state = checkpoint.load(path, self.problem)
        state.work["resumes"] += 1
        self._earlier = state.seconds
        return state

    def begin(self, method: Method) -> State:
        """Resume from the checkpoint if there is one, and otherwise find a first witness."""
        if state := self.resume():
            return state
        settings = self.problem.settings
        witness, items = method.start(self.clock)
        ceiling = witness.size if settings.at_least is None else settings.at_least
        return State(witness, items, ceiling, seconds=self.seconds)

    def frontier(self, state: State) -> Frontier:
        return Frontier(state, self.problem.settings.memory, self.problem.settings.at_least)

    def run_here(self, method: Method, state: State, until: float = math.inf) -> State:
        """Search in this process until it ends, or has run for `until` seconds."""
        settings, frontier = self.problem.settings, self.frontier(state)
        while True:
            status = frontier.status()
            self.watcher(status, self.seconds)
            if status.finished or not self.clock.left or self.clock.elapsed >= until:
                return frontier.state(self.seconds)
            if settings.checkpoint and self.checkpoint_is_due():
                self.save(frontier.state(self.seconds))
            if lease := frontier.lease("here", settings.batch):
                frontier.report(batch.work(method, lease, self.clock), self.seconds)

    def is_over(self, state: State) -> bool:
        return not self.clock.left or self.frontier(state).status().finished

    def checkpoint_is_due(self) -> bool:
        return time.monotonic() - self._saved >= self.problem.settings.checkpoint_every

    def save(self, state: State) -> None:
        if self.problem.settings.checkpoint:
            from margin.search import checkpoint

            checkpoint.save(self.problem.settings.checkpoint, self.problem, state)
        self._saved = time.monotonic()

    def finish(self, state: State, fault: str | None = None, keep_finished: bool = True) -> Result:
        """`fault` is why the engine gave up, if it did. A sweep has no use for a finished run's checkpoint."""
        real, settings = self.problem.real, self.problem.settings
        frontier = self.frontier(state)
        lower, upper, _, _, finished = frontier.status()
        asked = settings.at_least
        if lower == upper or (asked is not None and not lower < asked <= upper):
            stopped = "finished"
        elif interrupt.requested.is_set():
            stopped = "interrupted"
        elif fault:
            stopped = "faults"
        elif not finished or not self.clock.left:
            stopped = "timeout"
        else:
            stopped = "memory" if state.work["memory_sheds"] else "unsettled"
        if keep_finished or stopped in RESUMABLE:
            self.save(state)
        witness = plainer(real, state.witness)
        # Only a conditional bound can lie above a true witness.
        if not settings.fixed_rounds and any(proved > witness.size for _, proved, _ in state.history):
            raise AssertionError("a witness is smaller than the lower bound: this is a fault in margin-stv")
        lower = min(lower, witness.size)
        history = [*frontier.state(self.seconds).history, (self.seconds, lower, witness.size)]
        return Result(
            real, settings, lower, witness.size, witness, stopped, self.seconds, history, dict(state.work), fault
        )
