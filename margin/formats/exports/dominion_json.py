"""Dominion's JSON export: manifests of contests and candidates, and one or more files of sessions."""

from typing import Any

from margin.election import Election
from margin.formats.box import Labels
from margin.formats.choose import choose
from margin.formats.file import File
from margin.formats.records import as_place
from margin.formats.trees import each, field, parse_json, word
from margin.support.errors import InputError


def read(file: File) -> Election:
    contests = {word(entry, "Id"): entry for entry in _manifest(file, "ContestManifest.json")}
    ranked = {
        which: word(entry, "Description") for which, entry in contests.items() if word(entry, "NumOfRanks") != "0"
    }
    contest = choose(ranked, file.settings.contest)
    people = [entry for entry in _manifest(file, "CandidateManifest.json") if word(entry, "ContestId") == contest]
    labels = Labels(word(person, "Id") for person in people)
    box = file.box(
        [field(person, "Description", str, "a candidate") for person in people],
        [c for c, person in enumerate(people) if person.get("Disabled")],
        [c for c, person in enumerate(people) if word(person, "Type") == "WriteIn"],
    )
    exports = file.neighbours(r"CvrExport(_\d+)?\.json")
    exports = exports if file.name in [export.name for export in exports] else [file]
    file.details.append(f"{len(exports)} file(s) of sessions")
    while exports:  # one at a time, since each keeps its text
        with exports.pop(0).named_in_errors() as export:
            for session in field(parse_json(export.text), "Sessions", list, "the file"):
                *batch, place = (word(session, name) for name in ("TabulatorId", "BatchId", "RecordId"))
                box.card, box.spot = "-".join((*batch, place)), (tuple(batch), as_place(place))
                for vote in _votes(session, box.card):
                    if word(vote, "Id") == contest:
                        box.add_marks(_marks(vote, labels, f"session {box.card}"), 1, None)
    seats = field(contests[contest], "VoteFor", int, "the contest", 0) or None
    return box.close(seats, file.notes, ranked[contest])


def _manifest(file: File, name: str) -> list[Any]:
    other = file.beside(name)
    if other is None:
        raise InputError(f"Dominion's sessions need {name} beside them")
    with other.named_in_errors():
        entries: list[Any] = field(parse_json(other.text), "List", list, "the manifest")
        return entries


def _votes(session: Any, card: str) -> list[Any]:
    """The contests of whichever version stands after adjudication."""
    versions = each(session, "Original") + each(session, "Modified")
    current = [version for version in versions if field(version, "IsCurrent", bool, f"session {card}")]
    if len(current) != 1:
        raise InputError(f"session {card} has {len(current)} current versions")
    return each(current[0], "Cards", "Contests") + each(current[0], "Contests")


def _marks(vote: Any, labels: Labels, where: str) -> list[tuple[int, int]]:
    """IsVote is not asked, since it can be false for a valid later rank."""
    clear = [mark for mark in field(vote, "Marks", list, where) if not field(mark, "IsAmbiguous", bool, where, False)]
    return [(field(mark, "Rank", int, where), labels.indices([word(mark, "CandidateId")], None)[0]) for mark in clear]
