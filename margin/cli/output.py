"""Where a command's words go."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import Any

from margin.api.work import Inputs, Outcome
from margin.cli import ANSWERED, INTERRUPTED
from margin.report.progress import Progress
from margin.report.streams import emit
from margin.settings import Settings
from margin.support.errors import InputError


def answer(text: str, settings: Settings) -> None:
    """Print to standard output, unless the JSON is to have that alone."""
    emit(sys.stderr if settings.json == "-" else sys.stdout, text + "\n")


def unused(settings: Settings, command: str, used: list[str]) -> list[str]:
    """A note for the keys of a YAML file that this command has no use for."""
    idle = [
        name
        for name in settings.to_dict()
        if settings.is_given(name) and name not in ("file", *used)
    ]
    return [f"margin {command} has no use for {', '.join(idle)}; ignored."] if idle else []


def deliver(
    call: Callable[[Progress], Outcome[Any]], settings: Settings, notes: Sequence[str] = ()
) -> Outcome[Any]:
    """Make a call, and print its answer whatever else went wrong."""
    progress = Progress()
    try:
        outcome = call(progress)
    finally:
        progress.clear()
    answer(
        "\n".join(
            [outcome.answer.to_text(), *(f"Note: {note}" for note in notes), *outcome.written]
        ),
        settings,
    )
    if failures := outcome.failures + [str(error) for error in [outcome.unavailable] if error]:
        raise InputError("; ".join(failures))
    return outcome


def status_of(outcome: Outcome[Any]) -> int:
    return INTERRUPTED if outcome.interrupted else ANSWERED


def config_of(arguments: argparse.Namespace) -> Inputs:
    return {"the YAML file": arguments.config}
