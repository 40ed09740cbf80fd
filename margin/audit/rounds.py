"""Drawing the cards, and judging the rounds.

Every verdict is worked out afresh from the seed and the sheets.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from margin.audit import sample, sheet
from margin.audit.evidence import Evidence, harms_of
from margin.audit.folder import Opened, digest, read_json, write_json
from margin.checker.assertions import Difference
from margin.election import Ranking
from margin.support import storage
from margin.support.errors import InputError, excerpt

DRAW, LEAST_DIGITS = "draw.json", 20
Readings = dict[int, sheet.Reading]  # by card
_NOTHING_ENTERED = "nothing has been entered yet: give each row a status, and each card's marks"


class Discrepancy(NamedTuple):
    draw: int  # its place in the order drawn, from 1
    card: int
    read: Ranking | None
    kind: str  # missing, phantom, unlocated, unlisted, differs or harmless
    others: tuple[str, ...] = ()  # the names with marks that the records lack


class Verdict(NamedTuple):
    seed: str
    rounds: list[int]  # the cards checked by the end of each
    discrepancies: list[Discrepancy]
    evidence: Evidence
    confirmed: bool
    more: int | None  # None if only a full count will do
    sheet: str | None
    failures: tuple[str, ...] = ()  # of writes, which cost no verdict
    cards: Sequence[int] = ()  # of the next sheet

    @property
    def risk(self) -> float:
        return self.evidence.risk

    @property
    def mismatches(self) -> Sequence[int]:
        return self.evidence.mismatches

    @property
    def advice(self) -> str:
        return "confirmed" if self.confirmed else "full count" if self.more is None else "continue"

    def to_dict(self) -> dict[str, Any]:
        counts = {"checked": self.rounds[-1], "mismatches": len(self.mismatches)}
        return counts | {
            "risk": self.risk,
            "confirmed": self.confirmed,
            "advice": self.advice,
            "more": self.more,
            "sheet": self.sheet,
        }


def first_size(opened: Opened) -> int:
    return opened.no_evidence.more(opened.statement["request"]["risk_limit"]) or opened.audit.cards


def draw(folder: str, opened: Opened, seed: str) -> tuple[str, list[int]]:
    """The first sheet, and its cards in the order drawn."""
    if not (seed.isascii() and seed.isdigit() and len(seed) >= LEAST_DIGITS):
        raise InputError(
            f"--seed must be at least {LEAST_DIGITS} digits, from dice rolled in public, not "
            f"{excerpt(seed)}"
        )
    if storage.exists(storage.join(folder, DRAW)):
        is_new = _seed(folder, opened) != seed  # the same again finishes a draw that was cut short
    else:
        is_new = storage.exists(_sheet(folder, 1))
    if is_new:
        raise InputError(
            "the cards have been drawn already. A second seed would let someone choose the sample",
            folder,
        )
    drawn = sample.draw(seed, opened.cards.total, first_size(opened))
    write_json(folder, DRAW, {"seed": seed, "seal": _seal(opened, seed)})
    if not read_json(folder, "round-1.json"):
        _write_blank_sheets(opened, _sheet(folder, 1), drawn)
    return _sheet(folder, 1), drawn


def judge(folder: str, opened: Opened) -> Verdict:
    """Go through the sheets that are filled in, seal each, and write the next if one is needed."""
    course, failures = _Course(folder, opened), list[str]()
    while round_ := course.next_round():
        if not round_.sealed:
            with _noting(failures):
                _write_blank_sheets(opened, round_.sheet, round_.cards)
        readings = (
            course.readings(round_) if round_.sealed or storage.exists(round_.sheet) else None
        )
        if readings is None:
            if not course.verdict:
                raise InputError(_NOTHING_ENTERED, round_.sheet)
            path = round_.sheet if storage.exists(round_.sheet) else None
            return course.verdict._replace(sheet=path, cards=round_.cards, failures=tuple(failures))
        verdict = course.take(round_, readings)
        if not round_.sealed:
            found = {"checked": verdict.rounds[-1], "mismatches": len(verdict.mismatches)}
            seal = {"seal": course.seal(readings), **found, "risk": verdict.risk}
            with _noting(failures):
                write_json(folder, f"round-{len(verdict.rounds)}.json", seal)
    assert course.verdict
    return course.verdict._replace(failures=tuple(failures))


def preview(folder: str, opened: Opened) -> tuple[str, int]:
    """The sheet that is next to be judged and its number of cards, if its form is in order.

    It writes nothing, and compares that sheet with no record. So a slip can be mended without
    anyone learning which readings would be mismatches.
    """
    course = _Course(folder, opened)
    while round_ := course.next_round():
        if (readings := course.readings(round_)) is None:
            raise InputError(_NOTHING_ENTERED, round_.sheet)
        if not round_.sealed:
            return round_.sheet, len(readings)
        course.take(round_, readings)
    raise InputError("every round has been judged, and there is no sheet to preview", folder)


class _Round(NamedTuple):
    sheet: str
    cards: list[int]  # in the order drawn
    sealed: dict[str, Any] | None


class _Course:
    """An audit from its first round. The cards are put in order once, and each round takes more."""

    def __init__(self, folder: str, opened: Opened) -> None:
        self._folder, self._opened, self._seed = folder, opened, _seed(folder, opened)
        self._order = sample.order(self._seed, opened.cards.total)
        self.verdict: Verdict | None = None

    def next_round(self) -> _Round | None:
        """None once it is confirmed, or only a full count will do."""
        verdict = self.verdict
        if verdict and (verdict.confirmed or verdict.more is None):
            return None
        size, number = (
            (verdict.more, len(verdict.rounds) + 1) if verdict else (first_size(self._opened), 1)
        )
        sealed = read_json(self._folder, f"round-{number}.json")
        return _Round(_sheet(self._folder, number), list(islice(self._order, size)), sealed)

    def readings(self, round_: _Round) -> Readings | None:
        """None if nobody has begun. A second reading must agree before any record is looked at."""
        opened = self._opened
        readings = sheet.read(round_.sheet, opened.cards, opened.paper, round_.cards)
        if round_.sealed and round_.sealed.get("seal") != self.seal(readings or {}):
            cause = _why_unsealed(opened, self._seed, readings or {}, round_.sealed)
            raise InputError(cause, round_.sheet)
        if readings is not None:
            _hold_against_second(opened, round_, readings)
        return readings

    def seal(self, readings: Readings) -> str:
        return _seal(self._opened, self._seed, _entries(readings))

    def take(self, round_: _Round, readings: Readings) -> Verdict:
        opened, before = self._opened, self.verdict
        rounds, found = (before.rounds, before.discrepancies) if before else ([], [])
        done = rounds[-1] if rounds else 0
        compared = (
            _compare(opened, at, card, readings[card])
            for at, card in enumerate(round_.cards, done + 1)
        )
        new, size = [*filter(None, compared)], done + len(round_.cards)
        mismatches = [difference for difference in new if difference.kind != "harmless"]
        harms = harms_of(opened.choice.plan, [_as_known(opened, each) for each in mismatches])
        evidence = before.evidence if before else opened.no_evidence
        evidence = evidence.after(size, [each.draw for each in mismatches], harms)
        limit = opened.statement["request"]["risk_limit"]
        self.verdict = Verdict(
            self._seed,
            [*rounds, size],
            [*found, *new],
            evidence,
            confirmed=evidence.risk <= limit,
            more=evidence.more(limit),
            sheet=None,
        )
        return self.verdict


def _hold_against_second(opened: Opened, round_: _Round, first: Readings) -> None:
    path, second = second_of(round_.sheet), None
    if storage.exists(path):
        second = sheet.read(path, opened.cards, opened.paper, round_.cards)
    if second is None and opened.readings > 1:
        raise InputError("this audit needs a second reading of each card, and it has none", path)
    if second and (differing := sorted(card for card in first if first[card] != second[card])):
        slots = ((card, opened.cards.slot(card)) for card in differing)
        listed = ", ".join(
            f"{card} ({slot.batch}, place {slot.place})" if slot.batch else str(card)
            for card, slot in slots
        )
        raise InputError(
            f"the two readings differ on {len(differing):,} card(s). Read these again, and put "
            f"what is on the paper in both sheets: {listed}",
            path,
        )


def second_of(first: str) -> str:
    """The sheet of a round's second reading."""
    return beside(first, "second.csv")


def beside(first: str, ending: str) -> str:
    """Another file of the round whose sheet this is."""
    bare, query = storage.split_query(first)
    return f"{bare.removesuffix('csv')}{ending}{query}"


def _write_blank_sheets(opened: Opened, first: str, cards: list[int]) -> None:
    for path in (first, second_of(first))[: opened.readings]:
        if not storage.exists(path):
            storage.write(path, sheet.blank(opened.cards, opened.paper, cards))


@contextmanager
def _noting(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failures.append(str(error))


def _entries(readings: Readings) -> list[object]:
    """As they are sealed. A reading with no other marks is sealed as version 1 sealed them all."""
    return [
        (card, reading if reading.others else reading[:2])
        for card, reading in sorted(readings.items())
    ]


def _why_unsealed(opened: Opened, seed: str, readings: Readings, sealed: dict[str, Any]) -> str:
    without_others = {card: reading._replace(others=()) for card, reading in readings.items()}
    if sealed.get("seal") != _seal(opened, seed, _entries(without_others)):
        return "this round has been judged, and its entries have changed since; put them back"
    names = ", ".join(
        sorted({excerpt(name) for reading in readings.values() for name in reading.others})
    )
    return (
        f"this round was judged without the marks under {names}, which the records lack. Whatever "
        "is on the paper "
        "and not in the record is a difference, so that verdict does not hold"
    )


def _compare(opened: Opened, at: int, card: int, reading: sheet.Reading) -> Discrepancy | None:
    _, _, record, phantom = opened.cards.slot(card)
    recorded = record.ranking if record else ()
    if phantom or not reading.found:
        return Discrepancy(at, card, None, "phantom" if phantom else "missing")
    if card in opened.cards.unlocated and opened.statement["format_version"] > 1:
        return Discrepancy(at, card, reading.ranking, "unlocated")
    if reading.others:
        return Discrepancy(at, card, reading.ranking, "unlisted", reading.others)
    if reading.ranking == recorded:
        return None
    harmless = opened.paper.is_harmless(recorded, reading.ranking)
    return Discrepancy(at, card, reading.ranking, "harmless" if harmless else "differs")


def _as_known(opened: Opened, found: Discrepancy) -> Difference | None:
    """The record and the paper, if it is sure what this card's paper counts as."""
    if found.kind != "differs" or found.read is None:
        return None
    record = opened.cards.slot(found.card).record
    return record.ranking if record else (), found.read


def _seed(folder: str, opened: Opened) -> str:
    stored = read_json(folder, DRAW)
    if stored is None:
        raise InputError("no cards have been drawn yet; see margin audit draw", folder)
    if stored.get("seal") != _seal(opened, stored.get("seed")):
        raise InputError(
            "the seed or the commitment has changed since the draw", storage.join(folder, DRAW)
        )
    return str(stored["seed"])


def _seal(opened: Opened, *more: object) -> str:
    return digest(json.dumps([opened.commitment, *more]).encode())


def _sheet(folder: str, number: int) -> str:
    return storage.join(folder, f"round-{number}.csv")
