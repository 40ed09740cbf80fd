"""A council's folder: all that someone needs to check its margin of control again.

    council.json                 the answer
    ward-N.json, ward-N.proof    each ward's own margin
    ward-N-party-*.json, .proof  each further bound that control's rests on
    ballots/N/                   copies of each ward's files

A folder is hostile input. `check` takes from `council.json` only the question and the claims, and
works out everything else again.
"""

import json
import os
import re
from dataclasses import replace
from typing import Any, NamedTuple

from margin.councils.answer import FORMAT, VERSION, Answer
from margin.councils.chamber import Chamber, Swing
from margin.councils.control import Question, least_needed
from margin.counting.record import Count
from margin.counting.target import WHOLE
from margin.counting.verify import Rejected, changes_of, check_result, check_witness, target_of
from margin.counting.witness import Witness
from margin.formats import blt, detect
from margin.jobs.executor import Job, Plan
from margin.jobs.verify import check_proof
from margin.laws.changes import Changes
from margin.stored import load_result, read_as_stored
from margin.support import storage
from margin.support.errors import InputError

SUMMARY = "council.json"
_PROOF_NAME = re.compile(r"ward-([1-9]\d{0,5})(-party-\d+-(?:gains|loses)-\d+)?")


def files_of(answer: Answer) -> dict[str, bytes]:
    """The ballots and proofs, by their names in the folder."""
    files = {
        f"{name}.proof": solved.proof for name, solved in answer.solved.items() if solved.proof
    }
    for w, ward in enumerate(answer.chamber.wards):
        election, home = ward.real.election, f"ballots/{w + 1}"
        for path in election.sources:
            files[f"{home}/{storage.name_of(path)}"] = storage.read(path)
        if not election.sources:
            files[f"{home}/{_plain_name(ward.file)}"] = blt.write(election).encode()
    return files


class Checked(NamedTuple):
    chamber: Chamber
    rules: str
    changes: Changes
    lower: int | None  # None if control cannot change
    upper: int | None


def check(job: Job, folder: str) -> Plan[Checked]:
    """Raises `Rejected` unless the folder bears out all that it says of control."""
    stored = _summary(storage.join(folder, SUMMARY))
    try:
        chamber = _chamber(folder, stored)
        lower = yield from _proved(job, folder, stored, chamber)
        upper = _recounted(stored, chamber)
        claimed, least = (
            stored["control"],
            least_needed(chamber, chamber.changes_of_control(), lower),
        )
        _require(claimed["party"] == chamber.majority(chamber.held), "another party has control")
        possible = bool(chamber.changes_of_control())
        _require(claimed["possible"] is possible, "it is wrong about whether control can change")
        shown = int(least.size) if possible else None
        for claim in (claimed["lower"], claimed["proved"]):
            holds = claim is None or (shown is not None and claim <= shown)
            _require(holds, f"it claims a lower bound of {claim}, and its proofs show {shown}")
        _require(claimed["upper"] == upper, f"its changed ballots come to {upper}")
    except (KeyError, TypeError, IndexError, AttributeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise Rejected(f"{SUMMARY} is malformed ({error})") from None
    return Checked(chamber, stored["rules"], Changes(stored["changes"]), shown, upper)


def _summary(path: str) -> dict[str, Any]:
    if not storage.exists(path):
        raise InputError(
            "there is no such file; give a ballot file and its result, or a folder "
            "that margin council wrote",
            path,
        )
    try:
        stored = json.loads(storage.read(path))
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError("this is not what margin council wrote", path)
    if stored.get("format_version") != VERSION:
        raise InputError("its format version needs a newer margin-stv", path)
    return stored


def _chamber(folder: str, stored: dict[str, Any]) -> Chamber:
    counts: list[tuple[str, Count]] = []
    for number, ward in enumerate(stored["wards"], 1):
        result, settings = load_result(storage.join(folder, f"ward-{number}.json"))
        home = storage.join(folder, f"ballots/{number}")
        file = storage.join(home, _plain_name(ward["file"]))
        beside = settings.candidate_file and storage.join(
            home, _plain_name(settings.candidate_file)
        )
        settings = replace(
            settings, file=file if storage.exists(file) else home, candidate_file=beside
        )
        real = check_result(read_as_stored(result, settings, detect.read), result)[0]
        facts = real.election.seats, [c + 1 for c in real.winners], real.law.name
        _require(
            facts == (ward["seats"], ward["winners"], stored["rules"]),
            f"ward {number} is not as it says",
        )
        counts.append((ward["file"], real))
    seats = stored["uncontested"].values()
    _require(all(type(n) is int and n > 0 for n in seats), "its uncontested seats are malformed")
    chamber = Chamber(counts, stored["joins"], stored["uncontested"])
    held = {party["name"]: party["seats"] for party in stored["parties"]}
    _require(
        (chamber.seats, chamber.held) == (stored["seats"], held), "the seats are not as it says"
    )
    return chamber


def _proved(
    job: Job, folder: str, stored: dict[str, Any], chamber: Chamber
) -> Plan[dict[Question, int]]:
    """A bound counts only for the question that its proof is about, whatever its file is called."""
    lower: dict[Question, int] = {}

    def one(name: str) -> Plan[None]:
        if not (parts := _PROOF_NAME.fullmatch(name)):
            raise Rejected("it lists a proof that is none of its own")
        ward = chamber.wards[w := int(parts[1]) - 1]
        result, _ = load_result(storage.join(folder, f"{name}.json"))
        real = check_result(ward.real.election, result)[0]
        target = target_of(real, result)
        swing = Swing(target.party.name, target.party.gain) if target.party else None
        theirs = real.winners, real.law.name, changes_of(result), target
        ours = (
            ward.real.winners,
            stored["rules"],
            stored["changes"],
            ward.target(swing) if swing else WHOLE,
        )
        _require(theirs == ours, f"{name} is about another question")
        lower[w, swing] = yield from check_proof(
            job, real, result, storage.join(folder, f"{name}.proof")
        )

    plans = map(one, stored["proofs"])
    yield from job.together(lambda: next(plans, None))
    for w, ward in enumerate(stored["wards"]):
        holds = (ward["proved"] or 0) <= lower.get((w, None), 0)
        _require(holds, f"ward {w + 1}'s proof shows less than it says")
    return lower


def _recounted(stored: dict[str, Any], chamber: Chamber) -> int | None:
    """The size of the changes that it lists, once they are seen to change control."""
    witnesses = {
        change["ward"] - 1: Witness.from_dict(change["witness"])
        for change in stored["control"]["changes"]
    }
    if not witnesses:
        return None
    _require(min(witnesses) >= 0, "it changes a ward that it does not have")
    winners = {
        w: check_witness(chamber.wards[w].real, witness, Changes(stored["changes"])).winners
        for w, witness in witnesses.items()
    }
    after = chamber.majority(chamber.seats_after(winners))
    _require(after != chamber.majority(chamber.held), "its changed ballots do not change control")
    _require(after == stored["control"]["new_party"], "its changed ballots give another control")
    return sum(witness.size for witness in witnesses.values())


def _plain_name(path: str) -> str:
    """So that it cannot lead out of the folder."""
    name = os.path.basename(storage.name_of(path).replace("\\", "/"))
    return name if name.strip(".") else "ward"


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise Rejected(reason)
