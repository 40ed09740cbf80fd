"""From a lower bound on the margin to an audit of the paper.

The names in `__all__` are the public ones.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from margin.api.calls import draw, judge
    from margin.api.calls import open_audit as open

__all__ = ["draw", "judge", "open"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'margin.audit' has no attribute {name!r}")
    return getattr(import_module("margin.api.calls"), "open_audit" if name == "open" else name)
