"""What an audit needs of a ballot file, beyond its election.

A reader fills this in only when one is handed to it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from margin.election import Ranking

Batch = tuple[str, ...]  # the parts of its name, the widest first


class Card(NamedTuple):
    """The record of one ballot, or of several that are alike."""

    id: str
    ranking: Ranking
    number: int
    batch: Batch = ()
    place: int = 0  # in its batch, from 1; 0 if the file does not say


@dataclass
class Records:
    cards: list[Card] = field(default_factory=list)  # in the file's order
    # a paper's numbers count only up to the first that is missing or repeated
    in_sequence: bool = False
    # What the file's policies make of a paper's pairs of a rank and a candidate.
    counted_as: Callable[[Iterable[tuple[int, int]]], Ranking] = lambda marks: ()


def as_place(cell: str) -> int:
    return int(cell) if cell.isascii() and cell.isdigit() and len(cell) < 10 else 0
