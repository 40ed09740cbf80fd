"""Closed-form bounds on the number of changes that one round needs.

They all rest on the forced count: count the real ballots along a fixed sequence of events, clipping
each transfer value to [0, 1], and call the tallies T. One more ballot lowers no tally, and raises
the tallies of a round by at most 1 in all, counting what earlier winners absorb. So after B changes
each tally lies between T - r and T + a, where sum(r) <= loss * B + truncation and sum(a) <= gain *
B - deficit. The deficit is what the winners so far lacked of the quota. `low` and `high` enclose T
over a whole family.
"""

import math
from typing import NamedTuple

from margin.families.family import CONTINUING, Table
from margin.families.kernels.compiled import light
from margin.solvers.model import Floats


class Reach(NamedTuple):
    """What the bounds need to know about one round, apart from its tallies."""

    gain: float  # the most that one change adds to the tallies in all
    loss: float  # and takes from them
    least_quota: float
    below_quota: float  # the greatest tally that is short of the quota
    deficit: float
    truncation: float  # the most value that cutting decimals has destroyed
    # above the floating-point error of any tally, and always given to the manipulator
    rounding: float


@light
def changes_for(reach: Reach, votes: float, rate: float) -> float:
    """How many changes move `votes`, if each moves at most `rate`."""
    if votes <= reach.rounding:
        return 0.0
    return (votes - reach.rounding) / rate if rate else math.inf


@light
def to_reach_quota(reach: Reach, shortfall: float) -> float:
    """For candidates who together lack `shortfall` of the quota: their `a` must cover it."""
    return changes_for(reach, reach.deficit + shortfall, reach.gain)


@light
def excess(reach: Reach, low: Floats, row: Table) -> float:
    """The votes by which continuing candidates are over the quota."""
    total = 0.0
    for c in range(len(low)):
        if row[c] == CONTINUING and low[c] > reach.below_quota:
            total += low[c] - reach.below_quota
    return total


@light
def to_stay_below_quota(reach: Reach, over: float) -> float:
    """For nobody continuing to have the quota: their `r` must cover the excess."""
    return changes_for(reach, over - reach.truncation, reach.loss)


@light
def to_overtake(reach: Reach, lead: float) -> float:
    """For one candidate to be level with another who leads by `lead`: only one's `a` and the
    other's `r` help.
    """
    return changes_for(reach, lead - reach.truncation, reach.gain + reach.loss)


@light
def to_be_excluded(
    reach: Reach, low: Floats, high: Floats, row: Table, c: int, over: float
) -> float:
    """For `c` to be lowest while nobody has the quota; `over` is the round's excess.

    The others' excess uses up that much of `r`, so `c` falls at most by the rest. Everyone
    continuing who is still below `c` must be raised to it, out of one shared `a`: deficit +
    sum(max(0, lead over d + others' excess - loss * B)) <= gain * B. Any subset of the sum gives a
    bound, and the loop drops terms until it has the best subset.
    """
    top = low[c] + over - max(0.0, low[c] - reach.below_quota) - reach.truncation
    bound = 0.0
    while True:
        votes, rate = reach.deficit, reach.gain
        for d in range(len(low)):
            if (
                d != c
                and row[d] == CONTINUING
                and top - high[d] > reach.loss * bound + 2 * reach.rounding
            ):
                votes += top - high[d] - reach.rounding
                rate += reach.loss
        better = changes_for(reach, votes, rate)
        if better <= bound or better == math.inf:
            return max(bound, better, to_stay_below_quota(reach, over))
        bound = better
