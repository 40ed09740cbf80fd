"""The search on Ray. This package holds the only code that imports it. `solve` is the public name."""

from actors.engine import solve

__all__ = ["solve"]
