"""The public Python calls. Each runs in the calling process, unless `engine` says otherwise.

The keywords are the YAML keys. An election is an `Election`, a path, a data frame or an Arrow
table. An output that cannot be written is a warning, since an error would lose the answer.
"""

import os
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar, Unpack

from margin.api import audit, work
from margin.api.answers import Counted, SeatMargins, Swept, Verdict
from margin.api.audit import AuditStep
from margin.api.council import CouncilMargins, run_council
from margin.api.keywords import (
    AuditKeywords,
    CouncilKeywords,
    Keywords,
    Path,
    ReadKeywords,
    SheetKeywords,
    SweepKeywords,
    VerifyKeywords,
)
from margin.api.sources import Frame, Source, election_of, with_source
from margin.api.verify import run_verify
from margin.counting.verify import Rejected
from margin.election import Election
from margin.jobs.executor import Observer
from margin.search.result import Result
from margin.settings import FIELDS, Settings, names_in
from margin.support.errors import InputError

T = TypeVar("T")


class _Warner(Observer):
    def warn(self, text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=2)


def read(path: Path | Frame, seats: int | None = None, **options: Unpack[ReadKeywords]) -> Election:
    """Read a ballot file, or a table of ballots."""
    settings = _settings(path, {"seats": seats, **options}, "reading a file", names_in("reading"))
    return election_of(path, settings)


def count(election: Source, **options: Unpack[SheetKeywords]) -> Counted:
    """Count an election, round by round."""
    settings = _settings(
        election, options, "a count", [*names_in("reading", "counting", "count"), "json", "html"]
    )
    return _answer(work.run_count(election, settings, _Warner(), {}))


def solve(election: Source, **options: Unpack[Keywords]) -> Result:
    """Find the margin, and the ballots that achieve it.

    If who stood rules out a party's loss or gain, `possible` is false and the bounds are None.
    """
    settings = _settings(election, {"engine": "inline", **options})
    outcome: work.Outcome[Any] = work.run_solve(election, settings, _Warner(), {})
    found: Result = _answer(outcome)
    return found


def seats(election: Source, **options: Unpack[Keywords]) -> SeatMargins:
    """Find every candidate's margin, in 60 s unless `timeout` is given. `proof` is a folder."""
    return _answer(
        work.run_seats(
            election, _settings(election, {"engine": "inline", **options}), _Warner(), {}
        )
    )


def council(
    elections: Path | Sequence[Source], **options: Unpack[CouncilKeywords]
) -> CouncilMargins:
    """Find the margins of a council's wards and parties, and of its control.

    Give its folder, or its wards. The search gets 60 s in all, unless `timeout` is given.
    """
    wards = [elections] if isinstance(elections, str | os.PathLike) else list(elections)
    settings = Settings().updated({"engine": "inline", **options})
    return _answer(run_council(wards, settings, _Warner(), {}))


def sweep(config: Path | Mapping[str, Any], **options: Unpack[SweepKeywords]) -> Swept:
    """Solve many elections under many settings, from a YAML file or a mapping with the
    same keys.
    """
    given = config if isinstance(config, Mapping) else os.fspath(config)
    return _answer(work.run_sweep(given, options, _Warner(), "inline"))


def verify(
    election: Source,
    result: Result | Path | None = None,
    proof: Path | None = None,
    **options: Unpack[VerifyKeywords],
) -> Verdict:
    """Check a result's witness by a recount, and with a proof its lower bound.

    With no result, `election` is a folder that `council` wrote.
    """
    _settings(election, options, "verifying", [*names_in("reading", "engine"), "json"])
    stored = result if result is None or isinstance(result, Result) else os.fspath(result)
    return _answer(
        run_verify(election, stored, os.fspath(proof) if proof else None, dict(options), _Warner())
    )


def open_audit(
    folder: Path,
    *,
    file: Path,
    result: Path,
    proof: Path,
    manifest: Path | None = None,
    cards: int | None = None,
    risk: float | str | None = None,
    readings: int = 1,
    kind: str | None = None,
    error_rate: float | str | None = None,
    **options: Unpack[AuditKeywords],
) -> AuditStep:
    """Check a result's proof, and commit to the records, the manifest and the winners."""
    return _step(
        lambda: audit.open_audit(
            folder,
            file,
            result,
            proof,
            manifest,
            cards,
            risk,
            dict(options),
            _Warner(),
            readings,
            kind,
            error_rate,
        )
    )


def draw(folder: Path, *, seed: str | int, json: Path | None = None) -> AuditStep:
    """Draw the cards from a public seed, and write the first sheet."""
    return _step(lambda: audit.draw_cards(folder, seed, json, _Warner()))


def judge(folder: Path, *, preview: bool = False, json: Path | None = None) -> AuditStep:
    """Compare the filled sheets with the records, and write the report.

    A `preview` only checks the form of the next sheet.
    """
    take = audit.preview_round if preview else audit.judge_rounds
    return _step(lambda: take(folder, json, _Warner()))


def _settings(
    source: Source, options: Mapping[str, Any], call: str = "", allowed: Collection[str] = FIELDS
) -> Settings:
    settings = Settings().updated(options)
    for name in (name for name in FIELDS if settings.is_given(name) and name not in allowed):
        raise InputError(f"{name} has no part in {call}; give it to solve")
    return with_source(settings, source)


def _answer(outcome: work.Outcome[T]) -> T:
    for failure in outcome.failures:
        _Warner().warn(failure)
    if outcome.unavailable:
        raise outcome.unavailable
    return outcome.answer


def _step(take: Callable[[], AuditStep]) -> AuditStep:
    try:
        step = take()
    except Rejected as error:
        raise InputError(f"the result or its proof is rejected: {error}") from None
    return _answer(work.Outcome(step, list(step.failures)))
