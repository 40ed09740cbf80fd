"""The executor on Ray.

This package holds the only code that imports it. `solve` is the public name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Unpack

if TYPE_CHECKING:
    from margin.api.keywords import Keywords
    from margin.api.sources import Source
    from margin.search.result import Result

__all__ = ["solve"]


def solve(election: "Source", **options: "Unpack[Keywords]") -> "Result":
    """`margin.solve` on Ray: on the caller's cluster, on the one at `address`, or else on a private
    one.
    """
    result: Result = import_module("margin").solve(election, **{"engine": "ray", **options})
    return result
