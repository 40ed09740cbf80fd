"""Each call and its command, but for parsing and printing: check the outputs, run the plan, and
write.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from actors.engine import Engine
from margin.api.answers import Counted, RuledOut, SeatMargins, Swept
from margin.api.sources import Source, election_of
from margin.election import Election
from margin.jobs.executor import Job, Observer, Unavailable
from margin.jobs.seats import EVERYONE, Seats
from margin.jobs.solve import solve
from margin.jobs.task import GivenUp
from margin.problem import Impossible, pose, real_count
from margin.report.outputs import check_outputs, write_each, write_json, write_outputs
from margin.report.sheet import sheet_csv
from margin.search.result import Result
from margin.settings import Settings, names_in
from margin.support import interrupt, storage
from margin.support.errors import InputError
from margin.support.locks import locked
from margin.support.overwriting import is_in_a_jobs_upload

T = TypeVar("T")
Inputs = Mapping[str, str | None]  # files that no output may replace, by their descriptions


@dataclass
class Outcome(Generic[T]):
    answer: T
    # of the search or of writes; the answer still holds
    failures: list[str] = field(default_factory=list)
    # a sentence for each output that the user must be led to
    written: list[str] = field(default_factory=list)
    unavailable: Unavailable | None = None
    interrupted: bool = False


@contextmanager
def working(
    settings: Settings, observer: Observer, searches: bool = True, at_once: bool = False
) -> Iterator[Job]:
    with observer.stoppable(), Engine(settings, observer, searches, at_once) as engine:
        yield Job(engine, observer)


def read_checked(
    source: Source | None, settings: Settings, others: Inputs, observer: Observer
) -> Election:
    """Outputs are checked before the reading, which may be long, and again once its files are
    known.
    """
    for command in ("council", "count"):
        for name in filter(settings.is_given, names_in(command)):
            raise InputError(f"{name} is only for margin {command}")
    if not isinstance(source, Election):
        check_outputs(settings, others)
    check_outputs(settings, others, election := election_of(source, settings))
    warn_of_uploads(
        observer, *(getattr(settings, name) for name in (*names_in("output"), "checkpoint"))
    )
    return election


def warn_of_uploads(observer: Observer, *paths: str | None) -> None:
    for path in (path for path in paths if path and path != "-" and is_in_a_jobs_upload(path)):
        observer.warn(
            f"{path} is in the job's temporary folder, which Ray deletes. Give a URI, or a path "
            "outside it."
        )


def run_count(
    source: Source | None, settings: Settings, observer: Observer, others: Inputs
) -> Outcome[Counted]:
    sheet, rest = {"csv": settings.csv} if settings.csv else {}, replace(settings, csv=None)
    check_outputs(rest, others, election := read_checked(source, rest, others, observer), sheet)
    counted = Counted(real_count(election, settings))
    failures = write_each(
        (settings.json, lambda path: write_json(path, counted.to_dict())),
        (settings.csv, lambda path: storage.write(path, sheet_csv(counted.real))),
        (settings.html, lambda path: storage.write(path, counted.to_html().encode())),
    )
    return Outcome(counted, failures)


def run_solve(
    source: Source | None, settings: Settings, observer: Observer, others: Inputs
) -> Outcome[Result] | Outcome[RuledOut]:
    settings = settings.resolved()
    try:
        problem = pose(read_checked(source, settings, others, observer), settings)
    except Impossible as impossible:
        answer = RuledOut(impossible.problem, impossible.obstacle)
        failures = write_each((settings.json, partial(write_json, data=answer.to_dict())))
        unwritten = [name for name in ("html", "blt", "proof") if getattr(settings, name)]
        return Outcome(answer, failures, [f"So no {name} was written." for name in unwritten])
    with locked(settings.checkpoint, "checkpoint"), working(settings, observer) as job:
        result, proof, error, _ = job.complete(solve(job, problem))
        outcome = Outcome(result, interrupted=interrupt.requested.is_set())
        if proof is not None:
            outcome.failures = write_each((settings.proof, partial(storage.write, data=proof)))
            where = f"The proof is in {settings.proof}; margin verify --proof repeats its check."
            outcome.written = [] if outcome.failures else [where]
        outcome.failures += write_outputs(result)
    return with_error(outcome, error)


def run_seats(
    source: Source | None, settings: Settings, observer: Observer, others: Inputs
) -> Outcome[SeatMargins]:
    folder, own_files = settings.proof, replace(settings, proof=None)
    problem = pose(election := read_checked(source, own_files, others, observer), settings)
    names = [EVERYONE, *(str(c + 1) for c in election.running)]
    more = {
        f"checkpoint {name}": f"{settings.checkpoint}.{name}"
        for name in names
        if settings.checkpoint
    }
    for end in ("json", "proof") if folder else ():
        more |= {f"{name}.{end}": storage.join(folder or "", f"{name}.{end}") for name in names}
    check_outputs(own_files, others, election, more)
    warn_of_uploads(observer, folder)
    with locked(settings.checkpoint, "checkpoint"), working(settings, observer) as job:
        table, proofs, error = job.complete(Seats(job, problem).plan())
        margins = SeatMargins(table)
        outcome = Outcome(margins, interrupted=interrupt.requested.is_set())
        outcome.failures = write_each(
            (settings.json, lambda path: write_json(path, margins.to_dict())),
            (settings.html, lambda path: storage.write(path, margins.to_html().encode())),
        )
        for name, solved in proofs.items():
            outcome.failures += write_each(
                (more[f"{name}.proof"], partial(storage.write, data=solved.proof or b"")),
                (more[f"{name}.json"], partial(write_json, data=solved.result.to_dict())),
            )
    if proofs:
        outcome.written = [
            f"{len(proofs)} results and their proofs are in {folder}, by the candidates' numbers."
        ]
    return with_error(outcome, error if isinstance(error, Unavailable) else None)


def run_sweep(
    config: str | Mapping[str, Any], overrides: Mapping[str, Any], observer: Observer, engine: str
) -> Outcome[Swept]:
    # these need pyarrow and yaml, which are slow to import
    from margin.sweeps.config import load_config
    from margin.sweeps.folder import table_of
    from margin.sweeps.runs import Sweep

    loaded = load_config(config, overrides, engine)
    warn_of_uploads(observer, loaded.output, loaded.settings.html)
    table = storage.join(loaded.output, "results.parquet")
    with locked(table, "sweep"), working(loaded.settings, observer, at_once=True) as job:
        job.complete((sweep := Sweep(job, loaded)).plan())
        rows = sweep.rows
        swept = Swept(
            table_of(rows, loaded.varied), rows, loaded.varied, sweep.total, sweep.skipped
        )
        failures = sweep.folder.write_tables(rows, loaded.varied)
        written = [] if failures else [f"Results are in {table}."]
        page = loaded.settings.html or sweep.folder.path("index.html")
        failures += write_each((page, lambda path: storage.write(path, swept.to_html().encode())))
        return Outcome(swept, failures, written, interrupted=interrupt.requested.is_set())


def with_error(outcome: Outcome[T], error: InputError | None) -> Outcome[T]:
    if isinstance(error, Unavailable):
        outcome.unavailable = error
    elif error and not isinstance(error, GivenUp):
        # actors that keep dying give a range, which is an answer
        outcome.failures.insert(0, str(error))
    return outcome
