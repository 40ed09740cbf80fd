"""The decorator for compiled kernels."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable)


def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()[:10]


_DIGEST = _source_digest()


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    numba only notices edits to a kernel's own file, and would go on running stale copies of the kernels
    that it calls. The cache is keyed on the function's name, so the name carries a digest of them all.
    """
    function.__qualname__ += f"_{_DIGEST}"
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))
