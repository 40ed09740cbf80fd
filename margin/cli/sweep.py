"""margin sweep"""

import argparse

from margin.api.work import run_sweep
from margin.cli.arguments import flags
from margin.cli.output import deliver, status_of
from margin.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    overrides = flags(arguments)
    return status_of(
        deliver(
            lambda progress: run_sweep(arguments.config, overrides, progress, "auto"), Settings()
        )
    )
