"""A 0/1 column for each candidate and rank, as Clear Ballot writes."""

import re
from collections.abc import Callable

from margin.formats.choose import Roster
from margin.formats.file import File
from margin.formats.general.sheet import Sheet
from margin.formats.general.table import Layout, Marks, check_ranks, one_contest
from margin.formats.text import is_marked

_HEADER = re.compile(r"choice_\d+_\d+:(.*?):(\d{1,4}):[^:]*:([^:]*)(?::(.*))?", re.I)


def layout(sheet: Sheet, file: File) -> Layout | None:
    found = {
        index: match
        for index, name in enumerate(sheet.header)
        if (match := _HEADER.fullmatch(name))
    }
    if not found:
        return None
    title, chosen = one_contest({index: match[1] for index, match in found.items()}, sheet, file)
    roster = Roster(file.settings)
    parties = {roster.index(found[index][3]): found[index][4] or "" for index in chosen}
    check_ranks(sorted({int(found[index][2]) for index in chosen}), sheet)

    def reader(match: re.Match[str]) -> Callable[[str], Marks]:
        mark = ((int(match[2]), roster.index(match[3])),)
        return lambda cell: mark if is_marked(cell) else ()

    columns, everything = (
        {index: reader(found[index]) for index in chosen},
        set(range(len(sheet.header))),
    )
    return Layout(
        roster.names,
        columns,
        everything,
        [parties.get(c, "") for c in range(len(roster.names))],
        title,
    )
