"""The files that a search is asked to write."""

import json
import os
import sys
from dataclasses import replace
from typing import Any

from margin import storage
from margin.errors import InputError
from margin.formats import blom, blt
from margin.search.result import Result
from margin.settings import Settings, names_in


def check_outputs(settings: Settings) -> None:
    """Refuse, before the search, a path that cannot be written or that would overwrite another."""
    inputs = filter(None, (settings.file, blom.partner(settings.file or "")))
    taken = {os.path.realpath(path): "the ballot file" for path in inputs}
    for name in (*names_in("output"), "checkpoint"):
        path = getattr(settings, name)
        if path == "-" and name != "json":
            raise InputError(f"{name} needs a path; only json can go to standard output")
        if path not in (None, "-"):
            if (other := taken.setdefault(os.path.realpath(path), name)) != name:
                raise InputError(f"{name} would overwrite {other}", path)
            storage.check_writable(path)


def write_outputs(result: Result) -> None:
    settings, witness = result.settings, result.witness
    if settings.json:
        write_json(settings.json, result.to_dict())
    if settings.blt:
        election = result.real.election
        title = f"{election.title}, CHANGED by margin-stv in {witness.size} ballot(s)"
        changed = replace(election.changed(witness.removed, witness.added), title=title)
        storage.write(settings.blt, blt.write(changed).encode())
    if settings.html:
        from margin.report.page import result_page  # matplotlib is slow to import

        storage.write(settings.html, result_page(result).encode())


def write_json(path: str, data: dict[str, Any]) -> None:
    # A line for each key keeps the file easy to read; deeper indents would give each number a line.
    rows = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    text = f"{{\n{rows}\n}}\n"
    if path == "-":
        sys.stdout.write(text)
    else:
        storage.write(path, text.encode())
