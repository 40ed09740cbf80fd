"""Surpluses that move in order of election, or all at once."""

from margin.checker.family import Row, Rows
from margin.checker.plain import Plain
from margin.checker.question import NOBODY, Set


def arrival(rows: Rows, c: int) -> int:
    return next(j for j, row in enumerate(rows) if c in row.arrived)


class Queue(Plain):
    """The earliest to have arrived go first, and the largest of them first of all."""

    def next_to_move(self, rows: Rows) -> tuple[Set, Set]:
        ready = rows[-1].arrived | rows[-1].waiting
        earliest = next((row.arrived & ready for row in rows if row.arrived & ready), NOBODY)
        return earliest, earliest


class Together(Plain):
    """As seatings with nobody elected in between. Their order makes no difference, so the first listed goes first."""

    def may_elect(self, row: Row) -> bool:
        return not row.waiting

    def next_to_move(self, rows: Rows) -> tuple[Set, Set]:
        return frozenset(sorted(rows[-1].arrived | rows[-1].waiting)[:1]), NOBODY
