"""Cells of a workbook that the library would give as blank, though they are not.

Those are errors, such as #REF!, and formulas that were saved without their values.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from margin.formats.trees import each, parse_xml, word

_CELL = re.compile(rb"<(?:\w+:)?c( [^>]*)?(?<!/)>(.*?)</(?:\w+:)?c>", re.S)
_SUSPECT = re.compile(rb"""<(?:\w+:)?f[ >/]|\bt=["']e["']""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)(?: [^>]*)?(?<!/)>(?!</)([^<]*)")
_ODS_ERROR = re.compile(rb"""calcext:value-type=["']error["']""")


class Unreadable(NamedTuple):
    cause: str
    line: int | None = None
    column: int | None = None  # from 1


def unreadable_cells(data: bytes, title: str) -> Iterator[Unreadable]:
    """Those of one sheet of an xlsx file, or of any sheet of an ods file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist() and _ODS_ERROR.search(archive.read("content.xml")):
            yield Unreadable("a cell holds an error")
        if "xl/workbook.xml" not in archive.namelist():
            return
        content = archive.read(_part_of(archive, title))
    for cell in _CELL.finditer(content) if _SUSPECT.search(content) else ():
        attributes = dict(re.findall(rb"""(\w+)=["']([^"']*)""", cell[1] or b""))
        kind, value = attributes.get(b"t"), _VALUE.search(cell[2])
        if kind == b"e":
            cause = f"holds the error {value[1].decode(errors='replace') if value else ''}"
        elif kind != b"str" and not value and _SUSPECT.search(cell[2]):  # text may be empty
            cause = "holds a formula with no stored value; open the workbook and save it again"
        else:
            continue
        if place := re.fullmatch(rb"([A-Z]{1,3})(\d{1,9})", attributes.get(b"r", b"")):
            column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(place[1])))
            yield Unreadable(f"the cell {place[0].decode()} {cause}", int(place[2]), column)
        else:
            yield Unreadable(f"a cell {cause}")


def _part_of(archive: zipfile.ZipFile, title: str) -> str:
    book, links = (
        parse_xml(archive.read(name).decode("utf-8-sig"))
        for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    sheet = next(s for s in each(book, "sheets", "sheet") if word(s, "@name") == title.strip())
    link = next(
        link for link in each(links, "Relationship") if word(link, "@Id") == word(sheet, "@id")
    )
    return posixpath.normpath(posixpath.join("/xl", word(link, "@Target"))).lstrip("/")
