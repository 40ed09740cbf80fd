"""Dominion's CSV export: four rows of header, and a 0/1 cell for each candidate and rank."""

import re
from collections import deque

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.delimited import Row, padded
from margin.formats.file import File
from margin.formats.names import clean, key
from margin.formats.records import as_place
from margin.formats.text import is_marked
from margin.support.errors import InputError, excerpt

_CONTEST = re.compile(
    r"(.*?)\s*\(Number of positions\s*=\s*(\d{1,4})\s*[,;]\s*Number of ranks\s*=\s*\d+\)", re.I
)


def read(file: File) -> Election:
    rows, above = file.rows(), deque[Row](maxlen=3)
    while not above or key(above[-1][1][0]) != "cvrnumber":
        row = next(rows, None)
        if row is None or (key(row[1][0]) == "cvrnumber" and len(above) < 2):
            raise InputError(
                "expected rows of contests, of candidates, and then one that starts with CvrNumber",
                line=1,
            )
        above.append(row)
    width = max(len(cells) for _, cells in above)
    contests, heads, leading = (padded(row, width) for row in above)
    ranked = {
        index: found
        for index, cell in enumerate(contests)
        if (found := _CONTEST.fullmatch(clean(cell)))
    }
    contest = choose(
        {found[0]: found[1] for found in ranked.values()}, file.settings.contest, above[0][0]
    )
    names: dict[str, int] = {}
    marks = {}
    for index in (index for index, found in ranked.items() if found[0] == contest):
        if not (head := re.fullmatch(r"(.+?)\s*\((\d{1,4})\)", clean(heads[index]))):
            raise InputError(
                f"expected a candidate and a rank, as in Name(1), found {excerpt(heads[index])}",
                line=above[1][0],
            )
        marks[index] = int(head[2]), names.setdefault(head[1], len(names))
    if (
        not len(set(marks.values()))
        == len(marks)
        == len(names) * max(rank for rank, _ in marks.values())
    ):
        raise InputError("expected one column for each candidate at each rank", line=above[1][0])
    box, card = (
        file.box(list(names)),
        max(i for i, name in enumerate(leading) if key(name) in ("cvrnumber", "imprintedid")),
    )
    spot = [
        i for i, name in enumerate(leading) if key(name) in ("tabulatornum", "batchid", "recordid")
    ]
    for row in rows:
        cells = [cell[2:-1] if cell.startswith('="') else cell for cell in padded(row, width)]
        filled = [bool(cells[index]) for index in marks]
        if any(filled) and not all(filled):
            raise InputError(
                "some of this contest's cells are empty; is the row cut short?", line=row[0]
            )
        if all(filled):  # otherwise the contest is not on this card
            box.card = cells[card] or cells[0]
            box.spot = (
                tuple(cells[index] for index in spot[:-1]),
                as_place(cells[spot[-1]]) if len(spot) == 3 else 0,
            )
            box.add_marks(
                (
                    mark
                    for i, mark in marks.items()
                    if cells[i] != "0" and is_marked(cells[i], row[0])
                ),
                1,
                row[0],
            )
    found = ranked[min(marks)]
    return box.close(int(found[2]), file.notes, found[1])
