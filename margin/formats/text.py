"""Bytes to lines of text, however they were saved."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from margin.support import limits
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


def decode(data: bytes) -> str:
    return "".join(decoded(iter([data]), None, lambda note: None))


def decoded(
    blocks: Iterator[bytes], encoding: str | None, say: Callable[[str], None]
) -> Iterator[str]:
    """The text in pieces of whole lines, with plain newlines. It will `say` if the encoding had to
    be assumed.

    A line that is longer than the limit comes in several pieces.
    """
    first = next(blocks, b"")
    known = encoding or _marked_encoding(first)
    decoder, line, held = _decoder(known or "utf-8", first), 1, list[str]()
    for block in chain([first], blocks, [b""]):
        try:
            text = decoder.decode(block, not block)
        except UnicodeError as error:
            if known or not isinstance(error, UnicodeDecodeError):
                raise InputError(f"this is not valid {known} text") from None
            where = line + error.object.count(b"\n", 0, error.start)
            say(
                f"Some of the file is not UTF-8 (first on line {where}), so those bytes were read "
                "as Windows-1252. "
                "If names look wrong, give --encoding."
            )
            decoder.errors = "margin-windows-1252"
            text = decoder.decode(block, not block)
        whole = text.rstrip("\r")  # a line feed may follow
        end = max(whole.rfind("\n"), whole.rfind("\r")) + 1 if block else len(text)
        if not end and block and "\0" not in text and sum(map(len, held)) <= limits.LINE_LENGTH:
            held.append(text)
            continue
        piece, held = "".join((*held, text[: end or None])), [text[end:] if end else ""]
        if "\r" in piece:
            piece = piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in piece:
            raise InputError(
                "this is not a text file", line=line + piece.count("\n", 0, piece.index("\0"))
            )
        yield piece.lstrip("\ufeff" * (line == 1)).removesuffix("" if block else "\x1a")
        line += piece.count("\n")


def _decoder(encoding: str, start: bytes) -> codecs.IncrementalDecoder:
    try:
        " ".encode(encoding)  # some codecs are not for text
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {excerpt(encoding)}") from None
    unmarked = name in ("utf-16", "utf-32") and not start.startswith(
        tuple(mark for mark, _ in _MARKS)
    )
    return codecs.getincrementaldecoder(f"{name}-le" if unmarked else name)()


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


def each_line(pieces: Iterable[str]) -> Iterator[str]:
    """With its newline."""
    return (found[0] for piece in pieces for found in re.finditer(r".*\n|.+", piece))


def lines_of(pieces: Iterable[str]) -> list[Line]:
    """The lines that hold anything, without outer spaces or the empty cells that a spreadsheet
    adds.
    """
    found, first, spare = list[Line](), 1, DELIMITERS + " \xa0"
    for piece in pieces:
        lines = piece.split("\n")
        if '""' in piece:
            lines = [
                re.sub(r'(?>(?:[,;\t|]"")+)$', "", line) if '""' in line else line for line in lines
            ]
        found += [
            Line(number, content)
            for number, line in enumerate(lines, first)
            if (content := line.strip().rstrip(spare))
        ]
        first += len(lines) - 1
    return found


def from_header(
    lines: list[Line], header: re.Pattern[str], expected: str, notes: list[str]
) -> list[Line]:
    """The lines from the header on. Any above it must be words, and are reported as left out."""
    for index, line in enumerate(lines[:PREAMBLE]):
        if header.fullmatch(line.text):
            if index:
                notes.append(
                    f"The text above line {line.number} was taken for a title and left out."
                )
            return lines[index:]
        if not any(character.isalpha() for character in line.text):
            break
    raise InputError(f"expected {expected}, found {excerpt(lines[0].text)}", line=lines[0].number)


def cells(line: Line, delimiter: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
        ]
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
        elif re.fullmatch(r"\d(\.\d{1,30})?[eE]\+?\d{1,2}", digits) and Decimal(digits) == int(
            Decimal(digits)
        ):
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
