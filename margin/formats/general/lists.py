"""One cell holds a whole ranking.

Microsoft Forms puts `;` between the names, ODK spaces between codes, and others number its lines.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from margin.formats.choose import Roster, flag
from margin.formats.file import File
from margin.formats.general.cells import Labels
from margin.formats.general.sheet import Sheet
from margin.formats.general.table import Layout, Marks, one_contest, parse_column
from margin.formats.names import clean, key
from margin.support.errors import InputError, excerpt

_NUMBERED = re.compile(r"\s*(\d{1,3})[.:)]\s+(\S.*?)\s*")
_CODES = re.compile(r"[a-z]\w*(?: [a-z]\w*)*")
Split = Callable[[str], list[tuple[int, str]]]  # a cell's names, each with its rank


def holds_lists(sheet: Sheet, index: int) -> bool:
    return _splitter(_some_cells(sheet, index)) is not None


def holds_rankings(sheet: Sheet, index: int) -> bool:
    """Tick boxes are written as lists too, but always in the form's order."""
    split = _splitter(cells := _some_cells(sheet, index))
    return split is not None and in_both_orders([name for _, name in split(c)] for c in cells)


def _some_cells(sheet: Sheet, index: int) -> set[str]:
    first = sheet.table.column(index).slice(0, 5_000).to_pylist()
    return {cell.strip() for cell in first if isinstance(cell, str) and cell.strip()}


def _splitter(cells: set[str]) -> Split | None:
    if 2 * sum(";" in cell for cell in cells) > len(cells):
        return lambda cell: list(enumerate(filter(str.strip, cell.split(";")), 1))
    lines = (line for cell in cells for line in cell.splitlines())
    if any("\n" in cell for cell in cells) and all(map(_NUMBERED.fullmatch, lines)):
        return _numbered_lines
    codes = [cell.split() for cell in cells]
    # Remarks are words with spaces too, but a few codes come up again and again, once in a cell.
    few = 2 * len({code for some in codes for code in some}) <= sum(map(len, codes))
    distinct = all(len(set(some)) == len(some) for some in codes)
    if few and distinct and all(map(_CODES.fullmatch, cells)) and in_both_orders(codes):
        return lambda cell: list(enumerate(cell.split(), 1))
    return None


def _numbered_lines(cell: str) -> list[tuple[int, str]]:
    lines = [_NUMBERED.fullmatch(line) for line in cell.splitlines() if line.strip()]
    if not all(lines):
        raise InputError(f"expected a number and a name on each line, found {excerpt(cell)}")
    return [(int(line[1]), line[2]) for line in lines if line]


def in_both_orders(rankings: Iterable[Sequence[object]]) -> bool:
    pairs = {pair for ranking in rankings for pair in combinations(ranking[:50], 2)}
    return any(pair[::-1] in pairs for pair in pairs)


def layout(sheet: Sheet, file: File) -> Layout | None:
    labels, roster = Labels(file.settings), Roster(file.settings)
    questions = {
        index: header for index, header in enumerate(sheet.header) if holds_lists(sheet, index)
    }
    if not questions:
        return None
    title, (index, *repeats) = one_contest(questions, sheet, file)
    if repeats:
        raise InputError(f"two columns are headed {excerpt(title)}", line=sheet.header_line)
    split = _splitter(_some_cells(sheet, index))
    assert split is not None

    def read(cell: str) -> Marks:
        named = [(rank, name) for rank, name in split(cell) if key(name) not in labels.blank]
        marks = [(rank, roster.index(clean(name))) for rank, name in named]
        return tuple(marks if split is _numbered_lines else enumerate((c for _, c in marks), 1))

    rankings = ([c for _, c in marks] for marks in parse_column(sheet, index, read)[1])
    settled = file.settings.contest or file.settings.format or split is _numbered_lines
    if not (in_both_orders(rankings) or settled):
        cause = (
            f"the names under {excerpt(title)} are always in one order, so they may be ticks and "
            "not rankings"
        )
        raise InputError(
            f"{cause}. If they are rankings, give {flag('format', 'ms-forms')}",
            line=sheet.header_line,
        )

    return Layout(roster.names, {index: read}, set(range(len(sheet.header))), title=title)
