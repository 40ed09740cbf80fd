"""The `margin` command. Each subcommand is imported only when it runs, which keeps start-up short."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from margin.cli.arguments import parse
from margin.errors import InputError
from margin.loading import loading

ANSWERED, REJECTED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    # The work is single-threaded, and idle BLAS threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # the last collection would take half a second, to free what is about to go
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with loading():
            command = import_module(f"margin.cli.{arguments.command}")
        status: int = command.run(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        print("margin: error:", "".join(c if c.isprintable() else "?" for c in str(error)), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("\nmargin: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ANSWERED
