"""An audit's folder. It holds a copy of every input, and all else in it is worked out from those at
each command.

`audit.json` is the statement that the commitment is the hash of. So a folder that opens is one
whose files, records, settings, winners and bound are those that were published.
"""

import hashlib
import json
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from margin.audit.basis import refuse_restricted
from margin.audit.cards import Cards
from margin.audit.evidence import Evidence
from margin.audit.kinds import Choice, Kind, choose, mismatch_test
from margin.audit.locating import SharedCard
from margin.audit.manifest import read_manifest
from margin.audit.paper import Paper
from margin.audit.risk import Audit
from margin.checker.assertions import check_plan
from margin.checker.question import Invalid, Question
from margin.counting.labels import respellings
from margin.counting.record import Count
from margin.counting.summary import names
from margin.counting.target import Target
from margin.counting.verify import OtherBallots, Rejected, changes_of, check_result, target_of
from margin.election import Election
from margin.formats.folder import Folder
from margin.formats.trees import parse_json
from margin.jobs.executor import Job
from margin.jobs.verify import check_proof
from margin.laws import proper_law
from margin.laws.changes import Changes
from margin.settings import Settings, names_in
from margin.stored import load_result, read_records
from margin.support import limits, storage
from margin.support.errors import InputError
from margin.support.overwriting import AUDIT_FILES, name_within

FORMAT, VERSION = "margin-stv audit", 2  # in version 1, a card that nothing locates could match
STATEMENT, RECORDS, ORIGINS = "audit.json", "records.csv", "origins.json"
PLAN = "inputs/plan/assertions.plan"
_CHANGED = "this has changed since the audit was committed to"
_READ_OTHERWISE = (
    "its files are those that were committed to, but this release reads their ballots differently. "
    "Judge it with the release that opened it; or, if that release misread them, solve and open it "
    "afresh"
)


class Request(NamedTuple):
    """What an audit is opened on. In a folder, the paths are relative to it."""

    ballots: str
    result: str
    proof: str
    manifest: str | None
    cards: int | None
    risk_limit: float
    reading: dict[str, Any]
    readings: int = 1  # of each card, by different people
    kind: Kind | None = None  # as it was asked for
    error_rate: float | None = None


class Opened(NamedTuple):
    statement: dict[str, Any]
    real: Count
    settings: Settings
    cards: Cards
    paper: Paper
    audit: Audit  # the test of mismatches at the margin
    containers: dict[str, str]  # where each batch is kept, if the manifest says
    readings: int
    target: Target
    choice: Choice

    @property
    def kind(self) -> Kind:
        return Kind.COMPARISON if self.choice.plan else Kind.MISMATCH

    @property
    def no_evidence(self) -> Evidence:
        """Its tests, before any card is drawn."""
        return Evidence.of(mismatch_test(self.audit, self.choice.plan), self.choice.plan)

    @property
    def commitment(self) -> str:
        return _commitment(self.statement)


def _commitment(statement: dict[str, Any]) -> str:
    return digest(json.dumps(statement, sort_keys=True, separators=(",", ":")).encode())


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def create(
    folder: str, request: Request, job: Job, check_inputs: Callable[[Election], None]
) -> Opened:
    """Nothing is written unless the audit can be opened. The statement comes last, so a try that
    was cut short can be made again.
    """
    if storage.exists(storage.join(folder, STATEMENT)):
        raise InputError(
            "an audit has been opened here already, and is never replaced; give another folder",
            folder,
        )
    storage.check_writable(storage.join(folder, STATEMENT))
    opened = _examine(request, job)
    check_inputs(election := opened.real.election)
    question = Question(opened.real, Changes.ANY, opened.target)
    asked = request.risk_limit, request.kind, request.error_rate
    opened = _with_choice(opened, choose(question, opened.paper, opened.audit, *asked))
    own = {PLAN: opened.choice.stored} if opened.choice.stored else {}
    others = {"result": request.result, "proof": request.proof, "manifest": request.manifest}
    others["candidates"] = request.reading.get("candidate_file")
    copies = {
        path: f"inputs/{role}/{storage.name_of(path)}" for role, path in others.items() if path
    }
    sources = {_place(path): path for path in (*election.sources, request.ballots)}
    sources.pop(_place(others["candidates"] or folder), None)
    inside = storage.below_their_common_folder(list(sources))
    copies |= {path: f"inputs/ballots/{inside[place]}" for place, path in sources.items()}
    files = {
        name: path
        for path, name in copies.items()
        if storage.exists(path) and not storage.is_folder(path)
    }
    hashes = {name: digest(storage.read(path)) for name, path in sorted(files.items())}
    hashes |= {name: digest(content) for name, content in own.items()}
    opened.statement.update(request=_moved(request, copies.__getitem__)._asdict(), files=hashes)
    _refuse_strangers(folder, hashes | {RECORDS: opened.statement["records"]}, list(files.values()))
    for name, path in files.items():
        storage.write(storage.join(folder, name), storage.read(path))
    storage.write(storage.join(folder, RECORDS), opened.cards.listing(election))
    for name, content in own.items():
        storage.write(storage.join(folder, name), content)
    watched = {
        name: path
        for name, path in files.items()
        if name.startswith(("inputs/ballots/", "inputs/manifest/"))
    }
    local = {name: path for name, path in watched.items() if not storage.is_uri(path + folder)}
    write_json(
        folder, ORIGINS, {name: os.path.relpath(path, folder) for name, path in local.items()}
    )
    write_json(folder, STATEMENT, opened.statement | {"commitment": opened.commitment})
    return opened


def _with_choice(opened: Opened, choice: Choice) -> Opened:
    """A mismatch audit's statement says nothing of kinds, as in version 1."""
    if plan := choice.plan:
        about = {"kind": Kind.COMPARISON, "loose": plan.loose, "assertions": len(plan.assertions)}
        opened.statement.update(about)
    return opened._replace(choice=choice)


def _with_stored_plan(opened: Opened, path: str) -> Opened:
    stored = storage.read(path, limits.PROOF_BYTES)
    try:
        plan = check_plan(Question(opened.real, Changes.ANY, opened.target), stored)
    except Invalid as error:
        raise Rejected(f"the plan of assertions does not hold: {error}") from None
    return _with_choice(opened, Choice(stored, plan))


def _refuse_strangers(folder: str, hashes: dict[str, str], inputs: list[str]) -> None:
    """Under the audit's own names, the folder may hold only what an earlier try at this very audit
    wrote.
    """
    for path in inputs:
        if AUDIT_FILES.fullmatch(name_within(folder, path) or ""):
            raise InputError(
                "the audit would keep a file of its own in this input's place; give another folder",
                path,
            )
    for name, path in kept_files(folder).items():
        # A plan depends on the clock, so an earlier try may have written another.
        is_ours = name in (ORIGINS, PLAN) and storage.exists(storage.join(folder, RECORDS))
        if not is_ours and digest(storage.read(path)) != hashes.get(name):
            raise InputError(
                "the audit needs this name for a file of its own; move it, or give another folder",
                path,
            )


def kept_files(folder: str) -> dict[str, str]:
    """The path of each file in the folder that has one of an audit's own names."""
    names = [
        *Folder(folder).names,
        *(f"inputs/{name}" for name in Folder(storage.join(folder, "inputs"), deep=True).names),
    ]
    return {name: storage.join(folder, name) for name in names if AUDIT_FILES.fullmatch(name)}


def originals(folder: str) -> dict[str, str]:
    """Where the copies of the ballots and the manifest came from, as far as those files are still
    there.
    """
    origins = read_json(folder, ORIGINS) or {}
    paths = {
        name: os.path.normpath(os.path.join(folder, str(path))) for name, path in origins.items()
    }
    return {name: path for name, path in paths.items() if os.path.isfile(path)}


def load(folder: str, job: Job) -> Opened:
    """Read the ballots and check the proof again. Refuses if anything committed has changed.

    The files' hashes and the commitment come first. Once they hold, nothing has been edited, so
    whatever then comes out otherwise is the reader's doing.
    """
    stated, path = read_json(folder, STATEMENT), storage.join(folder, STATEMENT)
    if stated is None or stated.get("format") != FORMAT:
        raise InputError("no audit has been opened here; see margin audit open", folder)
    if stated.get("format_version") not in (1, VERSION):
        raise InputError(
            f"audit version {stated.get('format_version')!r} needs a newer margin-stv", folder
        )
    try:
        if stated.pop("commitment") != _commitment(stated):
            raise InputError(_CHANGED, path)
        _check_files(folder, stated["files"] | {RECORDS: stated["records"]})
        opened = _examine(
            _moved(Request(**stated["request"]), partial(storage.join, folder)), job, stated
        )
        if PLAN in stated["files"]:
            opened = _with_stored_plan(opened, storage.join(folder, PLAN))
    except (KeyError, TypeError, AttributeError):
        raise InputError(_CHANGED, path) from None
    except OtherBallots:
        raise InputError(_READ_OTHERWISE, folder) from None
    except SharedCard as error:
        raise InputError(
            f"this audit can confirm nothing, and must be opened afresh: {error}", folder
        ) from None
    opened.statement.update(request=stated["request"], files=stated["files"])
    if opened.statement["records"] != stated["records"]:
        raise InputError(_READ_OTHERWISE, folder)
    if opened.statement != stated:
        raise InputError(_CHANGED, path)
    return opened


def _check_files(folder: str, hashes: dict[str, str]) -> None:
    sources = originals(folder)
    for name, wanted in hashes.items():
        for path in filter(None, (storage.join(folder, name), sources.get(name))):
            if digest(storage.read(path)) != wanted:
                raise InputError(f"{_CHANGED}; put it back as it was", path)
    if any(
        name.startswith("inputs/ballots/") and name not in hashes for name in kept_files(folder)
    ):
        raise InputError(
            "a file has been added to the ballots since the audit was committed to", folder
        )


def read_json(folder: str, name: str) -> dict[str, Any] | None:
    path = storage.join(folder, name)
    if not storage.exists(path):
        return None
    try:
        found = parse_json(storage.read(path).decode(errors="replace"))
    except InputError as error:
        raise error.within(path) from None
    if not isinstance(found, dict):
        raise InputError("this has changed since the audit wrote it", path)
    return found


def write_json(folder: str, name: str, content: dict[str, Any]) -> None:
    storage.write(storage.join(folder, name), (json.dumps(content, indent=1) + "\n").encode())


def _place(path: str) -> str:
    return (
        storage.split_query(path)[0].partition("://")[2]
        if storage.is_uri(path)
        else os.path.abspath(path)
    )


def _moved(request: Request, move: Callable[[str], str]) -> Request:
    listing = request.reading.get("candidate_file")
    return request._replace(
        ballots=move(request.ballots),
        result=move(request.result),
        proof=move(request.proof),
        manifest=request.manifest and move(request.manifest),
        reading=request.reading | ({"candidate_file": move(listing)} if listing else {}),
    )


def _examine(request: Request, job: Job, stated: dict[str, Any] | None = None) -> Opened:
    """The audit that these inputs support.

    One that is `stated` already keeps its version and its names.
    """
    stored, _ = load_result(request.result)
    settings = Settings().updated(request.reading | {"file": request.ballots})
    refuse_restricted(stored, request.result)
    if changes_of(stored) != Changes.ANY:
        raise InputError(
            "real errors are a mix of kinds, so an audit needs a result of --changes any",
            request.result,
        )
    election, records = read_records(stored, settings)
    if not stated and (proper := proper_law(election.law, stored["rules"])):
        cause = (
            f"this is an election for {proper.place}, so its audit needs a result of --rules "
            f"{proper.name}"
        )
        raise InputError(cause, request.result)
    manifest, containers = read_manifest(request.manifest) if request.manifest else (None, {})
    cards = Cards(records.cards, manifest, request.cards)
    real, _, _ = check_result(election, stored)
    if (target := target_of(real, stored)).elect:
        raise InputError(
            "a result of --elect confirms no winner; solve with --unseat, or neither",
            request.result,
        )
    for declared in filter(None, (election.declared, real.election.declared)):
        if declared != real.winners:
            cause = f"the declared winners ({names(real, declared)}) are not those of the count"
            raise InputError(f"{cause}, so an audit would confirm the wrong result", request.result)
    lower = job.complete(check_proof(job, real, stored, request.proof))
    if lower <= cards.phantoms:
        lack = f", and {cards.phantoms:,} record(s) have no card" if cards.phantoms else ""
        raise InputError(
            f"the proof shows a margin of only {lower:,}{lack}, so only a full count will do"
        )
    people = list(election.candidates)
    if stated and respellings(stated["candidates"], people) is not None:
        people = stated["candidates"]
    statement = {
        "format": FORMAT,
        "format_version": stated["format_version"] if stated else VERSION,
        "records": digest(cards.listing(election)),
        "rules": real.law.name,
        "seats": election.seats,
        "candidates": people,
        "winners": [c + 1 for c in real.winners],
        "lower": lower,
        "total_cards": cards.total,
    }
    statement |= {"covered": [c + 1 for c in target.unseat]} if target.unseat else {}
    statement |= {"party": target.to_dict()} if target.party else {}
    groups = (
        [group["name"] for group in stored["groups"]]
        if "groups" in stored
        else [name for name, _ in election.groups]
    )
    paper, audit = (
        Paper(real, records, () if target.party else target.candidates(real), groups + people),
        Audit(cards.total, min(lower, cards.total)),
    )
    return Opened(
        statement,
        real,
        replace(settings, file=None),
        cards,
        paper,
        audit,
        containers,
        request.readings,
        target,
        Choice(),
    )


def reading_of(settings: Settings) -> dict[str, Any]:
    """Only what is not the default, so that a release which adds a setting keeps the commitment."""
    return {
        name: value
        for name, value in settings.to_dict().items()
        if name in names_in("reading") and settings.is_given(name)
    }
