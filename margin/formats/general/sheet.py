"""CSV, workbooks and Parquet as one thing: a header, and columns of dictionary-encoded text."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from margin.formats import delimited
from margin.formats.delimited import Row
from margin.formats.file import File
from margin.formats.general.cells import Labels
from margin.formats.names import clean, key
from margin.formats.text import PREAMBLE
from margin.support import limits
from margin.support.errors import InputError, excerpt, nearest

_TEXT = pa.dictionary(pa.int32(), pa.string())
_CELLS = 500_000  # that are Python strings at one time


@dataclass
class Sheet:
    header: list[str]
    header_line: int
    table: pa.Table
    line_of: Callable[[int], int]  # may be slow: it is for messages
    types: tuple[NDArray[np.int32], list[str]] | None = None  # the column of --type-column

    def line_with(self, index: int, cell: str) -> int:
        """The line on which a column first holds this."""
        codes, cells = self.column(index)
        return self.line_of(int(np.argmax(codes == cells.index(cell))))

    def row(self, row: int) -> list[str]:
        return [
            "" if (cell := column[row].as_py()) is None else str(cell)
            for column in self.table.columns
        ]

    def keep(self, columns: list[int]) -> None:
        self.header, self.table = (
            [self.header[index] for index in columns],
            self.table.select(columns),
        )

    def column(self, index: int) -> tuple[NDArray[np.int32], list[str]]:
        """Each row's code, and the text for which each code stands."""
        try:
            if pa.types.is_nested(self.table.column(index).type):
                return np.zeros(self.table.num_rows, np.int32), ["(a list)"]
            texts = (
                pc.fill_null(chunk.cast(pa.string()), "")
                for chunk in self.table.column(index).chunks
            )
            chunks = pa.chunked_array([text.dictionary_encode() for text in texts], _TEXT)
            encoded = chunks.unify_dictionaries().combine_chunks()
            return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        except MemoryError:  # Arrow's is an ArrowException too
            raise
        except (pa.ArrowException, UnicodeError):
            raise InputError(
                f"the column {self.header[index]!r} does not hold text or numbers"
            ) from None


def load(file: File) -> Sheet:
    """Without what the user has said to leave out, or the empty columns that stray
    delimiters make.
    """
    settings, sheet = file.settings, _load(file)
    if settings.ignore_lines:
        file.notes.append(
            f"Lines left out, as asked: {', '.join(map(str, settings.ignore_lines))}."
        )
    _join_second_header(sheet, file)
    set_types_aside(sheet, file)
    leave_out(sheet, file)
    sheet.keep(
        [
            i
            for i, name in enumerate(sheet.header)
            if name or any(map(str.strip, sheet.column(i)[1]))
        ]
    )
    return sheet


def _join_second_header(sheet: Sheet, file: File) -> None:
    """SurveyMonkey and others put a contest in the first row, and its candidates in the second.

    The contest is over each of its columns, or only the first. They become "Contest [Name]".
    """
    names, labels = (
        list(map(clean, sheet.row(0))) if sheet.table.num_rows > 1 else [],
        Labels(file.settings),
    )
    contests = list(accumulate(sheet.header, _or_before))

    def is_a_name_over_ranks(index: int) -> bool:
        below = sheet.table.column(index).slice(1, 200).to_pylist()
        over_ranks = all(labels.ranks(str(cell or "")) is not None for cell in below)
        return labels.ranks(names[index]) is None and over_ranks

    shared = [i for i in range(len(names)) if contests[i] and contests.count(contests[i]) > 1]
    named = [index for index in shared if names[index]]
    # A form's other questions may have several columns too, such as a name and an address.
    others = {contests[index] for index in named if not is_a_name_over_ranks(index)}
    named = [index for index in named if contests[index] not in others]
    if len(named) < 2:
        return
    for index in named:
        sheet.header[index] = f"{contests[index]} [{names[index]}]"
    line_of = sheet.line_of
    file.notes.append(f"Line {line_of(0)} was taken for a second row of the header.")
    sheet.table, sheet.line_of = sheet.table.slice(1), lambda row: line_of(row + 1)


def _or_before(before: str, heading: str) -> str:
    return heading or before


def set_types_aside(sheet: Sheet, file: File) -> None:
    if name := file.settings.type_column:
        found = [index for index, heading in enumerate(sheet.header) if key(heading) == key(name)]
        if len(found) != 1:
            hint = excerpt(nearest(name, sheet.header))
            cause = f"--type-column must name one column; the nearest is {hint}"
            raise InputError(cause, line=sheet.header_line)
        sheet.types = sheet.column(found[0])
        sheet.keep([index for index in range(len(sheet.header)) if index not in found])


def leave_out(sheet: Sheet, file: File) -> None:
    """A column is given by its heading, or by its number from 1."""
    ignored = set()
    for name in file.settings.ignore_columns or ():
        found = {index for index, heading in enumerate(sheet.header) if key(heading) == key(name)}
        if not found and not (name.isdecimal() and 0 < int(name) <= len(sheet.header)):
            cause = (
                f"--ignore-columns: there is no {excerpt(name)}; the nearest is "
                f"{excerpt(nearest(name, sheet.header))}"
            )
            raise InputError(cause, line=sheet.header_line)
        ignored |= found or {int(name) - 1}
    if ignored:
        file.notes.append(
            "Columns left out, as asked: "
            f"{', '.join(sheet.header[index] for index in sorted(ignored))}."
        )
        sheet.keep([index for index in range(len(sheet.header)) if index not in ignored])


def _load(file: File) -> Sheet:
    settings = file.settings
    rearranged = settings.ignore_lines or settings.header or settings.transpose
    if file.kind == "text" and not rearranged:
        return _from_csv(file)
    if file.kind != "parquet":
        rows = (row for row in file.rows() if row[0] not in (settings.ignore_lines or ()))
        if settings.header:
            rows = (_split_at_spaces(row) if settings.header[1:] else row for row in rows)
            return from_rows((0, list(settings.header)), rows, file.notes)
        head = list(islice(rows, PREAMBLE * 2))
        table: Iterator[Row] = chain(head[_header_index(head, file.notes) :], rows)
        if settings.transpose:  # a message then gives a column's number as the line
            table = enumerate(
                map(list, zip_longest(*(cells for _, cells in table), fillvalue="")), 1
            )
        return from_rows(next(table), table, file.notes)
    if rearranged:
        raise InputError("--ignore-lines, --header and --transpose do not apply to Parquet")
    try:
        return _from_parquet(file.data())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # pyarrow raises errors of many types on damaged bytes
        raise InputError(f"a damaged Parquet file or archive ({type(error).__name__})") from None


def _split_at_spaces(row: Row) -> Row:
    """Ranks with only spaces between them."""
    line, cells = row
    is_spaced = len(cells) == 1 and re.fullmatch(r"[\d ]+", cells[0])
    return (line, cells[0].split()) if is_spaced else row


def _arrow_copy(data: bytes) -> pa.BufferReader:
    """Arrow's threads may let go of a buffer while Python exits, and that aborts the process if
    Python owns it.
    """
    copy = pa.allocate_buffer(len(data))
    pa.FixedSizeBufferWriter(copy).write(data)
    return pa.BufferReader(copy)


def _from_parquet(data: bytes) -> Sheet:
    file = pyarrow.parquet.ParquetFile(_arrow_copy(data), page_checksum_verification=True)
    limits.check(file.metadata.num_rows, limits.BALLOTS, "rows")
    table = file.read(use_threads=False)
    return Sheet([clean(name) for name in table.column_names], 0, table, lambda row: row + 1)


def _from_csv(file: File) -> Sheet:
    head = list(islice(file.rows(), PREAMBLE * 2))
    line, header = head[_header_index(head, file.notes)]

    def body() -> Iterator[Row]:
        return (
            row
            for row in delimited.rows(file.pieces(), file.delimiter, keep_empty=True)
            if row[0] > line
        )

    if (
        any("\n" in cell for cell in header)
        or (table := _by_arrow(file, line, len(header))) is None
    ):
        return from_rows((line, header), body(), file.notes)
    return Sheet(
        list(map(clean, header)),
        line,
        table,
        lambda row: next(islice(body(), row, None), (line,))[0],
    )


def _by_arrow(file: File, skipped: int, width: int) -> pa.Table | None:
    """The rows after so many lines, if there are any, all even, and with no quote that pyarrow
    might misread.
    """
    names, other = [str(index) for index in range(width)], f"[^\n{re.escape(file.delimiter)}]"
    # Atomic groups, since a possessive group matches wrongly before Python 3.11.5.
    well_quoted = re.compile(rf'[^"]*+(?>(?:(?<!{other})"(?>(?:[^"]++|"")*)"(?!{other})[^"]*+)*)')
    tables, rows = [], 0
    for piece in file.pieces():
        *above, piece = piece.split("\n", skipped)
        skipped -= len(above)
        if skipped or not piece.strip("\n"):
            continue
        if not well_quoted.fullmatch(piece):
            return None
        try:
            data = piece.encode()
            table = pyarrow.csv.read_csv(
                _arrow_copy(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=min(len(data) + 1, 2**30), use_threads=False
                ),
                pyarrow.csv.ParseOptions(delimiter=file.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, _TEXT)),
            )
        except MemoryError:
            raise
        except (pa.ArrowException, UnicodeError):  # or it could not start its thread
            return None
        tables.append(table)
        limits.check(rows := rows + table.num_rows, limits.BALLOTS, "rows")
    return pa.concat_tables(tables) if tables else None


def _header_index(rows: list[Row], notes: list[str]) -> int:
    """The header is the first row that is about as full as the fullest; a title fills a cell or
    two.
    """
    if not rows:
        raise InputError("the file is empty")
    filled = [sum(bool(cell.strip()) for cell in row) for _, row in rows]
    index = next(
        i for i, count in enumerate(filled) if count >= max(0.6 * max(filled), min(2, max(filled)))
    )
    if index:
        notes.append(f"The text above line {rows[index][0]} was taken for a title and left out.")
    return index


def from_rows(header: Row, rows: Iterable[Row], notes: list[str]) -> Sheet:
    width, lines, short = len(header[1]), array("q"), array("q")

    def evened() -> Iterator[list[str]]:
        for number, row in rows:
            if not any(cell.strip() for cell in row):
                continue
            if any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"this row has {len(row)} cells, and the header has {width}", line=number
                )
            if len(row) < width and any(header[1][len(row) :]):
                short.append(number)
            lines.append(number)
            yield row + [""] * (width - len(row))

    columns, left = [list[pa.Array]() for _ in range(width)], evened()
    while some := list(islice(left, 1 + _CELLS // width)):
        limits.check(len(lines), limits.BALLOTS, "rows")
        for column, cells in zip(columns, zip(*some, strict=False), strict=False):
            column.append(pa.array(cells, _TEXT))
    if short:
        notes.append(
            f"{len(short):,} row(s) end early, first on line {short[0]}; the missing cells count "
            "as empty."
        )
    table = pa.table(
        {str(index): pa.chunked_array(column, _TEXT) for index, column in enumerate(columns)}
    )
    return Sheet(list(map(clean, header[1])), header[0], table, lines.__getitem__)
