"""One search from start to result, and the loop that runs it in this process."""

import time
from collections.abc import Callable

from margin.counting.plain import plainer
from margin.counting.witness import Witness
from margin.search import batch
from margin.search.frontier import Frontier, State, Status, cover_of
from margin.search.method import Clock, Method, Problem
from margin.search.result import RESUMABLE, Result
from margin.support import interrupt, storage
from margin.support.errors import InputError

Watcher = Callable[[Status, float], None]
"""Told the bounds and the seconds so far, several times a second."""


class Search:
    """What every engine needs around a frontier: its clock, its checkpoints and its result."""

    def __init__(
        self, problem: Problem, watcher: Watcher | None = None, say: Callable[[str], None] | None = None
    ) -> None:
        self.problem = problem
        self.watcher: Watcher = watcher or (lambda status, seconds: None)
        self.say = say or (lambda text: None)
        self.fault: str | None = None  # why it was given up, if it was
        self.kept: Witness | None = None  # a witness that is known already
        self.clock = Clock(problem.settings.timeout)
        self.earlier = 0.0  # seconds spent before the checkpoint that this search resumed from
        self._saved = time.monotonic()
        self._unsaved = False

    @property
    def seconds(self) -> float:
        return self.earlier + self.clock.elapsed

    def resume(self) -> State | None:
        """The checkpoint's state. If its bounds are in doubt, only its witness is kept, for `begin`."""
        path = self.problem.settings.checkpoint
        if not path or not storage.exists(path):
            return None
        from margin.search import checkpoint  # pyarrow is slow to import

        state, doubt = checkpoint.load(path, self.problem)
        if doubt:
            self.say(f"Warning: {path}: {doubt} Its witness is kept, and the bound is proved afresh.")
            self.kept = state.witness
            return None
        state.work["resumes"] += 1
        self.earlier = state.seconds
        return state

    def begin(self, method: Method) -> State:
        """Resume from the checkpoint if there is one, and otherwise find a first witness."""
        if state := self.resume():
            return state
        at_least = self.problem.settings.at_least
        witness = min(filter(None, (self.kept, method.hunt(self.clock))), key=lambda own: own.rank)
        ceiling = witness.size if at_least is None else at_least
        roots = method.roots(witness.size)
        covers = 1 + max(cover_of(node) for _, node in roots)
        state = State(witness, roots, ceiling, seconds=self.seconds, covers=covers)
        state.work["resumes"] += self.kept is not None
        return state

    def frontier(self, state: State) -> Frontier:
        return Frontier(state, self.problem.settings.memory, self.problem.settings.at_least)

    def run_here(self, method: Method, state: State, until: Callable[[], bool] = lambda: False) -> State:
        """Search in this process until it ends, or `until` says so."""
        settings, frontier = self.problem.settings, self.frontier(state)
        while True:
            status = frontier.status()
            self.watcher(status, self.seconds)
            if status.finished or not self.clock.left or self.fault or until():
                return frontier.state(self.seconds)
            if settings.checkpoint and self.checkpoint_is_due():
                self.save(frontier.state(self.seconds))
            if lease := frontier.lease("here", settings.batch):
                try:
                    frontier.report(batch.work(method, lease, self.clock), self.seconds)
                except Exception as error:  # the leased nodes stay open, so the bounds so far hold
                    self.fault = f"the search failed ({type(error).__name__}: {error})"

    def is_over(self, state: State) -> bool:
        return bool(self.fault) or not self.clock.left or self.frontier(state).status().finished

    def checkpoint_is_due(self) -> bool:
        return time.monotonic() - self._saved >= self.problem.settings.checkpoint_every

    def save(self, state: State) -> None:
        if self.problem.settings.checkpoint:
            from margin.search import checkpoint

            try:
                checkpoint.save(self.problem.settings.checkpoint, self.problem, state)
                if self._unsaved:
                    self.say("The checkpoint is being saved again.")
                self._unsaved = False
            except InputError as error:
                if not self._unsaved:
                    self.say(f"Warning: the checkpoint was not saved, and will be tried again. {error}")
                self._unsaved = True
        self._saved = time.monotonic()

    def finish(self, state: State, keep_finished: bool = True) -> Result:
        """A sweep has no use for a finished run's checkpoint."""
        real, settings = self.problem.real, self.problem.settings
        frontier = self.frontier(state)
        lower, upper, _, _, finished = frontier.status()
        asked = settings.at_least
        if lower == upper or (asked is not None and not lower < asked <= upper):
            stopped = "finished"
        elif interrupt.requested.is_set():
            stopped = "interrupted"
        elif self.fault:
            stopped = "faults"
        elif not finished or not self.clock.left:
            stopped = "timeout"
        else:
            stopped = "memory" if state.work["memory_sheds"] else "unsettled"
        if keep_finished or stopped in RESUMABLE:
            self.save(state)
        witness = plainer(real, state.witness, self.problem.target)
        # Only a conditional bound can lie above a true witness.
        if not settings.fixed_rounds and any(proved > witness.size for _, proved, _ in state.history):
            raise AssertionError("a witness is smaller than the lower bound: this is a fault in margin-stv")
        lower = min(lower, witness.size)
        history = [*frontier.state(self.seconds).history, (self.seconds, lower, witness.size)]
        return Result(
            real,
            settings,
            lower,
            witness.size,
            witness,
            stopped,
            self.seconds,
            history,
            dict(state.work),
            self.fault,
            self.problem.target,
        )
