"""The files that a search is asked to write."""

import json
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from margin.formats import blom, blt
from margin.report.streams import emit
from margin.search.result import Result
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError


def check_outputs(settings: Settings, others: Mapping[str, str | None] | None = None) -> None:
    """Refuse, before the search, a path that cannot be written or that would overwrite another."""
    inputs = filter(None, (settings.file, blom.partner(settings.file or "")))
    taken = {storage.identity(path): "the ballot file" for path in inputs}
    taken |= {storage.identity(path): what for what, path in (others or {}).items() if path}
    for name in (*names_in("output"), "checkpoint"):
        path = getattr(settings, name)
        if path == "-" and name != "json":
            raise InputError(f"{name} needs a path; only json can go to standard output")
        if path not in (None, "-"):
            if (other := taken.setdefault(storage.identity(path), name)) != name:
                raise InputError(f"{name} would overwrite {other}", path)
            storage.check_writable(path)


def write_outputs(result: Result) -> list[str]:
    """Write every output that can be written. Returns what went wrong with the others."""
    failures = []
    for name, write in (("json", _write_result), ("blt", _write_changed), ("html", _write_page)):
        if path := getattr(result.settings, name):
            try:
                write(path, result)
            except InputError as error:
                failures.append(str(error))
    return failures


def _write_result(path: str, result: Result) -> None:
    write_json(path, result.to_dict())


def _write_changed(path: str, result: Result) -> None:
    election, witness = result.real.election, result.witness
    title = f"{election.title}, CHANGED by margin-stv in {witness.size} ballot(s)"
    storage.write(path, blt.write(replace(election.changed(witness.removed, witness.added), title=title)).encode())


def _write_page(path: str, result: Result) -> None:
    from margin.report.page import result_page  # matplotlib is slow to import

    storage.write(path, result_page(result).encode())


def write_json(path: str, data: dict[str, Any]) -> None:
    # A line for each key keeps the file easy to read; deeper indents would give each number a line.
    rows = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    text = f"{{\n{rows}\n}}\n"
    if path == "-":
        emit(sys.stdout, text)
    else:
        storage.write(path, text.encode())
