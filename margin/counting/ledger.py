"""Tallies that are ledgers: each transfer's credit is rounded down, while the papers keep their
exact values.
"""

from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np

from margin.counting.papers import Papers, Rows
from margin.counting.piles import check_length
from margin.election import Election
from margin.laws.law import Credit, Divisor, Law


class Ledger:
    """Papers of one kind move together and share a value: a parcel, or all of that value if the law
    merges them.

    Values are whole numbers of `1 / unit` votes, and tallies of `1 / scale`.
    """

    def __init__(self, election: Election, law: Law) -> None:
        self._election = election
        self._law = law
        self.papers = Papers(election)
        self.tallies = [0] * self.papers.nobody
        self.scale: int = 10**law.credit_decimals
        self.counts = 0  # that have ended
        self._came_at = np.zeros(len(election.counts), np.int64)  # the count that last moved each
        self._unit = 1
        self._values = [1]
        self._value_of = [0]  # for each kind, its index into the values
        self._kind = np.zeros(len(election.counts), np.int64)
        # by candidate, then kind
        self._credited: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._credit(np.arange(len(election.counts)))

    def steps(self, candidate: int) -> list[Rows]:
        """An excluded candidate's papers, as the counts that move them."""
        pile = self.papers.pile(candidate)
        if self._law.credit is Credit.BY_PARCEL or not len(pile):
            return [pile]
        kinds = sorted(np.unique(self._kind[pile]).tolist(), key=lambda kind: -self._value(kind))
        return [pile[self._kind[pile] == kind] for kind in kinds]

    def exclude(self, candidate: int, rows: Rows) -> Fraction | None:
        """Move one step, and return its papers' value if they share one by law."""
        kinds = np.unique(self._kind[rows]).tolist()
        self.tallies[candidate] -= sum(self._credited[candidate].pop(kind, 0) for kind in kinds)
        self.papers.move(rows)
        self._credit(rows)
        by_value = self._law.credit is Credit.BY_VALUE and kinds
        return Fraction(self._value(kinds[0]), self._unit) if by_value else None

    def seat(self, candidate: int) -> Fraction:
        """Transfer a winner's surplus, which is more than nothing, and return the ratio."""
        tally, quota = self.tallies[candidate], self._election.quota * self.scale
        pile = self.papers.pile(candidate)
        if self._law.has_last_parcel:
            pile = pile[self._came_at[pile] == self._came_at[pile].max()]
        self.papers.move(pile)
        if self._law.has_last_parcel:
            ratio = self._value_of_last_parcel(pile, Fraction(tally - quota, self.scale))
            self._replace_values(pile, ratio)
        elif self._law.divisor is Divisor.PAPERS:
            ratio = Fraction(tally - quota, int(self._election.counts[pile].sum()))
            self._replace_values(pile, ratio)
        else:
            stays = self.papers.holder[pile] == self.papers.nobody
            left = sum(
                self._value(kind) * papers
                for kind, _, papers in self.papers.parcels(pile[stays], self._kind)[1]
            )
            surplus, base = (tally - quota) * self._unit, tally * self._unit - left
            ratio = Fraction(surplus, base) if surplus < base else Fraction(1)
            pile = pile[~stays]
            self._scale_values(pile, ratio)
        self._credit(pile)
        self.tallies[candidate] = quota
        return ratio

    def _value_of_last_parcel(self, moved: Rows, surplus: Fraction) -> Fraction:
        old = Fraction(self._value(self._kind[moved[0]]), self._unit)
        going = int(
            self._election.counts[moved[self.papers.holder[moved] != self.papers.nobody]].sum()
        )
        return min(old, surplus / going) if going else old

    def _value(self, kind: int) -> int:
        return self._values[self._value_of[kind]]

    def _replace_values(self, pile: Rows, ratio: Fraction) -> None:
        value = ratio.numerator * self._unit
        self._unit *= ratio.denominator
        self._values = [old * ratio.denominator for old in self._values]
        if value not in self._values:
            self._value_of.append(len(self._values))
            self._values.append(value)
        self._kind[pile] = self._values.index(value)

    def _scale_values(self, pile: Rows, ratio: Fraction) -> None:
        self._unit *= ratio.denominator
        check_length(self._unit)
        moving = np.unique(self._kind[pile]).tolist()
        resting = np.ones(len(self._kind), np.bool_)
        resting[pile] = False
        resting &= self.papers.holder != self.papers.nobody
        values: list[int] = []
        for kinds, scale in (
            (moving, ratio.numerator),
            (np.unique(self._kind[resting]).tolist(), ratio.denominator),
        ):
            # only the values still in use are kept, since they grow long
            places: dict[int, int] = {}
            for kind in kinds:
                if (old := self._value_of[kind]) not in places:
                    places[old] = len(values)
                    values.append(self._values[old] * scale)
                self._value_of[kind] = places[old]
        self._values = values

    def _credit(self, rows: Rows) -> None:
        rows = rows[self.papers.holder[rows] != self.papers.nobody]
        self._came_at[rows] = self.counts
        index, parcels = self.papers.parcels(rows, self._kind)
        apart = self._law.credit is Credit.BY_PARCEL
        if apart:
            self._kind[rows] = len(self._value_of) + index
        for kind, holder, papers in parcels:
            votes = papers * self._value(kind) * self.scale // self._unit
            self.tallies[holder] += votes
            self._credited[holder][len(self._value_of) if apart else kind] += votes
            if apart:
                self._value_of.append(self._value_of[kind])
