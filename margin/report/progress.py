"""Progress on standard error: one live line on a terminal, and a plain line now and
then in a log.
"""

import math
import shutil
import sys
import time
from contextlib import AbstractContextManager

from margin.jobs.executor import Observer
from margin.report.streams import emit
from margin.search.frontier import Status
from margin.support import interrupt

_LIVE_EVERY = 0.1  # seconds
_LOG_EVERY = 5.0


def bar(share: float) -> str:
    return f"[{'#' * int(30 * share):.<30}]"


class Progress(Observer):
    def __init__(self) -> None:
        self._live = bool(sys.stderr and sys.stderr.isatty())
        self._started = time.monotonic()
        # a short job logs nothing
        self._shown = -math.inf if self._live else self._started + 1 - _LOG_EVERY
        self._bounds = ""

    def bounds(self, status: Status, seconds: float) -> None:
        upper = "none" if status.upper is None else f"{status.upper:,}"
        self._bounds = f"lower {status.lower:,}  upper {upper}  "
        self.show(f"{self._bounds}nodes {status.nodes:,}  {seconds:.1f} s")

    def checking(self, share: float) -> None:
        self.show(
            f"{self._bounds}checking {bar(share)} {share:.0%}  "
            f"{time.monotonic() - self._started:.0f} s"
        )

    def stoppable(self) -> AbstractContextManager[None]:
        return interrupt.catching()

    def show(self, text: str) -> None:
        if time.monotonic() - self._shown >= (_LIVE_EVERY if self._live else _LOG_EVERY):
            self._shown = time.monotonic()
            width = shutil.get_terminal_size().columns - 1
            emit(sys.stderr, f"\r\x1b[K{text[:width]}" if self._live else f"{text}\n")

    def say(self, text: str) -> None:
        self.clear()
        emit(sys.stderr, text + "\n")

    def clear(self) -> None:
        if self._live:
            emit(sys.stderr, "\r\x1b[K")
