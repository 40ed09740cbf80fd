"""The Ray driver runs apart from the caller, who holds the plan and the bounds.

Ray ends a driver's whole process when the head dies, and blocks in calls that cannot be
interrupted. In a process of its own, that costs only the driver. A caller who is already connected
gets a thread instead.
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
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from actors.cluster import MOST_SOLVERS, ROOT, connected, place_for_sockets
from actors.events import Lost
from actors.link import Link, Signal
from margin.settings import Settings
from margin.support import interrupt
from margin.support.errors import InputError

SILENCE = 30.0  # seconds without an answer from the head, after which it counts as dead
_STARTING = 120.0  # the same, before the first answer
_LEAVING = 15.0  # seconds that a driver has to stop in
_MAIN = "import sys; sys.path[:] = sys.argv[1:]; from actors.driver import serve; serve()"


class Driver:
    """The caller's end."""

    def __init__(self, link: Link, watched: bool) -> None:
        self.link = link
        self.lost = False
        self._watched = watched
        self._started = link.heard
        self._stopping: float | None = None

    def events(self, seconds: float) -> list[object]:
        """What the driver has said, waiting so long at most. Passes on an interrupt."""
        if interrupt.requested.is_set() and self._stopping is None:
            self._stopping = time.monotonic()
            self.link.tell(Signal.STOP)
        heard = self.link.hear(seconds)
        if Signal.CLOSED in heard or (not heard and self._is_silent()):
            self.lost = True
            heard.append(Lost("Ray's head stopped answering, or its driver died"))
        return heard

    def _is_silent(self) -> bool:
        now, heard = time.monotonic(), self.link.heard
        if self._stopping is not None and now - self._stopping > _LEAVING:
            return True
        return self._watched and now - heard > (_STARTING if heard == self._started else SILENCE)


def is_connected() -> bool:
    """Whether the caller has a cluster of their own."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def driving(settings: Settings, searches: bool) -> Iterator[Driver]:
    """`searches` says whether its solvers will need the kernels."""
    if is_connected():
        ours, theirs = Link.pair()
        work = partial(_schedule, settings, searches, theirs, settings.workers or MOST_SOLVERS)
        thread = threading.Thread(target=_report, args=(theirs, work), daemon=True)
        thread.start()
        try:
            yield Driver(ours, watched=False)
        finally:
            ours.tell(Signal.CLOSED)
            thread.join(_LEAVING)
        return
    # Both processes remove the folder, so that it goes whichever of them is killed.
    with tempfile.TemporaryDirectory(
        prefix="margin-", dir=place_for_sockets(), ignore_cleanup_errors=True
    ) as home:
        path = [entry for entry in sys.path if entry and not Path(entry, "actors.py").exists()]
        words = [sys.executable, "-c", _MAIN, *path, str(ROOT)]
        child = subprocess.Popen(
            words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
        assert child.stdin and child.stdout
        driver = Driver(Link.over(child.stdout, child.stdin), watched=True)
        try:
            driver.link.tell((settings, searches, home))
            yield driver
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                child.stdin.close()
                child.wait(0 if driver.lost else _LEAVING)
            if child.poll() is None or driver.lost:
                _kill_group(child.pid)
                child.wait()


def serve() -> None:
    """The driver's process. It stops when the caller has gone."""

    def handle(message: object) -> None:
        if message is Signal.CLOSED:
            deadline = threading.Timer(_LEAVING, give_up)
            deadline.daemon = True
            deadline.start()

    def give_up() -> None:
        shutil.rmtree(home, ignore_errors=True)
        _kill_group(os.getpid())

    def stop_on_sigterm() -> None:
        """`ray job stop` signals every process of the job, and this one has the tasks' states to
        hand back.
        """
        signal.signal(signal.SIGTERM, lambda *_: interrupt.requested.set())

    def run() -> None:
        with connected(settings, Path(home)) as most:
            stop_on_sigterm()  # again, since Ray has set a handler that exits
            threading.Thread(target=_beat, args=(link,), daemon=True).start()
            _schedule(settings, searches, link, most)

    stop_on_sigterm()
    sink = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever Ray prints must stay out of the link
    link = Link.over(os.fdopen(os.dup(0), "rb"), sink, handle)
    if isinstance(first := link.inbox.get(), tuple):
        settings, searches, home = first
        _report(link, run)
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)  # its threads are blocked in reads


def _schedule(settings: Settings, searches: bool, link: Link, most: int) -> None:
    from actors.pool import Pool  # these import Ray
    from actors.scheduler import Scheduler

    Scheduler(link, Pool(settings, searches, most, link), settings).run()


def _report(link: Link, run: Callable[[], None]) -> None:
    try:
        run()
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        link.tell(
            Lost(
                cause
                if isinstance(error, InputError)
                else f"Ray failed ({type(error).__name__}: {cause})"
            )
        )


def _beat(link: Link) -> None:
    import ray

    while ray.is_initialized():
        with suppress(Exception):
            ray.cluster_resources()  # only the head can answer
            link.tell(Signal.ALIVE)
        time.sleep(1.0)


def _kill_group(leader: int) -> None:
    """The driver leads a process group of its own, which holds a private cluster's
    processes too.
    """
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL) if hasattr(os, "killpg") else os.kill(
            leader, signal.SIGTERM
        )
