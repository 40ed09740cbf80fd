"""margin verify. It imports no solver, no numba and no Ray, so that there is little to trust."""

import argparse
from dataclasses import replace

from margin.checker.check import check
from margin.checker.question import Invalid, Question
from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.cli.stored import load_result, read_ballots
from margin.corrections import doubt_in_result
from margin.count.record import Count
from margin.count.summary import names, other_law
from margin.count.verify import Rejected, check_result
from margin.report import terminal, words
from margin.report.outputs import check_outputs, write_json
from margin.report.progress import Progress
from margin.support import limits, storage
from margin.support.errors import InputError


def run(arguments: argparse.Namespace) -> int:
    stored, settings = load_result(arguments.result)
    settings = settings.updated(flags(arguments) | {"proof": None})
    check_outputs(settings, {"the result": arguments.result, "the proof": arguments.proof})
    election = read_ballots(stored, settings)
    changes, lower, upper, reason = stored.get("changes", "rewrite"), None, None, None
    try:
        real, witness, changed = check_result(replace(election, declared=()), stored)
        upper = witness.size
        if arguments.proof:
            lower = _check_proof(real, changes, arguments.proof, upper)
            if lower < stored["lower"]:
                raise Rejected(f"the result claims a lower bound of {stored['lower']:,}, and its proof shows {lower:,}")
    except (Rejected, Invalid) as error:
        reason = str(error)
        answer(terminal.paragraphs([f"Rejected: {reason}."], [election.read_as]), settings)
    else:
        verdict = [
            f"Verified: the margin is at most {words.ballots(upper)}."
            if lower is None
            else words.established(real, changes, lower, upper),
            words.consequence(real, witness, changes),
            f"New winners: {names(real, changed.winners)}",
            *other_law(real),
            *(f"WARNING: {doubt} Solve it again." for doubt in [doubt_in_result(stored)] if doubt and lower is None),
        ]
        scope = (
            f"This checks the upper bound only. The lower bound, {stored['lower']:,}, rests on the search; see --proof."
        )
        footnotes = terminal.footnotes(real, list(election.notes))
        footnotes.append(scope if lower is None else f"The ballots' SHA-256 digest is {election.digest}.")
        answer(
            terminal.paragraphs(*terminal.heading(real), verdict, terminal.evidence(real, witness), footnotes), settings
        )
    if settings.json:
        about = {"digest": election.digest, "seats": election.seats, "rules": stored["rules"], "changes": changes}
        write_json(
            settings.json, {"accepted": reason is None, "reason": reason, "lower": lower, "upper": upper, **about}
        )
    return REJECTED if reason else ANSWERED


def _check_proof(real: Count, changes: str, path: str, upper: int) -> int:
    if not storage.exists(path):
        raise InputError("there is no such proof", path)
    try:
        proof = storage.read(path, limits.PROOF_BYTES)
    except InputError as error:
        raise Rejected(
            f"the proof {error.cause}" if error.cause.startswith("cannot") else f"the proof's {error.cause}"
        ) from None
    progress = Progress()
    try:
        question = Question(real.election, real.law, real.winners, changes)
        lower = check(question, proof, lambda done, steps: progress.show(f"checking step {done:,} of {steps:,}"))
    finally:
        progress.clear()
    if lower > upper:
        raise Rejected("the proof and the witness contradict each other, which is a fault in margin-stv")
    return lower
