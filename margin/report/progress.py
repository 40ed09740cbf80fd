"""Progress on standard error: one live line on a terminal, and a plain line now and then in a log."""

import math
import shutil
import sys
import time

from margin.report.streams import emit
from margin.search.frontier import Status

_LIVE_EVERY = 0.1  # seconds
_LOG_EVERY = 5.0


class Progress:
    def __init__(self) -> None:
        self._live = bool(sys.stderr and sys.stderr.isatty())
        self._shown = -math.inf
        self._checking: float | None = None  # since when

    def bounds(self, status: Status, seconds: float) -> None:
        if self._live or seconds >= 1:
            self.show(f"lower {status.lower:,}  upper {status.upper:,}  nodes {status.nodes:,}  {seconds:.1f} s")

    def checking(self, share: float) -> None:
        if time.monotonic() - (started := self._checking or time.monotonic()) >= (0 if self._live else 1):
            self.show(f"checking the lower bound [{'#' * int(30 * share):.<30}] {share:.0%}")
        self._checking = started

    def runs(self, done: int, total: int, solvers: int, seconds: float) -> None:
        filled = 30 * done // total
        self.show(f"[{'#' * filled:.<30}] {done:,}/{total:,} runs  {solvers} solver(s)  {seconds:.0f} s")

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
