"""A search as a task, and what its caller keeps of it: the checkpoint, and the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from margin.counting.moves import first_if_restricted, least_move
from margin.counting.plain import plainer
from margin.counting.restriction import most_changes
from margin.counting.witness import Witness
from margin.jobs.executor import Job, Observer, Plan, Run, Stop
from margin.jobs.task import Queue, Solvers, Task
from margin.laws.changes import Changes
from margin.problem import open_method
from margin.search import batch
from margin.search.frontier import Frontier, Lease, Report, State, Status, scheme_of
from margin.search.method import Clock, Method, Problem
from margin.search.result import Result
from margin.support import interrupt, storage
from margin.support.errors import InputError

if TYPE_CHECKING:
    from margin.search.checkpoint import SavedProof


@dataclass(frozen=True)
class SearchTask(Task):
    problem: Problem
    kept: Witness | None = None  # one that is known already
    hunting: float | None = None  # seconds for the first witness, if fewer than the task has
    name = "search"

    @property
    def batch(self) -> int:  # type: ignore[override]
        return self.problem.settings.batch

    def open(self, solvers: Solvers) -> Method:
        return open_method(self.problem, solvers.of(self.problem.settings))

    def begin(self, method: Method, clock: Clock) -> State:
        hunt = clock if self.hunting is None else Clock(min(self.hunting, clock.left))
        found = filter(None, (self.kept, self._first_witness(method, hunt)))
        witness = min(found, key=lambda witness: witness.rank, default=None)
        real, settings = self.problem.real, self.problem.settings
        # With no witness, the search is over every change that there is.
        beyond = (most_changes(real.election, settings.changes) or 0) + 1
        upper = witness.size if witness else beyond
        ceiling = upper if settings.at_least is None else settings.at_least
        ceiling = ceiling if witness else min(ceiling, beyond)
        roots = method.roots(upper, hunt)
        schemes = 1 + max(scheme_of(node) for _, node in roots)
        state = State(witness, roots, ceiling, seconds=clock.elapsed, schemes=schemes)
        state.work["resumes"] += self.kept is not None
        return state

    def _first_witness(self, method: Method, clock: Clock) -> Witness | None:
        real, changes, target = (
            self.problem.real,
            self.problem.settings.changes,
            self.problem.target,
        )
        if real.election.restriction and changes != Changes.ADD:
            first = first_if_restricted(real, changes, target)
            return least_move(real, changes, target, first, lambda: clock.left)
        return method.hunt(clock)

    def queue_maker(self) -> Callable[[State], Queue]:
        settings = self.problem.settings
        return partial(Frontier, memory=settings.memory, at_least=settings.at_least)

    def work(self, method: Method, lease: Lease, clock: Clock) -> Report:
        return batch.work(method, lease, clock)

    def informed(self, state: State, status: Status) -> State:
        return replace(state, lower=status.lower, witness=status.witness or state.witness)


class Search:
    """It starts from the checkpoint, if there is one. Only the caller ever touches that file."""

    def __init__(self, problem: Problem, observer: Observer) -> None:
        self.problem, self._observer = problem, observer
        self.state: State | None = None
        self.proof: SavedProof | None = None
        self.stopped: Stop | None = None
        self.error: InputError | None = None
        self._task = SearchTask(problem)
        self._unsaved = False
        if (path := problem.settings.checkpoint) and storage.exists(path):
            self._resume(path)

    def _resume(self, path: str) -> None:
        from margin.search import checkpoint  # pyarrow is slow to import

        state, doubt, proof = checkpoint.load(path, self.problem)
        if doubt:
            self._observer.warn(
                f"{path}: {doubt} Its witness is kept, and the bound is proved afresh."
            )
            self._task = replace(self._task, kept=state.witness)
            return
        state.work["resumes"] += 1
        self.state, self.proof = state, proof
        upper = "not found" if state.upper is None else f"{state.upper:,}"
        self._observer.say(f"Resuming from {path}: lower {state.lower:,}, upper {upper}.")

    def run(
        self, job: Job, seconds: float | None, turn: float = math.inf, hunting: float | None = None
    ) -> Plan[None]:
        """Search for so many seconds more, or until the end of a turn."""
        earlier = self.state.seconds if self.state else 0.0
        limit = earlier + (math.inf if seconds is None else seconds)
        run = Run(replace(self._task, hunting=hunting), self.state, limit, earlier + turn, earlier)
        is_due = self.checkpoint_timer(run)

        def meanwhile() -> None:
            if run.status:
                job.observer.bounds(run.status, run.elapsed)
            if is_due() and (state := job.executor.snapshot(run)):
                self.save(state)

        if self.state and self._status(self.state).finished:
            run.stopped = Stop.FINISHED
        else:
            yield from job.perform(run, meanwhile)
        # A solve that the clock cut short leaves its node unsettled, which may look like the end.
        self.stopped = (
            Stop.TIMEOUT if run.stopped is Stop.FINISHED and run.elapsed >= limit else run.stopped
        )
        self.state, self.error = run.state, run.error
        if self.stopped is Stop.FINISHED and interrupt.requested.is_set():
            self.stopped = Stop.INTERRUPTED
        if self.state:
            self.state.seconds = run.elapsed
            self.state.work += {"faults": run.faults}

    def begin_here(self) -> None:
        """So that a search which got no worker, or no time on one, still has a witness to show."""
        self.state = self._task.begin(self._task.open(Solvers()), Clock(0))

    def checkpoint_timer(self, run: Run) -> Callable[[], bool]:
        """Says when the next checkpoint of a run is due."""
        settings, saved = self.problem.settings, run.elapsed

        def is_due() -> bool:
            nonlocal saved
            if (
                due := bool(settings.checkpoint)
                and run.elapsed - saved >= settings.checkpoint_every
            ):
                saved = run.elapsed
            return due

        return is_due

    def save(self, state: State | None = None) -> None:
        if not (path := self.problem.settings.checkpoint) or not (state := state or self.state):
            return
        from margin.search import checkpoint

        try:
            checkpoint.save(path, self.problem, state, self.proof)
        except InputError as error:
            if not self._unsaved:
                self._observer.warn(
                    f"the checkpoint was not saved, and will be tried again. {error}"
                )
            self._unsaved = True
        else:
            if self._unsaved:
                self._observer.say("The checkpoint is being saved again.")
            self._unsaved = False

    def _status(self, state: State) -> Status:
        return self._task.queue_maker()(state).status()

    def result(self) -> Result:
        assert self.state is not None
        real, settings, target = self.problem.real, self.problem.settings, self.problem.target
        state = self._task.queue_maker()(self.state).state(self.state.seconds)
        beyond = (most_changes(real.election, settings.changes) or 0) + 1
        lower, upper = state.lower, state.witness.size if state.witness else beyond
        asked = settings.at_least
        is_answered = asked is not None and (lower >= asked or (state.witness and upper < asked))
        if lower == upper or is_answered:
            stopped = "finished"
        elif self.stopped in (Stop.INTERRUPTED, Stop.FAULTS):
            stopped = self.stopped.value
        elif self.stopped != Stop.FINISHED:
            stopped = "timeout"
        else:
            stopped = "memory" if state.work["memory_sheds"] else "unsettled"
        witness = state.witness and plainer(real, state.witness, target)
        upper = witness.size if witness else upper
        # Only a conditional bound can lie above a true witness.
        if not settings.fixed_rounds and any(proved > upper for _, proved, _ in state.history):
            raise AssertionError(
                "a witness is smaller than the lower bound: this is a fault in margin-stv"
            )
        lower, found = min(lower, upper), upper if witness else None
        history = [*state.history, (state.seconds, lower, found)]
        fault = str(self.error) if self.error else None
        return Result(
            real,
            settings,
            lower,
            found,
            witness,
            stopped,
            state.seconds,
            history,
            dict(state.work),
            fault,
            target,
        )
