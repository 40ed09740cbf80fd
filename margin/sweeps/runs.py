"""The runs of a sweep: which is next, and what became of each."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from margin.corrections import doubt_in_result
from margin.election import Election
from margin.formats import detect
from margin.problem import pose
from margin.prover.write import check_result
from margin.search.method import Problem
from margin.search.result import RESUMABLE, Result
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError
from margin.sweeps.folder import Folder, Row, row_of, run_name
from margin.sweeps.plan import Plan

_TABLES_EVERY = 15.0  # seconds
_CLOSE_ENOUGH = 0.9  # the paper stops raising K at this share of the upper bound


class Run(NamedTuple):
    place: tuple[int, int]  # its chain, and its step along it
    name: str
    problem: Problem


class Outcome(NamedTuple):
    rows: list[Row]
    total: int
    skipped: int


class Runs:
    def __init__(self, plan: Plan, say: Callable[[str], None]) -> None:
        self.say = say
        self.plan = plan
        self.folder = Folder(plan.output)
        self.total = len(plan.chains)
        self.skipped = 0  # finished by an earlier sweep
        self._queue = deque((chain, 0) for chain in range(len(plan.chains)))
        self._rows: dict[tuple[int, int], Row] = {}
        self._last_read: tuple[object, Election] | None = None
        self._written = time.monotonic()
        self.on_row: Callable[[tuple[int, int], Row], None] = lambda place, row: None

    @property
    def rows(self) -> list[Row]:
        return [self._rows[place] for place in sorted(self._rows)]

    @property
    def done(self) -> int:
        return len(self._rows)

    def outcome(self) -> Outcome:
        return Outcome(self.rows, self.total, self.skipped)

    def waiting(self) -> int:
        return len(self._queue)

    def take(self) -> Run | None:
        """The next run that needs a search. Bad and finished ones on the way get their rows."""
        while self._queue:
            place = self._queue.popleft()
            settings = self.plan.chains[place[0]][place[1]]
            try:
                problem = pose(self._read(settings), settings)
            except InputError as error:
                self._record(place, row_of(settings, None, None, str(error)))
                continue
            election = problem.real.election
            name = run_name(problem.settings, election.digest, election.seats)
            stored = self.folder.finished(name)
            if stored and (doubt := doubt_in_result(stored)):
                self.say(f"{name} is run again. {doubt}")
            elif stored:
                self.skipped += 1
                self._record(place, row_of(problem.settings, name, stored))
                continue
            return Run(place, name, problem)
        return None

    def put_back(self, run: Run) -> None:
        self._queue.appendleft(run.place)

    def checkpointed(self, run: Run) -> Problem:
        """The run's problem, with a checkpoint in the output folder."""
        path = self.folder.path(f"checkpoints/{run.name}.arrow")
        return replace(run.problem, settings=replace(run.problem.settings, checkpoint=path))

    def succeed(self, run: Run, result: Result) -> None:
        stored = check_result(result)[0].to_dict()
        with self._warning():
            self.folder.keep(run.name, stored)
            if result.stopped not in RESUMABLE:
                storage.remove(self.checkpointed(run).settings.checkpoint or "")
        self._record(run.place, row_of(run.problem.settings, run.name, stored, result.fault))

    def adopt(self, place: tuple[int, int], row: Row) -> None:
        """Also a row that the driver has recorded, so that it is in the table whatever becomes of the driver."""
        self._rows[place] = row

    def fail(self, run: Run, error: str) -> None:
        self._record(run.place, row_of(run.problem.settings, run.name, None, error))

    def _read(self, settings: Settings) -> Election:
        """A file's runs come one after another, so remembering the last saves most reads."""
        key = [getattr(settings, name) for name in names_in("file", "reading")]
        if self._last_read is None or self._last_read[0] != key:
            self._last_read = key, detect.read(settings)
        return self._last_read[1]

    def _record(self, place: tuple[int, int], row: Row) -> None:
        self.adopt(place, row)
        self.on_row(place, row)
        chain, step = place
        if step + 1 < len(self.plan.chains[chain]) and row["error"] is None:
            before = self._rows[chain, step - 1]["lower"] if step else 0
            # A bound that is still 0 has not begun to improve, and the paper goes on past those.
            if (row["lower"] > before or not before) and row["lower"] < _CLOSE_ENOUGH * row["upper"]:
                self._queue.appendleft((chain, step + 1))
                self.total += 1
        if time.monotonic() - self._written > _TABLES_EVERY:
            with self._warning():
                self.folder.write_tables(self.rows)
            self._written = time.monotonic()

    @contextmanager
    def _warning(self) -> Iterator[None]:
        """One failed write must not end the sweep: the rows are still shown, and written with the tables."""
        try:
            yield
        except InputError as error:
            self.say(f"Warning: {error}")
