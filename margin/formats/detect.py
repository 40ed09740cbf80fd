"""Choose a reader by what a file holds."""

import re
from dataclasses import replace
from pathlib import PurePath

from margin.election import Election
from margin.formats import blom, blt, concrete, preflib, scot_csv
from margin.formats.names import clean
from margin.formats.text import PREAMBLE, decode, lines_of
from margin.settings import Settings
from margin.support import storage
from margin.support.errors import InputError

_TEXT_READERS = {
    "blt": blt.read,
    "scot-csv": scot_csv.read,
    "preflib": preflib.read,
    "blom": blom.read,
    "concrete": concrete.read,
}
_BY_EXTENSION = {".blt": "blt", ".json": "concrete"} | dict.fromkeys((".soc", ".soi", ".toc", ".toi"), "preflib")


def read(settings: Settings) -> Election:
    """Read `settings.file`."""
    path = settings.file or ""
    if blom.is_config(path) and storage.exists(path):
        path = blom.partner(path) or path
    try:
        election = _read(storage.read(path), replace(settings, file=path))
    except InputError as error:
        raise error.within(path) from None
    return replace(
        election, title=election.title or clean(re.sub("_ballots$", "", PurePath(storage.name_of(path)).stem))
    )


def _read(data: bytes, settings: Settings) -> Election:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook; save it as .xlsx or CSV")
    text, notes = None, list[str]()
    if not data.startswith((b"PK\x03\x04", b"PAR1")):
        text, notes = decode(data, settings.encoding)
        if not re.search(r"[^\s,;|]", text):
            raise InputError("the file is empty")
        name = settings.format or _recognise(text, settings.file or "")
        if name in _TEXT_READERS:
            for unused in ("contest", "candidates"):
                if settings.is_given(unused):
                    raise InputError(f"--{unused} applies to tables with a row for each ballot, and this is {name}")
            return _TEXT_READERS[name](text, settings, notes)
    elif settings.format in _TEXT_READERS:
        raise InputError(f"this is a workbook or a Parquet file, not {settings.format} text")
    from margin.formats import tables  # only tables need pyarrow, which is slow to import

    return tables.read(data if text is None else text, settings, notes)


def _recognise(text: str, path: str) -> str | None:
    """The name of a text format, or None for a table."""
    top = text[:200_000].lstrip().split("\n", 100)[:100]
    head = [line.text for line in lines_of("\n".join(top))[: 2 * PREAMBLE]]
    if not head:
        return None
    if head[0].startswith("{"):
        return "concrete"
    if preflib.CURRENT.search("\n".join(head)):
        return "preflib"
    if any(blom.BALLOT.fullmatch(line) or blom.RULE.fullmatch(line) for line in head):
        return "blom"
    # The header is the first line that holds no words.
    bare = [line.partition("#")[0] for line in head[:PREAMBLE]]
    index, header = next(
        ((i, line) for i, line in enumerate(bare) if line and not re.search(r"[^\W\d]", line)), (0, "")
    )
    if scot_csv.HEADER.fullmatch(header) and scot_csv.CANDIDATE.search(text[-500_000:]):
        return "scot-csv"
    if blt.HEADER.fullmatch(header) and (" " in header or re.search(r"^\s*0\s*$", text, re.M)):
        return "blt"
    if preflib.LEGACY.fullmatch(header) and re.match(r"\d+\s*[,;\t].*[^\W\d]", "".join(head[index + 1 : index + 2])):
        return "preflib"
    if scot_csv.HEADER.fullmatch(head[0]):
        return "scot-csv"
    if "Candidates" in head and "\t" in text and path.lower().endswith(".stv"):
        raise InputError("this is the older tab-separated .stv cache; convert it to ConcreteSTV's JSON")
    return _BY_EXTENSION.get(PurePath(storage.name_of(path)).suffix.lower())
