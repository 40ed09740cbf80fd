"""The plan of `margin seats`: a search for each candidate, taking turns on one clock.

They share what they find. A witness serves everyone whose fate it changes, and the election's own
margin is a floor for all, since nobody's fate changes unless the winners do.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from margin.counting.simple import NoWitness
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witnesses
from margin.jobs.executor import Job, Plan, Stop
from margin.jobs.prove import Prove, Proved, prove
from margin.jobs.search import Search
from margin.jobs.solve import LEAST_SECONDS, UNASKED_SECONDS, Solved
from margin.search.method import Problem
from margin.search.result import Result
from margin.search.table import Entry, Table
from margin.support import interrupt
from margin.support.errors import InputError

DEFAULT_SECONDS = 60.0  # a hopeless loser's margin may never be settled
LEAST_TURN = 0.05
CHOICES_A_SECOND = 5e6  # a turn's task holds the ballots, so a large election's turns are longer
WHOLE_SHARE = 0.25  # of the time, at most, goes first to the election's own margin
HUNT_SHARE = 0.4  # and of what is left, to first witnesses
EVERYONE = "all"  # in place of a candidate's number, in the names of files


class Tabled(NamedTuple):
    table: Table
    proofs: dict[str, Solved]  # by the candidate's number, if they are to be stored
    error: InputError | None


class _Seat:
    def __init__(self, job: Job, problem: Problem, target: Target) -> None:
        settings, searches = problem.settings, 1 + len(problem.real.election.running)
        self.name = EVERYONE if target.is_whole else str((target.unseat or target.elect)[0] + 1)
        settings = replace(
            settings,
            checkpoint=settings.checkpoint and f"{settings.checkpoint}.{self.name}",
            memory=settings.memory / (2 if target.is_whole else searches),
            unseat=(self.name,) if target.unseat else None,
            elect=(self.name,) if target.elect else None,
        )
        self.target, self.search = (
            target,
            Search(Problem(problem.real, settings, target), job.observer),
        )
        self.spent = self.saved = 0.0
        self.over = self.busy = False


class Seats:
    def __init__(self, job: Job, problem: Problem) -> None:
        real, settings = problem.real, problem.settings
        if settings.targets() or settings.blt or real.election.restriction:
            raise InputError(
                "a target, a restriction and blt are for one question at a time; give them to "
                "margin solve"
            )
        if settings.fixed_rounds or settings.method != "families":
            raise InputError("the table of seats needs method families, with no fixed_rounds")
        self._job, self._observer, self._problem = job.quietly(), job.observer, problem
        self._started = job.executor.seconds
        self._seconds = DEFAULT_SECONDS if settings.timeout is None else settings.timeout
        self._least_turn = LEAST_TURN + len(real.election.choices) / CHOICES_A_SECOND
        exits, last = real.exits, len(real.rounds)
        people = sorted(
            set(real.election.running) - real.election.barred,
            key=lambda c: (c not in real.winners, -exits.get(c, last)),
        )
        targets = {
            c: Target(unseat=(c,)) if c in real.winners else Target(elect=(c,)) for c in people
        }
        self._whole = _Seat(self._job, problem, WHOLE)
        self._seats = {c: _Seat(self._job, problem, target) for c, target in targets.items()}
        self._witnesses = Witnesses(real)

    @property
    def _elapsed(self) -> float:
        return self._job.executor.seconds - self._started

    @property
    def _left(self) -> float:
        return 0.0 if interrupt.requested.is_set() else max(0.0, self._seconds - self._elapsed)

    def plan(self) -> Plan[Tabled]:
        yield from self._search()
        everyone = (self._whole, *self._seats.values())
        errors = [seat.search.error for seat in everyone if seat.search.error]
        errors = [error for error in errors if not isinstance(error, NoWitness)]
        finished = not errors and all(seat.over for seat in self._seats.values())
        stopped = (
            "finished" if finished else "interrupted" if interrupt.requested.is_set() else "timeout"
        )
        seconds, results = self._elapsed, dict[str, Result]()
        for seat in (seat for seat in everyone if seat.search.state):
            self._inform(seat)
            seat.search.save()
            results[seat.name] = seat.search.result()
            self._witnesses.add(results[seat.name].witness)
        whole, entries = results[EVERYONE], self._entries()
        notes = [
            *whole.notes,
            *dict.fromkeys(f"One search was given up: {error}" for error in errors),
        ]
        proofs = yield from self._prove(results, entries, seconds)
        if proofs:
            entries = [self._checked(entry, whole, proofs) for entry in entries]
        table = Table(
            replace(whole, settings=self._problem.settings), entries, stopped, seconds, notes
        )
        stored = proofs if self._problem.settings.proof else {}
        solved = {
            name: Solved(
                self._result(name, results).checked(proved.lower, binding=True), proved.proof()
            )
            for name, proved in stored.items()
        }
        return Tabled(table, solved, errors[0] if errors else None)

    def _search(self) -> Plan[None]:
        yield from self._turn(self._whole, WHOLE_SHARE * self._left, None)
        if not self._whole.search.state:
            self._whole.search.begin_here()
        end, people = self._elapsed + HUNT_SHARE * self._left, list(self._seats.values())

        def hunt(done: int) -> Plan[None]:
            sharers = (
                min(self._problem.real.election.seats + 2, len(people) - done)
                / self._job.executor.workers
            )
            if (left := end - self._elapsed) > 0:
                yield from self._turn(people[done], 0.0, left / max(1.0, sharers))

        def next_turn() -> Plan[None] | None:
            if self._left and (due := self._due()):
                return self._turn(due, max(self._least_turn, due.spent / 2), self._left / 20)
            return None

        yield from self._job.all_of(map(hunt, range(len(people))))
        yield from self._job.together(next_turn)

    def _turn(self, seat: _Seat, seconds: float, hunting: float | None) -> Plan[None]:
        search, seat.busy = seat.search, True
        before = search.state.seconds if search.state else 0.0
        self._inform(seat)
        for _ in search.run(self._job, self._left, seconds, hunting):
            settled = sum(other.over for other in self._seats.values())
            self._observer.show(
                f"{settled} of {len(self._seats)} candidates settled  {self._elapsed:.1f} s"
            )
            yield
        seat.over, seat.busy = search.stopped in (Stop.FINISHED, Stop.FAULTS), False
        if search.state:
            seat.spent += search.state.seconds - before
            self._witnesses.add(search.state.witness)
            if seat.spent - seat.saved >= search.problem.settings.checkpoint_every / 4:
                search.save()
                seat.saved = seat.spent

    def _inform(self, seat: _Seat) -> None:
        if state := seat.search.state:
            floor = self._floor
            self._witnesses.add(state.witness)
            seat.search.state = replace(
                state,
                witness=self._witnesses.best(seat.target) or state.witness,
                lower=max(state.lower, floor),
                open=[(max(bound, floor), node) for bound, node in state.open],
            )

    def _due(self) -> _Seat | None:
        """The closer a candidate is on their side, the more time they get.

        A seat matters more than a loser.
        """
        turns, places = [], {True: 0, False: 0}
        for entry in self._entries():
            seat, place = self._seats[entry.candidate], places[entry.won]
            places[entry.won] += 1
            if not seat.over:
                turns.append(
                    ((seat.spent + LEAST_TURN) * (1 + (place / 4 if entry.won else place**2)), seat)
                )
        if turns and not self._whole.over:
            turns.append((self._whole.spent, self._whole))
        return min(
            (turn for turn in turns if not turn[1].busy),
            key=lambda turn: turn[0],
            default=(math.inf, None),
        )[1]

    @property
    def _floor(self) -> int:
        return self._whole.search.state.lower if self._whole.search.state else 0

    def _entries(self) -> list[Entry]:
        entries = []
        for c, seat in self._seats.items():
            lower = max(self._floor, seat.search.state.lower if seat.search.state else 0)
            entries.append(
                Entry(c, bool(seat.target.unseat), lower, self._witnesses.best(seat.target))
            )
        return sorted(
            entries,
            key=lambda entry: (entry.upper is None, entry.upper or 0, entry.lower, not entry.won),
        )

    def _result(self, name: str, results: dict[str, Result]) -> Result:
        """A candidate's own, with the best that any of the searches found for them."""
        if name == EVERYONE:
            return results[name]
        seat = self._seats[int(name) - 1]
        witness, result = self._witnesses.best(seat.target), results.get(name) or results[EVERYONE]
        assert witness is not None
        lower, settings = max(self._floor, result.lower), seat.search.problem.settings
        stopped = (
            "finished"
            if lower == witness.size
            else result.stopped
            if name in results
            else "timeout"
        )
        history = [
            *(result.history if name in results else ()),
            (result.seconds, lower, witness.size),
        ]
        result = replace(
            result, settings=settings, target=seat.target, stopped=stopped, history=history
        )
        return replace(result, lower=lower, upper=witness.size, witness=witness)

    def _prove(
        self, results: dict[str, Result], entries: list[Entry], searched: float
    ) -> Plan[dict[str, Proved]]:
        """The closest first.

        Unless each is to be stored, the election's proof serves all whose bound is no higher.
        """
        settings, whole, found = self._problem.settings, results[EVERYONE], dict[str, Proved]()
        in_full = settings.check == "on" or bool(settings.proof)
        if not (in_full or settings.check == "auto"):
            return found
        end = self._elapsed + (
            LEAST_SECONDS + 10 * searched if in_full else max(UNASKED_SECONDS, searched / 4)
        )
        tasks = {EVERYONE: Prove.of(whole, (end - self._elapsed) / 2)}
        for entry in entries:
            if entry.witness if settings.proof else entry.lower > whole.lower:
                seat = self._seats[entry.candidate]
                rungs = (whole.lower - 1,) if settings.proof and whole.lower else ()
                tasks[seat.name] = Prove(
                    seat.search.problem, entry.lower, entry.upper or entry.lower, rungs=rungs
                )

        def attempt(name: str) -> Plan[None]:
            if (left := end - self._elapsed) > 0.02 or settings.proof:
                for _ in self._keeping(
                    found, name, prove(self._job, tasks[name], max(0.0, left) / 2)
                ):
                    self._observer.show(f"checking the lower bounds: {len(found)} of {len(tasks)}")
                    yield

        yield from self._job.all_of(map(attempt, tasks))
        return found

    def _keeping(self, found: dict[str, Proved], name: str, plan: Plan[Proved]) -> Plan[None]:
        if (proved := (yield from plan)).stopped in (Stop.FINISHED, Stop.TIMEOUT):
            found[name] = proved

    def _checked(self, entry: Entry, whole: Result, proofs: dict[str, Proved]) -> Entry:
        """A bound that the checker had the time to refuse is cut."""
        tried = [proofs.get(name) for name in (EVERYONE, self._seats[entry.candidate].name)]
        proved = max((attempt.lower for attempt in tried if attempt), default=0)
        decisive = tried[1] if entry.lower > whole.lower else tried[0]
        return entry._replace(
            lower=proved if decisive and decisive.had_time else entry.lower, proved=proved
        )
