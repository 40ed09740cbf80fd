"""The Australian reading of a paper's numbers, above and below the line."""

from collections.abc import Iterable
from typing import TypeVar

from margin.election import Ranking

T = TypeVar("T")


def in_sequence(marks: Iterable[tuple[int, T]]) -> list[T]:
    """What is numbered 1, 2, 3 and so on, up to the first number that is missing or repeated."""
    chosen: list[T] = []
    ordered = sorted((mark for mark in marks if mark[0] > 0), key=lambda mark: mark[0])
    for place, (number, choice) in enumerate(ordered):
        if number != place + 1 or (number < len(ordered) and ordered[number][0] == number):
            break
        chosen.append(choice)
    return chosen


def expanded(groups: Iterable[Ranking]) -> Ranking:
    return tuple([c for members in groups for c in members])


def above_or_below(
    above: Iterable[tuple[int, Ranking]], below: Iterable[tuple[int, int]], least: int
) -> Ranking:
    """Below the line counts if its run is long enough, and otherwise the groups above it do."""
    names = in_sequence(below)
    return tuple(names) if len(names) >= least else expanded(in_sequence(above))
