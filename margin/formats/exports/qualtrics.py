"""A Qualtrics export: a row of machine names, a row of labels, perhaps a row of import ids, and
then responses.
"""

import re
from itertools import islice, takewhile

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.delimited import Row, padded
from margin.formats.file import File
from margin.formats.general import candidate_columns, sheet, table
from margin.formats.names import clean, key
from margin.support.errors import InputError

_UNREAL = re.compile(r".*(preview|spam|survey test).*|(1|2|8|9|12|17|40)(\.0)?")


def read(file: File) -> Election:
    rows = file.rows()
    header = next(
        (
            row
            for row in islice(rows, 10)
            if sum(bool(re.search(r"_\d+\s*$", cell)) for cell in row[1]) > 1
        ),
        None,
    )
    second = next(rows, None)
    if header is None or second is None:
        raise InputError("expected a row of names such as Q2_1, and then a row of labels", line=1)
    labels = [
        re.sub(" [\u2013\u2014] ", " - ", clean(label)) for label in padded(second, len(header[1]))
    ]
    ignored = file.settings.ignore_lines or ()
    body = [
        row for row in rows if '"ImportId"' not in "".join(row[1][:3]) and row[0] not in ignored
    ]
    loaded = sheet.from_rows(header, _responses(header[1], body, file), file.notes)
    by_name = dict(zip(loaded.header, labels, strict=True))
    sheet.set_types_aside(loaded, file)
    sheet.leave_out(loaded, file)
    labels = [by_name[name] for name in loaded.header]
    questions: dict[str, list[int]] = {}
    for index, name in enumerate(loaded.header):
        if found := re.fullmatch(r"(.+)_\d+", name):
            questions.setdefault(found[1], []).append(index)
    shared = {
        q: _shared_start([labels[i] for i in question])
        for q, question in questions.items()
        if len(question) > 1
    }
    question = choose(
        {q: f"{q}: {prefix}".rstrip(" -_:") for q, prefix in shared.items()},
        file.settings.contest,
        header[0],
    )
    # The question and the names may both hold " - ", so what the labels share is the question.
    cut = shared[question].rfind(" - ")
    names = {
        i: labels[i][cut + 3 :] if cut >= 0 else labels[i].partition(" - ")[2] or labels[i]
        for i in questions[question]
    }
    layout = candidate_columns.of_columns(loaded, names, file)
    layout.others = set(range(len(labels)))
    file.settings = (
        file.settings if file.settings.weight else file.settings.updated({"weight": "none"})
    )
    return table.read(loaded, layout, file)


def _responses(header: list[str], rows: list[Row], file: File) -> list[Row]:
    """Without previews, tests and spam, which the status gives as words or as a code.

    Naming the format keeps them.
    """
    at = next((index for index, name in enumerate(header) if key(name) == "status"), None)
    if at is None or file.settings.format:
        return rows
    unreal = [line for line, cells in rows if _UNREAL.fullmatch(key("".join(cells[at : at + 1])))]
    if unreal:
        file.notes.append(
            f"{len(unreal):,} response(s) are previews, tests or spam, first on line {unreal[0]}, "
            "and were left out. "
            "To count them, give --format qualtrics."
        )
    return [row for row in rows if row[0] not in set(unreal)]


def _shared_start(labels: list[str]) -> str:
    return "".join(
        letters[0]
        for letters in takewhile(lambda column: len(set(column)) == 1, zip(*labels, strict=False))
    )
