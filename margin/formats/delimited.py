"""Rows of CSV and its kin."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from margin.formats.names import key
from margin.formats.text import DELIMITERS, PREAMBLE, each_line
from margin.support.errors import InputError

Row = tuple[int, list[str]]  # with its line number
_HINT = re.compile(r"sep=(.)\n")  # Excel's own marker


def delimiter_in(start: str) -> str:
    hint = _HINT.match(start)
    return hint[1] if hint else max(DELIMITERS, key=lambda mark: _likely_width(start, mark))


def rows(pieces: Iterable[str], delimiter: str, keep_empty: bool = False) -> Iterator[Row]:
    raw: list[str] = []  # the lines of the row in hand

    def lines() -> Iterator[str]:
        for number, line in enumerate(each_line(pieces)):
            raw.append(line)
            yield line if number or not _HINT.match(line) else "\n"

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if len(raw) > 1:
                _check_quotes("".join(raw), delimiter)
            raw.clear()
            if row and (keep_empty or "".join(row).strip()):
                yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"unreadable row: {error}", line=number) from None


def _check_quotes(row: str, delimiter: str) -> None:
    """A cell may run over several lines.

    A stray quote does too, and swallows rows, but it is not closed properly.
    """
    cell = rf' *(?:"(?>(?:[^"]|"")*)" *|[^"\n{delimiter}][^\n{delimiter}]*+|)'
    if not re.fullmatch(rf"{cell}(?>(?:[{delimiter}]{cell})*)\s*", row):
        raise csv.Error("a quote is opened and not closed")


def columns(lines: Iterator[Row], wanted: Sequence[str], notes: list[str]) -> tuple[Row, list[int]]:
    """Read up to the header that has these columns, and say where they are."""
    for skipped, (number, row) in enumerate(islice(lines, PREAMBLE)):
        header = [key(cell) for cell in row]
        if all(name.lower() in header for name in wanted):
            notes += (
                [f"The text above line {number} was taken for a title and left out."]
                if skipped
                else []
            )
            return (number, row), [header.index(name.lower()) for name in wanted]
    raise InputError(f"expected a header with the columns {', '.join(wanted)}", line=1)


def padded(row: Row, width: int, least: int = 0) -> list[str]:
    """A row's cells, trimmed and as many as the header's."""
    number, cells = row
    if len(cells) < least or "".join(cells[width:]).strip():
        raise InputError(
            f"this row has {len(cells)} cells, and the header has {width}", line=number
        )
    return [*map(str.strip, cells[:width]), *[""] * (width - len(cells))]


def _likely_width(text: str, delimiter: str) -> tuple[bool, int]:
    """Best is a delimiter that cuts the first rows evenly, and then one that cuts most of them into
    most cells.
    """
    try:
        widths = sorted(len(row) for _, row in islice(rows([text], delimiter), PREAMBLE * 2))
    except InputError:
        return False, 0
    return (1 < widths[0] == widths[-1], widths[len(widths) // 2]) if widths else (False, 0)
