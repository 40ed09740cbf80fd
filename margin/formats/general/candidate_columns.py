"""A column for each candidate, holding ranks, as Google Forms, CIVS and Elekto write."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from margin.formats.choose import Roster, flag
from margin.formats.file import File
from margin.formats.general import sense
from margin.formats.general.cells import ABOUT_THE_BALLOT, WEIGHT, Labels, in_brackets
from margin.formats.general.sheet import Sheet
from margin.formats.general.table import Layout, Marks, one_contest
from margin.formats.names import key
from margin.support.errors import InputError, excerpt, nearest

_MULTIPLIED = re.compile(r"\s*(?:(\d+) ?x ?)?(\d*|-|no opinion)\s*", re.I)
_MOST_CIVS = 200_000  # rows; a larger table is no poll's, and the test takes time
_SAMPLE = 2_000  # rows
_PLAIN_WORD = re.compile(r" (?!(?:van|von|de[lnr]?|d[aiou]s?|la|le|te[nr]|bin|al|y|e)\b)[a-z]+\b")
_BOOKKEEPING = ("overvote_rank", "has_duplicate_rank")


def layout(sheet: Sheet, file: File) -> Layout | None:
    _split_multipliers(sheet)
    grids = {
        index: parts for index, name in enumerate(sheet.header) if (parts := in_brackets(name))
    }
    headers = [
        grids[index][1] if index in grids else name for index, name in enumerate(sheet.header)
    ]
    questions = {index: question for index, (question, _) in grids.items()}
    shared = {index: q for index, q in questions.items() if list(questions.values()).count(q) > 1}
    chosen = one_contest(shared, sheet, file)[1] if shared else list(range(len(headers)))
    overvotes = [index for index in chosen if key(headers[index]) == "overvote_rank"]
    chosen = [index for index in chosen if key(headers[index]) not in _BOOKKEEPING]
    if file.settings.candidates:
        chosen = [
            _column_of(name, {index: headers[index] for index in chosen}, file)
            for name in file.settings.candidates
        ]
    elif not shared:
        headers, chosen = sheet.header, _columns_of_ranks(sheet, file)
    if len(chosen) < 2:
        return None
    found = of_columns(sheet, {index: headers[index] for index in chosen}, file)
    # The other columns of a form are its other questions, and a list of candidates says what the
    # rest are not.
    found.others = set(range(len(headers))) if shared else set()
    for index in overvotes:
        # BetterVoting gives the rank at which a scanned ballot had several marks
        found.columns[index] = lambda cell: tuple(
            (rank, -1) for rank in Labels(file.settings).ranks(cell) or ()
        )
    if len(chosen) == len([name for name in headers if not WEIGHT.fullmatch(key(name))]):
        found.unranked = len(chosen) if _gives_everyone_a_rank(sheet, chosen) else None
    return found


def of_columns(sheet: Sheet, headers: dict[int, str], file: File) -> Layout:
    labels, roster = Labels(file.settings), Roster(file.settings)
    names = [roster.spelling(name) for name in headers.values()]
    if len(set(map(key, names))) < len(names):
        raise InputError("two columns bear the same candidate's name", line=sheet.header_line)
    if all(labels.ranks(name) for name in names) and not file.settings.format:
        cause = (
            "the first row holds ranks, so the header of names is missing; give it with --header"
        )
        raise InputError(cause, line=sheet.header_line)
    if sheet.table.num_rows:
        last = [sheet.row(sheet.table.num_rows - 1)[index].strip() for index in headers]
        if all(re.fullmatch(r"\d*(\.0+)?", cell) for cell in last):
            sense.check_totals(
                sheet,
                file,
                _ranks(sheet, list(headers), labels),
                [float(cell or 0) for cell in last],
            )

    def advice(cell: str) -> str:
        """A word may stand for a rank, and then the ballots that have it lack that number."""
        ranks, having = (
            _ranks(sheet, list(headers), labels),
            np.zeros(sheet.table.num_rows, np.bool_),
        )
        for codes, cells in map(sheet.column, headers):
            having |= np.array([other == cell for other in cells])[codes]
        lacking = next(
            rank for rank in range(1, len(names) + 2) if not (ranks[having] == rank).any()
        )
        alias, blank = (
            flag("aliases", *(file.settings.aliases or ()), f"{cell.strip()}={lacking}"),
            flag("blank-labels", cell.strip()),
        )
        if lacking == 1 or lacking < ranks[having].max():
            return f"No ballot that has it has a {lacking}. If that is what it means, give {alias}"
        return f"If that means unranked, give {blank}; if it is rank {lacking}, {alias}"

    def reader(candidate: int) -> Callable[[str], Marks]:
        def read(cell: str) -> Marks:
            ranks = labels.ranks(cell)
            if ranks is None or any(rank > 2 * len(names) for rank in ranks):
                cause = f"expected a rank from 1 to {len(names)} or nothing, found {excerpt(cell)}"
                scores = "Scores are not rankings, and cannot be counted"
                raise InputError(f"{cause}. {advice(cell) if ranks is None else scores}")
            return tuple((rank, candidate) for rank in ranks)

        return read

    return Layout(names, {index: reader(candidate) for candidate, index in enumerate(headers)})


def _ranks(sheet: Sheet, columns: list[int], labels: Labels) -> np.ndarray:
    """By row and column, with 0 for anything else."""
    coded = (sheet.column(index) for index in columns)
    return np.column_stack(
        [
            np.array([min(labels.ranks(c) or [0]) for c in cells], np.int16)[codes]
            for codes, cells in coded
        ]
    )


def _split_multipliers(sheet: Sheet) -> None:
    """In CIVS a line that starts `5x` is five ballots."""
    for index in range(len(sheet.header) if sheet.table.num_rows <= _MOST_CIVS else 0):
        codes, cells = sheet.column(index)
        parts = [part for cell in cells if (part := _MULTIPLIED.fullmatch(cell))]
        if len(parts) == len(cells) and any(part[1] for part in parts):
            counts, ranks = [part[1] or "1" for part in parts], [part[2] for part in parts]
            sheet.table = sheet.table.set_column(index, str(index), pa.array(ranks).take(codes))
            sheet.table, sheet.header = (
                sheet.table.append_column("n", pa.array(counts).take(codes)),
                [*sheet.header, "count"],
            )
            return


def _column_of(name: str, headers: dict[int, str], file: File) -> int:
    roster = Roster(file.settings)
    found = [
        index for index, header in headers.items() if key(roster.spelling(header)) == key(name)
    ]
    if len(found) != 1:
        cause = "two columns are headed" if found else "unknown candidate"
        raise InputError(
            f"{cause} {excerpt(name)}; the nearest is {excerpt(nearest(name, headers.values()))}"
        )
    return found[0]


def _gives_everyone_a_rank(sheet: Sheet, chosen: list[int]) -> bool:
    """CIVS does, and those whom a voter left alone all get the last."""
    filled = [
        np.array([bool(cell.strip()) for cell in cells], np.bool_)[codes]
        for codes, cells in map(sheet.column, chosen)
    ]
    return bool((np.all(filled, axis=0) == np.any(filled, axis=0)).all())


def _columns_of_ranks(sheet: Sheet, file: File) -> list[int]:
    """The candidates' columns, which stand together.

    A column that could be either kind is refused.
    """
    labels, ranks, width = Labels(file.settings), {}, len(sheet.header)
    for index, name in enumerate(sheet.header):
        codes, cells = sheet.column(index)
        if WEIGHT.fullmatch(key(name)) or key(name) == key(file.settings.weight or "\0?"):
            continue
        if len(cells) > 5_000 and len(cells) > len(codes) / 100:
            continue
        parsed = [labels.ranks(cell) for cell in cells]
        first = np.array(
            [
                -1 if rank is None or max(rank, default=0) > width else min(rank, default=0)
                for rank in parsed
            ]
        )
        column, odd = first[codes], np.count_nonzero(first < 0)
        # A candidate's column may be mostly a word for "unranked"; a column of ids or remarks has
        # many odd entries.
        if (name or (column > 0).any()) and (
            (column > 0).sum() >= (column < 0).sum() or (odd <= 2 and (column > 0).any())
        ):
            ranks[index] = column
    chosen = [index for index in ranks if not ABOUT_THE_BALLOT.fullmatch(key(sheet.header[index]))]
    # An empty column is a candidate whom nobody ranked, unless its heading is written as no other
    # is.
    styles = {_style(sheet.header[index]) for index in chosen if ranks[index].any()}
    chosen = [index for index in chosen if _style(sheet.header[index]) in styles | {""}]
    if len(chosen) < 2:
        return chosen
    voted = np.any([ranks[index] > 0 for index in chosen], axis=0)
    weight = key(file.settings.weight or "")
    doubtful = [
        index
        for index in range(chosen[0], chosen[-1])
        if index not in chosen and sheet.header[index] and key(sheet.header[index]) != weight
    ]
    # An id is never left out, so a column with gaps may be a candidate called, say, Ward.
    for index in set(ranks) - set(chosen):
        gaps = 0 < (ranks[index][voted] == 0).sum() < voted.sum()
        fits = (
            ranks[index][voted].min(initial=1) > 0
            and voted.sum() > 5
            and not _clashes(ranks, index, chosen)[voted].any()
        )
        doubtful += [index] if gaps or fits else []
    # An id that happens to look like a rank is always filled, and keeps clashing with the real
    # ranks.
    civs = len(chosen) == width and _gives_everyone_a_rank(sheet, chosen)
    for edge in (chosen[0], chosen[-1]):
        clashes = _clashes(ranks, edge, chosen) & (ranks[edge] != (width if civs else 0))
        if voted.any() and (ranks[edge][voted] != 0).all() and clashes[voted].mean() > 0.5:
            doubtful.append(edge)
    if not doubtful and (misfit := _spoils_the_rankings(ranks, chosen, voted)) is not None:
        name = sheet.header[misfit]
        raise InputError(
            f"the numbers in the column {excerpt(name)} do not fit the rows' rankings, so it may "
            "be "
            f"no candidate. If it is the number of ballots, give {flag('weight', name)}; otherwise "
            "list the candidates with --candidates, or give --ignore-columns",
            line=sheet.header_line,
        )
    # A party's box or a second question's column has ranks of its own, so that most ballots have
    # two firsts.
    firsts = np.sum([ranks[index] == 1 for index in chosen], axis=0)[voted]
    if (
        doubtful
        or (len(firsts) > 5 and (firsts > 1).mean() > 0.5)
        or all(re.match(r"[A-Z]{1,2}:", sheet.header[i]) for i in chosen)
    ):
        which = (
            f"whether the column {excerpt(sheet.header[doubtful[0]])} is a candidate"
            if doubtful
            else "which columns are candidates"
        )
        raise InputError(
            f"it is unclear {which}; list the candidates with --candidates, or give "
            "--ignore-columns",
            line=sheet.header_line,
        )
    if others := [
        name or "(unnamed)" for index, name in enumerate(sheet.header) if index not in chosen
    ]:
        file.notes.append(
            f"Columns not taken for candidates: {', '.join(others)}. To choose, give --candidates."
        )
    return chosen


def _spoils_the_rankings(
    ranks: dict[int, np.ndarray], chosen: list[int], voted: np.ndarray
) -> int | None:
    """A column that is nearly always filled, and without which far more rows run 1, 2, 3.

    Leaving out a true candidate does the reverse: it opens a gap wherever they are not last.
    """
    table = np.column_stack([ranks[index][voted][:_SAMPLE] for index in chosen]).clip(0)

    def share_in_order(rows: np.ndarray) -> float:
        rising = np.sort(rows, axis=1)
        return float((rising == np.cumsum(rising > 0, axis=1)).all(axis=1).mean())

    usual = share_in_order(table) if len(table) > 1 and len(chosen) > 2 else 1.0
    for place, index in enumerate(chosen if usual <= 0.8 else ()):
        if (table[:, place] > 0).mean() > 0.9:
            without = share_in_order(np.delete(table, place, axis=1))
            if without >= max(0.8, usual + 0.15):
                return index
    return None


def _style(heading: str) -> str:
    if heading.endswith(("?", ":")) or len(_PLAIN_WORD.findall(heading)) > 1:
        return "a sentence"
    return "a field" if "_" in heading else "a word" if heading.islower() else ""


def _clashes(ranks: dict[int, np.ndarray], index: int, chosen: list[int]) -> np.ndarray:
    same = [
        (ranks[index] == ranks[other]) & (ranks[index] > 0) for other in chosen if other != index
    ]
    return np.asarray(np.any(same, axis=0))
