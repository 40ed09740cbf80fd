"""Where a ballot file and its companions lie: in a folder, a zip, or beside it."""

import gzip
import io
import lzma
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from urllib.parse import unquote

from margin.support import limits, storage
from margin.support.errors import InputError

_MOST_FILES = 2_000_000
BLOCK_BYTES = 2**22
_WITHOUT_LINES = re.compile(rb"PK|PAR1|[^!-~]*+[{\[<]")  # a zip, Parquet, JSON or XML


class Folder:
    """Names are relative, with `/` between folders.

    The size limit is on all that is unpacked from it.
    """

    def __init__(self, path: str, deep: bool = False, archive: bytes | None = None) -> None:
        self._path, self._deep = path, deep
        self._unpacked: dict[str, int] = {}
        with _explained():
            self._zip = None if archive is None else zipfile.ZipFile(io.BytesIO(archive))

    @cached_property
    def names(self) -> list[str]:
        if self._zip:
            found = [entry.filename for entry in self._zip.infolist() if not entry.is_dir()]
        elif storage.is_uri(self._path):
            base, listed = (
                storage.join(self._path, ""),
                storage.matching(storage.join(self._path, "**" if self._deep else "*")),
            )
            found = [
                unquote(storage.split_query(uri)[0].removeprefix(storage.split_query(base)[0]))
                for uri in listed
            ]
        else:
            found = []
            for where, folders, files in os.walk(self._path or "."):
                found += [
                    os.path.relpath(os.path.join(where, name), self._path or ".") for name in files
                ]
                folders[:] = folders if self._deep else []
                limits.check(len(found), _MOST_FILES, "files")
        parts = (
            name.replace(os.sep, "/").split("/") for name in found if not storage.is_leftover(name)
        )
        return sorted(
            "/".join(path)
            for path in parts
            if not any(p.startswith((".", "__MACOSX")) for p in path)
        )

    def shown(self, name: str) -> str:
        return (
            f"{self._path}: {name}"
            if self._zip
            else storage.join(self._path, name)
            if self._path
            else name
        )

    def find(self, name: str) -> str | None:
        """A file whose name differs at most in letter case, or in being compressed."""
        wanted = posixpath.normpath(name.replace("\\", "/")).lower()
        if self._zip or storage.is_uri(self._path):
            return next((entry for entry in self.names if _is_named(entry, wanted)), None)
        found = ""
        for part in wanted.split("/"):  # one at a time, since it may lead out of this folder
            where = os.path.join(self._path or ".", found)
            entries = (
                [".."]
                if part == ".."
                else sorted(os.listdir(where))
                if os.path.isdir(where)
                else []
            )
            if (
                match := next((entry for entry in entries if _is_named(entry, part)), None)
            ) is None:
                return None
            found = posixpath.join(found, match)
        return found

    def blocks(self, name: str) -> Callable[[], Iterator[bytes]]:
        """Each call goes through the file afresh, unpacking it."""
        opened = partial(self._zip.open, name) if self._zip else storage.opener(self.shown(name))
        with _explained(), opened() as file:
            start = file.read(6)
        unpack = (
            gzip.open
            if start.startswith(b"\x1f\x8b")
            else lzma.open
            if start == b"\xfd7zXZ\x00"
            else None
        )

        def blocks() -> Iterator[bytes]:
            with _explained(), opened() as file:
                yield from iter(partial((unpack(file) if unpack else file).read, BLOCK_BYTES), b"")

        if self._zip or unpack:
            self._measure(name, blocks())
        return blocks

    def _measure(self, name: str, blocks: Iterator[bytes]) -> None:
        """Before any of it is used, so that a swollen or damaged file is refused at once."""
        others, size = sum(self._unpacked.values()) - self._unpacked.get(name, 0), 0
        barren, has_lines = 0, True
        for block in blocks:
            has_lines = has_lines if size else not _WITHOUT_LINES.match(block)
            if others + (size := size + len(block)) > limits.FILE_BYTES:
                raise InputError(
                    f"unpacked, this is more than the limit of {limits.FILE_BYTES:,} bytes"
                )
            endless = has_lines and b"\n" not in block and b"\r" not in block
            barren = barren + len(block) if endless or block.isspace() else 0
            if barren > limits.BARREN_BYTES:
                raise InputError(
                    "unpacked, one line or blank space runs past the limit of "
                    f"{limits.BARREN_BYTES:,} bytes"
                )
        self._unpacked = {"": others, name: size}


def _is_named(name: str, wanted: str) -> bool:
    return name.lower() in (wanted, f"{wanted}.gz", f"{wanted}.xz")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        raise InputError(
            f"this archive or workbook is damaged, cut short or locked ({error})"
        ) from None
