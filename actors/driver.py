"""The Ray driver runs apart from the command that holds the bounds.

Ray ends a driver's whole process when the head dies, and blocks in calls that cannot be interrupted. In a
process of its own, that costs only the driver. A caller who is already connected gets a thread instead.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from actors.cluster import MOST_SOLVERS, ROOT, connected, place_for_sockets
from actors.link import CLOSED, Link, Message
from margin.settings import Settings
from margin.support import interrupt
from margin.support.errors import InputError

Work = Callable[[Link, int], None]
"""Runs in the driver, once connected. It is given its end of the link, and the most solvers to use."""

SILENCE = 30.0  # seconds without an answer from the head, after which it counts as dead
_STARTING = 120.0  # the same, before the first answer
_LEAVING = 15.0  # seconds that a driver has to stop in
_MAIN = "import sys; sys.path[:] = sys.argv[1:]; from actors.driver import serve; serve()"


class RayLost(InputError):
    """Ray could not be had, or was lost."""


class Driver:
    def __init__(self, link: Link, watched: bool) -> None:
        self.link = link
        self.lost = False
        self._watched = watched
        self._started = link.heard
        self._stopping: float | None = None

    def has_news(self) -> bool:
        return not self.link.inbox.empty() or self._is_silent()

    def messages(self) -> Iterator[Message]:
        """What the work says, until it is done. Passes on an interrupt."""
        while (message := self.link.hear(0.05)) != ("done",):
            if interrupt.requested.is_set() and self._stopping is None:
                self._stopping = time.monotonic()
                self.link.tell("stop")
            if message and message[0] == "failed":
                raise RayLost(message[1])
            if message == CLOSED or (not message and self._is_silent()):
                self.lost = True
                raise RayLost("Ray's head stopped answering, or its driver died")
            if message:
                yield message

    def _is_silent(self) -> bool:
        now, heard = time.monotonic(), self.link.heard
        if self._stopping is not None and now - self._stopping > _LEAVING:
            return True
        return self._watched and now - heard > (_STARTING if heard == self._started else SILENCE)


@contextmanager
def driving(settings: Settings, work: Work) -> Iterator[Driver]:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        ours, theirs = Link.pair()
        thread = threading.Thread(target=_report, args=(theirs, lambda: work(theirs, settings.workers or MOST_SOLVERS)))
        thread.daemon = True
        thread.start()
        try:
            yield Driver(ours, watched=False)
        except KeyboardInterrupt:  # it reaches only this thread, and the other has actors to end
            interrupt.requested.set()
            with ExitStack() as afterwards:
                afterwards.callback(interrupt.requested.clear)
                ours.tell(*CLOSED)
                thread.join(_LEAVING)
            raise
        finally:
            ours.tell(*CLOSED)
            thread.join(_LEAVING)
        return
    # Both processes remove the folder, so that it goes whichever of them is killed.
    with tempfile.TemporaryDirectory(prefix="margin-", dir=place_for_sockets(), ignore_cleanup_errors=True) as home:
        path = [entry for entry in sys.path if entry and not Path(entry, "actors.py").exists()]
        words = [sys.executable, "-c", _MAIN, *path, str(ROOT)]
        child = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        assert child.stdin and child.stdout
        driver = Driver(Link.over(child.stdout, child.stdin), watched=True)
        try:
            driver.link.tell("work", settings, work, home)
            yield driver
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                child.stdin.close()
                child.wait(0 if driver.lost else _LEAVING)
            if child.poll() is None or driver.lost:
                _kill_group(child.pid)
                child.wait()


def serve() -> None:
    """The driver's process. It stops when asked to, and when the command has gone."""

    def handle(message: Message) -> bool:
        if message[0] in ("stop", "closed"):
            interrupt.requested.set()
        if message == CLOSED:
            deadline = threading.Timer(_LEAVING, give_up)
            deadline.daemon = True
            deadline.start()
        return bool(message[0] == "stop")

    def give_up() -> None:
        shutil.rmtree(home, ignore_errors=True)
        _kill_group(os.getpid())

    def stop_on_sigterm() -> None:
        """`ray job stop` signals every process of the job, and this one has the searches to save."""
        signal.signal(signal.SIGTERM, lambda *_: interrupt.requested.set())

    def run() -> None:
        with connected(settings, Path(home)) as most:
            stop_on_sigterm()  # again, since Ray has set a handler that exits
            threading.Thread(target=_beat, args=(link,), daemon=True).start()
            work(link, most)

    stop_on_sigterm()
    sink = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever Ray prints must stay out of the link
    link = Link.over(os.fdopen(os.dup(0), "rb"), sink, handle)
    first = link.inbox.get()
    if first != CLOSED:
        _, settings, work, home = first
        _report(link, run)
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)  # its threads are blocked in reads


def _report(link: Link, run: Callable[[], None]) -> None:
    try:
        run()
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        link.tell("failed", cause if isinstance(error, InputError) else f"Ray failed ({type(error).__name__}: {cause})")
    else:
        link.tell("done")


def _beat(link: Link) -> None:
    import ray

    while ray.is_initialized():
        with suppress(Exception):
            ray.cluster_resources()  # only the head can answer
            link.tell("alive")
        time.sleep(1.0)


def _kill_group(leader: int) -> None:
    """The driver leads a process group of its own, which holds a private cluster's processes too."""
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL) if hasattr(os, "killpg") else os.kill(leader, signal.SIGTERM)
