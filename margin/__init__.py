"""Exact margins of Single Transferable Vote elections.

The names in `__all__` are the public ones.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from margin import audit
from margin.support.errors import InputError
from margin.version import __version__

if TYPE_CHECKING:
    from margin.api.calls import council, count, read, seats, solve, sweep, verify
    from margin.election import Election
    from margin.search.result import Result

__all__ = [
    "Election",
    "InputError",
    "Result",
    "__version__",
    "audit",
    "council",
    "count",
    "read",
    "seats",
    "solve",
    "sweep",
    "verify",
]

_HOMES = {"Election": "election", "Result": "search.result"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `margin --help` loads no numerical library."""
    if name not in __all__:
        raise AttributeError(f"module 'margin' has no attribute {name!r}")
    return getattr(import_module(f"margin.{_HOMES.get(name, 'api.calls')}"), name)


def __dir__() -> list[str]:
    return __all__
