"""The Scottish .dat of stv.vote.

A ballot line gives the rank of each candidate, and not the candidates in order.
"""

import re
from dataclasses import replace

from margin.election import Election
from margin.formats.file import File
from margin.formats.text import whole_number
from margin.support.errors import InputError


def read(file: File) -> Election:
    lines = file.lines()
    at = next(
        (i for i, line in enumerate(lines[:10]) if re.fullmatch(r"\d+(\s+\d+){3}", line.text)), None
    )
    if at is None:
        raise InputError("expected the numbers of seats, candidates, rankings and ballots", line=2)
    header = lines[at]
    seats, size, _, ballots = (
        whole_number(word, "the header", header.number) for word in header.text.split()
    )
    people = [
        line.text.rpartition(",") if "," in line.text else (line.text, "", "")
        for line in lines[at + 1 : at + 1 + size]
    ]
    box, total = file.box([name for name, _, _ in people]), 0
    for number, text in lines[at + 1 + size :]:
        count, *ranks = (whole_number(word, "a count or a rank", number) for word in text.split())
        if len(ranks) != size:
            raise InputError(f"expected a count and {size} ranks, found {len(ranks)}", line=number)
        box.add_marks(((rank, c) for c, rank in enumerate(ranks) if rank), count, number)
        total += count
    if total != ballots:
        raise InputError(
            f"the header gives {ballots:,} ballots, but the lines add up to {total:,}",
            line=header.number,
        )
    election = box.close(
        seats, file.notes, lines[at - 1].text if at else "", [party for _, _, party in people]
    )
    return replace(election, law="scottish")
