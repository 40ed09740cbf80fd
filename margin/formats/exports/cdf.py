"""NIST's common data format for cast vote records (SP 1500-103), as JSON or XML."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.file import File
from margin.formats.text import whole_number
from margin.formats.trees import each, parse_json, parse_xml, word
from margin.support.errors import InputError, excerpt

_WRITE_IN = "Write-in"
Mark = tuple[int, str, bool]  # a rank, a candidate, and whether the system would allocate it


def read(file: File) -> Election:
    report = parse_xml(file.text()) if file.head.startswith("<") else parse_json(file.text())
    contests = {_id(contest): contest for contest in each(report, "Election", "Contest")}
    which = choose(
        {key: word(contest, "Name") or key for key, contest in contests.items()},
        file.settings.contest,
    )
    people = {_id(person): word(person, "Name") for person in each(report, "Election", "Candidate")}
    names: dict[str, str] = {}  # by candidates' ids
    selections, write_ins = {}, set()
    for selection in each(contests[which], "ContestSelection"):
        ids = " ".join(map(str, each(selection, "CandidateIds"))).split()
        if unknown := set(ids) - set(people):
            raise InputError(
                f"the selection {excerpt(_id(selection))} names the unknown candidate "
                f"{excerpt(min(unknown))}"
            )
        is_write_in = word(selection, "IsWriteIn").lower() in ("true", "1")
        who = " ".join(ids) or (_WRITE_IN if is_write_in else _id(selection))
        selections[_id(selection)] = who
        write_ins |= {who} if is_write_in else set()
        names[who] = " / ".join(people[one] or one for one in ids) or who
    ballots, odd = [], Counter[str]()
    for number, record in enumerate(each(report, "CVR"), 1):
        current = [
            shot
            for shot in each(record, "CVRSnapshot")
            if _id(shot) == word(record, "CurrentSnapshotId")
        ]
        if len(current) != 1:
            raise InputError(f"record {number} has {len(current)} current snapshots")
        card = (
            word(record, "BallotAuditId")
            or word(record, "BallotPrePrintedId")
            or word(record, "UniqueId")
        )
        votes = [
            vote for vote in each(current[0], "CVRContest") if word(vote, "ContestId") == which
        ]
        odd.update({status for vote in votes for status in _statuses(current[0], vote)})
        ballots += [
            (card, _standing(list(_marks(vote, selections, number)), current[0])) for vote in votes
        ]
    file.notes += [
        f"{n:,} record(s) have {what}, and were counted as marked."
        for what, n in sorted(odd.items())
    ]
    if any(who == _WRITE_IN for _, marks in ballots for _, who in marks):
        names[_WRITE_IN] = _WRITE_IN
    places = {who: c for c, who in enumerate(names)}
    box = file.box(list(names.values()), write_ins=[places[who] for who in write_ins])
    for box.card, marks in ballots:
        box.add_marks(((rank, places[who]) for rank, who in marks), 1, None)
    seats = word(contests[which], "NumberElected")
    return box.close(
        whole_number(seats, "NumberElected", None) if seats else None,
        file.notes,
        word(contests[which], "Name"),
    )


def _id(node: Any) -> str:
    return word(node, "@id") or word(node, "@ObjectId")


def _statuses(snapshot: Any, vote: Any) -> Iterator[str]:
    """What may void or replace a mark, and is not shown by the marks themselves."""
    selections = each(vote, "CVRContestSelection")
    positions = [
        position for selection in selections for position in each(selection, "SelectionPosition")
    ]
    for node in (snapshot, vote, *selections, *positions):
        for status in map(str, each(node, "Status") + each(node, "OtherStatus")):
            if status.lower() not in ("adjudicated", "not-indicated", "overvoted", "undervoted"):
                yield f"the status {excerpt(status)}"
    for position in positions:
        if word(position, "HasIndication").lower() == "unknown":
            yield "a mark that the system could not decide"
        if word(position, "IsGenerated").lower() == "true":
            yield "a mark that the system generated"
        if word(position, "HasIndication").lower() == "yes" and word(
            position, "NumberVotes"
        ) not in ("", "1"):
            yield "a mark that is not worth one vote"


def _marks(vote: Any, selections: dict[str, str], record: int) -> Iterator[Mark]:
    for selection in each(vote, "CVRContestSelection"):
        for position in each(selection, "SelectionPosition"):
            if word(position, "HasIndication").lower() == "no":
                continue
            chosen = word(selection, "ContestSelectionId")
            who = selections.get(chosen) or (_WRITE_IN if each(position, "CVRWriteIn") else None)
            if who is None:
                raise InputError(f"record {record} has the unknown selection {excerpt(chosen)}")
            rank = word(position, "Rank") or word(selection, "Rank")
            allocable = word(position, "IsAllocable").lower() != "no"
            yield whole_number(rank, f"a rank in record {record}", None), who, allocable


def _standing(marks: list[Mark], snapshot: Any) -> list[tuple[int, str]]:
    """A mark that cannot be allocated is void.

    But as scanned, that is also said of each mark of an overvote, which is for the policy to
    decide. And RCTab writes a snapshot for each round, in which it is said of everyone who is out.
    """
    is_adjudicated = word(snapshot, "Type").lower() == "interpreted"
    if is_adjudicated and re.search(r"-round-\d+$", _id(snapshot)):
        return [(rank, who) for rank, who, _ in marks]
    refused = [] if is_adjudicated else [rank for rank, _, allocable in marks if not allocable]
    return [(rank, who) for rank, who, allocable in marks if allocable or refused.count(rank) > 1]
