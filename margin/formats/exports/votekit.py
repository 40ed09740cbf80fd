"""VoteKit's profile CSV: candidates with their codes, and then a set of codes for each rank."""

import re

from margin.election import Election
from margin.formats.box import Labels
from margin.formats.delimited import padded
from margin.formats.file import File
from margin.formats.names import clean, key
from margin.formats.text import whole_number
from margin.support.errors import InputError, excerpt


def read(file: File) -> Election:
    rows = file.rows()
    next((row for row in rows if key(row[1][0]) == "candidates"), None)
    line, listed = next(rows, (1, []))
    people = [re.fullmatch(r"\((.*):(.*)\)", clean(cell)) for cell in listed if cell.strip()]
    if not people or not all(people):
        raise InputError(
            "expected a line 'Candidates', and then cells such as (Name:code)", line=line
        )
    labels, box = (
        Labels(person[2] for person in people if person),
        file.box([person[1] for person in people if person]),
    )
    line, header = next((row for row in rows if "weight" in map(key, row[1])), (line, []))
    places = {key(name): index for index, name in enumerate(header)}
    voted = [name for name in places if name not in ("", "&", "weight", "voter set")]
    ranks = [places.get(f"ranking_{rank}", -1) for rank in range(1, len(voted) + 1)]
    if not ranks or -1 in ranks:
        raise InputError(
            "expected a header with Ranking_1, Ranking_2 and so on, and Weight", line=line
        )
    weight = places["weight"]
    for row in rows:
        cells = padded(row, len(header))
        if odd := [
            cells[index]
            for index in ranks
            if not re.fullmatch(r"(\{\s*('[^']*'\s*[,;]?\s*)*\})?|(frozen)?set\(\)", cells[index])
        ]:
            raise InputError(f"expected a set of codes, found {excerpt(odd[0])}", line=row[0])
        marked = [
            labels.indices(
                [code for code in re.findall("'([^']*)'", cells[index]) if code != "~"], row[0]
            )
            for index in ranks
        ]
        box.add(marked, whole_number(cells[weight], "a weight", row[0]), row[0])
    return box.close(None, file.notes)
