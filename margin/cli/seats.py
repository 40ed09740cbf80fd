"""margin seats"""

import argparse

from margin.api.work import run_seats
from margin.cli.arguments import settings_of
from margin.cli.output import config_of, deliver, status_of


def run(arguments: argparse.Namespace) -> int:
    given = settings_of(arguments)
    settings = given.updated({"check": given.check or "auto"})
    return status_of(
        deliver(
            lambda progress: run_seats(None, settings, progress, config_of(arguments)), settings
        )
    )
