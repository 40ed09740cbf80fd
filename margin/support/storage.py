"""Reads and atomic writes, on a local path or any URI that pyarrow's filesystems take."""

import glob
import io
import os
import posixpath
import re
import uuid
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fnmatch import fnmatchcase
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote, unquote

from margin.support import limits
from margin.support.errors import InputError

_OBJECT_STORES = ("s3", "gcs")  # an upload appears whole or not at all. Arrow empties an Azure blob on opening it.
_READS: ContextVar[set[str]] = ContextVar("reads")


def is_uri(path: str) -> bool:
    return "://" in path


def split_query(path: str) -> tuple[str, str]:
    """A URI without its options, and those from the `?` on. A `?` that no option follows is a wildcard."""
    found = re.search(r"\?\w+=", path) if is_uri(path) else None
    return (path[: found.start()], path[found.start() :]) if found else (path, "")


def name_of(path: str) -> str:
    bare = split_query(path)[0]
    return unquote(posixpath.basename(bare)) if is_uri(path) else os.path.basename(bare)


def join(folder: str, name: str) -> str:
    bare, query = split_query(folder)
    return f"{bare.rstrip('/')}/{name}{query}"


def resolved(path: str) -> str:
    """Without links, options or escapes. A local path stays one, and is made absolute."""
    local = local_path(path)
    if local is not None:
        return os.path.normcase(os.path.realpath(local))
    scheme, _, rest = unquote(split_query(path)[0]).partition("://")
    return f"{scheme.lower().replace('gcs', 'gs')}://{posixpath.normpath(re.sub('^[^/]*@', '', rest))}"


def identity(path: str) -> Hashable:
    """The same for two paths that name one file, by whatever link or spelling."""
    with suppress(OSError, ValueError):
        if (local := local_path(path)) is not None and (found := os.stat(local)).st_ino:
            return found.st_dev, found.st_ino
    return resolved(path)


@contextmanager
def noting_reads() -> Iterator[set[str]]:
    """Gives the files that are opened meanwhile, so that no output can replace one of them."""
    token = _READS.set(found := set[str]())
    try:
        yield found
    finally:
        _READS.reset(token)


def is_leftover(name: str) -> bool:
    """Whether a write that was cut short may have left a file of this name."""
    return bool(re.search(r"\.[0-9a-f]{8}\.(partial|probe)$", name))


def exists(path: str) -> bool:
    if (local := local_path(path)) is not None:
        return os.path.exists(local)
    with _explained(path, "read"):
        filesystem, inner = _remote(path)
        return bool(filesystem.get_file_info(inner).is_file)


def read(path: str, most: int | None = None) -> bytes:
    most = most or limits.FILE_BYTES
    _READS.get(set()).add(path)
    with _explained(path, "read"):
        if (local := local_path(path)) is not None:
            limits.check(os.path.getsize(local), most, "bytes")
            return Path(local).read_bytes() if os.path.isfile(local) else _drain(local, min(most, limits.PIPE_BYTES))
        filesystem, inner = _remote(path)
        with filesystem.open_input_file(inner) as file:
            limits.check(file.size(), most, "bytes")
            return bytes(file.read())


def _drain(pipe: str, most: int) -> bytes:
    with open(pipe, "rb") as file, io.BytesIO() as whole:
        while block := file.read(2**20):
            if whole.tell() + len(block) > most:
                raise InputError(f"a pipe or a device may give no more than the limit of {most:,} bytes")
            whole.write(block)
        return whole.getvalue()


def opener(path: str) -> Callable[[], IO[bytes]]:
    """To go through a file more than once. Only one that is not on a local disk is kept in memory for that."""
    local = local_path(path)
    if local is None or not os.path.isfile(local):
        data = read(path)
        return lambda: io.BytesIO(data)
    _READS.get(set()).add(path)

    def opened() -> IO[bytes]:
        with _explained(path, "read"):
            limits.check(os.path.getsize(local), limits.FILE_BYTES, "bytes")
            return open(local, "rb")

    return opened


def write(path: str, data: bytes) -> None:
    """A reader never finds half a file."""
    with _explained(path, "written"):
        if (local := local_path(path)) is None:
            _write_remote(path, data)
        elif os.path.exists(local) and not os.path.isfile(local):
            Path(local).write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _write_local(Path(local).resolve(), data)


def check_writable(path: str) -> None:
    """Fail before a long search rather than after it."""
    local = local_path(path)
    if local is not None and os.path.isdir(local):
        raise InputError("cannot be written: it is a folder", path)
    if local is not None and os.path.exists(local) and not os.path.isfile(local):
        return
    bare, query = split_query(path)
    probe = f"{bare}.{uuid.uuid4().hex[:8]}.probe{query}"
    try:
        write(probe, b"")
    except InputError as error:
        raise InputError(error.cause, path) from None
    with suppress(InputError):  # credentials may allow writing and not deleting
        remove(probe)


def remove(path: str) -> None:
    """Delete a file if it is there."""
    if not exists(path):
        return
    with _explained(path, "removed"):
        if (local := local_path(path)) is not None:
            os.remove(local)
        else:
            filesystem, inner = _remote(path)
            filesystem.delete_file(inner)


def matching(pattern: str) -> list[str]:
    """The files that a URI with wildcards names, each with the URI's options. `**` stands for any folders."""
    from pyarrow.fs import FileSelector

    bare, query = split_query(pattern)
    scheme, _, rest = bare.partition("://")
    host, *parts = rest.split("/")
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    base, wanted = "/".join([f"{scheme}://{host}", *parts[:fixed]]), [unquote(part) for part in parts[fixed:]]
    with _explained(pattern, "listed"):
        filesystem, inner = _remote(f"{base}/{query}")
        found = filesystem.get_file_info(FileSelector(inner, allow_not_found=True, recursive=len(wanted) > 1))
    names = sorted(info.path.removeprefix(inner).lstrip("/") for info in found if info.is_file)
    return [f"{base}/{quote(name)}{query}" for name in names if _matches(name.split("/"), wanted)]


def _matches(parts: list[str], wanted: list[str]) -> bool:
    if not wanted or not parts:
        return not wanted and not parts
    if wanted[0] == "**":
        return any(_matches(parts[skip:], wanted[1:]) for skip in range(len(parts) + 1))
    return fnmatchcase(parts[0], wanted[0]) and _matches(parts[1:], wanted[1:])


def _write_local(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = Path(f"{target}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with open(partial, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def _write_remote(uri: str, data: bytes) -> None:
    filesystem, inner = _remote(uri)
    first = inner if filesystem.type_name in _OBJECT_STORES else f"{inner}.{uuid.uuid4().hex[:8]}.partial"
    if first != inner and filesystem.type_name != "abfs":  # there a folder is only part of a name
        filesystem.create_dir(posixpath.dirname(inner))
    with filesystem.open_output_stream(first, compression=None) as file:
        file.write(data)
    if first != inner:
        try:
            filesystem.move(first, inner)
        except NotImplementedError:  # Azure renames only in a hierarchical namespace, but copies on the server
            filesystem.copy_file(first, inner)
            filesystem.delete_file(first)


def local_path(path: str) -> str | None:
    if not is_uri(path):
        return path
    found = re.fullmatch(r"file://(?:localhost)?(/.*)", split_query(path)[0], re.S)
    if not found:
        return None
    return unquote(found[1]).removeprefix("/" if os.name == "nt" else "")


def _remote(uri: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem  # slow to import, and a local path does not need it

    bare, query = split_query(uri)
    escaped = quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", bare), safe="%/:@+=,;!$&'()*~")
    filesystem, inner = FileSystem.from_uri(escaped + query)
    return filesystem, inner


@contextmanager
def _explained(path: str, action: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(path) from None
    except (OSError, ValueError, ImportError, NotImplementedError) as error:
        raise InputError(f"cannot be {action}: {getattr(error, 'strerror', None) or error}", path) from None
