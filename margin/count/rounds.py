"""The exact count, round by round."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from margin.count.piles import Piles
from margin.election import Election
from margin.laws.law import Law, Ties
from margin.support.errors import InputError


@dataclass(frozen=True)
class Tie:
    """A tie that the rules leave to a lot. `chosen` is the one who is then seated or excluded."""

    round: int
    among: tuple[int, ...]
    chosen: int

    def to_dict(self) -> dict[str, Any]:
        return {"round": self.round, "among": [c + 1 for c in self.among], "chosen": self.chosen + 1}


@dataclass(frozen=True)
class Round:
    """The tallies at a round's start, and what followed. `factor` belongs to the last one seated."""

    units: tuple[int, ...]  # tallies, in votes times `unit`
    unit: int
    seated: tuple[int, ...] = ()
    excluded: int | None = None
    factor: Fraction | None = None

    @property
    def tallies(self) -> list[float]:
        return [amount / self.unit for amount in self.units]

    def to_dict(self) -> dict[str, Any]:
        return {
            "tallies": self.tallies,
            "seated": [c + 1 for c in self.seated],
            "excluded": None if self.excluded is None else self.excluded + 1,
            "transfer_value": None if self.factor is None else float(self.factor),
        }


@dataclass(frozen=True)
class Count:
    election: Election
    law: Law
    rounds: tuple[Round, ...]
    ties: tuple[Tie, ...]

    @cached_property
    def winners(self) -> tuple[int, ...]:
        return tuple(sorted(c for round_ in self.rounds for c in round_.seated))

    @property
    def events(self) -> list[tuple[int, bool]]:
        """Each candidate who was seated (True) or excluded (False), in order."""
        events = []
        for round_ in self.rounds:
            events += [(c, True) for c in round_.seated]
            if round_.excluded is not None:
                events.append((round_.excluded, False))
        return events


Draw = Callable[[list[int], bool], int]
"""Picks one of the tied candidates; the flag is True for a seat and False for an exclusion."""


def by_file_order(tied: list[int], seating: bool) -> int:
    """The stand-in for a lot: it favours whoever the file lists first."""
    return tied[0] if seating else tied[-1]


def count(election: Election, law: Law, draw: Draw = by_file_order) -> Count:
    piles = Piles(election, law)
    remaining = election.running
    continuing = np.zeros(len(election.candidates), np.bool_)
    continuing[remaining] = True
    seats = election.seats
    rounds: list[Round] = []
    ties: list[Tie] = []
    idle: list[int] = []  # seated with exactly a quota, which in Scotland takes no stage of its own

    def pick(among: list[int], seating: bool) -> int:
        tied = _extremes(among, piles.tallies, seating)
        if (law.surplus_ties if seating else law.lowest_ties) is Ties.BACK:
            for earlier in reversed(rounds):
                tied = _extremes(tied, earlier.units, seating)
        if len(tied) == 1:
            return tied[0]
        ties.append(Tie(len(rounds) + 1, tuple(tied), draw(tied, seating)))
        return ties[-1].chosen

    while True:
        units, unit = tuple(piles.tallies), piles.unit
        waiting = [c for c in remaining if units[c] >= election.quota * unit]
        continuing[waiting] = False
        if seats in (len(waiting), len(remaining)):
            last = sorted(waiting if seats == len(waiting) else remaining, key=lambda c: -units[c])
            return Count(election, law, (*rounds, Round(units, unit, (*idle, *last))), tuple(ties))
        chosen = pick(waiting or remaining, bool(waiting))
        remaining.remove(chosen)
        continuing[chosen] = False
        if waiting:
            seats -= 1
            factor = piles.seat(chosen, continuing)
            if not law.counts_empty_surplus and not factor:
                idle.append(chosen)
                continue
            rounds.append(Round(units, unit, (*idle, chosen), factor=factor))
        else:
            piles.exclude(chosen, continuing)
            rounds.append(Round(units, unit, tuple(idle), excluded=chosen))
        idle.clear()


def count_with_lots(election: Election, law: Law, lots: Sequence[int]) -> Count:
    """The count in which each of `lots`, in turn, is the one drawn at the next tie that includes them."""
    left = deque(lots)

    def draw(tied: list[int], seating: bool) -> int:
        return left.popleft() if left and left[0] in tied else by_file_order(tied, seating)

    result = count(election, law, draw)
    if left:
        name = election.candidates[left[0]]
        raise InputError(f"the lot names {name} (candidate {left[0] + 1}), who is in no tie that needs one")
    return result


def _extremes(among: list[int], tallies: Sequence[int], largest: bool) -> list[int]:
    best = (max if largest else min)(tallies[c] for c in among)
    return [c for c in among if tallies[c] == best]
