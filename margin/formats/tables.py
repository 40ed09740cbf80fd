"""Tables with a row for each ballot. Equal rows are merged in Arrow, so Python sees each only once."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from margin.election import Election
from margin.formats import layouts
from margin.formats.box import Box, Rank
from margin.formats.names import key
from margin.formats.sheet import Sheet, load
from margin.formats.text import whole_number
from margin.settings import FORMATS, Settings
from margin.support import limits
from margin.support.errors import InputError

T = TypeVar("T")
_LAYOUTS = {
    "mark-matrix": layouts.mark_matrix,
    "rank-columns": layouts.rank_columns,
    "candidate-columns": layouts.candidate_columns,
}
_CHUNK = 50_000  # distinct rows that become Python lists at one time


def read(content: str | bytes, settings: Settings, notes: list[str]) -> Election:
    sheet = load(content, notes)
    attempts = [_LAYOUTS[settings.format]] if settings.format else _LAYOUTS.values()
    layout = next(filter(None, (attempt(sheet, settings, notes) for attempt in attempts)), None)
    if layout is None or not sheet.table.num_rows:
        wanted = settings.format or f"a known format ({', '.join(FORMATS)})"
        raise InputError(f"no ballots were found in {wanted}", line=sheet.header_line)
    columns = [_parse(sheet, index, reader) for index, reader in layout.columns.items()]
    keys = [str(index) for index in range(len(columns))]
    rows = pa.table(
        [*(codes for codes, _ in columns), _weights(sheet, layout, notes), np.arange(sheet.table.num_rows)],
        names=[*keys, "weight", "row"],
    )
    merged = rows.group_by(keys, use_threads=False).aggregate([("weight", "sum"), ("row", "min")])
    box = Box(settings, layout.names)
    meanings = [meaning for _, meaning in columns]
    for batch in merged.sort_by("row_min").select([*keys, "weight_sum", "row_min"]).to_batches(_CHUNK):
        *codes, counts, firsts = (column.to_numpy().tolist() for column in batch.columns)
        cells = zip(
            *([meaning[code] for code in column] for meaning, column in zip(meanings, codes, strict=True)), strict=True
        )
        for row_cells, count, row in zip(cells, counts, firsts, strict=True):
            try:
                _add(box, sorted([mark for cell in row_cells for mark in cell]), count)
            except InputError as error:
                raise error.within(None, sheet.line_of(row)) from None
    return box.close(None, notes, layout.title, layout.parties)


def _add(box: Box, marks: list[tuple[int, Rank]], count: int) -> None:
    plain = tuple([marked[0] for place, (rank, marked) in enumerate(marks) if rank == place and len(marked) == 1])
    if len(plain) == len(marks):
        box.add_ranking(plain, count, None)
        return
    ranks: list[Rank] = [()] * (marks[-1][0] + 1)
    for rank, marked in marks:
        ranks[rank] += marked
    box.add(ranks, count, None)


def _parse(sheet: Sheet, index: int, reader: Callable[[str], T]) -> tuple[NDArray[np.int32], list[T]]:
    codes, cells = sheet.column(index)
    meanings = []
    for code, cell in enumerate(cells):
        try:
            meanings.append(reader(cell))
        except InputError as error:
            line = sheet.line_of(int(np.argmax(codes == code)))
            raise InputError(f"column {sheet.header[index]!r}: {error.cause}", line=line) from None
    return codes, meanings


def _weights(sheet: Sheet, layout: layouts.Layout, notes: list[str]) -> NDArray[np.int64]:
    """How many ballots each row stands for. A row with nothing at all in it stands for none."""
    filled = np.zeros(sheet.table.num_rows, np.bool_)
    for index in [*layout.columns, *(other for other in range(len(sheet.header)) if other not in layout.columns)]:
        if not filled.all() and not pa.types.is_nested(sheet.table.column(index).type):
            codes, cells = sheet.column(index)
            filled |= np.array([bool(cell.strip()) for cell in cells])[codes]
    found = [
        i for i, name in enumerate(sheet.header) if layouts.WEIGHT.fullmatch(key(name)) and i not in layout.columns
    ]
    if not found:
        return filled.astype(np.int64)
    if len(found) > 1:
        raise InputError("more than one column could be the number of ballots", line=sheet.header_line)
    codes, numbers = _parse(sheet, found[0], lambda cell: whole_number(cell, "a count", None) if cell.strip() else -1)
    limits.check(max(numbers), limits.BALLOTS, "ballots")
    weights = np.array(numbers, np.int64)[codes] * filled
    if weights.min() < 0:
        raise InputError(f"column {sheet.header[found[0]]!r} is empty", line=sheet.line_of(int(weights.argmin())))
    notes.append(f"The column {sheet.header[found[0]]!r} was taken as the number of ballots in each row.")
    return weights
