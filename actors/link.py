"""The two ends of the line between a caller and its Ray driver."""

import pickle
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import IO


class Signal(Enum):
    ALIVE = auto()  # the head has answered the driver
    WAKE = auto()  # an actor has
    STOP = auto()  # end every task, with what it has
    CLOSED = auto()  # the other end has gone


class Link:
    def __init__(self, send: Callable[[object], None]) -> None:
        self._send = send
        self._lock = threading.Lock()
        self.inbox: queue.Queue[object] = queue.Queue()
        self.heard = time.monotonic()

    def tell(self, message: object) -> None:
        # the reader finds out that the other end has gone
        with self._lock, suppress(OSError, ValueError):
            self._send(message)

    def hear(self, seconds: float) -> list[object]:
        """All that has come, once anything has or the time is up."""
        heard = []
        with suppress(queue.Empty):
            heard.append(self.inbox.get(timeout=seconds))
            while True:
                heard.append(self.inbox.get_nowait())
        return heard

    @classmethod
    def over(
        cls, source: IO[bytes], sink: IO[bytes], handle: Callable[[object], None] = lambda _: None
    ) -> "Link":
        """Over the pipes to a process of our own.

        `handle` sees each message as soon as it comes.
        """

        def send(message: object) -> None:
            sink.write(pickle.dumps(message))
            sink.flush()

        def listen() -> None:
            message: object = None
            while message is not Signal.CLOSED:
                try:
                    message = pickle.load(source)
                except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                    message = Signal.CLOSED
                link.heard = time.monotonic()
                handle(message)
                link.inbox.put(message)

        link = cls(send)
        threading.Thread(target=listen, daemon=True).start()
        return link

    @classmethod
    def pair(cls) -> tuple["Link", "Link"]:
        """For two threads. Each gets a copy of what is said, as over a pipe."""
        one: Link = cls(lambda message: other.inbox.put(pickle.loads(pickle.dumps(message))))
        other: Link = cls(lambda message: one.inbox.put(pickle.loads(pickle.dumps(message))))
        return one, other
