"""The `margin` command.

Each subcommand is imported only when it runs, which keeps start-up short.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from margin.cli.arguments import parse
from margin.report import streams
from margin.support import interrupt
from margin.support.errors import InputError
from margin.support.loading import loading

ANSWERED, REJECTED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # a name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    # The work is single-threaded, and idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # the last collection would take half a second, to free what is about to go
    atexit.register(gc.freeze)
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with interrupt.on_sigterm_too():
            with loading():
                command = _load(arguments.command)
            status: int = command.run(arguments)
        if streams.failures:
            raise InputError(f"standard output cannot be written: {streams.failures.pop()}")
        return status
    except InputError as error:
        streams.emit(
            sys.stderr,
            f"margin: error: {''.join(c if c.isprintable() else '?' for c in str(error))}\n",
        )
        return BAD_INPUT
    except MemoryError:
        streams.emit(sys.stderr, "margin: error: there is not enough memory for this election\n")
        return BAD_INPUT
    except KeyboardInterrupt:
        streams.emit(sys.stderr, "\nmargin: interrupted\n")
        return INTERRUPTED


def _load(command: str) -> ModuleType:
    found = find_spec("actors")
    if found and found.origin and not Path(found.origin).with_name("scheduler.py").exists():
        raise InputError(
            "this hides margin-stv's package 'actors'; rename it, or take it off PYTHONPATH",
            found.origin,
        )
    return import_module(f"margin.cli.{command}")
