"""The plan that checks a stored result's proof."""

from typing import Any

from margin.checker.proof import VERSION, read_claim
from margin.checker.question import Invalid, Question
from margin.corrections import used_a_corrected_rule
from margin.counting.record import Count
from margin.counting.verify import Rejected, changes_of, target_of
from margin.jobs.check import Check
from margin.jobs.executor import Job, Plan, Run, Stop
from margin.jobs.prove import Prove, prove
from margin.search.method import Problem
from margin.settings import Settings
from margin.support import limits, storage
from margin.support.errors import InputError

AFRESH_SECONDS = 3_600.0


def check_proof(job: Job, real: Count, stored: dict[str, Any], path: str) -> Plan[int]:
    """The lower bound that a proof establishes, for a result whose witness has been checked."""
    if not storage.exists(path):
        raise InputError("there is no such proof", path)
    changes, target = changes_of(stored), target_of(real, stored)
    try:
        claim = read_claim(
            Question(real, changes, target), proof := storage.read(path, limits.PROOF_BYTES)
        )
    except InputError as error:
        raise Rejected(f"the proof was not read: {error.cause}") from None
    except Invalid as error:
        raise Rejected(str(error)) from None
    upper = claim.lower if stored["upper"] is None else stored["upper"]
    refusal = "this proof's steps are those of an earlier version"
    if claim.version == VERSION:
        run = Run(Check(real, changes, target, proof))
        yield from job.perform(
            run, lambda: job.observer.checking(run.status.share if run.status else 0.0)
        )
        _require_finished(run.stopped, run.error)
        refusal = run.state.refusal
    if refusal is not None:
        if claim.version == VERSION and not used_a_corrected_rule(stored):
            raise Rejected(refusal)
        # Its steps were for a checker that has been corrected, so only its claim is kept.
        problem = Problem(real, Settings(rules=real.law.name, changes=changes), target)
        proved = yield from prove(
            job, Prove(problem, min(claim.lower, upper), upper), AFRESH_SECONDS
        )
        if proved.stopped is not Stop.TIMEOUT:
            _require_finished(proved.stopped, proved.error)
        if proved.lower < claim.lower:
            raise Rejected(
                f"{refusal}. It claims {claim.lower:,}, and proving that afresh confirms only "
                f"{proved.lower:,}"
            )
    if claim.lower > upper:
        raise Rejected(
            "the proof and the witness contradict each other, which is a fault in margin-stv"
        )
    return claim.lower


def _require_finished(stopped: Stop | None, error: InputError | None) -> None:
    """A check that did not end neither accepts a proof nor rejects it."""
    if stopped is Stop.INTERRUPTED:
        raise KeyboardInterrupt
    if stopped is not Stop.FINISHED:
        raise error or InputError("the check did not get to its end")
