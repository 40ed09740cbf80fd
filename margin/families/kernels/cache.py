"""Where compiled kernels are kept.

numba keys its cache on each source file's path and date, so every upload of a job would compile
afresh. Ours is keyed on the source itself.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache

_PACKAGE = Path(__file__).parents[1]
_COMPILED = re.compile(rb"\n@(kernel|helper|light)\n")


@cache
def digest() -> str:
    """Of every file with compiled code, since a kernel holds copies of the helpers and constants
    that it uses.
    """
    files = [(path, path.read_bytes()) for path in sorted(_PACKAGE.rglob("*.py"))]
    sources = b"".join(
        text for path, text in files if path.stem in ("rules", "tuning") or _COMPILED.search(text)
    )
    return hashlib.sha256(
        sources + f"{numba.__version__} {sys.version_info[:2]}".encode()
    ).hexdigest()[:16]


@cache
def _marker() -> str:
    """numba compiles for each kind of processor, so a folder that machines share is ready for each
    on its own.
    """
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    with suppress(RuntimeError):  # not every system lists its features
        features = binding.get_host_cpu_features().flatten() if features is None else features
    processor = f"{binding.get_process_triple()} {name or binding.get_host_cpu_name()} {features}"
    return f"ready-{hashlib.sha256(processor.encode()).hexdigest()[:12]}"


@cache
def folder() -> Path | None:
    """The first place that is ready, or else the first that can be written.

    None if there is neither.
    """
    places = [base / f"kernels-{digest()}" for base in _bases()]
    for place in places:
        if os.path.exists(place / _marker()):
            return place
    for place in places:
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


def is_ready() -> bool:
    place = folder()
    return place is not None and (place / _marker()).exists()


def mark_ready() -> None:
    if (place := folder()) and not is_ready():
        with suppress(OSError):
            (place / _marker()).touch()


def _bases() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "margin-stv")
        if os.access(chosen, os.W_OK):
            return
    if "runtime_resources" not in _PACKAGE.parts:  # Ray deletes a job's upload afterwards
        yield _PACKAGE / "__pycache__"
    yield Path(
        os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "margin-stv"
    ).absolute()
    if hasattr(os, "getuid"):
        with suppress(OSError):
            shared = Path(tempfile.gettempdir(), f"margin-stv-{os.getuid()}")
            shared.mkdir(mode=0o700, exist_ok=True)
            found = shared.lstat()
            if found.st_uid == os.getuid() and not found.st_mode & 0o022:
                # a cache is code, so nobody else's will do
                yield shared


class Locator:
    """What numba's CACHE_LOCATOR_CLASSES setting takes."""

    def __init__(self, function: Callable) -> None:
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable, source: str) -> "Locator":
        return cls(function)

    def ensure_cache_path(self) -> None:
        """`folder` has made it."""

    def get_cache_path(self) -> str:
        return str(folder())

    def get_source_stamp(self) -> str:
        return digest()

    def get_disambiguator(self) -> str:
        return str(self._line)


class Forgiving(FunctionCache):
    """A cache only saves time, so a damaged file or a full disk must cost no more than time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a cut file raises errors of many kinds
            with suppress(OSError):
                self.flush()  # or saving would stumble on the same index
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)
