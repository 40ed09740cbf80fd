"""Exact margins of Single Transferable Vote elections. The names in `__all__` are the public ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from margin.support.errors import InputError
from margin.version import __version__

if TYPE_CHECKING:
    from margin.api import read, solve
    from margin.election import Election
    from margin.search.result import Result

__all__ = ["Election", "InputError", "Result", "__version__", "read", "solve"]

_HOMES = {"read": "api", "solve": "api", "Election": "election", "Result": "search.result"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `margin --help` loads no numerical library."""
    if name not in _HOMES:
        raise AttributeError(f"module 'margin' has no attribute {name!r}")
    return getattr(import_module(f"margin.{_HOMES[name]}"), name)
