"""One file that is being read, as its reader sees it."""

import io
import os
import posixpath
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

from margin.formats import delimited
from margin.formats.box import Box
from margin.formats.delimited import Row
from margin.formats.folder import Folder
from margin.formats.records import Records
from margin.formats.text import PREAMBLE, Line, decoded, lines_of
from margin.settings import Settings
from margin.support import limits, storage
from margin.support.errors import InputError

_HEAD = 200_000  # characters in which a signature must show
_WORKBOOK = re.compile(rb"\[Content_Types\]\.xml|mimetypeapplication/vnd\.oasis")


@dataclass
class File:
    folder: Folder
    name: str
    settings: Settings
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # for the line that says how it was read
    records: Records | None = None  # filled in only if an audit has asked for them

    @classmethod
    def at(cls, path: str, settings: Settings, records: Records | None = None) -> "File":
        bare, query = storage.split_query(path)
        where, name = (posixpath if storage.is_uri(path) else os.path).split(bare)
        return cls(Folder(where + query), name, settings, records=records)

    @property
    def stem(self) -> str:
        return posixpath.splitext(
            re.sub(
                r"(?i)\.(gz|xz)$",
                "",
                storage.name_of(self.folder.shown(self.name).rpartition(": ")[2]),
            )
        )[0]

    @cached_property
    def blocks(self) -> Callable[[], Iterator[bytes]]:
        return self.folder.blocks(self.name)

    def data(self) -> bytes:
        whole = io.BytesIO()  # unlike a join, it needs no second copy
        whole.writelines(self.blocks())
        return whole.getvalue()

    def is_blank(self) -> bool:
        return not any(block.strip() for block in self.blocks())

    @cached_property
    def kind(self) -> str:
        """text, workbook, parquet or zip."""
        start = next(self.blocks(), b"")
        if start.startswith(b"PK\x03\x04"):
            end = b"".join(deque(self.blocks(), 2))[-(2**16) :]
            return "workbook" if _WORKBOOK.search(start[:100] + end) else "zip"
        return (
            "workbook"
            if start.startswith(b"\xd0\xcf\x11\xe0")
            else "parquet"
            if start[:4] == b"PAR1"
            else "text"
        )

    def pieces(self) -> Iterator[str]:
        """Its text, some whole lines at a time, so that a large file is never in memory at once."""
        line = 1
        for piece in self._pieces():
            if len(piece) - piece.rfind("\n") - 1 > limits.LINE_LENGTH:
                raise InputError(
                    f"a line is longer than the limit of {limits.LINE_LENGTH:,} characters",
                    line=line,
                )
            line += piece.count("\n")
            yield piece

    def _pieces(self) -> Iterator[str]:
        if self.kind != "text":
            raise InputError(f"this is a {self.kind} file, and that format is text")
        empty, blank_lines = True, 0
        for piece in decoded(self.blocks(), self.settings.encoding, self._note_once):
            blank = not re.search(r"[^\s,;|]", piece)
            blank_lines += max(piece.count("\n"), len(piece) // 8) if blank else piece.count("\n\n")
            if blank_lines > limits.BLANK_LINES:
                raise InputError(
                    f"it has more blank space than the limit of {limits.BLANK_LINES:,} lines"
                )
            empty &= blank
            yield piece
        if empty:
            raise InputError("the file is empty")

    def _note_once(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)

    def text(self) -> str:
        return "".join(self._pieces())

    def lines(self) -> list[Line]:
        return lines_of(self.pieces())

    def holds(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, self.pieces()))

    @cached_property
    def _start(self) -> str:
        start = ""
        for piece in self._pieces():
            if len(start := start + piece[: _HEAD - len(start)]) == _HEAD:
                break
        return start

    @cached_property
    def delimiter(self) -> str:
        return delimited.delimiter_in(self._start)

    @cached_property
    def head(self) -> str:
        """Its first lines. A workbook's are written as CSV would be."""
        if self.kind == "workbook":
            return "\n".join(",".join(row) for _, row in islice(self.rows(), 30))
        return self._start.lstrip() if self.kind == "text" else ""

    @cached_property
    def first_lines(self) -> list[str]:
        """Of a text file, trimmed and without the blank ones."""
        if self.kind != "text":
            return []
        return [
            line.text
            for line in lines_of(["\n".join(self.head.split("\n", 100)[:100])])[: 2 * PREAMBLE]
        ]

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything."""
        if self.kind == "workbook":
            return iter(self._sheet)
        return delimited.rows(self.pieces(), self.delimiter)

    @cached_property
    def _sheet(self) -> list[Row]:
        from margin.formats import workbook

        return workbook.rows(self.data(), self.settings, self.notes)

    def beside(self, name: str) -> "File | None":
        found = self.folder.find(posixpath.join(posixpath.dirname(self.name), name))
        return None if found is None else replace(self, name=found)

    def neighbours(self, pattern: str) -> list["File"]:
        """The files of its folder whose names match, in natural order."""
        here = posixpath.dirname(self.name)
        names = [name for name in self.folder.names if posixpath.dirname(name) == here]
        chosen = [
            name
            for name in names
            if re.fullmatch(pattern + r"(\.gz|\.xz)?", posixpath.basename(name), re.I)
        ]
        if twins := [
            name for name in chosen if name.endswith((".gz", ".xz")) and name[:-3] in chosen
        ]:
            raise InputError(
                f"{twins[0]} lies beside {twins[0][:-3]}, so its ballots would count twice"
            )
        return [
            replace(self, name=name) for name in sorted(chosen, key=lambda name: (len(name), name))
        ]

    def box(
        self, names: Sequence[str], withdrawn: Iterable[int] = (), write_ins: Iterable[int] = ()
    ) -> Box:
        return Box(self.settings, names, withdrawn, write_ins, self.records)

    @contextmanager
    def named_in_errors(self) -> Iterator["File"]:
        try:
            yield self
        except InputError as error:
            raise error.within(self.folder.shown(self.name)) from None
