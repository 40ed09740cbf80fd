"""Choosing the highest or the lowest, by the law's tie rule and then by lot."""

from collections.abc import Callable, Sequence

from margin.counting.record import Round, Tie, TieBreak
from margin.laws.law import Ties

Draw = Callable[[list[int], bool], int]
"""Picks one of the tied candidates; the flag is True for a seat and False for an exclusion."""


def by_file_order(tied: list[int], seating: bool) -> int:
    """The stand-in for a lot: it favours whoever the file lists first."""
    return tied[0] if seating else tied[-1]


class Chooser:
    def __init__(self, rounds: list[Round], draw: Draw) -> None:
        self._rounds = rounds
        self._draw = draw
        self.tie_breaks: list[TieBreak] = []

    def pick(self, among: Sequence[int], tallies: Sequence[int], seating: bool, rule: Ties) -> int:
        tied = level = _extremes(among, tallies, seating)
        if len(tied) == 1:
            return tied[0]
        now = len(self._rounds) + 1
        for then in reversed(range(1, 1 if rule is Ties.LOT else now)):
            units = self._rounds[then - 1].units
            if rule is Ties.BACK or len({units[c] for c in tied}) == len(tied):
                tied = _extremes(tied, units, seating)
            if len(tied) == 1:
                self.tie_breaks.append(TieBreak(Tie(now, tuple(level), tied[0]), then))
                return tied[0]
        self.tie_breaks.append(TieBreak(Tie(now, tuple(tied), self._draw(tied, seating)), None))
        return self.tie_breaks[-1].tie.chosen


def _extremes(among: Sequence[int], tallies: Sequence[int], largest: bool) -> list[int]:
    best = (max if largest else min)(tallies[c] for c in among)
    return sorted(c for c in among if tallies[c] == best)
