"""margin verify. It imports no solver, no numba and no Ray, so that there is little to trust."""

import argparse
from dataclasses import replace

from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.count.summary import names, other_law
from margin.count.verify import Rejected, check_format, check_result
from margin.formats import detect
from margin.formats.text import decode
from margin.formats.trees import parse_json
from margin.report import terminal, words
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError


def run(arguments: argparse.Namespace) -> int:
    try:
        stored = parse_json(decode(storage.read(arguments.result), None)[0])
        check_format(stored)
        used = stored["settings"] if isinstance(stored.get("settings"), dict) else {}
        # The same policies give the same ballots. The format and encoding belong to the file in hand.
        policies = {key: used.get(key) for key in names_in("reading") if key not in ("format", "encoding")}
        settings = Settings().updated(policies)
    except InputError as error:
        raise error.within(arguments.result) from None
    settings = settings.updated(flags(arguments))
    try:
        election = detect.read(settings)
    except InputError as error:
        if settings.seats or "--seats" not in error.cause:
            raise
        election = detect.read(settings.updated({"seats": stored["seats"]}))
    try:
        real, witness, changed = check_result(replace(election, declared=()), stored)
    except Rejected as reason:
        answer(terminal.paragraphs([f"Rejected: {reason}."]), settings)
        return REJECTED
    verdict = [
        f"Verified: the margin is at most {words.ballots(witness.size)}.",
        words.consequence(real, witness, stored.get("changes", "rewrite")),
        f"New winners: {names(real, changed.winners)}",
        *other_law(real),
    ]
    scope = f"This checks the upper bound only. The lower bound, {stored['lower']:,}, rests on the search."
    footnotes = [*terminal.footnotes(real, list(election.notes)), scope]
    answer(terminal.paragraphs(*terminal.heading(real), verdict, terminal.evidence(real, witness), footnotes), settings)
    return ANSWERED
