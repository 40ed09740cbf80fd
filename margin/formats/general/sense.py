"""Tests of a table's reading against what ballots look like.

Each refusal names the setting that settles it.
"""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from margin.formats.choose import flag
from margin.formats.file import File
from margin.formats.general.cells import RANK_HEADER, Labels
from margin.formats.general.sheet import Sheet
from margin.formats.names import key
from margin.support.errors import InputError, excerpt

FEWEST = 5  # ballots, for a share of them to mean anything
_SUMMARY = re.compile(r"(grand |sub-?)?totals?\b.*|(sum|average|mean)( of .*)?:?")
_SUBMITTED = re.compile(r"submitdate|date submitted|submitted([ _](at|on|date))?")
_STATUS = re.compile(
    r"\b(status|reviewstate|(in)?valid(ated)?|void(ed)?|spoil\w+|rejected|remade|finished)\b"
)
_VOTER = re.compile(r"(.* )?e-?mail([ _]address)?|username|(voter|member)[ _]?(id|no\.?|number)")
_MOST_TURNED = 200  # rows that could be candidates


def check_shape(sheet: Sheet, file: File) -> None:
    """Before any layout is tried: a row is one voter's."""
    rows, labels = sheet.table.num_rows, Labels(file.settings)
    if (
        2 <= rows <= _MOST_TURNED
        and len(sheet.header) > 3
        and not (file.settings.format or file.settings.transpose)
    ):
        cells = [sheet.row(row) for row in range(rows)]
        ranks = np.array([[min(labels.ranks(cell) or [0]) for cell in row[1:]] for row in cells])
        ones, rising = ranks == 1, np.sort(ranks, axis=0)
        titles = [key(row[0]) for row in cells]
        named = len(set(titles)) == rows and not any(title[:1].isdigit() for title in titles)
        # Among more than a few voters, some give one candidate the same rank.
        never_tied = rows > 2 and not ((rising[1:] == rising[:-1]) & (rising[1:] > 0)).any()
        firsts = (ones.sum(axis=0) == 1).mean()
        rows_fail = firsts > 0.8 and (ones.sum(axis=1) == 1).mean() < 0.6
        by_candidate = named and (rows_fail or (never_tied and firsts > 0.5))
        if by_candidate or all(RANK_HEADER.fullmatch(title) for title in titles):
            cause = (
                "each column looks like a ballot, and each row like a candidate. If so, give "
                "--transpose on"
            )
            raise InputError(
                f"{cause}; if not, name the layout with --format", line=sheet.header_line
            )
    for row in sorted({0, *range(max(0, rows - 3), rows)}) if rows else ():
        if label := next(
            (cell for cell in sheet.row(row)[:2] if _SUMMARY.fullmatch(key(cell))), None
        ):
            _refuse_row(sheet, file, row, f"is headed {excerpt(label)}")


def check_header(sheet: Sheet) -> None:
    """When no layout fits: a header is not repeated in the rows below it."""
    below = {
        key(cell) for index in range(len(sheet.header)) for cell in sheet.column(index)[1][:1_000]
    }
    if len(filled := [key(name) for name in sheet.header if name]) > 0 and below.issuperset(filled):
        advice = flag("header", *(f"Rank {rank}" for rank in range(1, len(sheet.header) + 1)))
        cause = (
            "the first row looks like a ballot, so the header is missing. If names are in order, "
            f"give {advice}"
        )
        raise InputError(cause, line=sheet.header_line)


def check_totals(sheet: Sheet, file: File, ranks: NDArray[np.int64], last: list[float]) -> None:
    """`ranks` has a column for each candidate, with 0 for none, and `last` has the numbers in the
    last row.
    """
    above = ranks[:-1]
    for totals, what in (
        ((above == 1).sum(0), "first preferences"),
        ((above > 0).sum(0), "marks"),
        (above.sum(0), "ranks"),
    ):
        if (
            len(above) >= FEWEST
            and totals.tolist() == last
            and any(last)
            and sorted(last) != list(range(1, len(last) + 1))
        ):
            _refuse_row(sheet, file, len(above), f"holds the totals of the {what} above it")


def _refuse_row(sheet: Sheet, file: File, row: int, reason: str) -> None:
    if not file.settings.format:
        lines = map(str, (*(file.settings.ignore_lines or ()), sheet.line_of(row)))
        cause = (
            f"this row {reason}, so it may be no ballot. Give {flag('ignore-lines', *lines)} to "
            "leave it out"
        )
        raise InputError(
            f"{cause}, or name the layout with --format to count it", line=sheet.line_of(row)
        )


def check_first_choices(sheet: Sheet, file: File, marked: int, headless: int) -> None:
    """Nearly every ballot has a first choice."""
    settled = file.settings.format or file.settings.is_given("skipped_ranks")
    if marked >= FEWEST and 3 * headless > marked and not settled:
        raise InputError(
            f"{headless:,} of {marked:,} ballots have no first choice. The numbers may be scores, "
            "which are not "
            "rankings and cannot be counted; or a column or label for the first choice was missed. "
            "If they do skip "
            "their first rank, name the layout with --format",
            line=sheet.header_line,
        )


def is_a_label(held: NDArray[np.int16], c: int) -> bool:
    """Whether an entry of rank columns is never first and never followed, though it often could
    have been.
    """
    holds = held == c
    others = (held >= 0) & ~holds
    later = np.flip(np.logical_or.accumulate(np.flip(others, 1), 1), 1)
    if (holds & later).any() or (holds[:, 0].any() and not (holds.sum(1) > 1).any()):
        return False
    unranked = others.sum(1) + 1 <= held.max()  # someone was left who could have followed
    chances = int((holds[:, :-1].any(1) & unranked).sum())
    ballots, repeated = int(holds.any(1).sum()), int((holds.sum(1) > 1).sum())
    # In a table with no empty cells, only a label can end a short ballot.
    pads = not (held == -2).any() and (
        10 * repeated > ballots or (ballots >= 4 * FEWEST and unranked[holds.any(1)].all())
    )
    return pads or (chances >= FEWEST - 1 and not holds[:, 0].any())


def note_statuses(sheet: Sheet, file: File, votes: set[int]) -> None:
    """A column that may void a row is never passed over in silence."""
    for index, name in enumerate(sheet.header):
        if index not in votes and _STATUS.search(key(name)):
            codes, cells = sheet.column(index)
            if 1 < len(cells) <= 20:
                seen = ", ".join(
                    f"{excerpt(cell)} ({n:,})"
                    for cell, n in zip(cells, np.bincount(codes), strict=True)
                )
                file.notes.append(
                    f"The column {excerpt(name)} has {seen}. Every row was counted, whatever it "
                    "says."
                )


def unsent(sheet: Sheet) -> NDArray[np.bool_]:
    """The rows of a form that were begun and never submitted.

    LimeSurvey leaves their date empty.
    """
    rows = np.zeros(sheet.table.num_rows, np.bool_)
    for index, name in enumerate(sheet.header):
        if _SUBMITTED.fullmatch(key(name)):
            codes, cells = sheet.column(index)
            empty = np.array([not cell.strip() for cell in cells])[codes]
            if not empty.all():
                rows |= empty
    return rows


def note_repeats(sheet: Sheet, file: File, votes: set[int], counted: NDArray[np.bool_]) -> None:
    """Only the user knows which of someone's responses counts, so all of them do."""
    for index, name in enumerate(sheet.header):
        if index not in votes and _VOTER.fullmatch(key(name)):
            codes, cells = sheet.column(index)
            rows: Counter[str] = Counter()
            for cell, n in zip(
                cells, np.bincount(codes[counted], minlength=len(cells)), strict=True
            ):
                rows[cell.strip().casefold()] += int(n)
            if repeated := [n for who, n in rows.items() if n > 1 and who not in ("", "anonymous")]:
                file.notes.append(
                    f"{len(repeated):,} value(s) of {excerpt(name)} repeat, on {sum(repeated):,} "
                    "rows. Every row was counted; to leave some out, give --ignore-lines."
                )
