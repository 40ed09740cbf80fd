"""CSV, xlsx and Parquet as one thing: a header, and columns of dictionary-encoded text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from margin.formats.names import clean
from margin.formats.text import DELIMITERS, PREAMBLE
from margin.support import limits
from margin.support.errors import InputError

Row = tuple[int, list[str]]  # with its line number


@dataclass
class Sheet:
    header: list[str]
    header_line: int
    table: pa.Table
    line_of: Callable[[int], int]  # may be slow: it is for messages

    def column(self, index: int) -> tuple[NDArray[np.int32], list[str]]:
        """Each row's code, and the text for which each code stands."""
        try:
            text = pc.fill_null(self.table.column(index).cast(pa.large_string()), "")
            encoded = text.combine_chunks().dictionary_encode()
            return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        except (pa.ArrowException, UnicodeError):
            raise InputError(f"the column {self.header[index]!r} does not hold text or numbers") from None


def load(content: str | bytes, notes: list[str]) -> Sheet:
    if isinstance(content, str):
        return _from_csv(content, notes)
    try:
        return _from_parquet(content) if content.startswith(b"PAR1") else _from_workbook(content, notes)
    except InputError:
        raise
    except Exception as error:  # both libraries raise errors of many types on damaged bytes
        raise InputError(f"a damaged workbook or Parquet file ({type(error).__name__})") from None


def _arrow_copy(data: bytes) -> pa.BufferReader:
    """Arrow's threads may let go of a buffer while Python exits, and that aborts the process if Python owns it."""
    copy = pa.allocate_buffer(len(data))
    pa.FixedSizeBufferWriter(copy).write(data)
    return pa.BufferReader(copy)


def _from_parquet(data: bytes) -> Sheet:
    file = pyarrow.parquet.ParquetFile(_arrow_copy(data), page_checksum_verification=True)
    limits.check(file.metadata.num_rows, limits.BALLOTS, "rows")
    table = file.read(use_threads=False)
    return Sheet([clean(name) for name in table.column_names], 0, table, lambda row: row + 1)


def _from_workbook(data: bytes, notes: list[str]) -> Sheet:
    import openpyxl

    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    limits.check(unpacked, limits.FILE_BYTES, "unpacked bytes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        filled = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs store wrong ones
            cells = (["" if cell is None else str(cell) for cell in row] for row in page.iter_rows(values_only=True))
            rows = [(number, row) for number, row in enumerate(cells, 1) if any(row)]
            # A single column of text is a cover sheet.
            if any(sum(map(bool, row)) > 1 for _, row in rows) or len(book.worksheets) == 1:
                filled[page.title] = rows
            elif rows:
                notes.append(f"The sheet {clean(page.title)!r} holds no table and was left out.")
    if len(filled) != 1:
        raise InputError(f"expected one sheet of ballots, found {len(filled)}: {', '.join(filled)}")
    (rows,) = filled.values()
    start = _header_index(rows[: PREAMBLE * 2], notes)
    width = max(len(row) for _, row in rows)
    padded = [(number, row + [""] * (width - len(row))) for number, row in rows[start:]]
    return _from_rows(padded[0], padded[1:], notes)


def _from_csv(text: str, notes: list[str]) -> Sheet:
    if hint := re.match(r"sep=(.)\n", text):  # Excel's own marker
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = max(DELIMITERS, key=lambda mark: _likely_width(text[:200_000], mark))
    head = list(islice(_rows(text[:2_000_000], delimiter), PREAMBLE * 2))
    start = _header_index(head, notes)
    line, header = head[start]

    def body() -> Iterator[Row]:
        return (row for row in _rows(text, delimiter, keep_empty=True) if row[0] > line)

    try:
        # pyarrow takes a quote after a space as text, and reads on past one that is never closed.
        if delimiter + ' "' in text or text.count('"') % 2 or any("\n" in cell for cell in header):
            return _from_rows(head[start], body(), notes)
        names = [str(index) for index in range(len(header))]
        table = pyarrow.csv.read_csv(
            _arrow_copy(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=line, block_size=1 << 22, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values='"' in text),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, UnicodeError):  # uneven rows: go through them one by one
        return _from_rows(head[start], body(), notes)
    limits.check(table.num_rows, limits.BALLOTS, "rows")
    return Sheet(list(map(clean, header)), line, table, lambda row: next(islice(body(), row, None), (line,))[0])


def _rows(text: str, delimiter: str, keep_empty: bool = False) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row and (keep_empty or any(cell.strip() for cell in row)):
                if "\n" in row[-1] and row[-1].count(delimiter) > 1:
                    raise csv.Error("a quote is opened and not closed")
                yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"unreadable row: {error}", line=number) from None


def _likely_width(text: str, delimiter: str) -> int:
    try:
        widths = sorted(len(row) for _, row in islice(_rows(text, delimiter), PREAMBLE * 2))
    except InputError:
        return 0
    return widths[len(widths) // 2] if widths else 0


def _header_index(rows: list[Row], notes: list[str]) -> int:
    """The header is the first row that is about as full as the fullest; a title fills a cell or two."""
    if not rows:
        raise InputError("the file is empty")
    filled = [sum(bool(cell.strip()) for cell in row) for _, row in rows]
    index = next(i for i, count in enumerate(filled) if count >= max(0.6 * max(filled), min(2, max(filled))))
    if index:
        notes.append(f"The text above line {rows[index][0]} was taken for a title and left out.")
    return index


def _from_rows(header: Row, rows: Iterable[Row], notes: list[str]) -> Sheet:
    width = len(header[1])
    columns: list[list[str]] = [[] for _ in range(width)]
    lines, short = [], []
    for number, row in rows:
        if not any(cell.strip() for cell in row):
            continue
        if any(cell.strip() for cell in row[width:]):
            raise InputError(f"this row has {len(row)} cells, and the header has {width}", line=number)
        if len(row) < width and any(header[1][len(row) :]):
            short.append(number)
        lines.append(number)
        for column, cell in zip(columns, row + [""] * (width - len(row)), strict=False):
            column.append(cell)
    if short:
        notes.append(f"{len(short):,} row(s) end early, first on line {short[0]}; the missing cells count as empty.")
    table = pa.table({str(index): pa.array(column, pa.string()) for index, column in enumerate(columns)})
    return Sheet(list(map(clean, header[1])), header[0], table, lines.__getitem__)
