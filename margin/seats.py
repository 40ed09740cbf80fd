"""A search for each candidate, taking turns on one clock.

They share what they find. A witness serves everyone whose fate it changes, and the election's own margin is a floor for
all, since nobody's fate changes unless the winners do.
"""

from collections.abc import Callable
from dataclasses import replace

from margin.checker.question import Question
from margin.counting.simple import NoWitness
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness
from margin.problem import open_method
from margin.prover.write import LEAST_SECONDS, UNASKED_SECONDS, prove
from margin.search.frontier import State
from margin.search.loop import Search
from margin.search.method import Clock, Problem
from margin.search.result import Result
from margin.search.table import Entry, Table
from margin.solvers import open_solver
from margin.support import interrupt
from margin.support.errors import InputError

DEFAULT_SECONDS = 60.0  # a hopeless loser's margin may never be settled
LEAST_TURN = 0.05
WHOLE_SHARE = 0.25  # of the time, at most, goes first to the election's own margin
HUNT_SHARE = 0.4  # and of what is left, to first witnesses


class _Run:
    def __init__(self, problem: Problem, target: Target, name: str, say: Callable[[str], None]) -> None:
        settings, runs = problem.settings, 1 + len(problem.real.election.running)
        path = settings.checkpoint and f"{settings.checkpoint}.{name}"
        own = replace(settings, checkpoint=path, memory=settings.memory / (2 if target.is_whole else runs))
        self.target, self.search = target, Search(Problem(problem.real, own, target), say=say)
        self.state: State | None = None
        self.spent, self.over = 0.0, False


class Seats:
    def __init__(self, problem: Problem, show: Callable[[str], None], say: Callable[[str], None]) -> None:
        real, settings = problem.real, problem.settings
        if settings.unseat or settings.elect or settings.proof or settings.blt:
            raise InputError("unseat, elect, proof and blt are for one candidate at a time; give them to margin solve")
        if settings.fixed_rounds or settings.method != "families":
            raise InputError("the table of seats needs method families, with no fixed_rounds")
        self._problem, self._show, self._solver = problem, show, open_solver(settings.solver, settings.warm)
        open_method(problem, self._solver)  # so that compiling is not on the clock
        self._clock = Clock(DEFAULT_SECONDS if settings.timeout is None else settings.timeout)
        self._whole = _Run(problem, WHOLE, "all", say)
        exits, last = real.exits, len(real.rounds)
        people = sorted(
            set(real.election.running) - real.election.barred,
            key=lambda c: (c not in real.winners, -exits.get(c, last)),
        )
        self._runs = {
            c: _Run(problem, Target(unseat=(c,)) if c in real.winners else Target(elect=(c,)), str(c + 1), say)
            for c in people
        }
        self._witnesses: dict[tuple[int, ...], Witness] = {}  # the least for each set of winners

    def table(self) -> Table:
        self._turn(self._whole, WHOLE_SHARE * self._clock.left, self._clock.left)
        hunting = Clock(HUNT_SHARE * self._clock.left)
        for done, run in enumerate(self._runs.values()):
            if hunting.left:
                self._turn(run, 0.0, hunting.left / min(self._problem.real.election.seats + 2, len(self._runs) - done))
        while self._clock.left and (due := self._due()):
            self._turn(due, max(LEAST_TURN, due.spent / 2), self._clock.left / 20)
        finished = all(run.over for run in self._runs.values())
        stopped = "finished" if finished else "interrupted" if interrupt.requested.is_set() else "timeout"
        seconds, whole = self._clock.elapsed, self._result(self._whole)
        assert whole is not None
        for run in self._runs.values():
            if result := self._result(run):
                self._note(result.witness)
        faults = dict.fromkeys(run.search.fault for run in (self._whole, *self._runs.values()) if run.search.fault)
        notes = [*whole.notes, *(f"One search was given up: {fault}" for fault in faults)]
        entries = self._checked(whole, self._entries(), seconds)
        return Table(replace(whole, settings=self._problem.settings), entries, stopped, seconds, notes)

    def _turn(self, run: _Run, seconds: float, hunting: float) -> None:
        search, started = run.search, self._clock.elapsed
        method, search.clock = open_method(search.problem, self._solver), Clock(hunting)
        try:
            state = run.state or search.begin(method)
        except NoWitness:
            run.over = True
            return
        self._note(state.witness)
        search.clock, end = self._clock, self._clock.elapsed + seconds
        run.state = search.run_here(method, self._informed(run, state), lambda: self._clock.elapsed >= end)
        run.spent += self._clock.elapsed - started
        run.over = bool(search.fault) or search.frontier(run.state).status().finished
        self._note(run.state.witness)
        settled = sum(own.over for own in self._runs.values())
        self._show(f"{settled} of {len(self._runs)} candidates settled  {self._clock.elapsed:.1f} s")

    def _informed(self, run: _Run, state: State) -> State:
        floor = self._floor
        return replace(
            state,
            witness=self._witness(run.target) or state.witness,
            lower=max(state.lower, floor),
            open=[(max(bound, floor), node) for bound, node in state.open],
        )

    def _due(self) -> _Run | None:
        """The closer a candidate is on their side, the more time they get. A seat matters more than a loser."""
        turns, places = [], {True: 0, False: 0}
        for entry in self._entries():
            run, place = self._runs[entry.candidate], places[entry.won]
            places[entry.won] += 1
            if not run.over:
                turns.append(((run.spent + LEAST_TURN) * (1 + (place / 4 if entry.won else place**2)), run))
        if turns and not self._whole.over:
            turns.append((self._whole.spent, self._whole))
        return min(turns, key=lambda turn: turn[0])[1] if turns else None

    @property
    def _floor(self) -> int:
        return self._whole.state.lower if self._whole.state else 0

    def _note(self, witness: Witness) -> None:
        known = self._witnesses.get(witness.winners, witness)
        self._witnesses[witness.winners] = min(known, witness, key=lambda own: own.rank)

    def _witness(self, target: Target) -> Witness | None:
        serve = (own for winners, own in self._witnesses.items() if target.is_met(self._problem.real, winners))
        return min(serve, key=lambda own: own.rank, default=None)

    def _result(self, run: _Run) -> Result | None:
        return run.search.finish(self._informed(run, run.state)) if run.state else None

    def _entries(self) -> list[Entry]:
        entries = [
            Entry(
                c,
                bool(run.target.unseat),
                max(self._floor, run.state.lower if run.state else 0),
                self._witness(run.target),
            )
            for c, run in self._runs.items()
        ]
        return sorted(entries, key=lambda own: (own.upper is None, own.upper or 0, own.lower, not own.won))

    def _checked(self, whole: Result, entries: list[Entry], searched: float) -> list[Entry]:
        """The closest first, for as long as `solve` would wait. A bound that the checker has time to refuse is cut."""
        settings = self._problem.settings
        if settings.check == "off" or interrupt.requested.is_set():
            return entries
        clock = Clock(LEAST_SECONDS + 10 * searched if settings.check == "on" else max(UNASKED_SECONDS, searched / 4))

        def check(target: Target, lower: int, upper: int) -> tuple[int, bool]:
            self._show("checking the lower bounds")
            question, search = Question(whole.real, settings.changes, target), whole if target.is_whole else None
            prover = prove(question, lower, upper, clock.left / 2, lambda share: None, settings.solver, search)
            return prover.lower, prover.had_time

        floor, firm = check(WHOLE, whole.lower, whole.upper)
        checked = []
        for entry in entries:
            proved, had_time = floor, firm
            if entry.lower > whole.lower:
                target, upper = self._runs[entry.candidate].target, entry.upper or entry.lower
                proved, had_time = check(target, entry.lower, upper) if clock.left > 0.02 else (0, False)
            proved = max(proved, floor)
            checked.append(entry._replace(lower=proved if had_time else entry.lower, proved=proved))
        return checked
