"""The two ends of the line between a command and its Ray driver."""

import pickle
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

Message = tuple[Any, ...]  # a word for its kind, and then what it carries
CLOSED: Message = ("closed",)


class Link:
    def __init__(self, send: Callable[[Message], None]) -> None:
        self._send = send
        self._lock = threading.Lock()
        self.inbox: queue.Queue[Message] = queue.Queue()
        self.heard = time.monotonic()

    def tell(self, *message: Any) -> None:
        with self._lock, suppress(OSError, ValueError):  # the reader finds out that the other end has gone
            self._send(message)

    def hear(self, seconds: float) -> Message | None:
        try:
            return self.inbox.get(timeout=seconds)
        except queue.Empty:
            return None

    @classmethod
    def over(cls, source: IO[bytes], sink: IO[bytes], handle: Callable[[Message], bool] = lambda _: False) -> "Link":
        """Over the pipes to a process of our own. `handle` sees each message at once, and says if that is all."""

        def send(message: Message) -> None:
            sink.write(pickle.dumps(message))
            sink.flush()

        def listen() -> None:
            message: Message = ()
            while message is not CLOSED:
                try:
                    message = pickle.load(source)
                except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                    message = CLOSED
                link.heard = time.monotonic()
                if message[0] != "alive" and not handle(message):
                    link.inbox.put(message)

        link = cls(send)
        threading.Thread(target=listen, daemon=True).start()
        return link

    @classmethod
    def pair(cls) -> tuple["Link", "Link"]:
        """For two threads."""
        one: Link = cls(lambda message: other.inbox.put(message))
        other: Link = cls(one.inbox.put)
        return one, other
