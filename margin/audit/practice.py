"""A synthetic election to practise an audit on. No real voter or candidate is in it.

python -m margin.audit.practice make FOLDER        writes records.csv, manifest.csv and paper.csv
python -m margin.audit.practice read PAPER SHEET   fills in a sheet, as the people who read the
cards would
"""

import csv
import random
import sys
from collections.abc import Iterable
from pathlib import Path

from margin.example import synthetic_ward

BATCH = 100


def make(folder: Path) -> None:
    """The scanner left a few blank cards out of its records, and misread a few others."""
    ward, draw = synthetic_ward(3, candidates=6, seats=2, ballots=1_180), random.Random(1).random
    cast = [ranking for ranking, count in ward.rankings() for _ in range(count)] + [()] * 20
    cast.sort(key=lambda _: draw())
    records: list[list[object]] = [
        ["Ballot ID", "Batch", "Place", *(f"Rank {rank}" for rank in range(1, 7))]
    ]
    paper: list[list[object]] = [["batch", "place", *ward.candidates]]
    for index, ranking in enumerate(cast):
        batch, place = f"Box {index // BATCH + 1}", index % BATCH + 1
        paper.append(
            [batch, place, *(ranking.index(c) + 1 if c in ranking else "" for c in range(6))]
        )
        scanned = [ward.candidates[c] for c in (ranking[::-1] if draw() < 0.01 else ranking)]
        if ranking:
            records.append([f"{index + 1:05}", batch, place, *scanned, *[""] * (6 - len(scanned))])
    folder.mkdir(parents=True, exist_ok=True)
    _write(folder / "records.csv", records)
    _write(folder / "paper.csv", paper)
    _write(
        folder / "manifest.csv",
        [["batch", "cards"], *([f"Box {n + 1}", BATCH] for n in range(len(cast) // BATCH))],
    )


def read(paper: Path, sheet: Path) -> None:
    cards = {(row["batch"], row["place"]): row for row in _rows(paper)}
    filled = [row | cards[row["batch"], row["place"]] | {"status": "read"} for row in _rows(sheet)]
    _write(sheet, [filled[0].keys(), *(row.values() for row in filled)])


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def _write(path: Path, rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["make", where]:
            make(Path(where))
        case ["read", marks, rows]:
            read(Path(marks), Path(rows))
        case _:
            sys.exit(__doc__)
