"""The plan of `margin solve`: search, and then have the lower bound proved."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from margin.jobs.executor import Job, Plan, Run, Stop, Unavailable
from margin.jobs.prove import Prove, prove
from margin.jobs.search import Search
from margin.prover.fragments import Draft
from margin.search.method import Problem
from margin.search.result import RESUMABLE, Result
from margin.support import interrupt
from margin.support.errors import InputError

# for a check that nobody asked for; or the time of the search, if that is longer
UNASKED_SECONDS = 3.0
LEAST_SECONDS = 900.0  # for one that was asked for
TIMES_THE_SEARCH = 40  # if that takes longer than both, what has been proved by then stands


class NotBegun(InputError):
    """A run was interrupted while it waited for a worker."""


class Solved(NamedTuple):
    result: Result
    proof: bytes | None = None  # if one is to be stored
    error: InputError | None = None  # what cut the search or the proof short
    resumable: bool = False  # it was cut short, and its checkpoint can take it further


def solve(job: Job, problem: Problem, in_sweep: bool = False) -> Plan[Solved]:
    """A sweep has no use for a finished run's checkpoint, nor for the bounds of a run that never
    began.
    """
    settings, search = problem.settings, Search(problem, job.observer)
    in_full = settings.check == "on" or bool(settings.proof)
    is_checked = (in_full or settings.check == "auto") and not settings.fixed_rounds
    if is_checked and search.proof and search.proof.stopped:  # it had got as far as the proof
        result = replace(search.result(), stopped=search.proof.stopped)
    else:
        search.proof = search.proof and search.proof._replace(stopped=None)
        yield from search.run(job, settings.timeout)
        if search.state is None:
            if in_sweep or (search.error and not isinstance(search.error, Unavailable)):
                raise search.error or NotBegun("it was interrupted before it had any bounds")
            search.begin_here()
        result = search.result()
    solved = Solved(result, None, search.error, result.stopped in RESUMABLE)
    if is_checked and (interrupt.requested.is_set() or isinstance(search.error, Unavailable)):
        solved = solved._replace(resumable=True)
    elif is_checked:
        if not in_sweep:
            search.save()
        solved = yield from _checked(job, search, solved, in_full)
    if not in_sweep or solved.resumable:
        search.save()
    return solved


def _checked(job: Job, search: Search, solved: Solved, in_full: bool) -> Plan[Solved]:
    result, saved = solved.result, search.proof
    seconds = (
        max(LEAST_SECONDS, TIMES_THE_SEARCH * result.seconds)
        if in_full
        else max(UNASKED_SECONDS, result.seconds)
    )

    def note(draft: Draft, under_way: bool) -> None:
        if result.settings.checkpoint:
            from margin.search.checkpoint import SavedProof  # pyarrow is slow to import

            goes_on = under_way and not solved.resumable
            search.proof = SavedProof(
                result.lower, result.stopped if goes_on else None, draft.steps()
            )

    def watch(run: Run) -> Callable[[], None]:
        is_due = search.checkpoint_timer(run)

        def save() -> None:
            if is_due():
                note(job.executor.snapshot(run), under_way=True)
                search.save()

        return save

    recalled = saved.steps if saved and saved.aim == result.lower else None
    proved = yield from prove(job, Prove.of(result, seconds), seconds, recalled, watch)
    note(proved.draft, cut_short := proved.stopped in (Stop.INTERRUPTED, Stop.FAULTS))
    if cut_short:  # such a proof must not replace a good one
        return solved._replace(error=solved.error or proved.error, resumable=True)
    if not (proved.had_time or in_full or proved.lower):
        return solved
    is_stored = bool(result.settings.proof)
    checked = result.checked(proved.lower, binding=proved.had_time or is_stored)
    return solved._replace(result=checked, proof=proved.proof() if is_stored else None)
