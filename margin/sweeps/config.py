"""A sweep's YAML: which elections, under which settings."""

import glob
import itertools
import math
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from margin.formats import blom
from margin.formats.yaml_file import Entry, read_entries, settings_from
from margin.settings import Settings, names_in, parse_setting
from margin.settings.kinds import PATH, choice
from margin.support import limits, storage
from margin.support.errors import InputError, excerpt
from margin.support.overwriting import SWEEP_FILES, name_within, refuse_clashes, refuse_kept_file

_OWN_KEYS = ("elections", "grid", "output", "schedule")
_PAPER_PIECES = [5, 15, 25, 35, 45, 55, 80, 100]
_NOT_PER_RUN = {
    "file": "list the files under elections",
    "json": "each run's JSON is written to the output folder",
    "blt": "run margin solve on one election for that",
    "proof": "run margin solve on one election for that",
    "checkpoint": "long runs are checkpointed in the output folder",
}


@dataclass(frozen=True)
class Config:
    settings: Settings  # what the runs have in common
    # each run of a chain follows only if the one before left room to improve
    chains: list[list[Settings]]
    output: str
    varied: tuple[str, ...]  # the grid's keys


def load_config(
    config: str | Mapping[str, Any], overrides: Mapping[str, Any], engine: str = "auto"
) -> Config:
    """From a YAML file, or a mapping with the same keys. `overrides` replace its values, and its
    grid's.

    `engine` is used if neither names one.
    """
    path = config if isinstance(config, str) else ""
    entries = (
        list(read_entries(config))
        if isinstance(config, str)
        else [Entry(*pair, 0) for pair in config.items()]
    )
    of_sweep = {entry.key: entry for entry in entries if entry.key in _OWN_KEYS}
    of_sweep |= {
        key: Entry(key, value, 0)
        for key, value in overrides.items()
        if key in _OWN_KEYS and value is not None
    }
    given = dict(
        parse_setting(key, value, _OWN_KEYS)
        for key, value in overrides.items()
        if key not in _OWN_KEYS
    )
    base = settings_from([entry for entry in entries if entry.key not in of_sweep], path, _OWN_KEYS)
    base = base.updated(given)
    if "engine" not in (*given, *(entry.key for entry in entries)):
        base = replace(base, engine=engine)
    for key in ("html", "candidate_file", "parties"):
        if (target := getattr(base, key)) and key not in given:
            base = base.updated({key: storage.beside(path, target)})
    entries += [Entry(key, value, 0) for key, value in given.items()]
    for key in ("elections", "output"):
        if key not in of_sweep:
            raise InputError(f"a sweep needs the key '{key}'", path)
    for entry in entries:
        if entry.key in _NOT_PER_RUN and entry.value is not None:
            raise InputError(
                f"{entry.key} does not apply to a sweep: {_NOT_PER_RUN[entry.key]}",
                path,
                entry.line,
            )

    def parsed(key: str, parse: Any, default: Any = None) -> Any:
        entry = of_sweep.get(key, Entry(key, default, 0))
        try:
            return parse(entry.value)
        except InputError as error:
            raise InputError(f"{key}: {error}", path, entry.line) from None

    files = parsed(
        "elections", lambda patterns: _find(patterns, path * ("elections" not in overrides))
    )
    grid = {key: values for key, values in parsed("grid", _grid).items() if key not in given}
    steps: list[dict[str, Any]] = [{}]
    varied = tuple(grid)
    if parsed("schedule", choice("grid", "paper").parse, "grid") == "paper":
        if (
            base.method != "orders"
            or base.relaxation not in (None, "piecewise")
            or {"method", "relaxation"} & set(grid)
        ):
            raise InputError(
                "schedule: paper needs method orders, with the piecewise relaxation",
                path,
                of_sweep["schedule"].line,
            )
        varied = tuple(dict.fromkeys((*grid, "pieces")))
        steps = [
            {"pieces": pieces}
            for pieces in sorted(
                filter(
                    None, grid.pop("pieces", [base.pieces] if "pieces" in given else _PAPER_PIECES)
                )
            )
        ]
    try:
        limits.check(
            len(files) * len(steps) * math.prod(map(len, grid.values())), limits.RUNS, "runs"
        )
    except InputError as error:
        raise error.within(path, of_sweep.get("grid", of_sweep["elections"]).line) from None
    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    chains = [
        [replace(base, file=file, html=None).updated({**point, **step}) for step in steps]
        for file in files
        for point in points
    ]
    output = storage.beside(path * (overrides.get("output") is None), parsed("output", PATH.parse))
    _check_outputs(output, base.html, [*files, *filter(None, [path, base.candidate_file])])
    return Config(base, chains, output, varied)


def _check_outputs(output: str, page: str | None, inputs: list[str]) -> None:
    inputs += filter(None, map(blom.partner, tuple(inputs)))
    for path in inputs:
        if SWEEP_FILES.fullmatch(name_within(output, path) or ""):
            raise InputError("the sweep's output would overwrite this input", path)
    if not page or name_within(output, page) == "index.html":
        page = storage.join(output, "index.html")
    elif SWEEP_FILES.fullmatch(name_within(output, page) or ""):
        raise InputError("html would overwrite a file of the sweep's folder", page)
    else:
        refuse_kept_file("html", page)
    refuse_clashes({"html": page}, [("an input of the sweep", path) for path in inputs])
    storage.check_writable(page)


def _find(patterns: Any, path: str) -> list[str]:
    """A plain path that is missing becomes a row with its error; a pattern that matches nothing is
    refused.
    """
    files: dict[Hashable, str] = {}
    for pattern in map(
        PATH.parse, patterns if isinstance(patterns, list) and patterns else [patterns]
    ):
        matches = [storage.beside(path, pattern)]
        if storage.is_uri(matches[0]):
            if glob.has_magic(storage.split_query(pattern)[0]) and not (
                matches := storage.matching(matches[0])
            ):
                raise InputError(f"no file matches {excerpt(pattern)}")
        elif glob.has_magic(pattern) and not os.path.exists(matches[0]):
            found = glob.glob(
                os.path.expanduser(pattern), root_dir=os.path.dirname(path) or ".", recursive=True
            )
            matches = [
                file
                for file in (storage.beside(path, name) for name in sorted(found))
                if not os.path.isdir(file)
            ]
            if not matches:
                raise InputError(
                    f"no file matches {excerpt(pattern)}, which is relative to this file"
                )
        for file in matches:
            file = (blom.is_config(file) and blom.partner(file)) or file  # a pair is one election
            files.setdefault(storage.identity(file), file)
    return list(files.values())


def _grid(grid: Any) -> dict[str, list[Any]]:
    if not isinstance(grid, dict | None):
        raise InputError("expected keys with lists of values, such as {K: [5, 15]}")
    checked: dict[str, list[Any]] = {}
    for key, values in (grid or {}).items():
        pairs = [
            parse_setting(key, value)
            for value in (values if isinstance(values, list) else [values])
        ]
        if not pairs:
            raise InputError(f"{key} has no values")
        name = pairs[0][0]
        if name in checked or name in _NOT_PER_RUN or name in names_in("engine", "output"):
            raise InputError(f"{key} is given twice, or cannot differ from run to run")
        checked[name] = list(dict.fromkeys(value for _, value in pairs))
    return checked
