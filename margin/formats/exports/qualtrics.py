"""A Qualtrics export: a row of machine names, a row of labels, perhaps a row of import ids, and then responses."""

import re
from itertools import islice, takewhile

from margin.election import Election
from margin.formats.choose import choose
from margin.formats.delimited import padded
from margin.formats.file import File
from margin.formats.general import candidate_columns, sheet, table
from margin.formats.names import clean, key
from margin.support.errors import InputError


def read(file: File) -> Election:
    rows = file.rows()
    header = next(
        (row for row in islice(rows, 10) if sum(bool(re.search(r"_\d+\s*$", cell)) for cell in row[1]) > 1), None
    )
    second = next(rows, None)
    if header is None or second is None:
        raise InputError("expected a row of names such as Q2_1, and then a row of labels", line=1)
    labels = [clean(label) for label in padded(second, len(header[1]))]
    loaded = sheet.from_rows(header, (row for row in rows if '"ImportId"' not in "".join(row[1][:3])), file.notes)
    questions: dict[str, list[int]] = {}
    for index, name in enumerate(loaded.header):
        if found := re.fullmatch(r"(.+)_\d+", name):
            questions.setdefault(found[1], []).append(index)
    shared = {q: _shared_start([labels[i] for i in own]) for q, own in questions.items() if len(own) > 1}
    question = choose(
        {q: f"{q}: {prefix}".rstrip(" -_:") for q, prefix in shared.items()}, file.settings.contest, header[0]
    )
    # The question and the names may both hold " - ", so what the labels share is the question.
    cut = shared[question].rfind(" - ")
    names = {
        i: labels[i][cut + 3 :] if cut >= 0 else labels[i].partition(" - ")[2] or labels[i] for i in questions[question]
    }
    _refuse_previews(loaded, file)
    layout = candidate_columns.of_columns(loaded, names, file)
    layout.others = set(range(len(labels)))
    file.settings = file.settings if file.settings.weight else file.settings.updated({"weight": "none"})
    return table.read(loaded, layout, file)


def _refuse_previews(loaded: sheet.Sheet, file: File) -> None:
    for index in (index for index, name in enumerate(loaded.header) if key(name) == "status"):
        for cell in loaded.column(index)[1]:
            if re.search("preview|spam|survey test", key(cell)) and not file.settings.format:
                cause = f"this response is marked {cell!r}. Delete such rows, or give --format qualtrics to count them"
                raise InputError(cause, line=loaded.line_with(index, cell))


def _shared_start(labels: list[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda own: len(set(own)) == 1, zip(*labels, strict=False)))
