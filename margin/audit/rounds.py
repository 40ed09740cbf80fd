"""Drawing the cards, and judging the rounds.

Every verdict is worked out afresh from the seed and the sheets.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from margin.audit import sample, sheet
from margin.audit.folder import Opened, digest, read_json, write_json
from margin.election import Ranking
from margin.support import storage
from margin.support.errors import InputError, excerpt

DRAW, LEAST_DIGITS = "draw.json", 20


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
    risk: float
    confirmed: bool
    more: int | None  # None if only a full count will do
    sheet: str | None
    failures: tuple[str, ...] = ()  # of writes, which cost no verdict

    @property
    def mismatches(self) -> list[int]:
        return [found.draw for found in self.discrepancies if found.kind != "harmless"]

    def to_dict(self) -> dict[str, Any]:
        counts = {"checked": self.rounds[-1], "mismatches": len(self.mismatches)}
        return counts | {
            "risk": self.risk,
            "confirmed": self.confirmed,
            "more": self.more,
            "sheet": self.sheet,
        }


def first_size(opened: Opened) -> int:
    return opened.audit.sample(opened.statement["request"]["risk_limit"]) or opened.audit.cards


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
    if not storage.exists(_sheet(folder, 1)) and not read_json(folder, "round-1.json"):
        storage.write(_sheet(folder, 1), sheet.blank(opened.cards, opened.paper, drawn))
    return _sheet(folder, 1), drawn


def judge(folder: str, opened: Opened) -> Verdict:
    """Go through the sheets that are filled in, seal each, and write the next if one is needed."""
    seed, limit = _seed(folder, opened), opened.statement["request"]["risk_limit"]
    verdict: Verdict | None = None
    size, failures = first_size(opened), list[str]()
    while True:
        rounds, found = (
            list(verdict.rounds if verdict else ()),
            list(verdict.discrepancies if verdict else ()),
        )
        done, path = rounds[-1] if rounds else 0, _sheet(folder, len(rounds) + 1)
        drawn, seal_name = (
            sample.draw(seed, opened.cards.total, size)[done:],
            f"round-{len(rounds) + 1}.json",
        )
        sealed, readings = read_json(folder, seal_name), None
        if sealed or storage.exists(path):
            readings = sheet.read(path, opened.cards, opened.paper, drawn)
        else:
            with _noting(failures):
                storage.write(path, sheet.blank(opened.cards, opened.paper, drawn))
        seal = _seal(opened, seed, _entries(readings or {}))
        if sealed and sealed.get("seal") != seal:
            raise InputError(_why_unsealed(opened, seed, readings or {}, sealed), path)
        if readings is None and verdict:
            return verdict._replace(
                sheet=path if storage.exists(path) else None, failures=tuple(failures)
            )
        if readings is None:
            raise InputError(
                "nothing has been entered yet: give each row a status, and each card's marks", path
            )
        found += [
            difference
            for at, card in enumerate(drawn, done + 1)
            if (difference := _compare(opened, at, card, readings[card]))
        ]
        mismatches = sum(difference.kind != "harmless" for difference in found)
        risk, needed = (
            opened.audit.risk(size, mismatches),
            opened.audit.sample(limit, size, mismatches),
        )
        verdict = Verdict(
            seed, [*rounds, size], found, risk, risk <= limit, needed and needed - size, None
        )
        if not sealed:
            with _noting(failures):
                write_json(
                    folder,
                    seal_name,
                    {"seal": seal, "checked": size, "mismatches": mismatches, "risk": risk},
                )
        if verdict.confirmed or needed is None:
            return verdict._replace(failures=tuple(failures))
        size = needed


@contextmanager
def _noting(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        failures.append(str(error))


def _entries(readings: dict[int, sheet.Reading]) -> list[object]:
    """As they are sealed. A reading with no other marks is sealed as version 1 sealed them all."""
    return [
        (card, reading if reading.others else reading[:2])
        for card, reading in sorted(readings.items())
    ]


def _why_unsealed(
    opened: Opened, seed: str, readings: dict[int, sheet.Reading], sealed: dict[str, Any]
) -> str:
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
