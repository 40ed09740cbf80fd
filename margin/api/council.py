"""`margin.council`, and `margin.verify` of its folder."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from margin.api.answers import Verdict
from margin.api.sources import Source, election_of, with_source
from margin.api.work import Inputs, Outcome, warn_of_uploads, with_error, working
from margin.councils import folder as stored
from margin.councils.answer import Answer
from margin.councils.chamber import Chamber
from margin.councils.plan import Council
from margin.counting.verify import Rejected
from margin.formats.detect import NOT_BALLOTS
from margin.formats.folder import Folder
from margin.formats.parties_file import read_joins
from margin.jobs.executor import Observer
from margin.problem import pose
from margin.report.council import checked_text, council_page, council_text
from margin.report.outputs import check_outputs, write_each, write_json
from margin.search.method import Problem
from margin.settings import Settings, names_in
from margin.support import interrupt, storage
from margin.support.errors import InputError
from margin.support.locks import locked
from margin.support.overwriting import name_within
from margin.support.showing import Record, Shown

if TYPE_CHECKING:
    import pyarrow

_NOT_FOR_A_COUNCIL = (
    "keep_first",
    "only",
    "at_least",
    "blt",
    "csv",
    "proof",
    "fixed_rounds",
    "lot",
    "declared",
    "withdrawn",
    "ballots",
)


@dataclass(frozen=True)
class CouncilMargins(Shown):
    """A council's margins. `wards`, `parties` and `control` are as in the JSON."""

    answer: Answer = field(repr=False)

    @property
    def wards(self) -> list[Record]:
        return [Record(ward) for ward in self.to_dict()["wards"]]

    @property
    def parties(self) -> list[Record]:
        return [
            Record(party, loses=Record(party["loses"]), gains=Record(party["gains"]))
            for party in self.to_dict()["parties"]
        ]

    @property
    def control(self) -> Record:
        return Record(self.to_dict()["control"])

    def to_dict(self) -> dict[str, Any]:
        return self.answer.to_dict()

    def to_table(self) -> "pyarrow.Table":
        """A row for each ward."""
        import pyarrow

        return pyarrow.Table.from_pylist(self.to_dict()["wards"])

    def to_html(self) -> str:
        return council_page(self.answer)

    def to_text(self) -> str:
        return council_text(self.answer)


def run_council(
    sources: Sequence[Source], settings: Settings, observer: Observer, others: Inputs
) -> Outcome[CouncilMargins]:
    given = [name for name in _NOT_FOR_A_COUNCIL if settings.is_given(name)]
    if given := given + settings.targets() + ["method orders"] * (settings.method == "orders"):
        raise InputError(f"{given[0]} is for one ward; give it to margin solve")
    settings = replace(settings, check=settings.check or "on", file=None).resolved()
    problems = [_posed(source, settings) for source in _wards_in(sources)]
    if not problems:
        raise InputError("give a council's ballot files, or the folder that holds them")
    files = [problem.settings.file or f"ward {w}" for w, problem in enumerate(problems, 1)]
    counts = [(storage.name_of(file), p.real) for file, p in zip(files, problems, strict=True)]
    chamber = Chamber(counts, read_joins(settings.parties), _seats_by_party(settings.uncontested))
    if settings.council_seats not in (None, chamber.seats):
        raise InputError(
            f"these {len(problems)} ward(s) and the uncontested seats come to {chamber.seats}, and "
            f"--council-seats says {settings.council_seats}. Is a ward missing?"
        )
    _check_outputs(settings, problems, others)
    warn_of_uploads(observer, settings.output, settings.json, settings.html, settings.checkpoint)
    summary = settings.output and storage.join(settings.output, stored.SUMMARY)
    each = [p.settings.updated(dict.fromkeys(names_in("council", "output"))) for p in problems]
    with (
        locked(settings.checkpoint, "checkpoint"),
        locked(summary, "council"),
        working(settings, observer) as job,
    ):
        margins = CouncilMargins(answer := job.complete(Council(job, chamber, each).plan()))
        outcome = Outcome(margins, interrupted=interrupt.requested.is_set())
        outcome.failures = write_each(
            (settings.json, partial(write_json, data=margins.to_dict())),
            (settings.html, lambda path: storage.write(path, margins.to_html().encode())),
            (settings.output, partial(_write_folder, answer=answer)),
        )
    if settings.output and not outcome.failures:
        page = storage.join(settings.output, "index.html")
        outcome.written = [f"The page is {page}; margin verify on its folder repeats the check."]
    return with_error(outcome, answer.errors[0] if answer.errors else None)


def _wards_in(sources: Sequence[Source]) -> Iterator[Source]:
    """Each file of a folder is a ward, in the order of the numbers in their names."""

    def in_order(path: str) -> list[str]:
        return [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", path)]

    for source in sources:
        if isinstance(source, str | os.PathLike) and storage.is_folder(os.fspath(source)):
            for name in sorted(Folder(os.fspath(source), deep=True).names, key=in_order):
                if not NOT_BALLOTS.search(name):
                    yield storage.join(os.fspath(source), name)
        else:
            yield source


def _posed(source: Source, settings: Settings) -> Problem:
    own_settings = with_source(settings, source)
    return pose(election_of(source, own_settings), own_settings)


def _seats_by_party(entries: Sequence[str] | None) -> dict[str, int]:
    seats: dict[str, int] = {}
    for entry in entries or ():
        party, _, number = map(str.strip, entry.rpartition("="))
        seats[party] = seats.get(party, 0) + int(number)
    return seats


def _check_outputs(settings: Settings, problems: list[Problem], others: Inputs) -> None:
    folder = settings.output
    more = {name: storage.join(folder, name) for name in (stored.SUMMARY, "index.html") if folder}
    for problem in problems:
        check_outputs(replace(problem.settings, output=None), others, problem.real.election, more)
        for path in problem.real.election.sources:
            if folder and name_within(folder, path) is not None:
                raise InputError(
                    "it lies in the output folder, where it could be overwritten", path
                )


def _write_folder(folder: str, answer: Answer) -> None:
    """The summary goes first and comes back last, so that half a folder never passes for one."""
    summary = storage.join(folder, stored.SUMMARY)
    storage.remove(summary)
    files = stored.files_of(answer) | {"index.html": council_page(answer, linked=True).encode()}
    for w in range(len(answer.chamber.wards)):
        files[f"ward-{w + 1}.html"] = answer.result_of(w).to_html().encode()
    for name, data in files.items():
        storage.write(storage.join(folder, name), data)
    for name, solved in answer.solved.items():
        write_json(storage.join(folder, f"{name}.json"), solved.result.to_dict())
    write_json(summary, answer.to_dict())


def verify_council(folder: str, options: Mapping[str, Any], observer: Observer) -> Outcome[Verdict]:
    spread = options.get("workers") or options.get("address")
    settings = Settings(engine="auto" if spread else "inline").updated(options)
    if settings.json not in (None, "-") and name_within(folder, settings.json or "") is not None:
        raise InputError("json would be written inside the folder that is checked", settings.json)
    check_outputs(settings)
    try:
        with working(settings, observer, searches=False) as job:
            checked = job.complete(stored.check(job, folder))
    except Rejected as error:
        verdict = Verdict(False, str(error), None, None, {}, f"Rejected: {error}.")
    else:
        about = {"seats": checked.chamber.seats, "rules": checked.rules, "changes": checked.changes}
        verdict = Verdict(True, None, checked.lower, checked.upper, about, checked_text(checked))
    return Outcome(
        verdict, write_each((settings.json, partial(write_json, data=verdict.to_dict())))
    )
