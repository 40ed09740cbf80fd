"""margin seats"""

import argparse
from dataclasses import replace

from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import settings_of
from margin.cli.output import answer, unused
from margin.formats import detect
from margin.problem import pose
from margin.report.outputs import check_outputs, write_json
from margin.report.progress import Progress
from margin.report.seats import seats_page, seats_text
from margin.seats import Seats
from margin.settings import FIELDS, names_in
from margin.support import interrupt, storage


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments)
    used = [name for name in FIELDS if name not in names_in("engine") or getattr(settings, name) == "inline"]
    idle = unused(settings, "seats", used)
    check_outputs(settings)
    problem, progress = pose(detect.read(settings), settings), Progress()
    with interrupt.catching():
        try:
            table = Seats(problem, progress.show, progress.say).table()
        finally:
            progress.clear()
        table = replace(table, notes=[*table.notes, *idle])
        answer(seats_text(table), settings)
        if settings.json:
            write_json(settings.json, table.to_dict())
        if settings.html:
            storage.write(settings.html, seats_page(table).encode())
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED
