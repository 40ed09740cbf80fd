"""Ctrl-C as a request to stop, so that a search can end tidily with the bounds that it has."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

requested = threading.Event()


@contextmanager
def catching() -> Iterator[None]:
    """The first SIGINT or SIGTERM sets `requested`; a second raises KeyboardInterrupt."""

    def handle(*_: object) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        requested.clear()
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def on_sigterm_too() -> Iterator[None]:
    """Where there is nothing to save, SIGTERM is a KeyboardInterrupt, so that the command says why
    it ended.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
