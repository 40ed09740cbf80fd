"""Reads and atomic writes, on a local path or any URI that pyarrow's filesystems take."""

import glob
import io
import os
import posixpath
import re
import threading
import uuid
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from fnmatch import fnmatchcase
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import IO, Any, TypeVar
from urllib.parse import quote, unquote

from margin.support import interrupt, limits
from margin.support.errors import InputError

# an upload appears whole or not at all. Arrow empties an Azure blob on opening it.
_OBJECT_STORES = ("s3", "gcs")
_RETRY_SECONDS = 20
_SECONDS_ONCE_INTERRUPTED = 5.0  # in which the bounds so far may still be saved
T = TypeVar("T")
_READS: ContextVar[set[str]] = ContextVar("reads")


def is_uri(path: str) -> bool:
    return "://" in path


def split_query(path: str) -> tuple[str, str]:
    """A URI without its options, and those from the `?` on.

    A `?` that no option follows is a wildcard.
    """
    found = re.search(r"\?\w+=", path) if is_uri(path) else None
    return (path[: found.start()], path[found.start() :]) if found else (path, "")


def name_of(path: str) -> str:
    bare = split_query(path)[0].rstrip("/")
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
    return (
        f"{scheme.lower().replace('gcs', 'gs')}://{posixpath.normpath(re.sub('^[^/]*@', '', rest))}"
    )


def beside(path: str, target: str) -> str:
    """A path that a file gives, which is relative to that file. From a URI it keeps the options."""
    if is_uri(target) or os.path.isabs(target := os.path.expanduser(target)):
        return target
    if not is_uri(path):
        return os.path.join(os.path.dirname(path), target)
    bare, query = split_query(path)
    scheme, _, rest = bare.partition("://")
    return (
        f"{scheme}://{posixpath.normpath(posixpath.join(posixpath.dirname(rest), target))}{query}"
    )


def below_their_common_folder(paths: list[str], separator: str = os.sep) -> dict[str, str]:
    """Each absolute path's name from the deepest folder that holds them all, with `/` in it.

    On Windows they may lie on different drives, and each drive is then a folder.
    """
    parts = [path.replace(separator, "/").split("/") for path in paths]
    levels = zip(*(names[:-1] for names in parts), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {
        path: "/".join(re.sub(r"^(\w):$", r"\1", name) for name in names[shared:] if name)
        for path, names in zip(paths, parts, strict=True)
    }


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
    return bool(
        _remotely(path, "read", lambda filesystem, inner: filesystem.get_file_info(inner).is_file)
    )


def is_folder(path: str) -> bool:
    if (local := local_path(path)) is not None:
        return os.path.isdir(local)
    from pyarrow.fs import FileType

    return bool(
        _remotely(path, "read", lambda filesystem, inner: filesystem.get_file_info(inner).type)
        == FileType.Directory
    )


def read(path: str, most: int | None = None) -> bytes:
    most = most or limits.FILE_BYTES
    _READS.get(set()).add(path)
    with _explained(path, "read"):
        if (local := local_path(path)) is not None:
            limits.check(os.path.getsize(local), most, "bytes")
            return (
                Path(local).read_bytes()
                if os.path.isfile(local)
                else _drain(local, min(most, limits.PIPE_BYTES))
            )

    def fetch(filesystem: Any, inner: str) -> bytes:
        with filesystem.open_input_file(inner) as file:
            limits.check(file.size(), most, "bytes")
            return bytes(file.read())

    return _remotely(path, "read", fetch)


def _drain(pipe: str, most: int) -> bytes:
    with open(pipe, "rb") as file, io.BytesIO() as whole:
        while block := file.read(2**20):
            if whole.tell() + len(block) > most:
                raise InputError(
                    f"a pipe or a device may give no more than the limit of {most:,} bytes"
                )
            whole.write(block)
        return whole.getvalue()


def opener(path: str) -> Callable[[], IO[bytes]]:
    """To go through a file more than once.

    Only one that is not on a local disk is kept in memory for that.
    """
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
            _remotely(path, "written", partial(_write_remote, data))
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
            _remotely(path, "removed", lambda filesystem, inner: filesystem.delete_file(inner))


def matching(pattern: str) -> list[str]:
    """The files that a URI with wildcards names, each with the URI's options.

    `**` stands for any folders.
    """
    from pyarrow.fs import FileSelector

    bare, query = split_query(pattern)
    scheme, _, rest = bare.partition("://")
    host, *parts = rest.split("/")
    fixed = next((i for i, part in enumerate(parts) if glob.has_magic(part)), len(parts) - 1)
    base, wanted = (
        "/".join([f"{scheme}://{host}", *parts[:fixed]]),
        [unquote(part) for part in parts[fixed:]],
    )

    def listing(filesystem: Any, inner: str) -> list[str]:
        selector = FileSelector(
            inner, allow_not_found=True, recursive=len(wanted) > 1 or "**" in wanted
        )
        return [
            info.path.removeprefix(inner).lstrip("/")
            for info in filesystem.get_file_info(selector)
            if info.is_file
        ]

    names = sorted(_remotely(f"{base}/{query}", "listed", listing))
    return [f"{base}/{quote(name)}{query}" for name in names if _matches(name.split("/"), wanted)]


def _matches(parts: list[str], wanted: list[str]) -> bool:
    if not wanted or not parts:
        return not wanted and not parts
    if wanted[0] == "**":
        return any(_matches(parts[skip:], wanted[1:]) for skip in range(len(parts) + 1))
    return fnmatchcase(parts[0], wanted[0]) and _matches(parts[1:], wanted[1:])


def _write_local(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    first = Path(f"{target}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with open(first, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(first, target)
    finally:
        first.unlink(missing_ok=True)


def _write_remote(data: bytes, filesystem: Any, inner: str) -> None:
    first = (
        inner
        if filesystem.type_name in _OBJECT_STORES
        else f"{inner}.{uuid.uuid4().hex[:8]}.partial"
    )
    if first != inner and filesystem.type_name != "abfs":  # there a folder is only part of a name
        filesystem.create_dir(posixpath.dirname(inner))
    with filesystem.open_output_stream(first, compression=None) as file:
        file.write(data)
    if first != inner:
        try:
            filesystem.move(first, inner)
        except NotImplementedError:
            # Azure renames only in a hierarchical namespace, but copies on the server
            filesystem.copy_file(first, inner)
            filesystem.delete_file(first)


def local_path(path: str) -> str | None:
    if not is_uri(path):
        return path
    found = re.fullmatch(r"file://(?:localhost)?(/.*)", split_query(path)[0], re.S)
    if not found:
        return None
    return unquote(found[1]).removeprefix("/" if os.name == "nt" else "")


def _remotely(uri: str, action: str, call: Callable[[Any, str], T]) -> T:
    """On a thread of its own, since Python sees no Ctrl-C while Arrow waits for a server."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call(*_remote(uri)))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    patience = _SECONDS_ONCE_INTERRUPTED
    while not wait([outcome], timeout=0.1).done:
        if (patience := patience - 0.1 * interrupt.requested.is_set()) < 0:
            raise InputError(
                f"cannot be {action}: it was interrupted, and the server had not answered", uri
            )
    with _explained(uri, action):
        return outcome.result()


def _remote(uri: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem  # slow to import, and a local path does not need it

    bare, query = split_query(uri)
    escaped = quote(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", bare), safe="%/:@+=,;!$&'()*~")
    if bare.lower().startswith(("gs:", "gcs:")) and "retry_limit_seconds=" not in query:
        # Google's library takes 15 minutes
        query += f"{'&' if query else '?'}retry_limit_seconds={_RETRY_SECONDS}"
    filesystem, inner = FileSystem.from_uri(escaped + query)
    return filesystem, inner


@contextmanager
def _explained(path: str, action: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(path) from None
    except (OSError, ValueError, ImportError, NotImplementedError) as error:
        raise InputError(
            f"cannot be {action}: {getattr(error, 'strerror', None) or error}", path
        ) from None
