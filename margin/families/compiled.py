"""The decorators for compiled code."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable)


def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"families.compiled import" in text)).hexdigest()[:10]


_DIGEST = _source_digest()
KERNELS: list[Any] = []


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    numba only notices edits to a kernel's own file, and would go on running stale copies of the kernels
    that it calls. The cache is keyed on the function's name, so the name carries a digest of them all.
    """
    function.__qualname__ += f"_{_DIGEST}"
    KERNELS.append(numba.njit(cache=True, error_model="numpy")(function))
    return cast(F, KERNELS[-1])


def helper(function: F) -> F:
    """Compile into the kernels that call it, which is quicker than on its own. From Python it is plain Python."""
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
