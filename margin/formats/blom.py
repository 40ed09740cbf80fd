"""Michelle Blom's text forms. Ballot lines read `(4,10,3) : 10`; the header has three variants."""

import posixpath
import re

from margin.election import Election
from margin.formats.box import Labels
from margin.formats.file import File
from margin.formats.text import Line, cells, delimiter_of, from_header, whole_number
from margin.support import storage
from margin.support.errors import InputError, excerpt

BALLOT = re.compile(r"\(([^()]*)\)\s*:\s*(\S+)")
RULE = re.compile(r"-(\+-)+\+?")
_IDS = re.compile(r"\d+(\s*[,;\t]\s*\d+)+")
_PAIR = re.compile(r"(ballots|config)(?=[^/\\]*$)(?!.*(ballots|config))", re.I)


def is_config(path: str) -> bool:
    return bool(re.search(r"config\.txt(\.gz|\.xz)?$", storage.split_query(path)[0], re.I))


def partner(path: str) -> str | None:
    """The other file of an `X_config.txt`, `X_ballots.txt` pair."""
    found = _PAIR.search(storage.split_query(path)[0])
    if not found:
        return None
    other = "config" if found[0].lower() == "ballots" else "ballots"
    return (
        path[: found.start()]
        + (other.upper() if found[0].isupper() else other)
        + path[found.end() :]
    )


def read(file: File) -> Election:
    lines, notes = file.lines(), file.notes
    rule = next((i for i, line in enumerate(lines[:20]) if RULE.fullmatch(line.text)), None)
    seats = None
    parties: list[str] = []
    if rule is None:
        labels, seats = _read_config(file, lines[0].number)
        box = file.box([f"Candidate {label}" for label in labels])
        # Lines above the first ballot count as a title only if they cannot be damaged ballots.
        if not re.match(r"\(|.*\)\s*:", lines[0].text):
            lines = from_header(lines, BALLOT, "a ballot such as '(4,10,3) : 10'", notes)
    else:
        ids, *rest = from_header(lines[: rule + 1], _IDS, "the candidates' ids", notes)[:-1]
        delimiter = delimiter_of(ids.text)
        labels = Labels(cells(ids, delimiter), ids.number)
        informal = rest.pop() if rest and rest[-1].text.lower().startswith("informal") else None
        names, parties = _read_people(rest, labels, delimiter)
        box = file.box(names)
        if informal:
            count = whole_number(
                cells(informal, delimiter)[-1], "the informal count", informal.number
            )
            box.add([], count, informal.number)
        lines = lines[rule + 1 :]
    for number, content in lines:
        ballot = BALLOT.fullmatch(content)
        if not ballot:
            raise InputError(
                f"expected a ballot such as '(4,10,3) : 10', found {excerpt(content)}", line=number
            )
        marks = ballot[1].replace(",", " ").replace(";", " ").split()
        box.add_ranking(
            labels.indices(marks, number),
            whole_number(ballot[2], "a ballot's count", number),
            number,
        )
    return box.close(seats, notes, parties=parties)


def _read_people(lines: list[Line], labels: Labels, delimiter: str) -> tuple[list[str], list[str]]:
    if len(lines) > 2:
        raise InputError(
            "expected at most a line of names and a line of parties", line=lines[2].number
        )
    rows = [cells(line, delimiter) for line in lines]
    for line, row, may_be_short in zip(lines, rows, (False, True), strict=False):
        if len(row) > len(labels) or (len(row) < len(labels) and not may_be_short):
            raise InputError(
                f"there are {len(labels)} ids but {len(row)} entries here", line=line.number
            )
        row += [""] * (len(labels) - len(row))
    ids = list(labels)
    names, parties = [*rows, ids, ids][:2]
    if parties in (ids, names):
        parties = []
    return [f"Candidate {label}" for label in ids] if names == ids else names, parties


def _read_config(file: File, first_line: int) -> tuple[Labels, int]:
    name, notes = partner(posixpath.basename(file.name)), file.notes
    config = file.beside(re.sub(r"\.(gz|xz)$", "", name)) if name else None
    if config is None:
        wanted = name or "X_config.txt beside X_ballots.txt"
        raise InputError(f"these ballots have no header, so they need {wanted}", line=first_line)
    with config.named_in_errors():
        lines = config.lines()
        lines = from_header(lines, _IDS, "'candidates,seats'", notes)
        rows = [cells(line, delimiter_of(line.text)) for line in lines]
        if len(rows) != 2 or len(rows[0]) != 2:
            raise InputError("expected 'candidates,seats' and then the ids", line=lines[-1].number)
        size, seats = (whole_number(cell, "the header", lines[0].number) for cell in rows[0])
        if size != len(rows[1]):
            raise InputError(f"expected {size} ids, found {len(rows[1])}", line=lines[1].number)
        return Labels(rows[1], lines[1].number), seats
