"""Where each ballot lies during a count, and what it is worth, in exact arithmetic."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from margin.election import Election
from margin.laws.law import Divisor, Law
from margin.support import limits
from margin.support.errors import InputError


class Piles:
    """Values and tallies are whole numbers of `1 / unit` votes, so no sum needs a common denominator.

    Ballots that have passed through the same winners share one value, so only a few values exist.
    """

    def __init__(self, election: Election, law: Law) -> None:
        self._election = election
        self._law = law
        self._nobody = len(election.candidates)
        self.unit = law.unit
        self._values = [self.unit]
        self._kind = np.zeros(len(election.counts), np.int64)  # each ranking's index into the values
        self._position = election.starts[:-1].copy()
        self._holder = election.choices[self._position].astype(np.int64)
        self.tallies = [0] * self._nobody
        self._credit(np.arange(len(election.counts)))

    def exclude(self, candidate: int, continuing: NDArray[np.bool_]) -> None:
        self._credit(self._pass_on(candidate, continuing))
        self.tallies[candidate] = 0

    def seat(self, candidate: int, continuing: NDArray[np.bool_]) -> Fraction:
        """Transfer a winner's surplus, and return the factor applied to their ballots."""
        tally = self.tallies[candidate]
        surplus = tally - self._election.quota * self.unit
        moved = self._pass_on(candidate, continuing)
        kinds, renumbered = np.unique(self._kind[moved], return_inverse=True)
        values = [self._values[kind] for kind in kinds.tolist()]
        base = tally
        if self._law.divisor is Divisor.MOVING:
            papers = np.bincount(renumbered, self._election.counts[moved], len(values))
            base = sum(value * int(count) for value, count in zip(values, papers.tolist(), strict=True))
        factor = Fraction(surplus, base) if surplus < base else Fraction(1 if surplus else 0)
        if self._law.decimals:
            values = [value * surplus // tally for value in values]
        else:
            values = [value * factor.numerator for value in values]
            self._refine_unit(factor.denominator)
        self._kind[moved] = len(self._values) + renumbered
        self._values += values
        self._credit(moved)
        self.tallies[candidate] = self._election.quota * self.unit
        return factor

    def _refine_unit(self, scale: int) -> None:
        self.unit *= scale
        if self.unit.bit_length() > limits.DENOMINATOR_BITS:
            raise InputError(
                f"the exact fractions of this count need more than {limits.DENOMINATOR_BITS:,} bits; "
                "--rules scottish keeps five decimals and has no such limit"
            )
        self._values = [value * scale for value in self._values]
        self.tallies = [tally * scale for tally in self.tallies]

    def _pass_on(self, candidate: int, continuing: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Move a candidate's ballots to their next continuing choices; return those that have one."""
        election = self._election
        pile = moving = np.flatnonzero(self._holder == candidate)
        self._holder[pile] = self._nobody
        while len(moving):
            self._position[moving] += 1
            moving = moving[self._position[moving] < election.starts[moving + 1]]
            choice = election.choices[self._position[moving]]
            lands = continuing[choice]
            self._holder[moving[lands]] = choice[lands]
            moving = moving[~lands]
        return pile[self._holder[pile] != self._nobody]

    def _credit(self, ballots: NDArray[np.int64]) -> None:
        cells = self._kind[ballots] * self._nobody + self._holder[ballots]
        papers = np.bincount(cells, self._election.counts[ballots])
        filled = np.flatnonzero(papers)
        for cell, count in zip(filled.tolist(), papers[filled].tolist(), strict=True):
            kind, holder = divmod(cell, self._nobody)
            self.tallies[holder] += self._values[kind] * int(count)
