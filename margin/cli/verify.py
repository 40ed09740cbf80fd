"""margin verify. It imports no solver, no numba and no Ray, so that there is little to trust."""

import argparse

from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.corrections import doubt_in_result
from margin.counting.summary import names, other_law
from margin.counting.verify import Rejected, check_result, target_of
from margin.report import terminal, words
from margin.report.outputs import check_outputs, write_json
from margin.report.progress import Progress
from margin.stored import check_proof, load_result, read_ballots, reading_flags


def run(arguments: argparse.Namespace) -> int:
    stored, settings = load_result(arguments.result)
    settings = settings.updated(flags(arguments) | {"proof": None})
    check_outputs(settings, {"the result": arguments.result, "the proof": arguments.proof})
    check_outputs(settings, election=(election := read_ballots(stored, settings)))
    changes, lower, upper, reason = stored.get("changes", "rewrite"), None, None, None
    progress, given = Progress(), " ".join(reading_flags(settings))
    reading = [f"The ballots were read with {given}. Check that the election was counted so."] if given else []
    try:
        real, witness, changed = check_result(election, stored)
        upper, target = witness.size, target_of(real, stored)
        if arguments.proof:
            lower = check_proof(real, stored, arguments.proof, progress.checking)
            progress.clear()
            if lower < (stored.get("proved") or 0):
                raise Rejected(f"the result says that {stored['proved']:,} was proved, and its proof shows {lower:,}")
            if lower < stored["lower"]:
                raise Rejected(f"the result claims a lower bound of {stored['lower']:,}, and its proof shows {lower:,}")
    except Rejected as error:
        progress.clear()
        reason = str(error)
        answer(terminal.paragraphs([f"Rejected: {reason}."], [election.read_as, *reading]), settings)
    else:
        verdict = [
            f"Verified: the {words.margin_of(real, target)} is at most {words.ballots(upper)}."
            if lower is None
            else words.established(real, target, changes, lower, upper),
            *words.scope(real, target),
            words.consequence(real, witness, changes),
            f"New winners: {names(real, changed.winners)}",
            *other_law(real),
            *(f"WARNING: {doubt} Solve it again." for doubt in [doubt_in_result(stored)] if doubt and lower is None),
        ]
        scope = (
            f"This checks the upper bound only. The lower bound, {stored['lower']:,}, rests on the search; see --proof."
        )
        if stored.get("proved"):
            scope += f" The result says that {stored['proved']:,} was proved, which only the proof can show."
        footnotes = terminal.footnotes(real, list(real.election.notes))
        footnotes.append(scope if lower is None else f"The ballots' SHA-256 digest is {election.digest}.")
        answer(
            terminal.paragraphs(*terminal.heading(real), reading, verdict, terminal.evidence(real, witness), footnotes),
            settings,
        )
    if settings.json:
        about = {"digest": election.digest, "seats": election.seats, "rules": stored["rules"], "changes": changes}
        about |= {"target": stored.get("target"), "reading": reading_flags(settings)}
        write_json(
            settings.json, {"accepted": reason is None, "reason": reason, "lower": lower, "upper": upper, **about}
        )
    return REJECTED if reason else ANSWERED
