"""The three layouts of a table with a row for each ballot: which columns hold votes, and what cells mean."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from margin.formats.box import UNNAMED_OVERVOTE, Rank
from margin.formats.names import clean, key, lookalikes
from margin.formats.sheet import Sheet
from margin.settings import Settings
from margin.support import limits
from margin.support.errors import InputError, excerpt, nearest

T = TypeVar("T")
Marks = tuple[tuple[int, Rank], ...]
"""What a cell says: pairs of a rank, from 0, and the candidates marked there."""

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_PLACE = rf"\d{{1,4}}(?:st|nd|rd|th)|{'|'.join(_ORDINALS)}"
_WORD = r"rank(?:ing)?|choice|pref(?:erence)?"
_RANK_HEADER = re.compile(
    rf"(?<![a-z0-9])(?:(?:{_WORD})[ _#.-]*(\d{{1,4}})|({_PLACE})[ _-]*(?:{_WORD})"
    rf"|(?<![^\[])({_PLACE})(?![^\]]))(?![a-z0-9])"  # or a bare "1st", alone or in square brackets
)
_RANK_CELL = re.compile(rf"(?:(?:{_WORD}) ?)?({_PLACE}|\d{{1,4}})(?:[.,]0+)?(?: ?(?:{_WORD}))?")
_MARK_HEADER = re.compile(r"choice_\d+_\d+:(.*?):(\d{1,4}):[^:]*:([^:]*)(?::(.*))?", re.I)
_SKIPPED = {"", "undervote", "under vote", "under", "skipped", "skip", "blank", "-", "n/a", "#n/a", "na", "nan", "null"}
_OVERVOTE = {"overvote", "over vote", "over"}
_NOT_A_CANDIDATE = re.compile(
    r"|unnamed.*|index|row.*number|#|no\.?|number|timestamp|date|time|e-?mail.*|comments?|notes?|status"
    r"|(.*[ _])?id|(.*[ _])?(precinct|batch|ballot|voter|district|box|tabulator|station)([ _]?(id|no\.?|number|style))?"
    r"|ward|__index.*"
)
WEIGHT = re.compile(r"count|weight|votes|ballots|voters|frequency|number of (ballots|votes|voters)")


@dataclass
class Layout:
    names: list[str]
    columns: dict[int, Callable[[str], Marks]]  # how to read each column of votes
    parties: list[str] = field(default_factory=list)
    title: str = ""


def mark_matrix(sheet: Sheet, settings: Settings, notes: list[str]) -> Layout | None:
    """A 0/1 column for each candidate and rank."""
    found = {index: match for index, name in enumerate(sheet.header) if (match := _MARK_HEADER.fullmatch(name))}
    if not found:
        return None
    title, found = _one_contest(found, lambda match: match[1], sheet, settings)
    people = {key(match[3]): match for match in found.values()}
    names = list(settings.candidates or (match[3] for match in people.values()))

    def reader(match: re.Match[str]) -> Callable[[str], Marks]:
        mark = ((int(match[2]) - 1, (_find(names, match[3]),)),)

        def read(cell: str) -> Marks:
            if not re.fullmatch(r"|[01]([.,]0+)?|true|false|x", key(cell)):
                raise InputError(f"expected 0 or 1, found {excerpt(cell)}")
            return mark if key(cell)[:1] in ("1", "t", "x") else ()

        return read

    _check_ranks(sorted({int(match[2]) for match in found.values()}), sheet)
    parties = [people[key(name)][4] or "" if key(name) in people else "" for name in names]
    return Layout(names, {index: reader(match) for index, match in found.items()}, parties, title)


def rank_columns(sheet: Sheet, settings: Settings, notes: list[str]) -> Layout | None:
    """A column for each rank, holding names."""
    found = {index: match for index, name in enumerate(sheet.header) if (match := _RANK_HEADER.search(key(name)))}
    if not found:
        return None
    _, found = _one_contest(found, lambda match: _RANK_HEADER.sub("", match.string).strip(" []:-_()"), sheet, settings)
    ranks = {index: _place(match[1] or match[2] or match[3]) for index, match in found.items()}
    _check_ranks(sorted(ranks.values()), sheet)
    names = list(settings.candidates or _names_in(sheet, sorted(ranks, key=ranks.__getitem__)))
    limits.check(len(names), limits.CANDIDATES, "candidates")
    if not settings.candidates:
        notes += [f"{a!r} and {b!r} look alike, and were counted as two candidates." for a, b in lookalikes(names)[:5]]

    def reader(rank: int) -> Callable[[str], Marks]:
        def read(cell: str) -> Marks:
            if key(cell) in _OVERVOTE:
                return ((rank, UNNAMED_OVERVOTE),)
            marked = tuple(_find(names, name) for name in _names_of(cell))
            return ((rank, marked),) if marked else ()

        return read

    return Layout(names, {index: reader(rank - 1) for index, rank in ranks.items()})


def candidate_columns(sheet: Sheet, settings: Settings, notes: list[str]) -> Layout | None:
    """A column for each candidate, holding ranks."""
    # Google Forms heads a grid's columns "Question [Name]".
    split = [re.fullmatch(r"(.*)\[(.+)\]", name) for name in sheet.header]
    headers = [match[2] if match else name for match, name in zip(split, sheet.header, strict=True)]
    if settings.candidates:
        chosen = [_find(headers, name) for name in settings.candidates]
    elif any(split):
        grids = {index: match for index, match in enumerate(split) if match}
        chosen = list(_one_contest(grids, lambda match: match[1].strip(), sheet, settings)[1])
    else:
        chosen = _columns_of_ranks(sheet)
    if len(chosen) < 2:
        return None
    names = [headers[index] for index in chosen]
    if len(set(map(key, names))) < len(names):
        raise InputError("two columns bear the same candidate's name", line=sheet.header_line)
    if all(_ranks_of(name) for name in names):
        raise InputError("the first row holds ranks, so the header of names is missing", line=sheet.header_line)
    others = [name or "(unnamed)" for index, name in enumerate(sheet.header) if index not in chosen]
    if others:
        notes.append(f"Columns not taken for candidates: {', '.join(others)}. To choose, give --candidates.")

    def reader(candidate: int) -> Callable[[str], Marks]:
        def read(cell: str) -> Marks:
            ranks = _ranks_of(cell)
            if ranks is None or any(rank > 2 * len(names) for rank in ranks):
                raise InputError(f"expected a rank from 1 to {len(names)} or nothing, found {excerpt(cell)}")
            return tuple((rank - 1, (candidate,)) for rank in ranks)

        return read

    return Layout(names, {index: reader(candidate) for candidate, index in enumerate(chosen)})


def _columns_of_ranks(sheet: Sheet) -> list[int]:
    """The candidates' columns, which stand together. A column that could be either kind is refused."""
    ranks = {}
    for index, name in enumerate(sheet.header):
        codes, cells = sheet.column(index)
        if not name or WEIGHT.fullmatch(key(name)) or (len(cells) > 5_000 and len(cells) > len(codes) / 100):
            continue
        parsed = [_ranks_of(cell) for cell in cells]
        first = np.array(
            [-1 if p is None or max(p, default=0) > len(sheet.header) else min(p, default=0) for p in parsed]
        )
        column = first[codes]
        if (column > 0).sum() >= (column < 0).sum():
            ranks[index] = column
    chosen = [index for index in ranks if not _NOT_A_CANDIDATE.fullmatch(key(sheet.header[index]))]
    if len(chosen) < 2:
        return chosen
    voted = np.any([ranks[index] > 0 for index in chosen], axis=0)
    doubtful = [index for index in range(chosen[0], chosen[-1]) if index not in chosen and sheet.header[index]]
    # An id is never left out, so a column with gaps may be a candidate called, say, Ward.
    doubtful += [
        index for index, column in ranks.items() if index not in chosen and 0 < (column[voted] == 0).sum() < voted.sum()
    ]
    # An id that happens to look like a rank is always filled, and keeps clashing with the real ranks.
    for edge in (chosen[0], chosen[-1]):
        clashes = np.any([ranks[edge] == ranks[index] for index in chosen if index != edge], axis=0)
        if voted.any() and (ranks[edge][voted] != 0).all() and clashes[voted].mean() > 0.5:
            doubtful.append(edge)
    if doubtful:
        cause = f"it is unclear whether the column {excerpt(sheet.header[doubtful[0]])} is a candidate"
        raise InputError(f"{cause}; list the candidates with --candidates", line=sheet.header_line)
    return chosen


def _names_in(sheet: Sheet, columns: list[int]) -> list[str]:
    """The names in rank columns, in order of first appearance; plain numbers are put in their own order."""
    seen = []
    for order, index in enumerate(columns):
        codes, cells = sheet.column(index)
        limits.check(len(cells), 100 * limits.CANDIDATES, "different entries in a rank column")
        for row, cell in zip(np.unique(codes, return_index=True)[1].tolist(), cells, strict=True):
            if key(cell) == key(sheet.header[index]):
                raise InputError("the header is repeated here", line=sheet.line_of(row))
            if key(cell) not in _OVERVOTE:
                seen += [(row, order, name) for name in _names_of(cell)]
    names: dict[str, tuple[int, str]] = {}
    for row, _, name in sorted(seen, key=lambda entry: entry[:2]):
        names.setdefault(key(name), (row, name))
    numbers = [entry for entry in names.values() if entry[1].isdecimal()]
    if len(numbers) == len(names):
        return sorted((name for _, name in numbers), key=lambda name: (len(name), name))
    if numbers or "total" in names:
        row, odd = numbers[0] if numbers else names["total"]
        cause = f"{excerpt(odd)} stands among names; if it is a candidate, list them all with --candidates"
        raise InputError(cause, line=sheet.line_of(row))
    return [name for _, name in names.values()]


def _names_of(cell: str) -> list[str]:
    """RCTab puts a newline between overvoted names."""
    names = (re.sub(r"^(\d+)\.0$", r"\1", clean(part)) for part in cell.split("\n"))
    return [name for name in names if key(name) not in _SKIPPED]


def _ranks_of(cell: str) -> list[int] | None:
    """The ranks in a cell, or None if it holds something else."""
    if key(cell) in _SKIPPED or key(cell) == "0":
        return []
    matches = [_RANK_CELL.fullmatch(part.strip()) for part in re.split(r";|, ", key(cell))]
    ranks = [_place(match[1]) for match in matches if match]
    return ranks if len(ranks) == len(matches) and all(ranks) else None


def _place(text: str) -> int:
    return _ORDINALS.index(text) + 1 if text in _ORDINALS else int(text.rstrip("stndrh"))


def _find(names: Sequence[str], name: str) -> int:
    keys = list(map(key, names))
    if key(name) not in keys:
        raise InputError(f"unknown candidate {excerpt(name)}; the nearest is {excerpt(nearest(name, names))}")
    return keys.index(key(name))


def _check_ranks(ranks: list[int], sheet: Sheet) -> None:
    if ranks != list(range(1, len(ranks) + 1)):
        cause = f"the header must give each rank from 1 once, and it gives {excerpt(', '.join(map(str, ranks)))}"
        raise InputError(cause, line=sheet.header_line)


def _one_contest(
    columns: dict[int, T], contest_of: Callable[[T], str], sheet: Sheet, settings: Settings
) -> tuple[str, dict[int, T]]:
    contests = {key(contest_of(column)): contest_of(column) for column in columns.values()}
    wanted = key(settings.contest or "")
    matching = [wanted] if wanted and wanted in contests else [name for name in contests if wanted in name]
    if len(matching) != 1:
        cause = f"choose one contest with --contest; the file has {', '.join(map(excerpt, contests.values()))}"
        raise InputError(cause, line=sheet.header_line)
    kept = {index: column for index, column in columns.items() if key(contest_of(column)) == matching[0]}
    return contests[matching[0]], kept
