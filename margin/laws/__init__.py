"""The counting laws. Each is one value, which the count, the search and the report all read."""

from margin.laws.known import LAWS
from margin.laws.law import Law

__all__ = ["LAWS", "Law"]
