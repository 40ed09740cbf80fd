"""Read a table, given its layout. Equal rows are merged in Arrow, so Python sees each only once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from margin.election import ORDINARY, Election
from margin.formats.box import type_named
from margin.formats.choose import choose, flag
from margin.formats.file import File
from margin.formats.general import sense
from margin.formats.general.cells import ABOUT_THE_BALLOT, WEIGHT
from margin.formats.general.sheet import Sheet
from margin.formats.general.tags import tags
from margin.formats.names import key
from margin.formats.text import whole_number
from margin.support import limits
from margin.support.errors import InputError, excerpt, nearest

T = TypeVar("T")
Marks = tuple[tuple[int, int], ...]
"""What a cell says: pairs of a rank, from 1, and a candidate, who is -1 for an overvote that names
nobody.
"""

_CHUNK = 50_000  # distinct rows that become Python lists at one time


@dataclass
class Layout:
    names: list[str]
    columns: dict[int, Callable[[str], Marks]]  # how to read each column of votes
    # columns known to be something else, such as another contest
    others: set[int] = field(default_factory=set)
    parties: list[str] = field(default_factory=list)
    title: str = ""
    unranked: int | None = None  # candidates who share this rank were not ranked


def read(sheet: Sheet, layout: Layout, file: File) -> Election:
    rows = sheet.table.num_rows
    if not rows:
        raise InputError("no ballots were found below the header", line=sheet.header_line)
    columns = [parse_column(sheet, index, reader) for index, reader in layout.columns.items()]
    depth = sum(
        np.array([len(marks) for marks in meanings], np.int16)[codes] for codes, meanings in columns
    )
    first, last = (excerpt(sheet.header[pick(layout.columns)]) for pick in (min, max))
    file.details.append(f"votes in {first}" + f" to {last}" * (first != last))
    keys = [*map(str, range(len(columns))), "type"]
    if file.settings.type_column and not sheet.types:
        raise InputError("--type-column needs a table with one row for each ballot")
    type_of, labels = sheet.types or (np.zeros(rows, np.int32), [ORDINARY])
    types = [type_named(label) for label in labels]
    weights = _weights(sheet, layout, file, np.asarray(depth))
    if (unsent := sense.unsent(sheet) & (weights > 0)).any():
        file.notes.append(
            f"{int(unsent.sum()):,} response(s) have no date of submission, the first on line "
            f"{sheet.line_of(int(unsent.argmax()))}. They were never sent, and were left out."
        )
        weights = weights * ~unsent
    sense.note_repeats(sheet, file, set(layout.columns), weights > 0)
    leads = sum(
        np.array([any(rank == 1 for rank, _ in meaning) for meaning in meanings])[codes]
        for codes, meanings in columns
    )
    marked = weights * (np.asarray(depth) > 0)
    sense.check_first_choices(
        sheet, file, int(marked.sum()), int(marked[np.asarray(leads) == 0].sum())
    )
    sense.note_statuses(sheet, file, set(layout.columns))
    table = pa.table(
        [*(codes for codes, _ in columns), type_of, weights, np.arange(rows)],
        names=[*keys, "weight_sum", "row_min"],
    )
    if not file.records:
        merged = table.group_by(keys, use_threads=False).aggregate(
            [("weight_sum", "sum"), ("row_min", "min")]
        )
        table = merged.sort_by("row_min_min").select([*keys, "weight_sum_sum", "row_min_min"])
    ids = tags(sheet, set(layout.columns)) if file.records else None
    box = file.box(layout.names)
    for batch in table.to_batches(_CHUNK):
        *codes, type_codes, counts, firsts = (
            column.to_numpy().tolist() for column in batch.columns
        )
        cells = zip(
            *(
                [meanings[code] for code in column_codes]
                for (_, meanings), column_codes in zip(columns, codes, strict=True)
            ),
            strict=True,
        )
        for row_cells, code, count, row in zip(cells, type_codes, counts, firsts, strict=True):
            box.type = types[code]
            marks = [mark for cell in row_cells for mark in cell]
            if layout.unranked and sum(rank == layout.unranked for rank, _ in marks) > 1:
                marks = [mark for mark in marks if mark[0] != layout.unranked]
            if ids:
                box.card, box.spot = ids(row)
            try:
                box.add_marks(marks, count, None)
            except InputError as error:
                raise error.within(None, sheet.line_of(row)) from None
    return box.close(None, file.notes, layout.title, layout.parties)


def one_contest(contests: Mapping[int, str], sheet: Sheet, file: File) -> tuple[str, list[int]]:
    """Given each column's contest, the chosen one and its columns."""
    distinct = {key(name): name for name in contests.values()}
    chosen = choose(distinct, file.settings.contest, sheet.header_line)
    return distinct[chosen], [index for index, name in contests.items() if key(name) == chosen]


def check_ranks(ranks: list[int], sheet: Sheet) -> None:
    if ranks != list(range(1, len(ranks) + 1)):
        cause = (
            "the header must give each rank from 1 once, and it gives "
            f"{excerpt(', '.join(map(str, ranks)))}"
        )
        raise InputError(cause, line=sheet.header_line)


def parse_column(
    sheet: Sheet, index: int, reader: Callable[[str], T]
) -> tuple[NDArray[np.int32], list[T]]:
    codes, cells = sheet.column(index)
    meanings = []
    for cell in cells:
        try:
            meanings.append(reader(cell))
        except InputError as error:
            raise InputError(
                f"column {sheet.header[index]!r}: {error.cause}", line=sheet.line_with(index, cell)
            ) from None
    return codes, meanings


def _weights(
    sheet: Sheet, layout: Layout, file: File, depth: NDArray[np.int16]
) -> NDArray[np.int64]:
    """How many ballots each row stands for. A row with nothing at all in it stands for none."""
    filled = depth > 0
    for other in range(len(sheet.header)):
        if not filled.all():
            codes, cells = sheet.column(other)
            filled |= np.array([bool(cell.strip()) for cell in cells])[codes]
    index = _weight_column(sheet, layout, file.settings.weight)
    if index is None:
        file.details.append("one ballot a row")
        return filled.astype(np.int64)
    name = sheet.header[index]
    codes, numbers = parse_column(
        sheet, index, lambda cell: whole_number(cell, "a count", None) if cell.strip() else -1
    )
    limits.check(max(numbers), limits.BALLOTS, "ballots")
    weights = np.array(numbers, np.int64)[codes] * filled
    if weights.min() < 0:
        raise InputError(f"column {name!r} is empty", line=sheet.line_of(int(weights.argmin())))
    if (
        not file.settings.weight
        and weights.max() > 1
        and filled.sum() > 4
        and (weights == depth)[filled].mean() > 0.9
    ):
        raise InputError(
            f"the column {name!r} is how many candidates each row ranks, and may not be a number "
            "of ballots. "
            f"Give {flag('weight', 'none')} if each row is one ballot, or else "
            f"{flag('weight', name)}",
            line=sheet.header_line,
        )
    file.details.append(f"the number of ballots in {name!r}")
    return weights


def _weight_column(sheet: Sheet, layout: Layout, given: str | None) -> int | None:
    spare = {index: name for index, name in enumerate(sheet.header) if index not in layout.columns}
    if given:
        named = [index for index, name in spare.items() if key(name) == key(given)]
        if len(named) != 1 and key(given) != "none":
            hint = f"; the nearest is {excerpt(nearest(given, spare.values()))}" if spare else ""
            raise InputError(
                f"--weight must name one column, or be none{hint}", line=sheet.header_line
            )
        return named[0] if named else None
    found = [index for index, name in spare.items() if WEIGHT.fullmatch(key(name))]
    doubtful = found[1:] or [
        index
        for index, name in spare.items()
        if not (found or index in layout.others or ABOUT_THE_BALLOT.fullmatch(key(name)))
        and _may_weigh(sheet, index)
    ]
    if doubtful:
        name = sheet.header[doubtful[0]]
        raise InputError(
            f"the column {excerpt(name)} could be the number of ballots in each row. "
            f"Give {flag('weight', name)} if it is, or else {flag('weight', 'none')}",
            line=sheet.header_line,
        )
    return found[0] if found else None


def _may_weigh(sheet: Sheet, index: int) -> bool:
    """Numbers in every row, not all 1, and not a serial number."""
    codes, cells = sheet.column(index)
    try:
        numbers = np.array([float(cell.replace(",", "").strip() or "nan") for cell in cells])[codes]
    except ValueError:
        return False
    numbers = numbers[~np.isnan(numbers)]
    serial = len(numbers) > 2 and (
        (np.diff(numbers) == 1).all() or (len(cells) == len(codes) > 200)
    )
    return bool(len(numbers) > 0.9 * len(codes) and (numbers != 1).any() and not serial)
