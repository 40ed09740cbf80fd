"""The plan of `margin sweep`: many solves, each of which becomes a row."""

import os
import time
import uuid
from collections.abc import Iterator
from dataclasses import replace

from margin.corrections import doubt_in_result
from margin.jobs.executor import Job, Plan, Run, Unavailable
from margin.jobs.read import Read
from margin.jobs.solve import NotBegun, solve
from margin.report.progress import bar
from margin.search.method import Problem
from margin.settings import Settings
from margin.support import interrupt, storage
from margin.support.errors import InputError
from margin.sweeps.config import Config
from margin.sweeps.folder import Folder, Row, row_of, run_name

_TABLES_EVERY = 15.0  # seconds
_CLOSE_ENOUGH = 0.9  # the paper stops raising K at this share of the upper bound
_AHEAD = 4  # runs under way for each worker; most take less time than a call to the caller and back


class Sweep:
    def __init__(self, job: Job, config: Config) -> None:
        self._job, self._observer, self._config = job.quietly(), job.observer, config
        self.folder = Folder(config.output)
        self.total = len(config.chains)
        self.skipped = 0  # finished by an earlier sweep
        self._rows: dict[tuple[int, int], Row] = {}  # by their chain, and their step along it
        self._id = uuid.uuid4().hex

    @property
    def rows(self) -> list[Row]:
        return [self._rows[place] for place in sorted(self._rows)]

    def plan(self) -> Plan[None]:
        started = written = time.monotonic()
        chains: Iterator[Plan[None]] = map(self._chain, range(len(self._config.chains)))
        for _ in self._job.all_of(chains, _AHEAD):
            done, now = len(self._rows), time.monotonic()
            workers = f"{self._job.executor.workers} worker(s)"
            self._observer.show(
                f"{bar(done / self.total)} {done:,}/{self.total:,} runs  {workers}  "
                f"{now - started:.0f} s"
            )
            if now - written > _TABLES_EVERY:
                for failure in self.folder.write_tables(self.rows, self._config.varied):
                    self._observer.warn(failure)
                written = time.monotonic()
            yield

    def _chain(self, chain: int) -> Plan[None]:
        """Each run follows only if the one before left room to improve."""
        before = 0
        for step, settings in enumerate(self._config.chains[chain]):
            self.total += step > 0
            if not (row := (yield from self._row(settings))):
                return
            self._rows[chain, step] = row
            # A bound that is still 0 has not begun to improve, and the paper goes on past those.
            if (
                row["error"]
                or 0 < before >= row["lower"]
                or row["lower"] >= _CLOSE_ENOUGH * (row["upper"] or 0)
            ):
                return
            before = row["lower"]

    def _row(self, settings: Settings) -> Plan[Row | None]:
        """None if the run never began."""
        reading = Run(Read(settings, os.getcwd(), self._id))
        if not interrupt.requested.is_set():
            yield from self._job.perform(reading)
        if reading.state is None:
            return row_of(settings, None, None, str(reading.error)) if reading.error else None
        problem: Problem = reading.state
        election = problem.real.election
        digest = election.digest + (election.restriction.digest if election.restriction else "")
        name = run_name(problem.settings, digest, election.seats)
        stored = self.folder.finished(name)
        if stored and (doubt := doubt_in_result(stored)):
            self._observer.say(f"{name} is run again. {doubt}")
        elif stored:
            self.skipped += 1
            return row_of(problem.settings, name, stored)
        try:
            return (
                None if interrupt.requested.is_set() else (yield from self._solved(problem, name))
            )
        except NotBegun:
            return None
        except Unavailable:
            raise
        except InputError as error:
            return row_of(problem.settings, name, None, str(error))
        except Exception as error:  # one failed run must not cost the rest
            return row_of(problem.settings, name, None, f"{type(error).__name__}: {error}")

    def _solved(self, problem: Problem, name: str) -> Plan[Row]:
        checkpoint = self.folder.path(f"checkpoints/{name}.arrow")
        saved = replace(problem, settings=replace(problem.settings, checkpoint=checkpoint))
        solved = yield from solve(self._job, saved, in_sweep=True)
        stored = solved.result.to_dict()
        try:
            self.folder.keep(name, stored)
            if not solved.resumable:
                storage.remove(checkpoint)
        except InputError as error:  # the row is still shown, and written with the tables
            self._observer.warn(str(error))
        return row_of(problem.settings, name, stored, str(solved.error) if solved.error else None)
