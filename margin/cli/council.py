"""margin council"""

import argparse

from margin.api.council import run_council
from margin.cli.arguments import settings_of
from margin.cli.output import config_of, deliver, status_of


def run(arguments: argparse.Namespace) -> int:
    settings, others = settings_of(arguments), config_of(arguments)
    return status_of(
        deliver(lambda progress: run_council(arguments.wards, settings, progress, others), settings)
    )
