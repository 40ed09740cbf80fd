"""Tables whose rows are not yet ballots with a cell for each rank. They are made so."""

import re
from collections import defaultdict

from margin.formats.choose import choose
from margin.formats.file import File
from margin.formats.general import sense
from margin.formats.general.cells import Labels
from margin.formats.general.lists import in_both_orders
from margin.formats.general.sheet import Sheet, from_rows
from margin.formats.names import key
from margin.support import limits
from margin.support.errors import InputError, excerpt

_WHO = r"(voter|member|ballot|respondent|user)"
_VOTERS = (rf"{_WHO}[ _]?(id|no\.?|number)", rf"{_WHO}([ _]?name)?")  # a name may be shared
_NAME = r"(candidate|finalist|nominee|option)([ _]?name)?"
_RANK = r"rank(ing)?|position|preference"
_CONTEST = r"(contest|category|race|question)([ _]?name)?"
_SPACED = re.compile(r"\s*(?:(\d+)\s*:)?\s*([^\W\d][\w'.-]*(?: +[^\W\d][\w'.-]*)*)\s*")


def reshaped(sheet: Sheet, file: File) -> Sheet:
    return _from_marks(sheet, file) or _from_spaced_names(sheet, file) or sheet


def _from_marks(sheet: Sheet, file: File) -> Sheet | None:
    """A row for each mark: a voter, a name and a rank, and perhaps a contest."""

    def column(*patterns: str) -> int | None:
        headings = list(enumerate(map(key, sheet.header)))
        found = (i for pattern in patterns for i, name in headings if re.fullmatch(pattern, name))
        return next(found, None)

    def cells(index: int) -> list[str]:
        codes, texts = sheet.column(index)
        return [texts[code].strip() for code in codes.tolist()]

    voter, name, rank = column(*_VOTERS), column(_NAME), column(_RANK)
    if voter is None or name is None or rank is None or not sheet.table.num_rows:
        return None
    marks = enumerate(zip(map(key, cells(voter)), cells(name), cells(rank), strict=True))
    rows = [(row, mark) for row, mark in marks if any(mark)]
    title = ""
    if (contest := column(_CONTEST)) is not None:
        titles = cells(contest)
        title = choose(
            {key(titles[row]): titles[row] for row, _ in rows},
            file.settings.contest,
            sheet.header_line,
        )
        rows = [(row, mark) for row, mark in rows if key(titles[row]) == title]
    sense.note_statuses(sheet, file, {voter, name, rank})

    labels, first_row = Labels(file.settings), dict[str, int]()
    ballots: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row, (who, marked, text) in rows:
        ranks = labels.ranks(text)
        if not who or ranks is None or max(ranks, default=0) > limits.CANDIDATES:
            cause = f"expected a voter and a rank, found {excerpt(who)} and {excerpt(text)}"
            raise InputError(cause, line=sheet.line_of(row))
        first_row.setdefault(who, row)
        for place in ranks:
            ballots[who][place].append(marked)
    places = range(1, 1 + max((max(marks) for marks in ballots.values()), default=1))
    header = [
        "Ballot ID",
        *(f"{title} [Rank {place}]" if title else f"Rank {place}" for place in places),
    ]
    # A newline joins the names of an overvote.
    body = ([who, *("\n".join(ballots[who][place]) for place in places)] for who in first_row)
    made = from_rows((sheet.header_line, header), enumerate(body), file.notes)
    starts = list(first_row.values())
    made.line_of = lambda row: sheet.line_of(starts[row])
    file.details.append(f"a row for each mark, joined by {excerpt(sheet.header[voter])}")
    return made


def _from_spaced_names(sheet: Sheet, file: File) -> Sheet | None:
    """OpenSTV's text: no header, one-word names with spaces between, and perhaps `5:` before."""
    if len(sheet.header) != 1 or file.kind != "text" or file.settings.header:
        return None
    lines = [(number, _SPACED.fullmatch(text)) for number, text in file.lines()]
    ballots = [(number, line[1] or "1", line[2].split()) for number, line in lines if line]
    rankings = [names for _, _, names in ballots]
    if len(ballots) < len(lines) or file.settings.ignore_lines or not in_both_orders(rankings):
        return None
    is_counted = any(line and line[1] for _, line in lines[:1])
    if not is_counted and not {name for names in rankings[1:] for name in names} >= set(
        rankings[0]
    ):
        return None  # the first line may be a heading
    width = max(map(len, rankings))
    header = ["Count", *(f"Rank {place}" for place in range(1, width + 1))]
    body = ((n, [count, *names, *[""] * (width - len(names))]) for n, count, names in ballots)
    file.details.append("names split at spaces")
    return from_rows((0, header), body, file.notes)
