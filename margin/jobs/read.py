"""Reading a file and counting it, as a task."""

from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from margin.election import Election
from margin.formats import detect
from margin.jobs.task import Queue, Solvers, Task
from margin.problem import pose
from margin.search.frontier import Status
from margin.search.method import Clock, Problem
from margin.settings import Settings, names_in
from margin.support import storage


@dataclass(frozen=True)
class Read(Task):
    """Its state is the `Problem`, and it has nothing to share out."""

    settings: Settings
    folder: str  # the caller's, where relative paths start
    job: str  # any text that no other job has, since a file may change between jobs
    name = "reading"
    reads_files = True

    def is_on_disk(self) -> bool:
        return all(
            storage.local_path(path)
            for path in (self.settings.file, self.settings.candidate_file)
            if path
        )

    def open(self, solvers: Solvers) -> None:
        return None

    def begin(self, method: None, clock: Clock) -> Problem:
        given = {name: getattr(self.settings, name) for name in names_in("file", "reading")}
        reading = Settings(**given, stated=frozenset(given))
        with chdir(self.folder):
            return pose(_read(reading, self.job), self.settings)

    def queue_maker(self) -> Callable[[Any], Queue]:
        return _Done

    def work(self, method: None, lease: Any, clock: Clock) -> None:
        raise AssertionError("nothing of a reading is ever leased")


@lru_cache(1)  # a file's runs come one after another
def _read(settings: Settings, job: str) -> Election:
    return detect.read(settings)


class _Done(NamedTuple):
    problem: Problem

    def status(self) -> Status:
        return Status(0, 0, 0, 0, finished=True)

    def lease(self, holder: str, most: int, sharers: int = 1) -> None:
        return None

    def report(self, report: Any, seconds: float) -> None:
        return None

    def release(self, holder: str, died: bool) -> None:
        return None

    def state(self, seconds: float) -> Problem:
        return self.problem
