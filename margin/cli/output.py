"""Where a command's words go."""

import sys

from margin.report.streams import emit
from margin.settings import Settings


def answer(text: str, settings: Settings) -> None:
    """Print to standard output, unless the JSON is to have that alone."""
    emit(sys.stderr if settings.json == "-" else sys.stdout, text + "\n")


def unused(settings: Settings, command: str, used: list[str]) -> list[str]:
    """A note for the keys of a YAML file that this command has no use for."""
    idle = [name for name in settings.to_dict() if settings.is_given(name) and name not in ("file", *used)]
    return [f"margin {command} has no use for {', '.join(idle)}; ignored."] if idle else []
