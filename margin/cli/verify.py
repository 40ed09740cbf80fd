"""margin verify"""

import argparse

from margin.api.verify import run_verify
from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.output import deliver
from margin.settings import Settings


def run(arguments: argparse.Namespace) -> int:
    options = {
        key: value for key, value in flags(arguments).items() if key not in ("file", "proof")
    }
    inputs = arguments.file, arguments.result, arguments.proof
    outcome = deliver(
        lambda progress: run_verify(*inputs, options, progress), Settings(json=arguments.json)
    )
    return ANSWERED if outcome.answer.accepted else REJECTED
