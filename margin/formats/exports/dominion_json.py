"""Dominion's JSON export: manifests of contests and candidates, and one or more files
of sessions.
"""

from collections import Counter
from typing import Any

from margin.election import Election
from margin.formats.box import Labels
from margin.formats.choose import choose
from margin.formats.file import File
from margin.formats.parts import each_once
from margin.formats.records import as_place
from margin.formats.trees import each, field, parse_json, word
from margin.support.errors import InputError, excerpt

# What a tabulator notes of a contest or a mark, where the marks themselves say as much.
_SHOWN_BY_MARKS = {
    "Ambiguous": 0,
    "Writein": 1,
    "BlankBallot": 2,
    "Undervote": 4,
    "Overvote": 5,
    "BlankContest": 6,
}
_SHOWN_BY_MARKS |= {"OvervotedRanking": 9, "InconsistentRcvOrdering": 10, "SkippedRanking": 11}
_SHOWN_BY_MARKS |= {"DuplicatedRcvCandidate": 12, "UnvotedRcvContest": 13, "UnusedRanking": 14}
_INVALID = "InvalidContest"  # the voter was not entitled to vote in it


def read(file: File) -> Election:
    contests = {word(entry, "Id"): entry for entry in _manifest(file, "ContestManifest.json")}
    ranked = {
        which: word(entry, "Description")
        for which, entry in contests.items()
        if word(entry, "NumOfRanks") != "0"
    }
    contest = choose(ranked, file.settings.contest)
    people = [
        entry
        for entry in _manifest(file, "CandidateManifest.json")
        if word(entry, "ContestId") == contest
    ]
    labels = Labels(word(person, "Id") for person in people)
    box = file.box(
        [field(person, "Description", str, "a candidate") for person in people],
        [c for c, person in enumerate(people) if person.get("Disabled")],
        [c for c, person in enumerate(people) if word(person, "Type") == "WriteIn"],
    )
    exports = file.neighbours(r"CvrExport(_\d+)?\.json")
    exports = exports if file.name in [export.name for export in exports] else [file]
    file.details.append(f"{len(exports)} file(s) of sessions")
    conditions, odd = _conditions(file), Counter[str]()
    for export in each_once(exports.pop(0) for _ in range(len(exports))):
        # one at a time, since each keeps its text
        with export.named_in_errors():
            for session in field(parse_json(export.text()), "Sessions", list, "the file"):
                *batch, place = (
                    word(session, name) for name in ("TabulatorId", "BatchId", "RecordId")
                )
                box.card, box.spot = "-".join((*batch, place)), (tuple(batch), as_place(place))
                for vote in (
                    vote for vote in _votes(session, box.card) if word(vote, "Id") == contest
                ):
                    if "redacted" in str(vote.get("Marks"))[:40].lower():
                        odd[
                            "are redacted, and were left out. They may hold valid votes, so this "
                            "is not the whole count"
                        ] += 1
                        continue
                    ids = each(vote, "OutstackConditionIds") + each(
                        vote, "Marks", "OutstackConditionIds"
                    )
                    met = {conditions.get(str(number), str(number)) for number in ids} - set(
                        _SHOWN_BY_MARKS
                    )
                    if _INVALID in met:
                        odd["are marked as invalid for this contest, and were left out"] += 1
                        continue
                    odd.update(
                        f"have the unknown condition {excerpt(name)}, and were counted"
                        for name in met
                    )
                    box.add_marks(_marks(vote, labels, f"session {box.card}"), 1, None)
    file.notes += [f"{number:,} card(s) {what}." for what, number in odd.items()]
    seats = field(contests[contest], "VoteFor", int, "the contest", 0) or None
    return box.close(seats, file.notes, ranked[contest])


def _conditions(file: File) -> dict[str, str]:
    """Their names by id: the file's own, or else the usual ones."""
    usual = {str(number): name for name, number in (_SHOWN_BY_MARKS | {_INVALID: 7}).items()}
    listed = (
        _manifest(file, "OutstackConditionManifest.json")
        if file.beside("OutstackConditionManifest.json")
        else []
    )
    return usual | {
        word(entry, "Id"): word(entry, "Description").replace(" ", "") for entry in listed
    }


def _manifest(file: File, name: str) -> list[Any]:
    other = file.beside(name)
    if other is None:
        raise InputError(f"Dominion's sessions need {name} beside them")
    with other.named_in_errors():
        entries: list[Any] = field(parse_json(other.text()), "List", list, "the manifest")
        return entries


def _votes(session: Any, card: str) -> list[Any]:
    """The contests of whichever version stands after adjudication."""
    versions = each(session, "Original") + each(session, "Modified")
    current = [
        version for version in versions if field(version, "IsCurrent", bool, f"session {card}")
    ]
    if len(current) != 1:
        raise InputError(f"session {card} has {len(current)} current versions")
    return each(current[0], "Cards", "Contests") + each(current[0], "Contests")


def _marks(vote: Any, labels: Labels, where: str) -> list[tuple[int, int]]:
    """IsVote is not asked, since it can be false for a valid later rank."""
    clear = [
        mark
        for mark in field(vote, "Marks", list, where)
        if not field(mark, "IsAmbiguous", bool, where, False)
    ]
    return [
        (field(mark, "Rank", int, where), labels.indices([word(mark, "CandidateId")], None)[0])
        for mark in clear
    ]
