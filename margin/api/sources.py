"""An election, from whatever the caller has: one that is read already, a path, or a table in
memory.
"""

import os
import tempfile
from dataclasses import replace
from importlib import resources
from typing import Any, Protocol

from margin.election import Election
from margin.formats import detect
from margin.settings import FIELDS, LAWS_POLICIES, Settings, names_in
from margin.support.errors import InputError


class Frame(Protocol):
    """A data frame, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


Source = Election | str | os.PathLike[str] | Frame
EXAMPLE = str(resources.files("margin") / "example.blt")


def with_source(settings: Settings, source: Source) -> Settings:
    """The settings that say how the election is, or was, read."""
    if isinstance(source, str | os.PathLike):
        return settings.updated({"file": source})
    if not isinstance(source, Election):
        return settings
    for name in names_in("file", "reading"):
        if name in settings.stated and name != "seats" and settings.is_given(name):
            raise InputError(f"{name} applies when a file is read; give it to margin.read")
    return settings.updated(
        {name: FIELDS[name].default for name in LAWS_POLICIES}
        | dict(source.reading)
        | ({"seats": settings.seats} if settings.seats else {})
    )


def election_of(source: Source | None, settings: Settings) -> Election:
    """With no source, the settings name the file."""
    if isinstance(source, Election):
        return source
    return (
        detect.read(settings)
        if source is None or isinstance(source, str | os.PathLike)
        else _read_frame(source, settings)
    )


def _read_frame(frame: Frame, settings: Settings) -> Election:
    """As Parquet, so that it is read exactly as a file of it would be."""
    import pyarrow.parquet

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "table.parquet")
        try:
            pyarrow.parquet.write_table(pyarrow.table(frame), path)
        except (pyarrow.ArrowException, TypeError, ValueError) as error:
            raise InputError(
                f"an election must be an Election, a path, or a table of text and numbers ({error})"
            ) from None
        try:
            election = detect.read(replace(settings, file=path))
        except InputError as error:
            raise type(error)(error.cause, "the table", error.line) from None
    reading = tuple(setting for setting in election.reading if setting[0] != "file")
    return replace(election, title="", reading=reading, sources=election.sources - {path})
