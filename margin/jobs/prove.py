"""Writing a proof, as a task. Only steps that the checker has run count towards what is proved."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from margin.checker import proof as stored
from margin.checker.check import everything
from margin.checker.question import Question
from margin.checker.sharing import Courier
from margin.jobs.executor import Job, Plan, Run, Stop
from margin.jobs.leases import SLICE, Leases
from margin.jobs.task import Queue, Solvers, Task
from margin.prover.fragments import Draft, Path, Pending, joined
from margin.prover.last_parcel import LastParcelGuide
from margin.prover.prove import Guide, Prover, Written
from margin.search.frontier import Status
from margin.search.method import Clock, Problem
from margin.search.result import Result
from margin.support.errors import InputError
from margin.support.loading import loading

HARD_SECONDS = 2.0  # of search, past which a proof may not get to its end
LADDER = 4  # there, sizes this many times smaller are done first
LEAST_RUNG = 10
SLOWER = 8  # times as long as a search on two cores, that writing a proof may take
FULL = 0.9  # of a proof's limits, at which no more steps are begun


class ProofLease(NamedTuple):
    id: int
    cases: list[tuple[Pending, bytes | None]]  # each with any steps that a checkpoint has for it
    wanted: int


class ProofReport(NamedTuple):
    lease: int
    written: list[Written]


@dataclass(frozen=True)
class Prove(Task):
    problem: Problem
    aim: int
    upper: int
    last_round: bool = False
    rungs: tuple[int, ...] = ()
    name = "proof"

    @classmethod
    def of(cls, result: Result, seconds: float) -> "Prove":
        """It goes the way that the search got furthest, and does small sizes first if time may be
        short.
        """
        last_round, rungs = bool(result.work.get("cover")), list[int]()
        if result.seconds > HARD_SECONDS and last_round:
            # that costs nearly as much at half the size
            early = max(
                (lower for at, lower, _ in result.history if SLOWER * at <= seconds), default=0
            )
            rungs = [early - 1] if 0 < early < result.lower else []
        elif result.seconds > HARD_SECONDS:
            rungs = [
                edge for power in (1, 2) if (edge := result.lower // LADDER**power) >= LEAST_RUNG
            ]
        problem = Problem(result.real, result.settings, result.target)
        return cls(problem, result.lower, result.upper or result.lower, last_round, tuple(rungs))

    def question(self) -> Question:
        return Question(self.problem.real, self.problem.settings.changes, self.problem.target)

    def open(self, solvers: Solvers) -> Prover:
        with loading():
            return Prover(
                question := self.question(), self._guide(question, solvers), self.aim, self.rungs
            )

    def _guide(self, question: Question, solvers: Solvers) -> Guide:
        solver = solvers.of(self.problem.settings)
        if question.law.is_meek:
            from margin.prover.meek import MeekGuide

            return MeekGuide(question, solver, self.aim)
        if question.law.has_last_parcel:
            return LastParcelGuide()
        from margin.prover.forward import ForwardGuide  # numba is slow to import
        from margin.prover.last_round import LastRoundGuide

        return (
            LastRoundGuide(question, solver)
            if self.last_round
            else ForwardGuide(question, solver, self.upper)
        )

    def begin(self, method: Prover, clock: Clock) -> Draft:
        return self.first_draft({})

    def first_draft(self, recalled: dict[Path, bytes]) -> Draft:
        courier = Courier(question := self.question())
        roots = [
            Pending((), 1.0, 0, courier.pack([case])) for case in everything(question, self.aim)
        ]
        return Draft(roots, self.aim, self.aim, recalled=dict(recalled))

    def queue_maker(self) -> Callable[[Draft], Queue]:
        return ProofQueue

    def work(self, method: Prover, lease: ProofLease, clock: Clock) -> ProofReport:
        report, wanted, end = ProofReport(lease.id, []), lease.wanted, time.monotonic() + SLICE
        for case, recalled in lease.cases:
            if written := method.write(
                case, wanted, recalled, clock, lambda: time.monotonic() < end
            ):
                report.written.append(written)
                wanted = written.wanted
            if not clock.left or time.monotonic() >= end:
                break
        return report


class ProofQueue:
    def __init__(self, draft: Draft) -> None:
        self._draft = replace(
            draft, pending=[], done=dict(draft.done), recalled=dict(draft.recalled)
        )
        self._leases = Leases(draft.pending)
        self._share = sum(case.share for case in draft.pending)
        self._steps = len(draft.pending) + sum(
            len(fragment.branching) for fragment in draft.done.values()
        )
        self._bytes = sum(len(fragment.text) for fragment in draft.done.values())
        self._set_aside()

    def status(self) -> Status:
        full = self._steps > FULL * stored.MOST_STEPS or self._bytes > FULL * stored.MOST_BYTES
        finished = full or self._leases.is_empty()
        return Status(
            0, 0, self._steps, len(self._leases.queued), finished, share=max(0.0, 1 - self._share)
        )

    def lease(self, holder: str, most: int, sharers: int = 1) -> ProofLease | None:
        if not (taken := self._leases.take(holder, most, sharers)):
            return None
        cases = [(case, self._draft.recalled.get(case.path)) for case in taken[1]]
        return ProofLease(taken[0], cases, self._draft.wanted)

    def report(self, report: ProofReport, seconds: float) -> None:
        draft, wanted = self._draft, self._draft.wanted
        if (held := self._leases.end(report.lease)) is None:
            return
        left = {case.path: case for case in held}
        for path, fragment, children, lower, still_wanted in report.written:
            draft.done[path], draft.lower = fragment, min(draft.lower, lower)
            draft.wanted = min(draft.wanted, still_wanted)
            draft.recalled.pop(path, None)
            self._share += sum(child.share for child in children) - left.pop(path).share
            self._steps += len(fragment.branching) + len(children) - 1
            self._bytes += len(fragment.text)
            self._leases.add(children)
        self._leases.add(left.values())
        if draft.wanted < wanted:
            self._set_aside()

    def _set_aside(self) -> None:
        """Cases whose sizes can no longer be proved stay pending, and are never leased."""
        queued, wanted = self._leases.queued, self._draft.wanted
        self._draft.pending += [case for case in queued if case.fewest >= wanted]
        queued[:] = sorted(case for case in queued if case.fewest < wanted)

    def release(self, holder: str, died: bool) -> None:
        self._leases.release(holder)

    def state(self, seconds: float) -> Draft:
        draft = self._draft
        pending = [*draft.pending, *self._leases.left()]
        return replace(draft, pending=pending, done=dict(draft.done), recalled=dict(draft.recalled))


@dataclass
class Proved:
    task: Prove
    draft: Draft = field(repr=False)
    stopped: Stop | None
    error: InputError | None = None

    @property
    def lower(self) -> int:
        return self.draft.proved

    @property
    def had_time(self) -> bool:
        return self.draft.is_complete

    def proof(self) -> bytes:
        return joined(self.draft, stored.subject(self.task.question()), self.task.aim)


def prove(
    job: Job,
    task: Prove,
    seconds: float,
    recalled: dict[Path, bytes] | None = None,
    watch: Callable[[Run], Callable[[], None]] = lambda run: lambda: None,
) -> Plan[Proved]:
    """`watch` is given the run, and returns what to call while it is under way."""
    run = Run(task, task.first_draft(recalled or {}), seconds)
    also = watch(run)

    def meanwhile() -> None:
        job.observer.checking(run.status.share if run.status else 0.0)
        also()

    if task.aim:
        yield from job.perform(run, meanwhile)
    proved = Proved(task, run.state, run.stopped or Stop.FINISHED, run.error)
    if task.aim > 1 and not proved.lower and proved.had_time:
        # with no change at all, the count itself decides
        least = yield from prove(job, replace(task, aim=1), seconds - run.elapsed)
        return least if least.lower else proved
    return proved
