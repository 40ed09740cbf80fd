"""margin seats"""

import argparse
from dataclasses import replace

from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import settings_of
from margin.cli.output import answer, read_election, unused
from margin.problem import pose
from margin.report.outputs import write_each, write_json
from margin.report.progress import Progress
from margin.report.seats import seats_page, seats_text
from margin.seats import Seats
from margin.settings import FIELDS, names_in
from margin.support import interrupt, storage
from margin.support.errors import InputError
from margin.support.locks import locked


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments)
    used = [name for name in FIELDS if name not in names_in("engine") or getattr(settings, name) == "inline"]
    idle = unused(settings, "seats", used)
    problem, progress = pose(read_election(arguments, settings), settings), Progress()
    with locked(settings.checkpoint, "checkpoint"), interrupt.catching():
        try:
            table = Seats(problem, progress.show, progress.say).table()
        finally:
            progress.clear()
        table = replace(table, notes=[*table.notes, *idle])
        answer(seats_text(table), settings)
        if failures := write_each(
            (settings.json, lambda path: write_json(path, table.to_dict())),
            (settings.html, lambda path: storage.write(path, seats_page(table).encode())),
        ):
            raise InputError("; ".join(failures))
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED
