"""Where a command's words go."""

import argparse
import sys

from margin.election import Election
from margin.formats import detect
from margin.report.outputs import check_outputs
from margin.report.streams import emit
from margin.settings import Settings


def answer(text: str, settings: Settings) -> None:
    """Print to standard output, unless the JSON is to have that alone."""
    emit(sys.stderr if settings.json == "-" else sys.stdout, text + "\n")


def unused(settings: Settings, command: str, used: list[str]) -> list[str]:
    """A note for the keys of a YAML file that this command has no use for."""
    idle = [name for name in settings.to_dict() if settings.is_given(name) and name not in ("file", *used)]
    return [f"margin {command} has no use for {', '.join(idle)}; ignored."] if idle else []


def read_election(arguments: argparse.Namespace, settings: Settings) -> Election:
    """Outputs are checked before the reading, which may be long, and again once its files are known."""
    check_outputs(settings, others := {"the YAML file": arguments.config})
    check_outputs(settings, others, election := detect.read(settings))
    return election
