"""A ballot manifest: how many cards each batch holds, as counted from the paper."""

import re
from collections.abc import Iterator
from itertools import islice

from margin.audit.cards import Manifest, batch_words
from margin.formats.delimited import Row, padded
from margin.formats.file import File
from margin.formats.names import clean, key
from margin.formats.text import PREAMBLE, whole_number
from margin.settings import Settings
from margin.support import limits
from margin.support.errors import InputError, excerpt

# Our own headings, then Arlo's, then Colorado's.
_HEADINGS = {
    "batch": ("batch", "batch name"),
    "cards": ("cards", "number of ballots", "# of ballots"),
    "machine": ("tabulator", "device id"),
    "container": ("container", "location"),
}


def read_manifest(path: str) -> tuple[Manifest, dict[str, str]]:
    """The cards in each batch, and the container of each that has one."""
    batches: Manifest = {}
    containers, seen = {}, set()
    with File.at(path, Settings()).named_in_errors() as file:
        width, places = _header(rows := file.rows())
        entries = [
            (row[0], {name: clean(padded(row, width)[at]) for name, at in places.items()})
            for row in rows
        ]
        # Each tabulator may number its batches from 1.
        repeats = len({batch_words(cells["batch"]) for _, cells in entries}) < len(entries)
        for line, cells in entries:
            if any(re.fullmatch(r"(grand )?totals?", key(cell)) for cell in cells.values()):
                cause = "a row of totals would count every card twice; leave it out"
                raise InputError(cause, line=line)
            batch = cells["batch"]
            if batch and repeats and cells.get("machine"):
                batch = f"{cells['machine']}/{batch}"
            if not batch or batch_words(batch) in seen:
                cause = f"each batch needs a name of its own, and {excerpt(batch)} is not one"
                raise InputError(cause, line=line)
            seen.add(batch_words(batch))
            batches[batch] = whole_number(cells["cards"], "the number of cards", line)
            containers[batch] = cells.get("container", "")
        if not sum(batches.values()):
            raise InputError("it lists no cards")
        limits.check(sum(batches.values()), limits.AUDITED_CARDS, "cards")
    return batches, containers


def _header(rows: Iterator[Row]) -> tuple[int, dict[str, int]]:
    """Read up to it. Returns its width, and where each column that it has lies."""
    for _, row in islice(rows, PREAMBLE):
        keys = list(map(key, row))
        places = {
            name: keys.index(heading)
            for name, headings in _HEADINGS.items()
            for heading in reversed(headings)
            if heading in keys
        }
        if {"batch", "cards"} <= places.keys():
            return len(row), places
    cause = "expected a header with the columns batch, cards; or Arlo's, or Colorado's"
    raise InputError(cause, line=1)
