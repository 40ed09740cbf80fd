"""Elections ACT's preference data: `<Electorate>Total.txt`, with the tables of names beside it."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.delimited import columns, padded
from margin.formats.exports.line import in_sequence
from margin.formats.file import File
from margin.formats.text import whole_number
from margin.support.errors import InputError


def read(file: File) -> Election:
    electorates = _table(file, "Electorates.txt", 1)
    stem = re.sub(r"(?i)total$", "", file.stem)
    named = [code for code, name in electorates.items() if name.lower() == stem.lower()]
    if not named and len(electorates) != 1:
        raise InputError(
            "the file's name must be an electorate's and 'Total': "
            f"{', '.join(electorates.values())}"
        )
    (electorate,) = choose({code: electorates[code] for code in named or electorates}, None)
    parties = _table(file, "Groups.txt", 2)
    people = {
        code[1:]: name
        for code, name in sorted(_table(file, "Candidates.txt", 3).items())
        if code[0] == electorate
    }
    places = {code: c for c, code in enumerate(people)}
    rows = file.rows()
    (_, header), wanted = columns(rows, ["batch", "pindex", "pref", "pcode", "ccode"], file.notes)
    papers = defaultdict(list)
    for row in rows:
        cells = padded(row, len(header))
        batch, paper, number, *code = (
            whole_number(cells[place], header[place], row[0]) for place in wanted
        )
        if tuple(code) not in places:
            raise InputError(
                f"Candidates.txt has no candidate {code[1]} of group {code[0]} here", line=row[0]
            )
        papers[batch, paper].append((number, places[tuple(code)]))
    if file.records:
        file.records.in_sequence = True
    box = file.box(list(people.values()))
    for (batch, paper), marks in papers.items():
        box.card, box.spot = f"{batch}/{paper}", ((str(batch),), paper)
        box.add_ranking(tuple(in_sequence(marks)), 1, None)
    election = box.close(
        None,
        file.notes,
        electorates[electorate,],
        [parties.get((electorate, code[0]), "") for code in people],
    )
    return replace(election, law="act")


def _table(file: File, name: str, codes: int) -> dict[tuple[int, ...], str]:
    """The name that follows each row's codes. The headers vary, so columns go by position."""
    other = file.beside(name)
    if other is None:
        raise InputError(f"Elections ACT's ballots need {name} beside them")
    table = {}
    with other.named_in_errors():
        for line, cells in islice(other.rows(), 1, None):
            code = tuple(whole_number(cell, "a code", line) for cell in cells[:codes])
            if len(cells) <= codes or code in table:
                raise InputError(
                    f"expected {codes} code(s) that no other row has, and a name", line=line
                )
            table[code] = cells[codes].strip()
    return table
