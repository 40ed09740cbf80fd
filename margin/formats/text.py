"""Bytes to lines of text, however they were saved."""

import codecs
import csv
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from margin.support.errors import InputError, excerpt

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DELIMITERS = ",;\t|"
PREAMBLE = 10  # the most lines of title that may stand above a header


class Line(NamedTuple):
    number: int
    text: str


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, so that a name reads the same in a file that mixes the two encodings."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("margin-windows-1252", _as_windows)


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with plain newlines, and a note if its encoding had to be assumed."""
    notes = []
    known = encoding or _marked_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {excerpt(encoding)}") from None
    except UnicodeError as error:
        if known:
            raise InputError(f"this is not valid {known} text") from None
        text = data.decode("utf-8", errors="margin-windows-1252")
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        notes.append(
            f"Some of the file is not UTF-8 (first on line {line}), so those bytes were read as Windows-1252. "
            "If names look wrong, give --encoding."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("this is not a text file", line=text.count("\n", 0, text.index("\0")) + 1)
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in most high bytes.
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head and head[offset::2].count(0) > len(head) / 3:
            return encoding
    return None


def each_line(text: str) -> Iterator[str]:
    """With its newline, and without a second copy of the text."""
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def lines_of(text: str) -> list[Line]:
    """The lines that hold anything, without outer spaces or the empty cells that a spreadsheet adds."""
    lines = text.split("\n")
    if '""' in text:
        lines = [re.sub(r'(?:[,;\t|]"")++$', "", line) if '""' in line else line for line in lines]
    spare = DELIMITERS + " \xa0"
    return [Line(number, own) for number, line in enumerate(lines, 1) if (own := line.strip().rstrip(spare))]


def from_header(lines: list[Line], header: re.Pattern[str], expected: str, notes: list[str]) -> list[Line]:
    """The lines from the header on. Any above it must be words, and are reported as left out."""
    for index, line in enumerate(lines[:PREAMBLE]):
        if header.fullmatch(line.text):
            if index:
                notes.append(f"The text above line {line.number} was taken for a title and left out.")
            return lines[index:]
        if not any(character.isalpha() for character in line.text):
            break
    raise InputError(f"expected {expected}, found {excerpt(lines[0].text)}", line=lines[0].number)


def cells(line: Line, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise InputError(f"unreadable row: {error}", line=line.number) from None


def delimiter_of(text: str) -> str:
    return max(DELIMITERS, key=text.count)


def whole_number(text: str, what: str, line: int | None) -> int:
    if len(text) < 15 and text.isascii() and text.isdigit():
        return int(text)
    digits = text.strip()
    if not (digits.isascii() and digits.isdigit()):
        # "12.0" is a spreadsheet's 12, but "12.000" may be twelve thousand.
        digits = re.sub(r"(\.00?|,00?)$", "", digits)
        if re.fullmatch(r"[1-9]\d{0,2}([, \xa0\u202f])\d{3}(\1\d{3})*", digits):
            digits = re.sub(r"\D", "", digits)
        elif re.fullmatch(r"\d(\.\d{1,30})?[eE]\+?\d{1,2}", digits) and Decimal(digits) == int(Decimal(digits)):
            digits = str(int(Decimal(digits)))
    if not (digits.isascii() and digits.isdigit()):
        raise InputError(f"{what} must be a whole number, not {excerpt(text.strip())}", line=line)
    if len(digits.lstrip("0")) > 15:
        raise InputError(f"{what} is too large: {excerpt(text.strip())}", line=line)
    return int(digits[-15:])


def is_marked(cell: str, line: int | None = None) -> bool:
    """A cell that is 0 or 1."""
    text = cell.strip().lower()
    if not re.fullmatch(r"|[01]([.,]0+(e\+0+)?)?|true|false|x", text):
        raise InputError(f"expected 0 or 1, found {excerpt(cell)}", line=line)
    return text[:1] in ("1", "t", "x")
