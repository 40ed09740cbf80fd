"""A proof as it is stored: gzip of lines of JSON, the first of which says what it is about."""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from margin.checker.question import Invalid, Question, require
from margin.counting.restriction import stored_fields

FORMAT, VERSION = "margin-stv proof", 2
MOST_STEPS = 2_000_000
MOST_BYTES = 2**30  # once unpacked
LONGEST_LINE = 2**23  # bytes


class Range(NamedTuple):
    """Of steps that close some cases. See `parts.py`."""

    end: int
    cases: int


class Claim(NamedTuple):
    version: int
    aim: int  # the bound that was tried for
    lower: int  # the bound that is claimed
    steps: int
    parts: dict[int, Range]  # by the step at which each starts


def subject(question: Question) -> dict[str, Any]:
    """What a proof's first line must say that it is about."""
    election = question.election
    return {
        "digest": election.digest,
        "seats": election.seats,
        "rules": question.law.name,
        "changes": question.changes,
        "winners": [c + 1 for c in question.real.winners],
        "barred": sorted(c + 1 for c in election.barred),
        "target": question.target.to_dict(),
        **stored_fields(election),
    }


def read_claim(question: Question, proof: bytes, format_: str = FORMAT) -> Claim:
    """What a proof claims, if it is about this question, whole, and within the limits."""
    lines = lines_of(proof)
    head = parse_line(next(lines, b"null"))
    if not isinstance(head, dict) or head.get("format") != format_:
        raise Invalid("this is not a proof that margin solve wrote")
    require(head.get("version") in (1, VERSION), "this proof's version needs a newer margin-stv")
    for name, wanted in subject(question).items():
        same = json.dumps(head.get(name)) == json.dumps(wanted)  # in Python, true equals 1
        require(same, f"the proof is for other {'ballots' if name == 'digest' else name}")
    numbers = [head.get(name) for name in ("version", "aim", "lower", "steps")]
    require(set(map(type, numbers)) == {int}, "the proof's first line is malformed")
    claim, election = (
        Claim._make([*numbers, _ranges(head.get("parts", []), head["steps"])]),
        question.election,
    )
    largest = (election.seats + 1) * (election.ballots + 1)
    require(0 <= claim.lower <= claim.aim <= largest, "the proof's first line is malformed")
    require(claim.steps <= MOST_STEPS, f"the proof has more than the limit of {MOST_STEPS:,} steps")
    length = 0
    for length, _ in enumerate(lines, 1):  # nothing is parsed, so a swollen file is refused at once
        require(length <= claim.steps, "the proof is longer than it says")
    require(length == claim.steps, "the proof is shorter than it says")
    return claim


def _ranges(listed: Any, steps: int) -> dict[int, Range]:
    malformed, ranges = (
        "the parts that the proof's first line lists are malformed",
        dict[int, Range](),
    )
    require(type(listed) is list, malformed)
    for part in listed:
        require(type(part) is list and list(map(type, part)) == [int] * 3, malformed)
        start, end, cases = part
        require(0 <= start < end <= steps and cases > 0 and start not in ranges, malformed)
        ranges[start] = Range(end, cases)
    return ranges


def lines_of(proof: bytes) -> Iterator[bytes]:
    unpacked = 0
    try:
        with io.BufferedReader(gzip.GzipFile(fileobj=io.BytesIO(proof)), 2**20) as file:
            while line := file.readline(LONGEST_LINE):
                if len(line) == LONGEST_LINE:
                    raise Invalid(
                        f"a line of the proof is longer than the limit of {LONGEST_LINE:,} bytes"
                    )
                if (unpacked := unpacked + len(line)) > MOST_BYTES:
                    raise Invalid(
                        f"unpacked, the proof is more than the limit of {MOST_BYTES:,} bytes"
                    )
                require(line.endswith(b"\n"), "a line of the proof is cut short")
                yield line
    except (OSError, EOFError, zlib.error):
        raise Invalid("the proof is damaged or cut short, or is not one") from None


def parse_line(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        raise Invalid("the proof is damaged or cut short, or is not one") from None
