"""The distinct entries of rank columns.

Each must be a blank, an overvote or a candidate, beyond doubt.
"""

import re
from collections import defaultdict
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from margin.formats.choose import Roster, flag
from margin.formats.file import File
from margin.formats.general.cells import Labels
from margin.formats.general.sense import is_a_label
from margin.formats.general.sheet import Sheet
from margin.formats.names import clean, is_write_in, key, look_alike
from margin.support import limits
from margin.support.errors import InputError, excerpt

_ID = re.compile(r"(.*\S)\s*\((\d+)\)")
_LIKE_AN_OVERVOTE = re.compile(r"o\.?v\.?|over\W?vot.*|multi(ple)?( .*)?|dup(licate)?|\*+")
_LIKE_A_BLANK = re.compile(
    r"x{2,}|z{3,}|u\.?v\.?|[\W_]+|none|nil|empty|under\W?vot.*|blanks?\b.*|\W(blank|none|empty)\W|#.*[!?]"
    r"|(no|not) (vote|choice|pref|selection|candidate|answer|response|rank|mark|one).*"
    r"|abst(ain|en).*|exhausted|invalid|informal|spoil.*|void|unmarked|totals?"
)
_JOINERS = "|;/=+&,"


class Entries:
    def __init__(self, sheet: Sheet, columns: list[int], file: File) -> None:
        self._sheet, self._columns, self._file = sheet, columns, file
        self.roster, self.labels = Roster(file.settings), Labels(file.settings)
        # RCTab's own is a newline
        self._joiners = ["\n", *filter(None, [file.settings.overvote_joiner])]
        self._bare: dict[str, str] = {}
        self._first: dict[str, tuple[int, int]] = {}  # each cell's first row, and its column's rank
        for rank, index in enumerate(columns):
            codes, cells = sheet.column(index)
            limits.check(len(cells), 100 * limits.CANDIDATES, "different entries in a rank column")
            for row, cell in zip(
                np.unique(codes, return_index=True)[1].tolist(), cells, strict=True
            ):
                if key(cell) == key(sheet.header[index]) and not cell.strip().isdecimal():
                    raise InputError("the header is repeated here", line=sheet.line_of(row))
                self._first[cell] = min(self._first.get(cell, (row, rank)), (row, rank))
        self._settle_joined()
        self._settle_ids()
        if not self.roster.closed:
            seen = {
                name: cell
                for cell in sorted(self._first, key=self._first.__getitem__, reverse=True)
                for name in self._names(cell)
            }
            self._enrol(seen)

    def marked(self, cell: str) -> list[int]:
        return (
            [-1]
            if key(cell) in self.labels.overvote
            else [self.roster.index(name) for name in self._names(cell)]
        )

    def only_repeats(self, index: int) -> bool:
        """Whether another column's names are nearly always among their own row's ranks, as a
        further rank's are not.
        """
        codes, cells = self._sheet.column(index)
        other = np.array(
            [self.roster.index(cell) if self.roster.knows(cell) else -3 for cell in cells], np.int16
        )[codes]
        repeats = np.any([self._held(column) == other for column in self._columns], axis=0)
        return bool(repeats[other >= 0].mean() > 0.9)

    def _names(self, cell: str) -> list[str]:
        if key(cell) in self.labels.overvote or key(cell) in self.labels.blank:
            return []
        parts = (
            re.sub(r"^(\d+)\.0$", r"\1", clean(part))
            for part in re.split("|".join(map(re.escape, self._joiners)), cell)
        )
        return [
            self.roster.spelling(self._bare.get(key(name), name))
            for name in parts
            if key(name) not in self.labels.blank
        ]

    def _refuse(self, cell: str, cause: str) -> InputError:
        return InputError(cause, line=self._sheet.line_of(self._first[cell][0]))

    def _settle_joined(self) -> None:
        """Names joined by `|` are an overvote.

        Any other joiner could be part of a ticket's name.
        """
        known = {key(name) for cell in self._first for name in self._names(cell)} | set(
            map(key, self.roster.names)
        )
        for cell in self._first:
            for joiner in (mark for mark in _JOINERS if mark in cell and mark not in self._joiners):
                parts = [key(part) for part in cell.split(joiner)]
                if self.roster.knows(cell) or not all(parts):
                    continue
                if joiner == "|" and known.issuperset(parts):
                    self._joiners.append(joiner)
                    self._file.details.append("names joined by | as overvotes")
                elif joiner == "|" or len(known.intersection(parts)) > (joiner == ","):
                    cause = (
                        f"{excerpt(cell)} may be an overvote. If so, give "
                        f"{flag('overvote-joiner', joiner)}"
                    )
                    raise self._refuse(
                        cell, f"{cause}; if it is one candidate, list them all with --candidates"
                    )

    def _settle_ids(self) -> None:
        """ES&S writes a name with its id in some rows, and without in others."""
        names = {key(name): (name, cell) for cell in self._first for name in self._names(cell)}
        with_ids = defaultdict(list)
        for name, _ in names.values():
            if found := _ID.fullmatch(name):
                with_ids[key(found[1])].append((name, found[1]))
        if not any(bare in names or self.roster.knows(bare) for bare in with_ids):
            return
        for bare, spellings in with_ids.items():
            if len(spellings) == 1:
                self._bare[key(spellings[0][0])] = spellings[0][1]
            elif bare in names:
                name, cell = names[bare]
                example = flag("aliases", f"{name}={spellings[0][0]}")
                raise self._refuse(
                    cell, f"{excerpt(name)} has several ids; say which is meant, as in {example}"
                )
        self._file.details.append("ids in brackets dropped from names")

    def _enrol(self, cells: dict[str, str]) -> None:
        """Number the names by first appearance, or in their own order if they are numbers; then
        look for doubts.
        """
        names = sorted(
            cells, key=lambda name: (self._first[cells[name]], self._names(cells[name]).index(name))
        )
        numbers = [name for name in names if name.isdecimal()]
        for name in (
            sorted(names, key=lambda name: (len(name), name)) if numbers == names else names
        ):
            self.roster.index(name)
        held = np.column_stack([self._held(index) for index in self._columns])
        coded = sum(len(name) <= 3 for name in self.roster.names) > len(self.roster.names) / 3
        doubts: dict[str, list[str]] = {"blank-labels": [], "overvote-labels": []}
        for c, name in enumerate(self.roster.names):
            stray = name.isdecimal() and (
                numbers != names or (name == "0" and not (held[:, 0] == c).any())
            )
            # A code that stands first on some ballots and twice on none, such as RON, behaves as a
            # candidate does.
            behaves = (held[:, 0] == c).any() and (held == c).sum(axis=1).max() == 1
            odd = stray or (not coded and len(name) <= 3 and name.isupper() and not behaves)
            if _LIKE_AN_OVERVOTE.fullmatch(key(name)):
                doubts["overvote-labels"].append(name)
            elif not is_write_in(name) and (
                _LIKE_A_BLANK.fullmatch(key(name)) or is_a_label(held, c) or odd
            ):
                doubts["blank-labels"].append(name)
        if doubtful := doubts["blank-labels"] + doubts["overvote-labels"]:
            flags = " ".join(flag(setting, *found) for setting, found in doubts.items() if found)
            cause = f"{', '.join(map(excerpt, doubtful))} may be no candidate. If so, give {flags}"
            raise self._refuse(
                cells[doubtful[0]], f"{cause}; otherwise list all the candidates with --candidates"
            )
        for (a, one), (b, two) in combinations(enumerate(self.roster.names[:200]), 2):
            if (
                look_alike(one, two)
                and not is_write_in(one)
                and not ((held == a).any(1) & (held == b).any(1)).any()
            ):
                cause = (
                    f"{excerpt(one)} and {excerpt(two)} look alike, and no ballot ranks both. If "
                    "they are one, give"
                )
                raise self._refuse(
                    cells[two],
                    f"{cause} {flag('aliases', f'{two}={one}')}; otherwise list all with "
                    "--candidates",
                )

    def _held(self, index: int) -> NDArray[np.int16]:
        """A column's candidates, with -1 for an overvote and -2 for a blank."""
        codes, cells = self._sheet.column(index)
        marked = (self.marked(cell) for cell in cells)
        return np.array(
            [marks[0] if len(marks) == 1 else -1 if marks else -2 for marks in marked], np.int16
        )[codes]
