"""The fewest changes after which a candidate can be lowest.

Compare the real ballots at any keep factors with the changed ballots at theirs. Those whose factors
are lower in the changed count, together with any whose factors are the same, can gain only what is
added. Those whose factors are higher, likewise, can lose only what is removed. Whoever has a factor
below 1 is on the quota, and the quota follows what is exhausted. So hopefuls gain at most `up` in
all for each change, and one loses at most `down`.
"""

import math
from typing import NamedTuple

import numpy as np

from margin.counting.record import Count
from margin.laws.changes import Changes
from margin.meek.tallies import Set, Settler

# votes: more than floating point can err by, and than the checker's factors can differ by
SLACK = 1e-4


class Allowance(NamedTuple):
    """The votes by which the law's count can differ from exact arithmetic."""

    cut: float
    low_quota: float
    stuck: float
    high_quota: float


class Limits:
    def __init__(self, real: Count, changes: Changes) -> None:
        self.settler, self._real, self._changes = Settler(real.election), real, changes
        self._seats, self._slack = real.election.seats, SLACK + 1e-11 * real.election.ballots

    def cost(
        self, continuing: Set, undecided: Set, c: int, budget: int, rival: int | None = None
    ) -> float:
        """For `c` to be lowest, if at most `budget` changes are made and any of `undecided` may
        continue too.

        With a `rival` from among those, it is for the counts in which they do.
        """
        sure = continuing if rival is None else continuing | {rival}
        low, high = self.settler.tallies(continuing | undecided, c), self.settler.tallies(sure, c)
        seats, residual = self._seats, low.residual + high.residual + self._slack
        met = self.settler.meetings(continuing | undecided, c)
        most = sum(self.rounding(seats, budget, met)) + residual
        near = sum(high.votes[d] + budget + most >= high.quota for d in sure if d != c)
        winners = seats if sure != continuing | undecided else min(seats, near)
        up = winners / (seats + 1) if self._changes == Changes.REMOVE else 1.0
        down = low.capped / (seats + 1) if self._changes == Changes.ADD else 1.0
        to_quota = {Changes.ADD: low.capped + 1, Changes.REMOVE: seats}.get(
            self._changes, seats + 1
        ) / (seats + 1)
        top = low.votes[c] - sum(self.rounding(winners, budget, met)) - residual
        bound, gaps = (low.votes[c] - low.quota - most) / to_quota, 0.0
        for rivals, votes in enumerate(
            np.sort([high.votes[d] for d in sure if d != c and high.keeps[d] == 1]), 1
        ):
            gaps += top - votes
            bound = max(bound, gaps / (rivals * down + up))
        return max(0.0, float(bound))

    def rounding(self, winners: int, budget: int, met: list[int]) -> Allowance:
        """With this many at the quota.

        Nothing is rounded for a ballot once it has come to whoever is to be lowest.
        """
        law, passed = self._real.law, min(winners, self._seats - 1)
        added, later = budget * (self._changes != Changes.REMOVE), max(0, passed - 1)
        lists = min(self._real.election.ballots + added, 3 * math.factorial(passed))
        cut = met[passed] - met[min(1, passed)] + later * (added + lists)
        short = cut / (self._seats + 1)  # of the quota, for each of the elected
        stuck = max(met[passed] + passed * added, passed * short)
        steps = (winners + 1) * (law.unit if law.whole_quota else 1) * (winners > 0)
        return Allowance(
            *(amount / law.unit for amount in (cut, (1 + passed) * short, stuck, steps))
        )
