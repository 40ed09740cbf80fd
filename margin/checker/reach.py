"""What a number of changes can do to the forced tallies of one round. Each test is passed by any true count."""

from typing import NamedTuple

from margin.checker.family import GONE, STANDING, Row
from margin.checker.question import Question


class Reach(NamedTuple):
    """True tallies lie between `low - r` and `high + a`, where sum(r) <= down and sum(a) <= up - deficit."""

    low: list[int]
    high: list[int]
    up: int
    down: int
    deficit: int
    quota: int  # the least that it can be
    below: int  # the greatest tally that can be short of it

    def excess(self, candidates: list[int]) -> int:
        return sum(max(0, self.low[c] - self.below) for c in candidates)

    def can_stay_short(self, candidates: list[int]) -> bool:
        return self.excess(candidates) <= self.down

    def can_reach_quota(self, candidates: list[int], help: int = 0) -> bool:
        return self.deficit + max(0, sum(max(0, self.quota - self.high[c]) for c in candidates) - help) <= self.up

    def can_close(self, lead: int) -> bool:
        return lead <= self.up + self.down

    def can_be_lowest(self, c: int, standing: list[int]) -> bool:
        """Keeping the others short uses up some of `r`. All who are still below `c` must then share `a`."""
        others = [d for d in standing if d != c]
        least = self.low[c] - (self.down - self.excess(others))
        raised = sum(max(0, least - self.high[d]) for d in others)
        return self.can_stay_short(standing) and self.deficit + raised <= self.up

    def can_be_defeated(self, question: Question, row: Row, c: int, mentions: int) -> bool:
        """In a batch: for too few mentions, or in a run of losers who with every surplus trail all the rest."""
        winners = [w for w in question.winners if row.status[w] != GONE]
        tallies = sorted((self.high[d] for d, status in enumerate(row.status) if status != GONE), reverse=True)
        if self.can_close(mentions - tallies[len(winners) - 1]):
            return True
        losers = [d for d in row.those(STANDING) if d != c and d not in question.winners]
        lows, highs = sorted(self.low[d] for d in losers), sorted(self.high[d] for d in losers)
        run = self.low[c] + sum(max(0, self.low[w] - self.below - question.one) for w in winners)
        weakest = min(self.high[w] for w in winners)
        # With `m` others in the run, one of the `m + 1` weakest is outside it.
        return any(
            self.can_close(run + sum(lows[:m]) - min([weakest, *highs[m : m + 1]])) for m in range(len(losers) + 1)
        )
