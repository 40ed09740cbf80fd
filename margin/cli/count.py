"""margin count"""

import argparse

from margin.cli import ANSWERED
from margin.cli.arguments import settings_of
from margin.cli.output import answer, read_election, unused
from margin.counting.summary import describe
from margin.problem import real_count
from margin.report.outputs import write_json
from margin.report.terminal import count_text


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments)
    real = real_count(read_election(arguments, settings), settings)
    notes = [f"Note: {note}" for note in unused(settings, "count", list(vars(arguments)))]
    answer("\n".join([count_text(real), *notes]), settings)
    if settings.json:
        write_json(settings.json, describe(real) | {"rounds": [round_.to_dict() for round_ in real.rounds]})
    return ANSWERED
