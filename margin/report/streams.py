"""Writing to a terminal, pipe or log that may have gone.

That must never cost a search or a file.
"""

import os
import sys
from contextlib import suppress
from typing import TextIO

from margin.support.errors import without_secrets

failures: list[str] = []
"""Why standard output could not be written, unless its reader simply left, as `head` does."""


def emit(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(without_secrets(text))
        stream.flush()
    except OSError as error:
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            failures.append(error.strerror or str(error))
        with suppress(OSError):  # or Python would try again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
