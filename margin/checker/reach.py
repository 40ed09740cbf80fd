"""What a number of changes can do to the forced tallies of one round.

Claim: one more ballot lowers no forced tally, and raises those of a round by at most a vote in all,
since a transfer creates no value. So each true tally lies between `low - r` and `high + a`, where
the `r` add up to at most `down` and the `a` to at most `up - deficit`. The deficit is what earlier
winners lacked of the quota, and have absorbed. A law that cuts values, or lets one rise, adds that
to `down` and `up`.

Every true count passes each test here. The search has the same in `families/closed_form.py`, solved
for the number of changes.
"""

from collections.abc import Collection
from typing import NamedTuple


class Reach(NamedTuple):
    """True tallies lie between `low - r` and `high + a`, where sum(r) <= down and sum(a) <= up -
    deficit.
    """

    low: list[int]
    high: list[int]
    up: int
    down: int
    deficit: int
    quota: int  # the least that it can be
    below: int  # the greatest tally that can be short of it

    def excess(self, candidates: Collection[int]) -> int:
        return sum([self.low[c] - self.below for c in candidates if self.low[c] > self.below])

    def can_stay_short(self, candidates: Collection[int]) -> bool:
        return self.excess(candidates) <= self.down

    def can_reach_quota(self, candidates: Collection[int], help: int = 0) -> bool:
        lacks = sum([self.quota - self.high[c] for c in candidates if self.high[c] < self.quota])
        return self.deficit + max(0, lacks - help) <= self.up

    def can_close(self, lead: int) -> bool:
        return lead <= self.up + self.down

    def can_outlast(self, d: int, c: int) -> bool:
        """Whether `d` can be no lower than `c`."""
        return self.can_close(self.deficit + self.low[c] - self.high[d])

    def can_be_lowest(self, c: int, continuing: Collection[int]) -> bool:
        """Keeping the others short uses up some of `r`.

        All who are still below `c` must then share `a`.
        """
        excess = self.excess(continuing)
        least = min(self.low[c], self.below) - (self.down - excess)
        raised = sum([least - self.high[d] for d in continuing if self.high[d] < least and d != c])
        return excess <= self.down and self.deficit + raised <= self.up
