"""Have a winner excluded by taking their ballots and lifting all who continue below them to one
level.
"""

from typing import NamedTuple

from margin.counting.record import Count
from margin.counting.witness import Witness


class Levelling(NamedTuple):
    size: int  # if nothing else in the count were to change
    victim: int
    rivals: tuple[tuple[float, int], ...]  # tally and candidate, the lowest first

    def gifts(self, ballots: int) -> dict[int, int]:
        """That many, shared so as to raise the lowest rival as far as can be."""
        lifted, total = 0, float(ballots)
        while lifted < len(self.rivals) and self.rivals[lifted][0] * lifted < total:
            lifted, total = lifted + 1, total + self.rivals[lifted][0]
        tallies = {c: tally for tally, c in self.rivals[:lifted]}
        gifts = {c: int(total / lifted - tally) for c, tally in tallies.items()}
        for c in sorted(gifts, key=lambda c: gifts[c] + tallies[c])[
            : ballots - sum(gifts.values())
        ]:
            gifts[c] += 1
        return gifts

    def after(self, changed: Count, witness: Witness) -> "Levelling":
        """With the rivals as they turned out to continue, since taking ballots moves them too."""
        gifts = {ranking[0]: amount for ranking, amount in witness.added}
        last = changed.rounds[
            min(changed.exits.get(self.victim, 0), len(changed.rounds) - 1)
        ].tallies
        rivals = sorted((float(last[c]) - gifts.get(c, 0), c) for _, c in self.rivals if last[c])
        return self._replace(rivals=tuple(rivals) or self.rivals)


def levellings(real: Count, victims: list[int], takes: bool, most: int) -> list[Levelling]:
    """Those below `most` that lift several rivals, the cheapest first.

    A change `takes` a ballot, or only adds one.
    """
    found, out = [], set(real.election.withdrawn | real.election.barred)
    had = dict.fromkeys(victims, 0.0)
    for round_ in real.rounds:
        out.update(round_.seated)
        continuing = sorted(
            (float(tally), c) for c, tally in enumerate(round_.tallies) if c not in out
        )
        for victim in victims:
            victims_tally = had[victim] = max(
                had[victim], float(round_.tallies[victim])
            )  # as if they had not been seated
            rivals, lacks, size = (
                tuple(entry for entry in continuing if entry[1] != victim),
                0.0,
                0.0,
            )
            for lifted, (tally, _) in enumerate(rivals, 1):
                lacks += max(0.0, victims_tally - tally)
                size = max(size, lacks / (1 + takes * lifted))
            if size < most and len(rivals) > 1 and rivals[1][0] < victims_tally - takes * size:
                found.append(Levelling(int(size) + 1, victim, rivals))
        out.update(round_.excluded)
    return sorted(found)
