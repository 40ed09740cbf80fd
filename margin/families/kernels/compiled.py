"""The decorators for compiled code.

Until a kernel is compiled, it can run as the Python that it is.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

from margin.families.kernels import cache
from margin.support import stopwatch

F = TypeVar("F", bound=Callable)

KERNELS: list[Any] = []


class _Mode:
    awaited: Callable[[], bool] | None = None  # says whether the compiled kernels have come


def interpret_until(ready: Callable[[], bool] | None) -> None:
    """Run kernels as Python until `ready` says so. None ends that at once."""
    _Mode.awaited = ready


def is_interpreting() -> bool:
    if _Mode.awaited and _Mode.awaited():
        _Mode.awaited = None
    return _Mode.awaited is not None


def kernel(function: F) -> F:
    """Compile on first use, and cache on disk if there is anywhere to."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    before, numba.config.CACHE_LOCATOR_CLASSES = (
        numba.config.CACHE_LOCATOR_CLASSES,
        f"{cache.__name__}.Locator",
    )
    try:
        compiled = numba.njit(error_model="numpy", _nrt=True)(function)
        if cache.folder() is not None:
            compiled._cache = cache.Forgiving(function)  # where `cache=True` puts numba's own
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
    KERNELS.append(compiled)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if _Mode.awaited is None:
            return compiled(*arguments)
        # A time limit is meant for the compiled search, so this is no part of it.
        with stopwatch.paused(), np.errstate(all="ignore"):
            return (function if is_interpreting() else compiled)(*arguments)

    # for calls from other kernels
    overload(call, strict=False)(lambda *_: lambda *arguments: compiled(*arguments))
    return cast(F, call)


def helper(function: F) -> F:
    """Compile into the kernels that call it, which is quicker than on its own.

    From Python it is plain Python.
    """
    return cast(
        F, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=True)(function)
    )


def light(function: F) -> F:
    """A helper that makes no array and returns none, and calls nothing that returns one.

    It need not count references, which for a `Counted` is dozens of operations to compile and to
    run at every call.
    """
    return cast(
        F, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    )
