"""The one table in an xlsx, xls or ods workbook."""

import io
import json
import re
import subprocess
import sys
import zipfile

from margin.formats.choose import choose, flag
from margin.formats.delimited import Row
from margin.formats.names import clean, key
from margin.formats.unreadable_cells import unreadable_cells
from margin.settings import Settings
from margin.support import limits
from margin.support.errors import InputError

# in the rectangle that holds a sheet's values, all of which calamine keeps in memory
_MOST_CELLS = 60_000_000
# past the first, that rectangle may have so many cells for each that is filled
_SMALL, _SPARSEST = 500_000, 100
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>(?!</)')
_PICTURE = re.compile(
    rb"from>\s*<\w*:?col>(\d{1,4})<(?:(?!Anchor>).)*?row>(\d{1,7})<(?:(?!Anchor>).)*?pic>", re.S
)
_APART = (
    "import sys; sys.path[:] = sys.argv[1:]; from margin.formats.workbook import _serve; _serve()"
)

Sheets = tuple[dict[str, list[list[str]]], list[str]]  # their cells by title, and the hidden ones


def rows(data: bytes, settings: Settings, notes: list[str]) -> list[Row]:
    try:
        if settings.ignore_lines and data.startswith(b"PK"):
            data = _without_rows(data, settings.ignore_lines)
        parts = _parts(data) if data.startswith(b"PK") else {}
        sheets, hidden = _sheets(data) if "xl/workbook.xml" in parts else _sheets_apart(data)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(f"a damaged workbook ({type(error).__name__})") from None
    tables = {}
    for title, cells in sheets.items():
        if title in hidden and key(title) != key(settings.sheet or ""):
            notes.append(f"The sheet {clean(title)!r} is hidden, and was left out.")
            continue
        filled = [(number, row) for number, row in enumerate(cells, 1) if any(row)]
        if len(sheets) == 1 or any(sum(map(bool, row)) > 1 for _, row in filled):
            tables[title] = filled
        elif filled:  # a single column of text is a cover sheet
            notes.append(f"The sheet {clean(title)!r} holds no table and was left out.")
    if len(tables) > 1 and settings.sheet not in (None, "all"):
        chosen = choose({title: title for title in tables}, settings.sheet, setting="sheet")
        tables = {chosen: tables[chosen]}
    alike = len({tuple(table[0][1]) for table in tables.values() if table}) == 1
    if len(tables) != 1 and not (alike and settings.sheet == "all"):
        advice = "Give --sheet all if they are parts of one contest, or else" if alike else "Give"
        listed = ", ".join(tables)
        raise InputError(
            f"expected one sheet of ballots, found {len(tables)}: {listed}. {advice} --sheet NAME"
        )
    if data.startswith(b"PK"):
        for title, table in tables.items():
            _refuse_unreadable(data, title, table, settings)
    else:
        notes.append(
            "In an xls file a cell with an error, such as #REF!, reads as blank. Save it as xlsx "
            "to have such cells found."
        )
    table, *others = tables.values()
    table += [row for other in others for row in other[1:]]
    _name_pictures(table, parts, len(sheets))
    return table


def _refuse_unreadable(data: bytes, title: str, table: list[Row], settings: Settings) -> None:
    ignored = set(map(key, settings.ignore_columns or ()))
    try:
        for cause, line, column in unreadable_cells(data, title):
            headings = [row[column - 1] for _, row in table[:1] if column and column <= len(row)]
            if ignored.isdisjoint(map(key, (str(column), *headings))):
                advice = f". If it is no vote, give {flag('ignore-columns', str(column))}"
                raise InputError(cause + advice * bool(column), line=line)
    except (KeyError, StopIteration, UnicodeError, zipfile.BadZipFile) as error:
        raise InputError(f"a damaged workbook ({type(error).__name__})") from None


def _parts(data: bytes) -> dict[str, bytes]:
    """A zipped workbook's drawings, once its size is known to be bearable.

    Other parts are left empty.
    """
    parts = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check(
            sum(part.file_size for part in archive.infolist()), limits.FILE_BYTES, "unpacked bytes"
        )
        for name in archive.namelist():
            content = archive.read(name)
            parts[name] = content if re.fullmatch(r"xl/drawings/[^/]*", name) else b""
            width, height, filled = (0, b"", 0), (0, b""), 0
            for filled, cell in enumerate(_FILLED.finditer(content), 1):  # noqa: B007
                width, height = (
                    max(width, (len(cell[1]), cell[1], int(cell[2]))),
                    max(height, (int(cell[2]), cell[1])),
                )
            columns = sum(
                (letter - 64) * 26**place for place, letter in enumerate(reversed(width[1]))
            )
            if columns * height[0] > _SMALL + _SPARSEST * filled:
                line = height[0] if height[0] > columns else width[2]
                cause = (
                    "a value lies far from the rest, and the cells from the first to the last "
                    "would fill the memory"
                )
                raise InputError(
                    f"{cause}. If it is no ballot, give {flag('ignore-lines', str(line))}",
                    line=line,
                )
            limits.check(
                columns * height[0], _MOST_CELLS, "cells from the first to the last that is filled"
            )
    return parts


def _without_rows(data: bytes, lines: tuple[int, ...]) -> bytes:
    row = re.compile(
        rb'<((?:\w+:)?row) [^>]*?\br="(?:%b)"[^>]*(?<!/)>.*?</\1>'
        % b"|".join(b"%d" % n for n in lines),
        re.S,
    )
    with (
        zipfile.ZipFile(io.BytesIO(data)) as archive,
        zipfile.ZipFile(out := io.BytesIO(), "w") as copy,
    ):
        limits.check(
            sum(part.file_size for part in archive.infolist()), limits.FILE_BYTES, "unpacked bytes"
        )
        for name in archive.namelist():
            copy.writestr(
                name,
                row.sub(b"", archive.read(name)) if "worksheets/" in name else archive.read(name),
            )
    return out.getvalue()


def _sheets(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def text(cell: object) -> str:
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        title: [
            list(map(text, row))
            for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        ]
        for title in book.sheet_names
    }, [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]


def _sheets_apart(data: bytes) -> Sheets:
    """The sizes that xls and ods claim cannot be checked first, and a false one can end the process
    that reads it.
    """
    done = subprocess.run(
        [sys.executable, "-c", _APART, *sys.path], input=data, capture_output=True, check=True
    )
    sheets, hidden = json.loads(done.stdout)
    return sheets, hidden


def _serve() -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (limits.FILE_BYTES, limits.FILE_BYTES))
    json.dump(_sheets(sys.stdin.buffer.read()), sys.stdout)


def _name_pictures(table: list[Row], parts: dict[str, bytes], sheets: int) -> None:
    """ES&S shows a write-in as a picture over an empty cell."""
    body = dict(table[1:])
    for part in parts.values():
        for found in _PICTURE.finditer(part):
            column, number = int(found[1]), int(found[2]) + 1
            if (
                number in body
                and not "".join(body[number][column : column + 1])
                and column < len(body[number])
            ):
                if sheets > 1:
                    raise InputError(
                        "a picture here may be a write-in; save the ballots' sheet on its own",
                        line=number,
                    )
                body[number][column] = "Write-in"
