"""From a path to an election: find the ballot files, and choose their reader by what they hold."""

import os
import posixpath
import re
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from itertools import combinations

from margin.election import Election
from margin.formats import blom, parts, registry
from margin.formats.choose import flag
from margin.formats.file import File
from margin.formats.folder import Folder
from margin.formats.names import clean, key, look_alike
from margin.formats.records import Records
from margin.formats.registry import Format
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError, excerpt

_OPTIONAL = sorted({name for known in registry.FORMATS for name in known.takes})
NOT_BALLOTS = re.compile(
    r"(?i)(readme|licen[cs]e)[^/]*$|\.(md|pdf|html?|png|jpe?g|tiff?|ya?ml|prm)$|manifest\.json$"
)
_SEVERAL = ("hart", "dominion-json")  # formats whose reader takes in a whole folder
_DEEPEST = 4  # zips in zips


def read(settings: Settings, records: Records | None = None) -> Election:
    """Read `settings.file`. `records` is filled in, if it is given."""
    if not settings.file:
        raise InputError("give a ballot file, or the key 'file' in the YAML of --config")
    with storage.noting_reads() as opened:
        election = _read_path(settings.file, settings, records)
    given = tuple(
        (name, getattr(settings, name))
        for name in names_in("file", "reading")
        if settings.is_given(name)
    )
    sources = (path if storage.is_uri(path) else os.path.abspath(path) for path in opened)
    return replace(election, reading=given, sources=frozenset(sources))


def _read_path(path: str, settings: Settings, records: Records | None) -> Election:
    if blom.is_config(path) and storage.exists(path):
        path = blom.partner(path) or path
    try:
        if storage.is_folder(path):
            files = _ballot_files(Folder(path, deep=True), settings, records)
        else:
            files = [File.at(path, settings, records)]
        file, *others = files = _unzipped(files, _DEEPEST)
        known, election = _read_parts(files) if others else _read(file)
        _check_total(election, settings.ballots)
    except InputError as error:
        raise error.within(path) from None
    except MemoryError:
        raise InputError("there is not enough memory to read it", path) from None
    title = election.title or clean(
        re.sub("_ballots$", "", storage.name_of(path) if others else file.stem)
    )
    details = ": " + "; ".join(file.details) if file.details else ""
    read_as = f"Read as {known.about} (--format {known.name}){details}."
    return replace(election, title=title, read_as=read_as, inferred=known in registry.TABLES)


def _read(file: File) -> tuple[Format, Election]:
    with file.named_in_errors():
        settings = file.settings
        known = (
            registry.BY_NAME.get(settings.format or "")
            or registry.by_signature(file)
            or registry.by_appearance(file)
        )
        for name in _OPTIONAL:
            if settings.is_given(name) and name not in (known or registry.TABLES[0]).takes:
                raise InputError(
                    f"--{name.replace('_', '-')} does not apply to "
                    f"{known.about if known else 'a table'}"
                )
        if known and known not in registry.TABLES:
            return known, import_module(f"margin.formats.{known.module}").read(file)
        # only tables need pyarrow, which is slow to import
        from margin.formats.general import reshape, sense, sheet, table

        loaded = reshape.reshaped(sheet.load(file), file)
        sense.check_shape(loaded, file)
        for attempt in [known] if known else registry.TABLES:
            if layout := import_module(f"margin.formats.{attempt.module}").layout(loaded, file):
                return attempt, table.read(loaded, layout, file)
        sense.check_header(loaded)
        wanted = known.about if known else "any known format; docs/files.md lists them"
        seen = (
            f"It was taken for a table of {len(loaded.header)} column(s), headed "
            f"{excerpt(', '.join(loaded.header))}"
        )
        nearest = "A table needs a column for each rank, or one for each candidate"
        raise InputError(
            f"no ballots were found in {wanted}. {seen}. {nearest}", line=loaded.header_line
        )


def _read_parts(files: list[File]) -> tuple[Format, Election]:
    """Files of one layout and much the same candidates are one contest.

    Otherwise the user must choose.
    """
    listed = ", ".join(excerpt(file.name) for file in files[:40])
    choice = (
        "choose one with --contest, or several by a part of their names that they share; there "
        f"are {listed}"
    )
    found: list[tuple[Format, Election]] = []
    for file in parts.each_once(replace(file, notes=[], details=[]) for file in files):
        try:
            found.append(_read(file))
        except InputError as error:
            raise InputError(
                f"{error}. If these files are not parts of one contest, {choice}"
            ) from None
        if found[-1][0] != found[0][0] or not parts.belong_together(found[0][1], found[-1][1]):
            raise InputError(f"these files are not parts of one contest, so {choice}")
    known, read = found[0][0], [election for _, election in found]
    if len({election.digest for election in read}) < len(read) and read[0].ballots > 20:
        raise InputError(
            f"two of these files hold the same ballots, which would count twice; {choice}"
        )
    names = {key(name): name for election in reversed(read) for name in election.candidates}
    if len({election.candidates for election in read}) > 1:
        for one, two in combinations(names, 2):
            if look_alike(one, two) and not any(
                {one, two} <= set(map(key, part.candidates)) for part in read
            ):
                advice = flag("aliases", f"{names[two]}={names[one]}")
                raise InputError(
                    f"the files may spell one name in two ways. If so, give {advice}; if not, "
                    "--candidates"
                )
        if "candidates" not in known.takes:
            raise InputError(f"these files list different candidates, so {choice}")
        everyone = tuple(
            dict.fromkeys(names[key(name)] for election in read for name in election.candidates)
        )
        if files[0].records:
            files[0].records.cards.clear()
        read = [
            _read(replace(file, settings=replace(file.settings, candidates=everyone), notes=[]))[1]
            for file in files
        ]
    files[0].details = [f"one contest in {len(files):,} files, {listed}"]
    return known, parts.joined(read)


def _check_total(election: Election, official: int | None) -> None:
    if official not in (None, election.ballots):
        touched = [
            f"{number:,} met --{name.replace('_', '-')} "
            f"{action}{' and were dropped' if action == 'discard' else ''}"
            for name, action, number in election.policies
            if number
        ]
        cause = f"it gives {election.ballots:,} valid ballots, and --ballots says {official:,}."
        raise InputError(
            " ".join([cause, f"{'; '.join(touched) or 'No policy dropped any'}.", *election.notes])
        )


def _unzipped(files: list[File], depth: int) -> list[File]:
    """Commissions put zips in zips."""
    found = []
    for file in files:
        with file.named_in_errors():
            if file.kind != "zip":
                found.append(file)
            elif not depth:
                raise InputError(f"its zips lie more than {_DEEPEST} deep")
            else:
                folder = Folder(file.folder.shown(file.name), archive=file.data())
                found += _unzipped(_ballot_files(folder, file.settings, file.records), depth - 1)
        if len(files) > 1:
            vars(file).pop("blocks", None)  # of remote files, only one at a time need be in memory
    return found


def _ballot_files(folder: Folder, settings: Settings, records: Records | None) -> list[File]:
    """The files of a folder that a reader starts from.

    `contest` picks among them if it is a part of any name.
    """
    found: dict[str, Format | None] = {}
    whole: set[str] = set()  # folders that are one election
    for name in folder.names:
        if NOT_BALLOTS.search(name) or posixpath.dirname(name) in whole:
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
    wanted, notes = key(settings.contest or ""), []
    picked = [name for name in names if key(name) == wanted] or [
        name for name in names if wanted in key(name)
    ]
    if wanted and picked and len(names) > 1:
        if left := len(names) - len(picked):
            notes = [
                f"{left:,} other file(s) there were not read. If they are parts of this contest, "
                "omit --contest."
            ]
        names, settings = picked, replace(settings, contest=None)
    return [
        File(
            folder,
            name,
            settings,
            list(notes),
            [] if posixpath.dirname(name) in whole else [clean(name)],
            records,
        )
        for name in names
    ]
