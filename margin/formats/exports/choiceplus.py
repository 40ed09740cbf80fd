"""ChoicePlus, as Cambridge, Massachusetts publishes it: a .chp file of directives, and the .PRM
files it includes.
"""

import re

from margin.election import Election
from margin.formats.box import Box, Labels
from margin.formats.file import File
from margin.formats.names import is_write_in, unquote
from margin.formats.parts import each_once
from margin.formats.text import Line, whole_number
from margin.support.errors import InputError, excerpt

_MARK = re.compile(r"\s*([A-Za-z]+\d+)\s*(?:\[(\d{1,4})\])?\s*")
# of no effect on who is ranked
_IDLE = re.compile(r"\.(BALLOT-FORMAT|CONTEST|OFFICE|COMPLY-WITH|SYSTEM|FINAL|END)")


def read(file: File) -> Election:
    people: list[tuple[str, str]] = []
    includes, withdrawn, inline, unknown = [], [], [], []
    seats, title = None, ""
    for line in file.lines():
        directive, value = [*line.text.split(None, 1), ""][:2]
        directive = directive.upper()
        if directive == ".CANDIDATE":
            code, name = [*re.split(r"\s*[,;\t]\s*", value, maxsplit=1), ""][:2]
            people.append((code.upper(), re.sub(r"^([^,]+), *([^,]+)$", r"\2 \1", unquote(name))))
        elif directive == ".ELECT":
            seats = whole_number(value.partition("#")[0], "the seats", line.number)
        elif directive == ".TITLE":
            title = unquote(value)
        elif directive == ".INCLUDE":
            includes.append(Line(line.number, unquote(value)))
        elif directive.startswith((".EXCLUDE-CAND", ".WITHDRAW")):
            withdrawn += re.findall(r"\w+", value.upper())
        elif directive == ".BALLOT-FORMAT-FIELDS" and re.search(
            "VALUE|QUANTITY|NUMERIC", value.upper()
        ):
            raise InputError(
                "only one ballot a line, with candidates by their codes, is supported",
                line=line.number,
            )
        elif directive[0] not in ".#":
            inline.append(line)
        elif directive[0] == "." and not _IDLE.match(directive):
            unknown.append(directive)
    if unknown:
        file.notes.append(f"Directives that were not applied: {', '.join(dict.fromkeys(unknown))}.")
    labels = Labels(code for code, _ in people)
    pools = [
        c
        for c, (code, name) in enumerate(people)
        if code.startswith("WI") and (name in ("", code) or is_write_in(name))
    ]
    box = file.box([name for _, name in people], labels.indices(withdrawn, None), pools)
    _read_ballots(inline, labels, box)
    for other in each_once(_included(file, line) for line in includes):
        with other.named_in_errors():
            _read_ballots([] if other.is_blank() else other.lines(), labels, box)
    file.details.append(f"{len(includes)} included file(s)")
    return box.close(seats, file.notes, title)


def _included(file: File, line: Line) -> File:
    """Exactly where the path leads. Another folder may hold other ballots under the same name."""
    other = file.beside(line.text)
    if other is None:
        raise InputError(f"the included file {excerpt(line.text)} is missing", line=line.number)
    return other


def _read_ballots(lines: list[Line], labels: Labels, box: Box) -> None:
    for number, text in (line for line in lines if line.text[0] != "#"):
        ids, bracket, choices = text.partition(")")
        marks = []
        for place, rank in enumerate(choices.split(",") if choices.strip() else [], 1):
            tied = [_MARK.fullmatch(part) for part in rank.split("=")] if rank.strip() else []
            if not all(tied):
                raise InputError(
                    f"expected a mark such as C20[1], found {excerpt(rank)}", line=number
                )
            for mark in filter(None, tied):
                given = mark[2] or next((other[2] for other in tied if other and other[2]), place)
                marks.append((int(given), labels.indices([mark[1].upper()], number)[0]))
        if not bracket:
            raise InputError(
                f"expected a ballot's ids, ')' and its marks, found {excerpt(text)}", line=number
            )
        box.card = ids.partition(",")[0].strip()
        box.add_marks(marks, 1, number)
