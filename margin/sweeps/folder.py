"""A sweep's output folder: a JSON file for each run, and Parquet tables of them all."""

import hashlib
import json
import os
import re
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from margin.counting.summary import FORMAT_VERSION, VERSION_WITH_A_TARGET
from margin.laws import proper_law
from margin.report.outputs import write_json
from margin.search.result import RESUMABLE
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError

Row = dict[str, Any]

_TEXT, _WHOLE = pa.string(), pa.int64()
_COLUMNS = {
    **dict.fromkeys(("election", "run", "rules", "method", "changes", "solver", "relaxation"), _TEXT),
    **dict.fromkeys(("pieces", "batch", "fixed_rounds", "lower", "upper", "proved", "searched"), _WHOLE),
    "exact": pa.bool_(),
    "seconds": pa.float64(),
    "nodes": _WHOLE,
    **dict.fromkeys(("stopped", "answer", "assumptions", "warnings", "notes", "error", "settings", "read_as"), _TEXT),
    "version": _TEXT,
    "target": _TEXT,  # null for the whole election's margin
}
_BOUNDS = pa.schema({"run": _TEXT, "seconds": pa.float64(), "lower": _WHOLE, "upper": _WHOLE})


def run_name(settings: Settings, digest: str, seats: int) -> str:
    """A name that changes with the ballots, and with any setting that can change the result."""
    idle = {*names_in("file", "engine", "output"), "checkpoint", "checkpoint_every"}
    # Only what differs from the defaults counts, so a release that adds a setting keeps the names.
    given = {key: value for key, value in settings.to_dict().items() if key not in idle and settings.is_given(key)}
    name = storage.name_of(settings.file or "")
    key = hashlib.sha256(json.dumps([name, digest, seats, given], sort_keys=True).encode()).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', os.path.splitext(name)[0])[:80]}-{key[:12]}"


def row_of(settings: Settings, name: str | None, result: Row | None, error: str | None = None) -> Row:
    row: Row = {key: getattr(settings, key, None) for key in _COLUMNS}
    row |= {"election": storage.name_of(settings.file or ""), "run": name, "error": error}
    row |= {"settings": json.dumps(settings.to_dict()), "history": []}
    if result:
        row |= {key: result[key] for key in ("lower", "upper", "exact", "seconds", "stopped", "history")}
        row |= {key: " ".join(result[key]) or None for key in ("assumptions", "warnings", "notes")}
        if proper_law(result.get("election_rules"), result["rules"]):
            other = f"These are not the election's rules; use rules: {result['election_rules']}."
            row["warnings"] = " ".join(filter(None, (row["warnings"], other)))
        if result.get("target"):
            row["warnings"] = " ".join(filter(None, (row["warnings"], "This is not the whole election's margin.")))
        row |= {
            "read_as": result.get("read_as"),
            "target": result.get("target") and json.dumps(result["target"]),
            "proved": result.get("proved"),
            "searched": result.get("searched", result["lower"]),
            "version": result["versions"]["margin-stv"],
        }
        row |= {"nodes": result["work"].get("nodes", 0), "answer": (result["at_least"] or {}).get("answer")}
    return row


class Folder:
    def __init__(self, root: str) -> None:
        self._root = root
        storage.check_writable(self.path("results.parquet"))

    def path(self, name: str) -> str:
        return storage.join(self._root, name)

    def finished(self, name: str) -> Row | None:
        """The stored result of a run, unless it is missing, unreadable or was cut short by hand."""
        with suppress(InputError, ValueError, KeyError, TypeError):
            stored: Row = json.loads(storage.read(self.path(f"{name}.json")))
            if (
                stored["format_version"] in (FORMAT_VERSION, VERSION_WITH_A_TARGET)
                and stored["stopped"] not in RESUMABLE
            ):
                row_of(Settings(), name, stored)
                return stored
        return None

    def keep(self, name: str, result: Row) -> None:
        write_json(self.path(f"{name}.json"), result)

    def write_tables(self, rows: list[Row]) -> None:
        points = [{"run": row["run"], **point} for row in rows for point in row["history"]]
        for name, content, schema in (("results", rows, pa.schema(_COLUMNS)), ("bounds", points, _BOUNDS)):
            sink = pa.BufferOutputStream()
            pyarrow.parquet.write_table(pa.Table.from_pylist(content, schema), sink)
            storage.write(self.path(f"{name}.parquet"), sink.getvalue())
