"""`margin.verify`. In one process it imports no solver, no numba and no Ray, so there is little to
trust.
"""

import json
import os
from typing import Any

from margin.api.answers import Verdict
from margin.api.council import verify_council
from margin.api.sources import Source, election_of, with_source
from margin.api.work import Outcome, working
from margin.corrections import doubt_in_result
from margin.counting.record import Count
from margin.counting.summary import names, other_law
from margin.counting.verify import Rejected, changes_of, check_result, target_of
from margin.counting.witness import Witness
from margin.election import Election
from margin.jobs.executor import Observer
from margin.jobs.verify import check_proof
from margin.report import terminal, words
from margin.report.outputs import check_outputs, write_each, write_json
from margin.search.result import Result
from margin.settings import Settings
from margin.stored import load_result, read_as_stored, reading_flags, reading_of_result
from margin.support import storage
from margin.support.errors import InputError


def run_verify(
    source: Source,
    result: Result | str | None,
    proof: str | None,
    options: dict[str, Any],
    observer: Observer,
) -> Outcome[Verdict]:
    if result is None:
        if (
            proof
            or not isinstance(source, str | os.PathLike)
            or not storage.is_folder(os.fspath(source))
        ):
            raise InputError(
                "give a ballot file and its result, or a folder that margin council wrote"
            )
        return verify_council(os.fspath(source), options, observer)
    if isinstance(result, Result):
        settings = reading_of_result(stored := json.loads(json.dumps(result.to_dict())))
    else:
        stored, settings = load_result(result)
    settings = settings.updated(
        {"engine": "auto" if options.get("workers") or options.get("address") else "inline"}
    )
    if isinstance(source, Election):
        settings = Settings(engine=settings.engine)
    settings = with_source(settings.updated(options), source)
    inputs = {"the result": result if isinstance(result, str) else None, "the proof": proof}
    check_outputs(settings, inputs)
    election = read_as_stored(stored, settings, lambda used: election_of(source, used))
    check_outputs(settings, inputs, election)
    lower, upper, reason, given = None, None, None, " ".join(reading_flags(settings))
    reading = (
        [f"The ballots were read with {given}. Check that the election was counted so."]
        if given
        else []
    )
    try:
        real, witness, changed = check_result(election, stored)
        upper = witness.size if witness else None
        if proof:
            with working(settings, observer, searches=False) as job:
                lower = job.complete(check_proof(job, real, stored, proof))
            _hold_against_claims(lower, stored)
    except Rejected as error:
        reason = str(error)
        text = terminal.paragraphs([f"Rejected: {reason}."], [election.read_as, *reading])
    else:
        text = _accepted_text(real, changed, witness, stored, lower, reading)
    about = {"digest": election.digest, "seats": election.seats, "rules": stored["rules"]}
    about |= {
        "changes": changes_of(stored),
        "target": stored.get("target"),
        "restrictions": stored.get("restrictions"),
        "reading": reading_flags(settings),
    }
    verdict = Verdict(reason is None, reason, lower, upper, about, text)
    return Outcome(
        verdict, write_each((settings.json, lambda path: write_json(path, verdict.to_dict())))
    )


def _hold_against_claims(lower: int, stored: dict[str, Any]) -> None:
    if lower < (stored.get("proved") or 0):
        raise Rejected(
            f"the result says that {stored['proved']:,} was proved, and its proof shows {lower:,}"
        )
    if lower < stored["lower"]:
        raise Rejected(
            f"the result claims a lower bound of {stored['lower']:,}, and its proof shows {lower:,}"
        )


def _accepted_text(
    real: Count,
    changed: Count | None,
    witness: Witness | None,
    stored: dict[str, Any],
    lower: int | None,
    reading: list[str],
) -> str:
    target, changes = target_of(real, stored), changes_of(stored)
    upper, margin = witness.size if witness else None, words.margin_of(real, target)
    if lower is not None:
        verified = words.established(real, target, changes, lower, upper)
    elif upper is not None:
        verified = f"Verified: the {margin} is at most {words.ballots(upper)}."
    else:
        verified = "The result fits these ballots. It has no witness, so only its proof shows more."
    verdict = [
        verified,
        *words.scope(real, target),
        *([words.consequence(real, witness, changes)] if witness else ()),
        *([f"New winners: {names(real, changed.winners)}"] if changed else ()),
        *other_law(real),
        *(
            f"WARNING: {doubt} Solve it again."
            for doubt in [doubt_in_result(stored)]
            if doubt and lower is None
        ),
    ]
    scope = (
        f"This checks the upper bound only. The lower bound, {stored['lower']:,}, rests on the "
        "search; see --proof."
    )
    if stored.get("proved"):
        scope += (
            f" The result says that {stored['proved']:,} was proved, which only the proof can show."
        )
    footnotes = terminal.footnotes(real, list(real.election.notes))
    footnotes.append(
        scope if lower is None else f"The ballots' SHA-256 digest is {real.election.digest}."
    )
    return terminal.paragraphs(
        *terminal.heading(real), reading, verdict, terminal.evidence(real, witness), footnotes
    )
