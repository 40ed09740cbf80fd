"""The files that a search is asked to write."""

import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from margin.election import Election
from margin.formats import blom, blt
from margin.report.streams import emit
from margin.search.result import Result
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError
from margin.support.overwriting import refuse_clashes, refuse_kept_file


def check_outputs(
    settings: Settings,
    others: Mapping[str, str | None] | None = None,
    election: Election | None = None,
    more: Mapping[str, str] | None = None,
) -> None:
    """Refuse, before any work, a path that cannot be written or that would overwrite another.

    `others` are inputs, by their descriptions, and `more` are outputs that are not settings. Only
    an `election` that has been read knows all the files that it came from.
    """
    outputs = {
        name: path
        for name in (*names_in("output"), "checkpoint")
        if (path := getattr(settings, name))
    }
    outputs |= more or {}
    for name in [name for name, path in outputs.items() if path == "-"]:
        if name != "json":
            raise InputError(f"{name} needs a path; only json can go to standard output")
        del outputs[name]
    files = [
        *(election.sources if election else ()),
        settings.file,
        blom.partner(settings.file or ""),
    ]
    inputs = [
        *(("the ballot file", path) for path in files),
        ("the candidate file", settings.candidate_file),
        ("the file of parties", settings.parties),
    ]
    refuse_clashes(
        outputs, [(what, path) for what, path in (*inputs, *(others or {}).items()) if path]
    )
    for name, path in outputs.items():
        refuse_kept_file(name, path)
    for path in outputs.values():
        storage.check_writable(path)


def write_each(*writes: tuple[str | None, Callable[[str], None]]) -> list[str]:
    """Each is a path, if one was asked for, and its writer. One that fails costs no other.

    Returns what went wrong.
    """
    failures = []
    for path, write in writes:
        try:
            if path:
                write(path)
        except InputError as error:
            failures.append(str(error))
    return failures


def write_outputs(result: Result) -> list[str]:
    writers = {"json": _write_result, "blt": _write_changed, "html": _write_page}
    return write_each(
        *(
            (getattr(result.settings, name), partial(write, result=result))
            for name, write in writers.items()
        )
    )


def _write_result(path: str, result: Result) -> None:
    write_json(path, result.to_dict())


def _write_changed(path: str, result: Result) -> None:
    election, witness = result.real.election, result.witness
    if not witness:
        raise InputError("no witness was found, so there is no changed election to write", path)
    title = f"{election.title}, CHANGED by margin-stv in {witness.size} ballot(s)"
    title += ", under a restriction" * bool(election.restriction)
    storage.write(
        path,
        blt.write(replace(election.changed(witness.removed, witness.added), title=title)).encode(),
    )


def _write_page(path: str, result: Result) -> None:
    storage.write(path, result.to_html().encode())


def write_json(path: str, data: dict[str, Any]) -> None:
    # A line for each key keeps the file easy to read; deeper indents would give each number a line.
    rows = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    text = f"{{\n{rows}\n}}\n"
    if path == "-":
        emit(sys.stdout, text)
    else:
        storage.write(path, text.encode())
