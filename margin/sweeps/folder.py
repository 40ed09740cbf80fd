"""A sweep's output folder: a JSON file for each run, and Parquet tables of them all."""

import csv
import hashlib
import io
import json
import os
import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from margin.audit.cards import as_text
from margin.counting.summary import FORMAT_VERSION, VERSION_WITH_A_TARGET
from margin.formats.parties_file import read_joins
from margin.laws import proper_law
from margin.report.outputs import write_each, write_json
from margin.search.result import RESUMABLE
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError

Row = dict[str, Any]

_TEXT, _WHOLE = pa.string(), pa.int64()
_COLUMNS = {
    **dict.fromkeys(
        ("election", "run", "rules", "method", "changes", "solver", "relaxation"), _TEXT
    ),
    **dict.fromkeys(
        ("pieces", "batch", "fixed_rounds", "lower", "upper", "proved", "searched"), _WHOLE
    ),
    "exact": pa.bool_(),
    "seconds": pa.float64(),
    "nodes": _WHOLE,
    **dict.fromkeys(
        ("stopped", "answer", "assumptions", "warnings", "notes", "error", "settings", "read_as"),
        _TEXT,
    ),
    "version": _TEXT,
    "target": _TEXT,  # null for the whole election's margin
    **dict.fromkeys(("ballots", "seats", "solves"), _WHOLE),
    "quota": pa.float64(),
    "winners": _TEXT,
    "winners_differ": pa.bool_(),  # from those of another row of the same election
}
_BOUNDS = pa.schema({"run": _TEXT, "seconds": pa.float64(), "lower": _WHOLE, "upper": _WHOLE})


def run_name(settings: Settings, digest: str, seats: int) -> str:
    """A name that changes with the ballots, and with any setting that can change the result."""
    idle = {*names_in("file", "engine", "output"), "checkpoint", "checkpoint_every"}
    # Only what differs from the defaults counts, so a release that adds a setting keeps the names.
    given = {
        key: value
        for key, value in settings.to_dict().items()
        if key not in idle and settings.is_given(key)
    }
    given |= {"parties": read_joins(settings.parties)} if settings.parties else {}
    name = storage.name_of(settings.file or "")
    key = hashlib.sha256(
        json.dumps([name, digest, seats, given], sort_keys=True).encode()
    ).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', os.path.splitext(name)[0])[:80]}-{key[:12]}"


def row_of(
    settings: Settings, name: str | None, result: Row | None, error: str | None = None
) -> Row:
    row: Row = {key: getattr(settings, key, None) for key in _COLUMNS}
    row |= {"election": storage.name_of(settings.file or ""), "run": name, "error": error}
    row |= {"settings": json.dumps(settings.to_dict()), "history": [], "file": settings.file}
    if result:
        row |= {
            key: result[key] for key in ("lower", "upper", "exact", "seconds", "stopped", "history")
        }
        row |= {key: " ".join(result[key]) or None for key in ("assumptions", "warnings", "notes")}
        if proper_law(result.get("election_rules"), result["rules"]):
            other = f"These are not the election's rules; use rules: {result['election_rules']}."
            row["warnings"] = " ".join(filter(None, (row["warnings"], other)))
        if result.get("target"):
            row["warnings"] = " ".join(
                filter(None, (row["warnings"], "This is not the whole election's margin."))
            )
        if result.get("restrictions"):
            limit = f"Changes are restricted: {json.dumps(result['restrictions'])}."
            limit += " Within that, none can do it." * (not result["possible"])
            row["warnings"] = " ".join(filter(None, (row["warnings"], limit)))
        row |= {
            "read_as": result.get("read_as"),
            "target": result.get("target") and json.dumps(result["target"]),
            "proved": result.get("proved"),
            "searched": result.get("searched", result["lower"]),
            "version": result["versions"]["margin-stv"],
        }
        row |= {key: result[key] for key in ("ballots", "seats", "quota")}
        row["winners"] = "; ".join(result["candidates"][c - 1] for c in result["winners"])
        row["solves"] = result["work"].get("lps", 0) + result["work"].get("mips", 0)
        row |= {
            "nodes": result["work"].get("nodes", 0),
            "answer": (result["at_least"] or {}).get("answer"),
        }
    return row


def table_of(rows: list[Row], varied: tuple[str, ...]) -> pa.Table:
    """With a column for each key of the grid, and a mark where one election's rows have different
    winners.
    """
    winners: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        winners[row["file"]] |= {row["winners"]} - {None}
    for row in rows:
        row["winners_differ"] = row["winners"] and len(winners[row["file"]]) > 1
    table = pa.Table.from_pylist(rows, pa.schema(_COLUMNS))
    for key in (key for key in varied if key not in _COLUMNS):
        values = (json.loads(row["settings"])[key] for row in rows)
        cells = [
            "; ".join(map(str, value)) if isinstance(value, list) else value for value in values
        ]
        table = table.append_column(key, pa.array(cells))
    return table


def _csv(table: pa.Table) -> bytes:
    """The mark at its start tells Excel that it is UTF-8."""
    writer = csv.writer(out := io.StringIO(), lineterminator="\n")
    writer.writerow(table.column_names)
    writer.writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row.values()]
        for row in table.to_pylist()
    )
    return out.getvalue().encode("utf-8" if out.getvalue().isascii() else "utf-8-sig")


def _parquet(table: pa.Table) -> bytes:
    pyarrow.parquet.write_table(table, sink := pa.BufferOutputStream())
    return bytes(sink.getvalue())


class Folder:
    def __init__(self, root: str) -> None:
        self._root = root
        storage.check_writable(self.path("results.parquet"))

    def path(self, name: str) -> str:
        return storage.join(self._root, name)

    def finished(self, name: str) -> Row | None:
        """The stored result of a run, unless it is missing or unreadable, or its search or check
        was interrupted.
        """
        with suppress(InputError, ValueError, KeyError, TypeError):
            stored: Row = json.loads(storage.read(self.path(f"{name}.json")))
            if (
                stored["format_version"] in (FORMAT_VERSION, VERSION_WITH_A_TARGET)
                and stored["stopped"] not in RESUMABLE
                and (stored["settings"].get("check") != "on" or stored.get("proved") is not None)
            ):
                row_of(Settings(), name, stored)
                return stored
        return None

    def keep(self, name: str, result: Row) -> None:
        write_json(self.path(f"{name}.json"), result)

    def write_tables(self, rows: list[Row], varied: tuple[str, ...]) -> list[str]:
        """Returns what went wrong."""
        table = table_of(rows, varied)
        points = pa.Table.from_pylist(
            [{"run": row["run"], **point} for row in rows for point in row["history"]], _BOUNDS
        )
        return write_each(
            (self.path("results.parquet"), lambda path: storage.write(path, _parquet(table))),
            (self.path("results.csv"), lambda path: storage.write(path, _csv(table))),
            (self.path("bounds.parquet"), lambda path: storage.write(path, _parquet(points))),
        )
