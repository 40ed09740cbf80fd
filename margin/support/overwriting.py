"""Refuse an output that would replace something that the user needs."""

import os
import posixpath
import re
from collections.abc import Iterable, Mapping

from margin.support import storage
from margin.support.errors import InputError

AUDIT_FILES = re.compile(
    r"(?is)(audit|draw|origins)\.json|records\.csv|report\.html|round-\d+\.[\w.]+|inputs(/.*)?"
)
SWEEP_FILES = re.compile(
    r"(?is)(results|bounds)\.parquet|results\.csv|index\.html|[\w-]*-[0-9a-f]{12}\.json|checkpoints/.*"
)
_FOLDERS = (("audit.json", AUDIT_FILES, "an audit"), ("results.parquet", SWEEP_FILES, "a sweep"))


def refuse_clashes(outputs: Mapping[str, str], inputs: Iterable[tuple[str, str]]) -> None:
    """`outputs` gives a path by its setting's name; each input is a description and a path."""
    taken = {storage.identity(path): what for what, path in inputs if not _is_device(path)}
    for name, path in outputs.items():
        if (
            not _is_device(path)
            and (other := taken.setdefault(storage.identity(path), name)) != name
        ):
            raise InputError(f"{name} would overwrite {other}", path)


def refuse_kept_file(name: str, path: str) -> None:
    """A file that an audit or a sweep keeps in its folder, or is yet to write there."""
    for folder, inside in _folders_above(path):
        for marker, files, owner in _FOLDERS:
            if files.fullmatch(inside) and storage.exists(storage.join(folder, marker)):
                raise InputError(f"{name} would overwrite a file of {owner}'s folder", path)


def is_in_a_jobs_upload(path: str) -> bool:
    """Whether it lies in the folder that `ray job submit` uploads, which Ray deletes afterwards."""
    return "/runtime_resources/working_dir_files/" in storage.resolved(path).replace(os.sep, "/")


def name_within(folder: str, path: str) -> str | None:
    """A path's name relative to a folder, with `/` between its parts. None if it lies elsewhere."""
    wanted = storage.identity(folder)
    return next(
        (name for above, name in _folders_above(path) if storage.identity(above) == wanted), None
    )


def _folders_above(path: str) -> Iterable[tuple[str, str]]:
    """Each with the path's name within it."""
    local = storage.local_path(path)
    bare, query = storage.split_query(path) if local is None else (storage.resolved(path), "")
    split, parts = posixpath.split if local is None else os.path.split, list[str]()
    while (halves := split(bare))[1] and (local is not None or "://" in halves[0]):
        bare, parts = halves[0], [halves[1], *parts]
        yield bare + query, "/".join(parts)


def _is_device(path: str) -> bool:
    """Such as /dev/null, or a terminal: writing there replaces nothing."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
