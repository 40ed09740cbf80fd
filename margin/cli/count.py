"""margin count"""

import argparse

from margin.api.work import run_count
from margin.cli.arguments import settings_of
from margin.cli.output import config_of, deliver, status_of, unused


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments)
    notes = unused(settings, "count", list(vars(arguments)))
    return status_of(
        deliver(
            lambda progress: run_count(None, settings, progress, config_of(arguments)),
            settings,
            notes,
        )
    )
