"""Bound a ledger by the credits themselves, at the factors that the true count can have.

A true parcel unites groups, and lies within a *bundle*: ballots that lay together at every moment when nobody was
undecided. So the real ballots' credits are at least the groups' floors at the least factors, and at most the bundles'
floors at the greatest. A changed paper is worth no more than a vote, so it moves one credit by at most 1.
"""

from weakref import WeakKeyDictionary

import numpy as np

from margin.checker.family import after
from margin.checker.laws.parcels import Parcels
from margin.checker.moment import SHARES, STAYS, Moment
from margin.checker.question import Array, Question, kinds, totals
from margin.checker.reach import Reach

MOST_CHANGES = 100  # with more, the forced count says more


class Credits(Parcels):
    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._trails: WeakKeyDictionary[Moment, Array] = WeakKeyDictionary()

    def by_credits(self, moment: Moment) -> Reach | None:
        if moment.sizes[1] > MOST_CHANGES:
            return None
        values = [self.paper_values(spot, moment.factors) for spot in moment.spots]
        least = [low if spot.sure else 0 for spot, (low, _) in zip(moment.spots, values, strict=True)]
        most = [high for _, high in values]
        reach = moment.reach._replace(
            low=self._credits(moment, self.groups_at(moment), least),
            high=self._credits(moment, self.bundles_at(moment), most),
            deficit=0,
        )
        if moment.row.kind == "seat":
            # The law divides by the ledger less what stays, and its factor rises with the ledger. Past
            # the stop for sure winners the factor lies between that and dividing by the value that shares.
            w, spots = moment.row.who, zip(moment.spots, moment.papers, most, strict=True)
            pile = [(spot.shares, papers * value) for spot, papers, value in spots if spot.holder == w]
            shares, stays = (
                reach.up + sum(worth for place, worth in pile if place != fate) for fate in (STAYS, SHARES)
            )
            top, bottom = reach.high[w] + reach.up, reach.low[w] - reach.down
            low, high = moment.factors[moment.j]
            moment.narrow(
                max(low, self.ratio(bottom - moment.quotas[1] * self.question.one, shares, False)),
                min(high, self.ratio(top - reach.quota, top - stays, True)),
            )
        return reach

    def _credits(self, moment: Moment, parcels: Array, values: list[int]) -> list[int]:
        question, holders = self.question, np.zeros(parcels.max() + 1, np.int64)
        holders[parcels] = moment.holder
        worth = np.array(totals(parcels, np.array(values)[moment.spot_of] * question.election.counts, len(holders)))
        return totals(holders, worth // question.one * question.one, question.base)

    def bundles_at(self, moment: Moment) -> Array:
        """A number for each ranking's bundle."""
        trail = self._trail(moment)
        return kinds(trail * self.question.base + moment.holder)[1] if moment.row.undecided else trail

    def _trail(self, moment: Moment) -> Array:
        """A number for who held each ranking, at every moment so far when nobody was undecided."""
        if moment not in self._trails:
            question, start, holder = self.question, after(self.question, moment.rows[:-1]), moment.holder
            keys = self._trail(moment.before) if moment.before else np.zeros(len(holder), np.int64)
            if moment.row.gap and not start.undecided:
                first = question.first_of(start.continuing) % question.base
                keys = kinds(keys * question.base + np.where(np.isin(holder, list(start.waiting)), holder, first))[1]
            self._trails[moment] = keys if moment.row.undecided else kinds(keys * question.base + holder)[1]
        return self._trails[moment]
