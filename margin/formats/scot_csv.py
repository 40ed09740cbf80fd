"""The scot-elex CSV: BLT's contents as rows, with a row for each candidate and a title."""

import re

from margin.election import Election
from margin.formats.box import Labels
from margin.formats.file import File
from margin.formats.text import cells, delimiter_of, from_header, whole_number
from margin.support.errors import InputError, excerpt

HEADER = re.compile(r'"?\s*\d{1,9}(\.0)?\s*"?\s*[,;\t|]\s*"?\s*\d{1,9}(\.0)?\s*"?')
CANDIDATE = re.compile(r'^[^\S\n]*+"?\s*candidate\s+(\d+)\s*"?\s*[,;\t|]', re.I | re.M)


def read(file: File) -> Election:
    notes = file.notes
    header, *lines = from_header(file.lines(), HEADER, "the numbers of candidates and seats", notes)
    delimiter = delimiter_of(header.text)
    size, seats = (
        whole_number(cell, "the header", header.number) for cell in cells(header, delimiter)
    )
    labels = Labels.from_one(size, header.number)
    people = {}
    ballots = []
    title = None
    for line in lines:
        if numbered := CANDIDATE.match(line.text):
            row = cells(line, delimiter)
            (index,) = labels.indices([numbered[1]], line.number)
            if index in people or not 2 <= len(row) <= 3:
                raise InputError(
                    f"a repeated or unreadable candidate: {excerpt(line.text)}", line=line.number
                )
            people[index] = [*row, ""][1:3]
        elif not line.text.strip(f'{delimiter}" '):
            continue
        elif len(people) < size or re.fullmatch(r'[\d\s",;|]+[,;\t|][\d\s"]+', line.text):
            ballots.append(line)
        elif title is None:
            title = line.text.replace('"', "").rstrip(delimiter)
        else:
            notes.append(f"Line {line.number} follows the title and was left out.")
    if len(people) != size:
        raise InputError(
            f"the header gives {size} candidates, but {len(people)} are listed", line=header.number
        )
    box = file.box([people[c][0] for c in range(size)])
    for line in ballots:  # split only now, since the cells of a large file would take gigabytes
        plain = re.fullmatch(r"[\d,]*", line.text)
        number, (weight, *marks) = (
            line.number,
            line.text.split(",") if plain else cells(line, delimiter),
        )
        count = whole_number(weight, "a ballot's weight", number)
        marks = marks if plain else [mark.removesuffix(".0") for mark in marks]
        if "" in marks:
            box.add(
                [labels.indices([mark] if mark else [], number) for mark in marks], count, number
            )
        else:
            box.add_ranking(labels.indices(marks, number), count, number)
    return box.close(seats, notes, title or "", [people[c][1] for c in range(size)])
