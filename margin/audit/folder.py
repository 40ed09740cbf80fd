"""An audit's folder. It holds a copy of every input, and all else in it is worked out from those at each command.

`audit.json` is the statement that the commitment is the hash of. So a folder that opens is one whose files, records,
settings, winners and bound are those that were published.
"""

import hashlib
import json
import os
import posixpath
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from margin.audit.cards import Cards, read_manifest
from margin.audit.paper import Paper
from margin.audit.risk import Audit
from margin.count.record import Count
from margin.count.summary import names
from margin.count.verify import check_result, target_of
from margin.formats import blom
from margin.formats.records import Records
from margin.formats.trees import parse_json
from margin.laws import proper_law
from margin.settings import Settings, names_in
from margin.stored import check_proof, load_result, read_ballots
from margin.support import storage
from margin.support.errors import InputError

FORMAT, VERSION = "margin-stv audit", 1
STATEMENT, RECORDS, ORIGINS = "audit.json", "records.csv", "origins.json"
Progress = Callable[[float], None]


class Request(NamedTuple):
    """What an audit is opened on. In a folder, the paths are relative to it."""

    ballots: str
    result: str
    proof: str
    manifest: str | None
    cards: int | None
    risk_limit: float
    reading: dict[str, Any]


class Opened(NamedTuple):
    statement: dict[str, Any]
    real: Count
    settings: Settings
    cards: Cards
    paper: Paper
    audit: Audit

    @property
    def commitment(self) -> str:
        return digest(json.dumps(self.statement, sort_keys=True, separators=(",", ":")).encode())


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def create(folder: str, request: Request, progress: Progress) -> Opened:
    """Nothing is written unless the audit can be opened."""
    if storage.exists(storage.join(folder, STATEMENT)):
        raise InputError("an audit has been opened here already, and is never replaced; give another folder", folder)
    storage.check_writable(storage.join(folder, STATEMENT))
    opened, sources = _examine(request, progress)
    sources |= {request.ballots} if storage.exists(request.ballots) and not os.path.isdir(request.ballots) else set()
    places = [_place(path) for path in (request.ballots, *sources)]
    root = posixpath.commonpath([posixpath.dirname(place) for place in places])
    copies = {path: f"inputs/ballots/{posixpath.relpath(_place(path), root)}" for path in (request.ballots, *sources)}
    others = {"result": request.result, "proof": request.proof, "manifest": request.manifest}
    others["candidates"] = request.reading.get("candidate_file")
    copies |= {path: f"inputs/{role}/{storage.name_of(path)}" for role, path in others.items() if path}
    files = {}
    for path, name in copies.items():
        if path != request.ballots or path in sources:
            storage.write(storage.join(folder, name), data := storage.read(path))
            files[name] = digest(data)
    kept = _moved(request, copies.__getitem__)
    opened.statement.update(request=kept._asdict(), files=dict(sorted(files.items())))
    watched = [path for path in (*sources, request.manifest) if path and not storage.is_uri(path + folder)]
    write_json(folder, ORIGINS, {copies[path]: os.path.relpath(path, folder) for path in watched})
    storage.write(storage.join(folder, RECORDS), opened.cards.listing(opened.real.election))
    write_json(folder, STATEMENT, opened.statement | {"commitment": opened.commitment})
    return opened


def load(folder: str, progress: Progress) -> Opened:
    """Read the ballots and check the proof again. Refuses if anything committed has changed."""
    stated = read_json(folder, STATEMENT)
    if stated is None or stated.get("format") != FORMAT:
        raise InputError("no audit has been opened here; see margin audit open", folder)
    if stated.get("format_version") != VERSION:
        raise InputError(f"audit version {stated.get('format_version')!r} needs a newer margin-stv", folder)
    try:
        origins = read_json(folder, ORIGINS) or {}
        for name, wanted in (stated["files"] | {RECORDS: stated["records"]}).items():
            original = os.path.normpath(os.path.join(folder, origins[name])) if name in origins else ""
            for path in [storage.join(folder, name), *filter(os.path.isfile, [original])]:
                if digest(storage.read(path)) != wanted:
                    raise InputError("this has changed since the audit was committed to; put it back as it was", path)
        opened, sources = _examine(
            _moved(Request(**stated["request"]), lambda name: storage.join(folder, name)), progress
        )
        if {_place(path) for path in sources} - {_place(storage.join(folder, name)) for name in stated["files"]}:
            raise InputError("a file has been added to the ballots since the audit was committed to", folder)
        opened.statement.update(request=stated["request"], files=stated["files"])
    except (KeyError, TypeError, AttributeError):
        raise InputError("this has changed since the audit was committed to", storage.join(folder, STATEMENT)) from None
    if opened.statement | {"commitment": opened.commitment} != stated:
        raise InputError("this has changed since the audit was committed to", storage.join(folder, STATEMENT))
    return opened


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
    return storage.split_query(path)[0].partition("://")[2] if storage.is_uri(path) else os.path.abspath(path)


def _moved(request: Request, move: Callable[[str], str]) -> Request:
    listing = request.reading.get("candidate_file")
    return request._replace(
        ballots=move(request.ballots),
        result=move(request.result),
        proof=move(request.proof),
        manifest=request.manifest and move(request.manifest),
        reading=request.reading | ({"candidate_file": move(listing)} if listing else {}),
    )


def _examine(request: Request, progress: Progress) -> tuple[Opened, set[str]]:
    """The audit that these inputs support, and the files that its ballots came from."""
    stored, _ = load_result(request.result)
    settings, records = Settings().updated(request.reading | {"file": request.ballots}), Records()
    if stored.get("changes", "rewrite") != "any":
        raise InputError("real errors are a mix of kinds, so an audit needs a result of --changes any", request.result)
    election = read_ballots(stored, settings, records)
    if own := proper_law(election.law, stored["rules"]):
        cause = f"this is an election for {own.place}, so its audit needs a result of --rules {own.name}"
        raise InputError(cause, request.result)
    cards = Cards(records.cards, read_manifest(request.manifest) if request.manifest else None, request.cards)
    real, _, _ = check_result(election, stored)
    if (target := target_of(real, stored)).elect:
        raise InputError("a result of --elect confirms no winner; solve with --unseat, or neither", request.result)
    for declared in filter(None, (election.declared, real.election.declared)):
        if declared != real.winners:
            cause = f"the declared winners ({names(real, declared)}) are not those of the count"
            raise InputError(f"{cause}, so an audit would confirm the wrong result", request.result)
    lower = check_proof(real, stored, request.proof, progress)
    if lower <= cards.phantoms:
        lack = f", and {cards.phantoms:,} record(s) have no card" if cards.phantoms else ""
        raise InputError(f"the proof shows a margin of only {lower:,}{lack}, so only a full count will do")
    statement = {
        "format": FORMAT,
        "format_version": VERSION,
        "records": digest(cards.listing(election)),
        "rules": real.law.name,
        "seats": election.seats,
        "candidates": list(election.candidates),
        "winners": [c + 1 for c in real.winners],
        "lower": lower,
        "total_cards": cards.total,
    }
    statement |= {"covered": [c + 1 for c in target.unseat]} if target.unseat else {}
    paper, audit = Paper(real, records, target.kept(real)), Audit(cards.total, min(lower, cards.total))
    partner = blom.partner(request.ballots)
    sources = records.sources | ({partner} if partner and storage.exists(partner) else set())
    return Opened(statement, real, replace(settings, file=None), cards, paper, audit), sources


def reading_of(settings: Settings) -> dict[str, Any]:
    """Only what is not the default, so that a release which adds a setting keeps the commitment."""
    return {
        name: value
        for name, value in settings.to_dict().items()
        if name in names_in("reading") and settings.is_given(name)
    }
