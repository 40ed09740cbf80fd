"""Bound a ledger by the credits themselves, at the transfer values that the true count can have.

A true parcel unites groups, and lies within a *bundle*: ballots that lay together at every moment
when nobody was undecided. So the real ballots' credits are at least the groups' floors at the least
transfer values, and at most the bundles' floors at the greatest. A changed paper is worth no more
than a vote, so it moves one credit by at most 1.
"""

from weakref import WeakKeyDictionary

import numpy as np

from margin.checker.family import Kind, after
from margin.checker.laws.parcels import Parcels
from margin.checker.question import Array, Question, kinds, totals
from margin.checker.reach import Reach
from margin.checker.tallied import SHARES, STAYS, Tallied

MOST_CHANGES = 100  # with more, the forced count says more


class Credits(Parcels):
    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._trails: WeakKeyDictionary[Tallied, Array] = WeakKeyDictionary()

    def by_credits(self, tallied: Tallied) -> Reach | None:
        if tallied.sizes[1] > MOST_CHANGES:
            return None
        values = [self.paper_values(place, tallied.transfer_values) for place in tallied.places]
        least = [
            low if place.sure else 0 for place, (low, _) in zip(tallied.places, values, strict=True)
        ]
        most = [high for _, high in values]
        reach = tallied.reach._replace(
            low=self._credits(tallied, self.groups_at(tallied), least),
            high=self._credits(tallied, self.bundles_at(tallied), most),
            deficit=0,
        )
        if tallied.stage.kind == Kind.SEAT:
            # The law divides by the ledger less what stays, and its transfer value rises with the
            # ledger. Past the stop for sure winners the transfer value lies between that and
            # dividing by the value that shares.
            w, places = tallied.stage.who, zip(tallied.places, tallied.papers, most, strict=True)
            pile = [
                (place.shares, papers * value)
                for place, papers, value in places
                if place.holder == w
            ]
            shares, stays = (
                reach.up + sum(worth for at, worth in pile if at != fate)
                for fate in (STAYS, SHARES)
            )
            top, bottom = reach.high[w] + reach.up, reach.low[w] - reach.down
            low, high = tallied.transfer_values[tallied.j]
            tallied.narrow(
                max(low, self.ratio(bottom - tallied.quotas[1] * self.question.one, shares, False)),
                min(high, self.ratio(top - reach.quota, top - stays, True)),
            )
        return reach

    def _credits(self, tallied: Tallied, parcels: Array, values: list[int]) -> list[int]:
        question, holders = self.question, np.zeros(parcels.max() + 1, np.int64)
        holders[parcels] = tallied.holder
        worth = np.array(
            totals(
                parcels, np.array(values)[tallied.place_of] * question.election.counts, len(holders)
            )
        )
        return totals(holders, worth // question.one * question.one, question.base)

    def bundles_at(self, tallied: Tallied) -> Array:
        """A number for each ranking's bundle."""
        trail = self._trail(tallied)
        return (
            kinds(trail * self.question.base + tallied.holder)[1]
            if tallied.stage.undecided
            else trail
        )

    def _trail(self, tallied: Tallied) -> Array:
        """A number for who held each ranking, at every moment so far when nobody was undecided."""
        if tallied not in self._trails:
            question, start, holder = (
                self.question,
                after(self.question, tallied.stages[:-1]),
                tallied.holder,
            )
            keys = (
                self._trail(tallied.before) if tallied.before else np.zeros(len(holder), np.int64)
            )
            if tallied.stage.gap and not start.undecided:
                first = question.first_of(start.continuing) % question.base
                keys = kinds(
                    keys * question.base
                    + np.where(np.isin(holder, list(start.waiting)), holder, first)
                )[1]
            self._trails[tallied] = (
                keys if tallied.stage.undecided else kinds(keys * question.base + holder)[1]
            )
        return self._trails[tallied]
