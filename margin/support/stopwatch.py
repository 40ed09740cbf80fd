"""The time that searches are charged for."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Watch:
    behind = 0.0
    stopped_at: float | None = None


def now() -> float:
    return (_Watch.stopped_at or time.monotonic()) - _Watch.behind


@contextmanager
def paused() -> Iterator[None]:
    if _Watch.stopped_at:
        yield
        return
    _Watch.stopped_at = started = time.monotonic()
    try:
        yield
    finally:
        _Watch.behind += time.monotonic() - started
        _Watch.stopped_at = None
