"""The three steps of an audit, for the command and for Python."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from margin.audit import folder as kept
from margin.audit import rounds
from margin.audit.kinds import Kind
from margin.audit.risk import error_rate, risk_limit
from margin.audit.sizes import by_error_rate
from margin.counting.verify import Rejected
from margin.election import Election
from margin.jobs.executor import Job, Observer
from margin.jobs.inline import Inline
from margin.report import assertions
from margin.report import audit as words
from margin.report.outputs import check_outputs, write_each, write_json
from margin.report.terminal import paragraphs
from margin.settings import Settings, names_in
from margin.settings.kinds import whole
from margin.stored import load_result, reading_flags
from margin.support import limits, storage
from margin.support.errors import InputError
from margin.support.locks import locked
from margin.support.overwriting import AUDIT_FILES, name_within
from margin.support.showing import Shown

Path = str | os.PathLike[str]
REPORT = "report.html"
# These change whom a mark is for, so a result cannot bring them in by itself.
_CONFIRMED = [
    "aliases",
    "blank_labels",
    "overvote_labels",
    "withdrawn",
    "ignore_columns",
    "ignore_lines",
]


@dataclass(frozen=True)
class AuditStep(Shown):
    """What one step of an audit found. Each field of its JSON is an attribute too."""

    fields: dict[str, Any]
    text: str = field(repr=False)
    page: str | None = field(default=None, repr=False)
    failures: tuple[str, ...] = field(default=(), repr=False)  # of writes

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("fields", ()):
            raise AttributeError(name)
        return self.fields[name]

    def to_text(self) -> str:
        return self.text

    def to_dict(self) -> dict[str, Any]:
        return dict(self.fields)

    def to_html(self) -> str:
        if self.page is None:
            raise InputError("only the verdict of judge has a page")
        return self.page


def open_audit(
    folder: Path,
    file: Path,
    result: Path,
    proof: Path,
    manifest: Path | None,
    cards: int | str | None,
    risk: float | str | None,
    options: dict[str, Any],
    observer: Observer,
    readings: int | str = 1,
    kind: str | None = None,
    rate: float | str | None = None,
) -> AuditStep:
    folder, given = os.fspath(folder), Settings().updated(options)
    for name in (
        name
        for name in given.to_dict()
        if given.is_given(name) and name not in (*names_in("reading"), "json")
    ):
        raise InputError(f"{name} has no part in opening an audit; give it to solve")
    paths = {"file": file, "result": result, "proof": proof, "manifest": manifest}
    inputs = {f"the {role}": os.fspath(path) for role, path in paths.items() if path}
    _check_output(folder, given, inputs)
    _, used = load_result(os.fspath(result))
    if unconfirmed := reading_flags(
        used, [name for name in _CONFIRMED if options.get(name) is None] or ["file"]
    ):
        raise InputError(
            f"it was solved with {' '.join(unconfirmed)}, which changes whom a mark is for. "
            "If that is how the election was counted, give the same here",
            os.fspath(result),
        )
    if str(readings) not in ("1", "2"):
        raise InputError("--readings is 1 or 2")
    if kind not in (None, *Kind):
        raise InputError(f"--kind is {' or '.join(Kind)}")
    if manifest and cards is not None:
        raise InputError("a manifest gives the number of cards, so give only one of the two")
    try:
        total = None if cards is None else whole(1, most=limits.AUDITED_CARDS).parse(cards)
    except InputError as error:
        raise InputError(f"--cards: {error}") from None
    request = kept.Request(
        ballots=inputs["the file"],
        result=inputs["the result"],
        proof=inputs["the proof"],
        manifest=inputs.get("the manifest"),
        cards=total,
        risk_limit=risk_limit(risk),
        reading=kept.reading_of(used.updated(options)),
        readings=int(readings),
        kind=Kind(kind) if kind else None,
        error_rate=error_rate(rate),
    )

    def check_inputs(election: Election) -> None:
        check_outputs(given, election=election)

    with locked(storage.join(folder, kept.STATEMENT), "audit"):
        opened = kept.create(folder, request, Job(Inline(), observer), check_inputs)
    fields = {
        "commitment": opened.commitment,
        "lower": opened.statement["lower"],
        **_scope(opened),
        "total_cards": opened.cards.total,
        "risk_limit": request.risk_limit,
        "sample_size": rounds.first_size(opened),
        "by_error_rate": by_error_rate(opened.audit, request.risk_limit),
        "full_count_rate": opened.audit.margin / opened.cards.total,
        "forecast": list(opened.choice.forecast),
        "warnings": [*opened.choice.warnings, *words.alerts(opened), *words.cautions(opened)],
    }
    text = paragraphs(*words.opened_text(opened, fields, folder))
    return AuditStep(fields, text, failures=_write(given, fields))


def draw_cards(folder: Path, seed: str | int, json: Path | None, observer: Observer) -> AuditStep:
    folder, given = os.fspath(folder), Settings().updated({"json": json})
    with _working_in(folder, given):
        opened = kept.load(folder, Job(Inline(), observer))
        sheet, cards = rounds.draw(folder, opened, str(seed))
        failures = _write_room(opened, sheet, cards)
    fields = {"sheet": sheet, "cards": cards}
    text = paragraphs(*words.drawn_text(opened, sheet, len(cards), folder))
    return AuditStep(fields, text, failures=(*failures, *_write(given, fields)))


def _write_room(opened: kept.Opened, sheet: str | None, cards: Sequence[int]) -> list[str]:
    """A round's page of entry, and its list of cards to pull."""
    from margin.report.audit_room import entry_page, pull_list

    if sheet is None:
        return []
    pages = {"html": entry_page, "pull.html": pull_list}
    name = storage.name_of(sheet).removesuffix(".csv")
    return write_each(
        *(
            (
                rounds.beside(sheet, ending),
                partial(storage.write, data=page(opened, name, cards).encode()),
            )
            for ending, page in pages.items()
        )
    )


def preview_round(folder: Path, json: Path | None, observer: Observer) -> AuditStep:
    folder, given = os.fspath(folder), Settings().updated({"json": json})
    with _working_in(folder, given):
        sheet, cards = rounds.preview(folder, kept.load(folder, Job(Inline(), observer)))
    fields = {"sheet": sheet, "entered": cards}
    text = f"All {cards:,} rows of {sheet} can be read. Nothing was judged or sealed."
    return AuditStep(fields, text, failures=_write(given, fields))


def judge_rounds(folder: Path, json: Path | None, observer: Observer) -> AuditStep:
    from margin.report.audit_page import audit_page  # matplotlib is slow to import

    folder, given = os.fspath(folder), Settings().updated({"json": json})
    report = storage.join(folder, REPORT)
    with _working_in(folder, given):
        try:
            opened = kept.load(folder, Job(Inline(), observer))
            verdict = rounds.judge(folder, opened)
        except (InputError, Rejected):
            if any(
                storage.exists(storage.join(folder, name)) for name in (kept.STATEMENT, rounds.DRAW)
            ):
                _withdraw(report)
            raise
        page = audit_page(opened, verdict, storage.name_of(folder))
        if unwritten := write_each((report, lambda path: storage.write(path, page.encode()))):
            _withdraw(report)
        room = _write_room(opened, verdict.sheet, verdict.cards)
    fields = verdict.to_dict() | _scope(opened) | {"warnings": words.alerts(opened, verdict)}
    fields |= {"nearest": " ".join(assertions.nearest(opened, verdict)) or None}
    text = paragraphs(*words.judged_text(opened, verdict, None if unwritten else report))
    return AuditStep(
        fields, text, page, (*verdict.failures, *unwritten, *room, *_write(given, fields))
    )


def _withdraw(report: str) -> None:
    """An earlier report must not go on saying "confirmed" of a folder that no longer
    bears it out.
    """
    with suppress(InputError):
        storage.remove(report)


@contextmanager
def _working_in(folder: str, given: Settings) -> Iterator[None]:
    inputs = {
        "a file that the audit was opened on": kept.originals,
        "a file of the audit": kept.kept_files,
    }
    found = {
        f"{what}, {name}": path
        for what, find in inputs.items()
        for name, path in find(folder).items()
    }
    _check_output(folder, given, found)
    statement = storage.join(folder, kept.STATEMENT)
    with locked(statement if storage.exists(statement) else None, "audit"):
        yield


def _check_output(folder: str, given: Settings, inputs: dict[str, str]) -> None:
    if given.json and AUDIT_FILES.fullmatch(name_within(folder, given.json) or ""):
        raise InputError("json would overwrite a file of the audit's folder", given.json)
    check_outputs(given, inputs)


def _write(given: Settings, fields: dict[str, Any]) -> tuple[str, ...]:
    return tuple(write_each((given.json, lambda path: write_json(path, fields))))


def _scope(opened: kept.Opened) -> dict[str, Any]:
    covered = opened.paper.covered
    return {
        "kind": opened.kind.value,
        "party": opened.statement.get("party"),
        "covered": [c + 1 for c in sorted(covered)],
        "not_covered": [c + 1 for c in opened.real.winners if c not in covered],
    }
