"""Tallies that are the sum of their papers' values, in exact arithmetic."""

from fractions import Fraction

import numpy as np

from margin.counting.papers import Papers, Rows
from margin.election import Election
from margin.laws.law import Divisor, Law, Surpluses
from margin.support import limits
from margin.support.errors import InputError


class Piles:
    """Values and tallies are whole numbers of `1 / unit` votes, so no sum needs a common
    denominator.

    Ballots that have passed through the same winners share one value, so only a few values exist.
    """

    def __init__(self, election: Election, law: Law) -> None:
        self._election = election
        self._law = law
        self.papers = Papers(election)
        self.unit = law.unit
        self._values = [self.unit]
        # each ranking's index into the values
        self._kind = np.zeros(len(election.counts), np.int64)
        self.tallies = [0] * self.papers.nobody
        self._credit(np.arange(len(election.counts)))

    def exclude(self, candidate: int) -> None:
        self._credit(self._pass_on(candidate))
        self.tallies[candidate] = 0

    def seat(self, candidate: int) -> Fraction:
        """Transfer a winner's surplus, and return the factor applied to their ballots."""
        law, tally = self._law, self.tallies[candidate]
        surplus = tally - self._election.quota * self.unit
        pile = self.papers.pile(candidate)
        self.papers.move(pile)
        if law.divisor is Divisor.MOVING:
            pile = pile[self.papers.holder[pile] != self.papers.nobody]
        kinds, renumbered = np.unique(self._kind[pile], return_inverse=True)
        values = [self._values[kind] for kind in kinds.tolist()]
        papers = (
            np.bincount(renumbered, self._election.counts[pile], len(values))
            .astype(np.int64)
            .tolist()
        )
        base = sum(value * count for value, count in zip(values, papers, strict=True))
        factor = Fraction(surplus, base) if surplus < base else Fraction(1 if surplus else 0)
        if law.cuts_ratio:
            factor = Fraction(surplus * self.unit // base, self.unit)
        values = [
            value * factor.numerator // (factor.denominator if law.decimals else 1)
            for value in values
        ]
        if not law.decimals:
            self._refine_unit(factor.denominator)
        self._kind[pile] = len(self._values) + renumbered
        self._values += values
        self._credit(pile[self.papers.holder[pile] != self.papers.nobody])
        self.tallies[candidate] = self._election.quota * self.unit
        if law.surpluses is Surpluses.AFTER_DEFEATS:
            # its sheets leave what the cuts hold back with the winner
            self.tallies[candidate] = tally - sum(
                value * count for value, count in zip(values, papers, strict=True)
            )
        return factor

    def exhausted(self) -> int | None:
        """Where values are cut, that of the papers which nobody holds.

        Otherwise it is all the rest.
        """
        if not self._law.decimals:
            return None
        spent = self.papers.holder == self.papers.nobody
        papers = np.bincount(self._kind[spent], self._election.counts[spent]).tolist()
        return sum(value * int(count) for value, count in zip(self._values, papers, strict=False))

    def mentions(self) -> list[int]:
        """For each candidate, the value of the live papers that rank them."""
        election, nobody = self._election, self.papers.nobody
        row = np.repeat(np.arange(len(election.counts)), np.diff(election.starts))
        live = self.papers.holder[row] != nobody
        cells = self._kind[row[live]] * nobody + election.choices[live]
        return self._worth(np.bincount(cells, election.counts[row[live]]))

    def _refine_unit(self, scale: int) -> None:
        self.unit *= scale
        check_length(self.unit)
        self._values = [value * scale for value in self._values]
        self.tallies = [tally * scale for tally in self.tallies]

    def _pass_on(self, candidate: int) -> Rows:
        """Move a candidate's ballots to their next continuing choices; return those
        that have one.
        """
        pile = self.papers.pile(candidate)
        self.papers.move(pile)
        return pile[self.papers.holder[pile] != self.papers.nobody]

    def _credit(self, rows: Rows) -> None:
        cells = self._kind[rows] * self.papers.nobody + self.papers.holder[rows]
        gains = self._worth(np.bincount(cells, self._election.counts[rows]))
        self.tallies = [tally + gain for tally, gain in zip(self.tallies, gains, strict=True)]

    def _worth(self, papers: np.ndarray) -> list[int]:
        """By candidate, from the number of papers of each kind that each has."""
        worth = [0] * self.papers.nobody
        filled = np.flatnonzero(papers)
        for cell, count in zip(filled.tolist(), papers[filled].tolist(), strict=True):
            kind, candidate = divmod(cell, self.papers.nobody)
            worth[candidate] += self._values[kind] * int(count)
        return worth


def check_length(denominator: int) -> None:
    if denominator.bit_length() > limits.DENOMINATOR_BITS:
        raise InputError(
            f"the exact fractions of this count need more than {limits.DENOMINATOR_BITS:,} bits; "
            "--rules scottish keeps five decimals and has no such limit"
        )
