"""From a path to an election: find the ballot file, and choose its reader by what it holds."""

import os
import posixpath
import re
from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from margin.election import Election
from margin.formats import blom, registry
from margin.formats.choose import choose
from margin.formats.file import File
from margin.formats.folder import Folder
from margin.formats.names import clean
from margin.formats.records import Records
from margin.formats.registry import Format
from margin.settings import Settings
from margin.support import storage
from margin.support.errors import InputError

_OPTIONAL = sorted({name for known in registry.FORMATS for name in known.takes})
_NOT_BALLOTS = re.compile(r"(?i)(readme|licen[cs]e)[^/]*$|\.(md|pdf|html?|png|jpe?g|tiff?|ya?ml|prm)$|manifest\.json$")
_SEVERAL = ("hart", "dominion-json")  # formats of which one election is many files


def read(settings: Settings, records: Records | None = None) -> Election:
    """Read `settings.file`. `records` is filled in, if it is given."""
    path = settings.file
    if not path:
        raise InputError("give a ballot file, or the key 'file' in the YAML of --config")
    if blom.is_config(path) and storage.exists(path):
        path = blom.partner(path) or path
    try:
        file = _find(path, settings, records)
    except InputError as error:
        raise error.within(path) from None
    with file.named_in_errors():
        known, election = _read(file)
    title = election.title or clean(re.sub("_ballots$", "", file.stem))
    details = ": " + "; ".join(file.details) if file.details else ""
    return replace(election, title=title, read_as=f"Read as {known.about} (--format {known.name}){details}.")


def _read(file: File) -> tuple[Format, Election]:
    settings = file.settings
    known = registry.BY_NAME.get(settings.format or "") or registry.by_signature(file) or registry.by_appearance(file)
    for name in _OPTIONAL:
        if settings.is_given(name) and name not in (known or registry.TABLES[0]).takes:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {known.about if known else 'a table'}")
    if known and known not in registry.TABLES:
        return known, import_module(f"margin.formats.{known.module}").read(file)
    from margin.formats.general import sheet, table  # only tables need pyarrow, which is slow to import

    loaded = sheet.load(file)
    for attempt in [known] if known else registry.TABLES:
        if layout := import_module(f"margin.formats.{attempt.module}").layout(loaded, file):
            return attempt, table.read(loaded, layout, file)
    wanted = known.about if known else "any known format; docs/files.md lists them"
    raise InputError(f"no ballots were found in {wanted}", line=loaded.header_line)


def _find(path: str, settings: Settings, records: Records | None) -> File:
    file = (
        _ballot_file(Folder(path, deep=True), settings, records)
        if os.path.isdir(path)
        else File.at(path, settings, records)
    )
    for _ in range(2):  # commissions put zips in zips
        if file.kind == "zip":
            file = _ballot_file(Folder(file.folder.shown(file.name), archive=file.data), file.settings, records)
    return file


def _ballot_file(folder: Folder, settings: Settings, records: Records | None) -> File:
    """The one file of a folder that its reader starts from."""
    found: dict[str, Format | None] = {}
    whole: set[str] = set()  # folders that are one election
    for name in folder.names:
        if _NOT_BALLOTS.search(name) or posixpath.dirname(name) in whole:
            continue
        found[name] = None
        with suppress(InputError):  # if it is the one, its reader will say what is wrong
            found[name] = registry.by_signature(File(folder, name, settings, records=records))
        if (known := found[name]) and known.name in _SEVERAL:
            whole.add(posixpath.dirname(name))
    names = [name for name, known in found.items() if known and known.companions]
    names = [name for name, known in found.items() if known or not names]
    if not names:
        raise InputError("there is no ballot file in it")
    name = names[0] if len(names) == 1 else choose({name: name for name in names}, settings.contest)
    if len(names) > 1:
        settings = replace(settings, contest=None)
    return File(
        folder, name, settings, details=[] if posixpath.dirname(name) in whole else [clean(name)], records=records
    )
