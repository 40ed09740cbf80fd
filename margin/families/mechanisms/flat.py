"""A surplus that gives every paper one value, `t`, so that the pile less `t` for each paper is the
quota.

A paper can rise in value, so the forced count is not monotone. But a changed ballot that enters
worth `v` only pushes `v - t` onto the real papers of the pile, and from there that spreads as they
do and never grows. If no paper can rise by more than `k` in all, an added ballot gives sum(a) <= 1
+ k and sum(r) <= k, and a removed one the reverse.

A surplus of nothing moves no paper. Worth 0, they do no harm until a later seating would raise
them. So `seat` marks them in the routes, as not surely in that pile or any after it, and nothing
else needs to know. `empty_end` makes that case a branch of its own.
"""

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import RISE, Counted, Routes, Side, ratio
from margin.families.family import KIND, SEAT, WHO
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms.turns import arrival
from margin.solvers.model import Floats, Indices

# How a class of ballots continues to a pile.
OUTSIDE, PERHAPS, INSIDE = range(3)


@helper
def seat(
    contest: Contest, counted: Counted, j: int, most: Floats, reach: tuple[float, float]
) -> None:
    """Here a transfer value is the value that every paper leaves with."""
    table, routes, transfer_values, budget = (
        counted.table,
        counted.routes,
        counted.transfer_values,
        counted.budget,
    )
    w, size, least, loose = (
        table[j, WHO],
        routes.size,
        counted.least_values[j + 1],
        counted.most_values[j + 1],
    )
    # seatings that may have moved nothing; the least that a paper here is worth
    empty, bit, cheapest = 0, 1, 1.0
    for i in range(j):
        if table[i, KIND] == SEAT:
            empty |= bit if transfer_values[i, 0] <= 0.0 else 0
            cheapest = (
                min(cheapest, transfer_values[i, 0]) if i < arrival(table, j, w) else cheapest
            )
            bit *= 2
    member, held = np.zeros(len(size), np.int8), routes.sure[j].copy()
    for k in range(len(size)):
        if routes.holder[j, k] == w or routes.unplaced[j, k]:
            for later in range(j, len(table) if routes.most[j, k] & empty else 0):
                routes.sure[later, k] = False
            member[k] = INSIDE if routes.sure[j, k] else PERHAPS
    least_kept = counted.least_quota - contest.rounding
    most_kept = counted.most_quota + counted.lost[j, w] + contest.rounding
    fall, rise = reach

    # No paper is worth more than a vote, so the value is at most what dividing by the tally gives.
    tally = counted.high[j, w] + rise
    top = min(transfer_values[j, 1], ratio(tally - counted.least_quota, tally))
    rise += contest.loss * budget * max(0.0, top - cheapest)
    transfer_values[j, 1] = top = min(top, _even_value(member, size, most, least_kept - rise, True))
    if cheapest == 1.0:
        tally = counted.low[j, w] - fall
        bottom = ratio(tally - counted.most_quota, tally + counted.lost[j, w])
    else:
        fall += contest.gain * budget * max(0.0, top - cheapest)
        bottom = _even_value(member, size, least, most_kept + fall, False)
    transfer_values[j, 0] = max(transfer_values[j, 0], bottom)
    counted.drift[j + 1, RISE] += max(0.0, top - cheapest)

    low_value = _even_value(member, size, least, most_kept, False)
    high_value = _even_value(member, size, most, least_kept, True)
    for k in range(len(size)):
        if member[k] != OUTSIDE:
            least[k] = low_value if member[k] == INSIDE else min(least[k], low_value)
            loose[k] = high_value if held[k] else max(loose[k], high_value)
            most[k] = loose[k] if routes.unplaced[j, k] else high_value
        if member[k] == INSIDE and top < _least_value(contest, budget):
            # the surplus is surely empty
            least[k] = loose[k] = most[k] = 0.0
            for later in range(j + 1, len(table)):
                routes.holder[later, k], routes.unplaced[later, k], routes.sure[later, k] = (
                    len(contest.first),
                    0,
                    1,
                )


@light
def _least_value(contest: Contest, budget: int) -> float:
    """Less than any surplus of a vote or more can give."""
    return 0.5 / (contest.ballots + budget)


def empty_end(contest: Contest, counted: Counted, j: int) -> tuple[float, ...]:
    edge = _least_value(contest, counted.budget) / 2
    return (
        (edge,)
        if counted.transfer_values[j, 0] <= 0.0 and edge < counted.transfer_values[j, 1]
        else ()
    )


@light
def _even_value(
    member: NDArray[np.int8], size: Floats, value: Floats, keeps: float, greatest: bool
) -> float:
    """The greatest, or least, `t` in [0, 1] at which any possible pile keeps `keeps`.

    A doubtful paper raises `t` if it is worth more than `t`. Each pass takes the papers that helped
    at the last `t`, which improves on it, until it settles. The total is convex or concave in `t`,
    so that is the extreme.
    """
    t = 0.0 if greatest else 1.0
    while True:
        votes = papers = 0.0
        for k in range(len(size)):
            if member[k] == INSIDE or (
                member[k] == PERHAPS and (value[k] > t if greatest else value[k] < t)
            ):
                votes += size[k] * value[k]
                papers += size[k]
        if not papers:  # changed ballots alone may make up the pile
            return 1.0 if greatest and keeps <= 0.0 else t if greatest else 0.0
        better = min(1.0, max(0.0, (votes - keeps) / papers))
        if better <= t if greatest else better >= t:
            return t
        t = better


@light
def add_real(routes: Routes, side: Side) -> float:
    """Each paper is worth the value of its last seating. A winner keeps that less their own."""
    j, who, sign, kept, ranges, removals, slopes = side
    size, greatest, total = routes.size, sign > 0, 0.0
    for k in range(len(size)):
        if routes.holder[j, k] != who and not routes.unplaced[j, k]:
            continue
        least, most, last = _value_range(ranges, routes.least[j, k], routes.most[j, k])
        value = most if greatest else least
        if kept >= 0:
            least, most = least - ranges[kept, 1], most - ranges[kept, 0]
        if not routes.sure[j, k] and (least < 0.0 if greatest else most > 0.0):
            # Leaving the pile may suit the row better than being in it, so take the best that
            # either can give.
            best = max(0.0, most) if greatest else min(0.0, least)
            total += sign * size[k] * best
            removals[k] -= sign * best
            continue
        removals[k] -= least if greatest else -most
        if last >= 0:
            slopes[last] += sign * size[k]
        else:
            total += sign * size[k] * value
        if kept >= 0:
            slopes[kept] -= sign * size[k]
    return total


@light
def _value_range(ranges: Floats, least: int, most: int) -> tuple[float, float, int]:
    """For a ballot that passed the seatings in `least`, and none outside `most`: its least and
    greatest value.

    Also the seating whose value it has, or -1 if that is not known or there is none.
    """
    low, high, last, options = 1.0, 1.0, -1, 1
    for i in range(len(ranges)):
        if most >> i & 1:
            if least >> i & 1:
                low, high, options = ranges[i, 0], ranges[i, 1], 0
            low, high, last, options = (
                min(low, ranges[i, 0]),
                max(high, ranges[i, 1]),
                i,
                options + 1,
            )
    return low, high, last if options == 1 else -1


@light
def added_worth(ranges: Floats, layer: int, kept: int) -> tuple[float, float]:
    least, most = (ranges[layer - 1, 0], ranges[layer - 1, 1]) if layer else (1.0, 1.0)
    return (least - ranges[kept, 1], most - ranges[kept, 0]) if kept >= 0 else (least, most)


@light
def blame(counted: Counted, places: Indices, k: int, changed: float, errors: Floats) -> None:
    """A class's value is linear in its last transfer value, unless that is in doubt or it may have
    been left behind.
    """
    routes, transfer_values, empty = counted.routes, counted.transfer_values, -1
    for i, j in enumerate(places):
        if routes.most[-1, k] >> i & 1:
            doubtful = routes.least[-1, k] >> i == 0
            errors[j] += (transfer_values[j, 1] - transfer_values[j, 0]) * (
                routes.size[k] if doubtful else changed
            )
            if empty >= 0 and transfer_values[empty, 1] > 1e-4:
                errors[empty] += routes.size[k] * transfer_values[j, 1]
            empty = j if transfer_values[j, 0] <= 0.0 else empty
