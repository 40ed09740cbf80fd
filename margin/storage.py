"""Whole-file reads and atomic writes, on a local path or any URI that pyarrow's filesystems take."""

import os
import posixpath
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from margin import limits
from margin.errors import InputError


def is_uri(path: str) -> bool:
    return "://" in path


def exists(path: str) -> bool:
    if not is_uri(path):
        return os.path.exists(path)
    with _explained(path, "read"):
        filesystem, inner = _remote(path)
        return bool(filesystem.get_file_info(inner).is_file)


def read(path: str) -> bytes:
    with _explained(path, "read"):
        if not is_uri(path):
            limits.check(os.path.getsize(path), limits.FILE_BYTES, "bytes")
            return Path(path).read_bytes()
        filesystem, inner = _remote(path)
        with filesystem.open_input_file(inner) as file:
            limits.check(file.size(), limits.FILE_BYTES, "bytes")
            return bytes(file.read())


def write(path: str, data: bytes) -> None:
    """Write beside the target and then rename, so that a reader never finds half a file."""
    suffix = f".{uuid.uuid4().hex[:8]}.partial"
    with _explained(path, "written"):
        if is_uri(path):
            filesystem, inner = _remote(path)
            filesystem.create_dir(posixpath.dirname(inner))
            with filesystem.open_output_stream(inner + suffix, compression=None) as file:
                file.write(data)
            filesystem.move(inner + suffix, inner)
        elif os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        else:
            target = Path(path).resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            with open(f"{target}{suffix}", "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(f"{target}{suffix}", target)


def check_writable(path: str) -> None:
    """Fail before a long search rather than after it."""
    if os.path.isdir(path):
        raise InputError("cannot be written: it is a folder", path)
    if os.path.exists(path) and not os.path.isfile(path):
        return
    probe = f"{path}.{uuid.uuid4().hex[:8]}.probe"
    try:
        write(probe, b"")
    except InputError as error:
        raise InputError(error.cause, path) from None
    remove(probe)


def remove(path: str) -> None:
    """Delete a file if it is there."""
    if not exists(path):
        return
    with _explained(path, "removed"):
        if is_uri(path):
            filesystem, inner = _remote(path)
            filesystem.delete_file(inner)
        else:
            os.remove(path)


def _remote(uri: str) -> tuple[Any, str]:
    from pyarrow.fs import FileSystem  # slow to import, and a local path does not need it

    filesystem, inner = FileSystem.from_uri(uri)
    return filesystem, inner


@contextmanager
def _explained(path: str, action: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be {action}: {getattr(error, 'strerror', None) or error}", path) from None
