"""A count that stops once the rest, with every waiting surplus, could not catch the leaders.

The bounds know no such stop, so they follow a count that goes on from it. That count must keep the
leaders ahead, or it might reach no goal although the law has seated a reported loser. The law's own
transfer value will not do: it divides by the ledger, so a surplus can hand on more votes than it
has.

Let parcel `p` of the winner's pile have been credited with `c[p]` votes, and let its papers that
have a next choice be worth `s[p]`. Past the stop, take the transfer value `f` at which

    sum over p of max(0, c[p] - f s[p]) = the quota.

A parcel then hands on at most `min(c[p], f s[p])`, so the pile hands on at most its surplus and the
leaders stay ahead. The conditions on what a winner keeps still hold:

- Each term is at most what the law takes the parcel to keep, so the winner keeps at least the
  quota.
- Each term is at least what any of the parcel's groups keep, less a vote or their worth. So the
  sure papers, less the ledger's allowance, keep at most the quota, whatever else lies in their
  parcels.
- If a group is known to lose `d` less than that allowance, only `(1 - f) d` can be counted on.
  Other papers worth nearly `d` may join its parcel, be credited with nothing, and take their share.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.family import ARRIVED, CONTINUING, GAP, UNDECIDED, seatings


def may_have_stopped(contest: Contest, counted: Counted, j: int) -> bool:
    """By stage `j`. Once the leaders are out of reach they stay so, so one look is enough."""
    row, low, high = (
        counted.table[j, :GAP],
        counted.low[j, : len(contest.first)],
        counted.high[j, : len(contest.first)],
    )
    with_quota = row >= ARRIVED
    left = contest.seats - seatings(counted.table, j) - int(with_quota.sum())
    highs = np.sort(high[(row == CONTINUING) | (row == UNDECIDED)])
    if not 0 < left < len(highs):
        return True
    rest = (
        np.sort(low[row == CONTINUING])[:-left].sum()
        + np.maximum(0, low[with_quota] - counted.most_quota).sum()
    )
    return bool(
        rest - highs[-left] < (contest.gain + contest.loss) * counted.budget + contest.rounding
    )
