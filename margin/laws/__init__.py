"""The counting laws. Each is one value, which the count, the search and the report all read."""

from margin.laws.known import LAWS, proper_law
from margin.laws.law import Law

__all__ = ["LAWS", "Law", "proper_law"]
