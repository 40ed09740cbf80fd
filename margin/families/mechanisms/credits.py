"""Bound a ledger by the credits themselves, at the transfer values that the true count can have.

A true parcel unites groups (`parcels.py`) and lies within a bundle (`bundles.py`). So the real
ballots' credits are at least the groups' floors at the least transfer values, and at most the
bundles' floors at the greatest. A changed paper is worth no more than a vote, so it moves one
credit by at most 1. Each ledger that is seated then narrows the next transfer value.

Unlike the forced count, this lets the whole budget act at every seating. But it needs no allowance,
so it is the better of the two where the budget is small.
"""

import numpy as np

from margin.families.closed_form import (
    Reach,
    to_be_excluded,
    to_overtake,
    to_reach_quota,
    to_stay_below_quota,
)
from margin.families.contest import Contest
from margin.families.counted import MOVES, STAYS, Counted, ratio, transfer_value_ranges
from margin.families.family import ARRIVED, EXCLUDE, KIND, QUOTA, SEAT, WHO, seatings
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms import bundles, parcels
from margin.families.mechanisms.turns import is_behind, is_short
from margin.solvers.model import Floats

MOST_CHANGES = 100  # the checker has the same limit


def can_tell(contest: Contest, counted: Counted) -> bool:
    """Whether this may say more than the forced count has."""
    return (
        parcels.apply(contest.rules)
        and counted.budget <= MOST_CHANGES
        and 2 * counted.lost.max() > counted.budget
    )


@kernel
def narrow(contest: Contest, counted: Counted) -> bool:
    """Narrow the family's transfer values. False if it holds no count within the budget."""
    table, transfer_values, routes = counted.table, counted.transfer_values, counted.routes
    _, holders, of_class, papers = counted.parcels
    fall, rise, classes = (
        contest.loss * counted.budget,
        contest.gain * counted.budget,
        len(routes.size),
    )
    ranges, trail, values = (
        transfer_value_ranges(counted),
        bundles.new_trail(contest, table),
        np.empty((2, classes)),
    )
    for j in range(len(table)):
        parcels.paper_values(routes, ranges, j, values)
        low, high, w = (
            np.zeros(len(contest.first) + 1),
            np.zeros(len(contest.first) + 1),
            table[j, WHO],
        )
        most_shares = most_stays = rise
        for k in range(classes):
            holder, size, sure = routes.holder[j, k], routes.size[k], routes.sure[j, k]
            if not routes.most[j, k]:
                low[holder], high[holder] = low[holder] + size * sure, high[holder] + size
            if holder == w:
                most_shares += size * values[1, k] * (routes.moves[j, k] != STAYS)
                most_stays += size * values[1, k] * (routes.moves[j, k] != MOVES)
        for n in range(1, len(papers)):
            k = of_class[n]
            if routes.holder[j, k] == holders[n] and routes.sure[j, k] and routes.most[j, k]:
                low[holders[n]] += np.floor(max(0.0, papers[n] * values[0, k] - contest.rounding))
        for entry in trail.bundles[: bundles.bundle(contest, counted, trail, j, values)]:
            high[int(entry[bundles.HOLDER])] += np.floor(entry[bundles.MOST] + contest.rounding)
        if not _is_possible(contest, counted, j, low, high):
            return False
        if table[j, KIND] == SEAT:
            # The law divides by the ledger less what stays, and a count that goes on past its stop
            # by the value that shares. The first is never the greater, and its transfer value rises
            # with the ledger.
            least, most = low[w] - fall - counted.most_quota, high[w] + rise - counted.least_quota
            transfer_values[j, 0] = max(
                transfer_values[j, 0], min(1.0, ratio(least, most_shares + contest.rounding))
            )
            transfer_values[j, 1] = min(
                transfer_values[j, 1], ratio(most, high[w] + rise - most_stays - contest.rounding)
            )
            if transfer_values[j, 0] > transfer_values[j, 1]:
                return False
            ranges[seatings(table, j), 0], ranges[seatings(table, j), 1] = (
                transfer_values[j, 0],
                min(1.0, transfer_values[j, 1]),
            )
    return True


@light
def _is_possible(contest: Contest, counted: Counted, j: int, low: Floats, high: Floats) -> bool:
    """By the closed forms. Credits are whole votes, and have absorbed nothing."""
    row = counted.table[j]
    kind, who, lacks, over, lead = row[KIND], row[WHO], 0.0, 0.0, 0.0
    below = counted.most_quota - 1.0
    reach = Reach(
        contest.gain, contest.loss, counted.least_quota, below, 0.0, 0.0, contest.rounding
    )
    for c in range(len(contest.first)):
        if row[c] == ARRIVED or (kind == QUOTA and c == who):
            lacks += max(0.0, reach.least_quota - high[c])
        elif is_short(contest, row, c):
            over += max(0.0, low[c] - below)
        if kind == SEAT and is_behind(contest, counted.table, j, c):
            lead = max(lead, low[c] - high[who])
    least = max(
        to_reach_quota(reach, lacks), to_stay_below_quota(reach, over), to_overtake(reach, lead)
    )
    if kind == EXCLUDE:
        least = max(least, to_be_excluded(reach, low[:-1], high[:-1], row, who, over))
    return least <= counted.budget
