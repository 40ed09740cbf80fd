"""PrefLib's soc, soi, toc and toi files, in the current layout and the legacy one."""

import re

from margin.election import Election
from margin.formats.box import Box, Labels
from margin.formats.file import File
from margin.formats.names import unquote
from margin.formats.text import Line, from_header, whole_number
from margin.support.errors import InputError, excerpt

CURRENT = re.compile(r"^\W*#\s*(NUMBER\s+ALTERNATIVES|DATA\s+TYPE)\s*:", re.I | re.M)
LEGACY = re.compile(r"\d{1,9}")
_RANKS = re.compile(r"((\d+|\{(\d+(,\d+)*)?\})(,|$))*")


def read(file: File) -> Election:
    lines = [Line(number, unquote(content)) for number, content in file.lines()]
    lines = [line for line in lines if line.text]
    if not lines:
        raise InputError("the file is empty")
    return (_read_current if file.holds(CURRENT) else _read_legacy)(lines, file)


def _read_current(lines: list[Line], file: File) -> Election:
    notes = file.notes
    lines = from_header(lines, re.compile("#.*"), "a '# KEY: value' line", notes)
    header: dict[str, Line] = {}
    for number, content in lines:
        if content[0] == "#":
            name, _, value = content[1:].partition(":")
            header[" ".join(name.upper().split())] = Line(number, value.strip())

    def field(name: str) -> Line:
        if name not in header:
            raise InputError(f"the header has no '# {name}:' line", line=lines[0].number)
        return header[name]

    def words(name: str) -> str:
        return header[name].text if name in header else ""

    if words("DATA TYPE").lower() not in ("", "soc", "soi", "toc", "toi"):
        cause = f"PrefLib data of type {excerpt(words('DATA TYPE'))} does not hold rankings"
        raise InputError(cause, line=field("DATA TYPE").number)
    named = {
        name.split()[-1]: line.text
        for name, line in header.items()
        if name.startswith("ALTERNATIVE NAME ")
    }
    size = field("NUMBER ALTERNATIVES")
    if whole_number(size.text, "the number of alternatives", size.number) != len(named):
        raise InputError(
            f"the header gives {size.text} alternatives but names {len(named)}", line=size.number
        )
    imbued = words("MODIFICATION TYPE").lower() == "imbued"
    orders = []
    for number, content in lines:
        if content[0] != "#":
            weight, colon, order = content.partition(":")
            if not colon:
                raise InputError(
                    f"expected 'count: ranking', found {excerpt(content)}", line=number
                )
            orders.append((number, weight, order))
    box = _fill(
        file.box(list(named.values())), Labels(named), orders, field("NUMBER VOTERS"), imbued, notes
    )
    return box.close(None, notes, words("TITLE"))


def _read_legacy(lines: list[Line], file: File) -> Election:
    notes = file.notes
    header, *lines = from_header(lines, LEGACY, "the number of alternatives", notes)
    size = int(header.text)
    rows = [
        (number, *re.sub(r"[;\t]", ",", content, count=1).partition(",")[::2])
        for number, content in lines
    ]
    totals = re.split(r"[,;\t]", lines[size].text) if len(lines) > size else []
    if len(totals) != 3 or not all(total.strip().isdigit() for total in totals):
        line = (lines[: size + 1] or [header])[-1].number
        raise InputError(f"expected {size} names and then 'voters,sum,distinct'", line=line)
    labels = Labels((label for _, label, _ in rows[:size]), header.number)
    orders = rows[size + 1 :]
    # The legacy layout does not say "imbued": the sign is that every order is complete and some end
    # in a tie.
    complete = all(len(re.findall(r"\d+", order)) == size for *_, order in orders)
    imbued = complete and any(order.endswith("}") for *_, order in orders)
    box = file.box([unquote(name) for *_, name in rows[:size]])
    return _fill(box, labels, orders, Line(lines[size].number, totals[1]), imbued, notes).close(
        None, notes
    )


def _fill(
    box: Box,
    labels: Labels,
    orders: list[tuple[int, str, str]],
    voters: Line,
    imbued: bool,
    notes: list[str],
) -> Box:
    total = 0
    for number, weight, order in orders:
        count = whole_number(weight, "a ranking's count", number)
        total += count
        compact = re.sub(r"\s*([,{}])\s*", r"\1", re.sub(r"[;\t]", ",", order.strip()))
        if not _RANKS.fullmatch(compact):
            raise InputError(f"unreadable ranking {excerpt(order.strip())}", line=number)
        ranks = [
            labels.indices(re.findall(r"\d+", rank), number)
            for rank in re.findall(r"\{.*?\}|\d+", compact)
        ]
        if imbued and ranks and len(ranks[-1]) > 1:
            ranks.pop()
        box.add(ranks, count, number)
    if total != whole_number(voters.text, "the number of voters", voters.number):
        cause = f"the header gives {voters.text.strip()} voters, but the rankings add up to {total}"
        raise InputError(cause, line=voters.number)
    if imbued:
        notes.append(
            "Candidates tied last were taken to be unranked. A lone unranked candidate looks like "
            "a real "
            "last choice in such a file, so prefer the soi or toi original."
        )
    return box
