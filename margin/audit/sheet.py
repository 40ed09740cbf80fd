"""A round's sheet: the cards to pull, with an empty cell for each box on the paper and no sign of
their records.
"""

import csv
import io
import re
from typing import NamedTuple

from margin.audit.cards import Cards, as_text
from margin.audit.paper import OWN_COLUMNS, Paper
from margin.election import Ranking
from margin.formats.delimited import columns, padded
from margin.formats.file import File
from margin.formats.names import clean, key
from margin.formats.text import whole_number
from margin.settings import Settings
from margin.support.errors import InputError, excerpt

_REMARKS = re.compile(
    r"(notes?|comments?|remarks?|initials|readers?|(read|checked|entered) by|date|time)( ?\d)?"
)


class Reading(NamedTuple):
    found: bool
    ranking: Ranking | None
    # the headings of columns that the readers added, under which it has marks
    others: tuple[str, ...] = ()


def blank(cards: Cards, paper: Paper, drawn: list[int]) -> bytes:
    """By batch and place, so that each box of paper is opened once.

    The mark at its start tells Excel it is UTF-8.
    """
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*OWN_COLUMNS, *map(as_text, paper.boxes)])
    for number in sorted(drawn):
        batch, place, record, phantom = cards.slot(number)
        cells = [
            number,
            as_text(batch),
            place or "",
            as_text(record.id) if record else "",
            "missing" if phantom else "",
        ]
        writer.writerow([*cells, *[""] * len(paper.boxes)])
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def read(path: str, cards: Cards, paper: Paper, drawn: list[int]) -> dict[int, Reading] | None:
    """What was entered for each card, or None if nobody has begun.

    A row goes by its `card`, a plain number.
    """
    readings: dict[int, Reading] = {}
    lines: dict[int, int] = {}
    ids = {
        record.id: number for number in drawn if (record := cards.slot(number).record) and record.id
    }
    wanted, unfilled, begun = set(drawn), [], False
    with File.at(path, Settings()).named_in_errors() as file:
        rows = file.rows()
        (line, header), (card, own_id, status) = columns(rows, ["card", "id", "status"], [])
        boxes = _columns_of(paper.boxes, header, line)
        known = {*boxes, *(at for at, heading in enumerate(header) if key(heading) in OWN_COLUMNS)}
        added = [
            at
            for at, heading in enumerate(header)
            if at not in known and not _REMARKS.fullmatch(key(heading))
        ]
        for row in rows:
            line, cells = row[0], padded(row, len(header))
            number, state = whole_number(cells[card], "the card", line), key(cells[status])
            if number not in wanted or lines.setdefault(number, line) != line:
                raise InputError(
                    f"card {number} is here twice, or was not drawn in this round", line=line
                )
            _check_id(cells[own_id], number, ids, cards, line)
            marks = [cells[box] for box in boxes]
            begun |= bool(state or any(marks)) and not cards.slot(number).phantom
            if state not in ("", "read", "missing"):
                raise InputError(
                    f"the status must be read or missing, not {excerpt(cells[status])}", line=line
                )
            if not state:
                unfilled.append(line)
            try:
                others = tuple(
                    clean(header[at]) for at in added if _is_marked(paper, header[at], cells[at])
                )
                readings[number] = (
                    Reading(True, paper.ranking(marks), others)
                    if state == "read"
                    else Reading(False, None)
                )
            except InputError as error:
                raise error.within(None, line) from None
        if lost := sorted(wanted - set(lines)):
            raise InputError(f"it has no row for card {lost[0]}, and lacks {len(lost):,} in all")
        if unfilled and begun:
            cause = (
                f"{len(unfilled):,} row(s) have no status. Enter read, or missing if the card "
                "cannot be found"
            )
            raise InputError(cause, line=unfilled[0])
    return None if unfilled else readings


def _is_marked(paper: Paper, heading: str, cell: str) -> bool:
    if (marked := paper.is_mark(cell)) is None:
        raise InputError(
            f"the column {excerpt(heading)} is no box of the records, and holds {excerpt(cell)}. "
            "If it is a name on "
            "the paper, enter the numbers that are marked; if it is for remarks, head it notes"
        )
    return marked


def _columns_of(boxes: list[str], header: list[str], line: int) -> list[int]:
    headings = [key(cell).removeprefix("'") for cell in header]
    for box in boxes:
        if headings.count(key(box).removeprefix("'")) != 1:
            raise InputError(f"expected one column headed {excerpt(box)}", line=line)
    return [headings.index(key(box).removeprefix("'")) for box in boxes]


def _check_id(shown: str, number: int, ids: dict[str, int], cards: Cards, line: int) -> None:
    """A spreadsheet may make a number or a date of an id.

    But another card's id means that columns have slipped.
    """
    record = cards.slot(number).record
    if ids.get(shown, number) != number and not (
        record and record.id.lstrip("0") == shown.lstrip("0")
    ):
        raise InputError(
            f"card {number} has the id of card {ids[shown]}; was one column sorted alone?",
            line=line,
        )
