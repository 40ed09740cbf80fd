"""A column for each rank, holding names, as ES&S and most spreadsheets have."""

import re
from collections.abc import Callable

import numpy as np

from margin.formats.choose import flag
from margin.formats.file import File
from margin.formats.general.cells import ABOUT_THE_BALLOT, RANK_HEADER, Labels, in_brackets, place
from margin.formats.general.entries import Entries
from margin.formats.general.lists import holds_lists, holds_rankings
from margin.formats.general.sheet import Sheet
from margin.formats.general.table import Layout, Marks, check_ranks, one_contest
from margin.formats.names import key
from margin.support.errors import InputError, excerpt


def layout(sheet: Sheet, file: File) -> Layout | None:
    found = {index: rank for index, name in enumerate(sheet.header) if (rank := _rank_of(name))}
    lists = (
        []
        if file.settings.format
        else [index for index in range(len(sheet.header)) if holds_lists(sheet, index)]
    )
    if lists and not any(rank == 1 and index not in lists for index, (_, rank) in found.items()):
        return None  # rank words in the question of a form that puts a whole ranking in one cell
    for index in (i for i in lists if found and i not in found and holds_rankings(sheet, i)):
        if not file.settings.contest:
            raise InputError(
                f"both {excerpt(sheet.header[index])} and {excerpt(sheet.header[min(found)])} "
                "could "
                f"be the ballot. For the first, give {flag('format', 'ms-forms')}; for the second, "
                f"{flag('format', 'rank-columns')}",
                line=sheet.header_line,
            )
        if key(file.settings.contest) in key(sheet.header[index]):
            return None
    found = found or _bare_numbers(sheet, file)
    if not found:
        return None
    _, chosen = one_contest({index: contest for index, (contest, _) in found.items()}, sheet, file)
    chosen.sort(key=lambda index: found[index][1])
    check_ranks([found[index][1] for index in chosen], sheet)
    entries = Entries(sheet, chosen, file)
    for index, name in enumerate(sheet.header):
        if index not in found and not (name and ABOUT_THE_BALLOT.fullmatch(key(name))):
            _check_holds_no_names(sheet, index, entries, file)

    def reader(rank: int) -> Callable[[str], Marks]:
        return lambda cell: tuple((rank, c) for c in entries.marked(cell))

    return Layout(
        entries.roster.names, {index: reader(found[index][1]) for index in chosen}, set(found)
    )


def _rank_of(header: str) -> tuple[str, int] | None:
    """The contest and the rank. In a grid only the brackets count, whatever the question says."""
    question, text = in_brackets(header) or ("", header)
    text = re.sub(r"\s*\(\d+\)$", "", key(text))  # ES&S gives each rank an id
    if question and re.fullmatch(r"#?\d{1,3}", text):
        return key(question), int(text.lstrip("#"))
    match = RANK_HEADER.search(text)
    if not match:
        return None
    return key(question) or RANK_HEADER.sub("", text).strip(" []:-_()"), place(
        match[1] or match[2] or match[3]
    )


def _bare_numbers(sheet: Sheet, file: File) -> dict[int, tuple[str, int]]:
    """A header of 1, 2, 3 or P1, P2, P3 gives ranks if there are names below.

    Over numbers it may give candidates.
    """
    heads = {
        i: head
        for i, name in enumerate(sheet.header)
        if (head := re.fullmatch(r"(\D*?)(\d{1,3})(\.0)?", key(name)))
    }
    found = {i: ("", int(head[2])) for i, head in heads.items()}
    if len(stems := {head[1] for head in heads.values()}) != 1 or re.match(
        r"c|option|party|name|alt", min(stems)
    ):
        return {}
    if len(found) < 2 or [rank for _, rank in found.values()] != list(range(1, len(found) + 1)):
        return {}
    labels = Labels(file.settings)
    if file.settings.format or any(
        labels.ranks(cell) is None for cell in sheet.column(min(found))[1]
    ):
        return found
    filled = np.column_stack(
        [
            np.array([labels.ranks(c) != [] for c in cells])[codes]
            for codes, cells in map(sheet.column, found)
        ]
    )
    if min(stems) and (filled[:, 1:] & ~filled[:, :-1]).any(axis=1).mean() > 0.1:
        return {}  # ranks fill from the left, and candidates' columns do not
    raise InputError(
        "the header's numbers could be ranks or candidates, or the header may be missing. "
        "Give --format rank-columns or --format candidate-columns",
        line=sheet.header_line,
    )


def _check_holds_no_names(sheet: Sheet, index: int, entries: Entries, file: File) -> None:
    codes, cells = sheet.column(index)
    if len(cells) <= 3 * len(entries.roster.names):
        rows = np.bincount(codes, minlength=len(cells))
        known = sum(
            n
            for n, cell in zip(rows, cells, strict=True)
            if entries.roster.knows(cell) and not cell.strip().isdecimal()
        )
        if (
            known
            > sum(
                n
                for n, cell in zip(rows, cells, strict=True)
                if key(cell) not in entries.labels.blank
            )
            / 2
        ):
            name = sheet.header[index]
            if entries.only_repeats(index):
                file.notes.append(
                    f"The column {excerpt(name)} repeats names that each row ranks, and was left "
                    "out."
                )
                return
            cause = (
                f"the column {excerpt(name)} holds candidates' names, but its header gives no rank"
            )
            ignore = flag(
                "ignore-columns", *(file.settings.ignore_columns or ()), name or str(index + 1)
            )
            rename = f"--header with every column's name, and --ignore-lines {sheet.header_line}"
            raise InputError(
                f"{cause}. If it is no rank, give {ignore}; if it is, {rename}",
                line=sheet.header_line,
            )
