"""The rounding of all of one holder's parcels that share a value, taken together.

`floors.py` bounds each parcel alone, so one whose worth crosses a whole number anywhere in a
transfer value's range may lose anything. But parcels that passed the same seatings have one value
v, from `low` to `high`, and cannot all be at their worst at once. Their loss is a sawtooth in v.

Let f be the fraction in `papers * v`, and let a changed paper cost `price * (1 - v)`, for any price
up to 1. It takes r > f / v removed papers to tip a group's floor, and that adds no more than
r * (1 - v) to its loss. So, net of that cost,

- a group loses at most max(f, 1 - price * max(1 - f, f * (1 - high) / high)); or just f, if it is
  worth less than a vote. That serves a subtracted tally.
- a bundle loses at least min(f, price * max(f, (1 - f) * (1 - high) / high)), less the value that
  is removed from it. That serves an added tally, and there it is the added papers that cost.

Each is convex, or concave, between corners that can be listed. So is their sum, and its worst over
the range is at a corner. What that gains over a plain row is the tally's *saving*.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Counted, transfer_value_ranges
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms.bundles import Trail, bundle, new_trail
from margin.families.mechanisms.floors import ADDED, SUBTRACTED
from margin.families.mechanisms.parcels import most_lost, paper_values
from margin.families.mechanisms.scaled import product_range
from margin.solvers.model import Floats, Indices

PRICES = np.array([1.0, 0.4, 0.12])  # one alone leaves too much to the cheapest floors to tip
MOST_TEETH = 200  # of one parcel; with more it may lose anything. The checker has the same limit.
_CLOSE = (
    1e-4  # to a whole number, for a worth to count as on either side. It covers floating point.
)


@kernel
def find_savings(contest: Contest, counted: Counted, slots: Indices) -> tuple[Floats, Floats]:
    """`slots` numbers the tallies by side, stage and candidate, or is -1.

    For each, by price: a constant, and a slope in each transfer value's rise from its least. And by
    class: what removing a ballot takes off the saving, at a price of 1 if it is subtracted.
    """
    routes, (_, holders, of_class, papers) = counted.routes, counted.parcels
    ranges, trail = transfer_value_ranges(counted), new_trail(contest, counted.table)
    tallies, classes = slots.max() + 1, len(routes.size)
    lines, removals = (
        np.zeros((tallies, len(PRICES), 1 + len(ranges))),
        np.zeros((tallies, classes)),
    )
    lost, values = most_lost(counted, ranges), np.empty((2, classes))
    parts = np.empty((max(len(papers), len(contest.counts)), 3), np.int64)
    for j in range(len(counted.table)):
        paper_values(routes, ranges, j, values)
        count = 0
        for n in range(1, len(papers)):
            k, c = of_class[n], holders[n]
            if routes.holder[j, k] == c and routes.sure[j, k] and routes.most[j, k]:
                count = _note(parts, count, slots[SUBTRACTED, j, c], routes.most[j, k], papers[n])
        _add_lines(parts[:count], SUBTRACTED, ranges, lines)
        bundles = bundle(contest, counted, trail, j, values)
        count = _bundles_of_one_value(contest, counted, trail, bundles, j, slots[ADDED, j], parts)
        _add_lines(parts[:count], ADDED, ranges, lines)
        for k in range(classes):
            c = routes.holder[j, k]
            if c < len(contest.first) and routes.most[j, k]:
                if slots[ADDED, j, c] >= 0 and routes.least[j, k]:
                    removals[slots[ADDED, j, c], k] = values[1, k]
                if slots[SUBTRACTED, j, c] >= 0 and routes.sure[j, k]:
                    removals[slots[SUBTRACTED, j, c], k] = 1.0 - values[0, k]
        for c in range(len(contest.first)):
            for p in range(len(PRICES) if slots[SUBTRACTED, j, c] >= 0 else 0):
                lines[slots[SUBTRACTED, j, c], p, 0] += lost[j, c]
    return lines, removals


@light
def _note(parts: Indices, count: int, slot: int, passed: int, papers: float) -> int:
    if slot < 0:
        return count
    parts[count, 0], parts[count, 1], parts[count, 2] = slot, passed, int(papers)
    return count + 1


@helper
def _bundles_of_one_value(
    contest: Contest,
    counted: Counted,
    trail: Trail,
    bundles: int,
    j: int,
    slots: Indices,
    parts: Indices,
) -> int:
    """A bundle whose papers are all counted at one value is one part. Otherwise, if the seatings of
    all are known, it is a part for each value, since those never share a parcel.
    """
    routes, rankings = counted.routes, len(contest.counts)
    first, following = np.full(bundles, -1, np.int64), np.empty(rankings, np.int64)
    found, is_known, count = np.empty((rankings, 3), np.int64), np.ones(bundles, np.bool_), 0
    for i in range(rankings):
        b, k = trail.bundled_in[i], routes.class_of[i]
        if b < 0 or slots[routes.holder[j, k]] < 0:
            continue
        is_known[b] &= routes.least[j, k] == routes.most[j, k]
        at = first[b]
        while at >= 0 and found[at, 1] != routes.least[j, k]:
            at = following[at]
        if at < 0:
            at, following[count], first[b] = count, first[b], count
            count = _note(found, count, slots[routes.holder[j, k]], routes.least[j, k], 0.0)
        found[at, 2] += int(contest.counts[i])
    count = 0
    for b in range(bundles):
        at = first[b]
        while at >= 0 and (is_known[b] or following[first[b]] < 0):
            if found[at, 1]:
                count = _note(parts, count, found[at, 0], found[at, 1], found[at, 2])
            at = following[at]
    return count


@helper
def _add_lines(parts: Indices, side: int, ranges: Floats, lines: Floats) -> None:
    """Each part is a slot, the seatings passed, and a number of papers."""
    sizes, is_done = np.empty(len(parts)), np.zeros(len(parts), np.bool_)
    for start in range(len(parts)):
        if is_done[start]:
            continue
        slot, passed, count, small = parts[start, 0], parts[start, 1], 0, 0.0
        low, high, _ = product_range(ranges, passed, -1)
        for i in range(start, len(parts)):
            if parts[i, 0] == slot and parts[i, 1] == passed:
                is_done[i] = True
                if side == SUBTRACTED and parts[i, 2] * high < 1.0 - _CLOSE:
                    small += parts[i, 2]
                else:
                    sizes[count], count = parts[i, 2], count + 1
        worst = _worst(sizes[:count], side, low, high)
        for p in range(len(PRICES)):
            lines[slot, p, 0] += (worst[p] if side == ADDED else -worst[p] - small * low) - _CLOSE
            # The small groups lose all their worth. It is enclosed as in `scaled.add_real`.
            for i in range(len(ranges) if small else 0):
                slope = small * (passed >> i & 1)
                for other in range(len(ranges)):
                    if other != i and passed >> other & 1:
                        slope *= ranges[other, 1 if other < i else 0]
                lines[slot, p, 1 + i] -= slope


@helper
def _worst(sizes: Floats, side: int, low: float, high: float) -> Floats:
    """For each price, the most that these groups lose, or the least that these bundles do."""
    top = min(1.0, np.ceil(high * 1e4 + 1e-3) / 1e4)  # as the checker rounds it, or higher
    worst = _loss(sizes, side, low, high, top, low)
    for i in range(len(sizes)):
        n = sizes[i]
        if n * (high - low) > MOST_TEETH or n in sizes[:i]:
            continue
        for whole in range(int(n * low), int(n * high) + 2):
            for corner in (0.0, top if side == SUBTRACTED else 1.0 - top):
                if low < (whole + corner) / n < high:
                    _keep_worse(
                        worst, _loss(sizes, side, low, high, top, (whole + corner) / n), side
                    )
    _keep_worse(worst, _loss(sizes, side, low, high, top, high), side)
    return worst


@light
def _keep_worse(worst: Floats, loss: Floats, side: int) -> None:
    for p in range(len(worst)):
        worst[p] = max(worst[p], loss[p]) if side == SUBTRACTED else min(worst[p], loss[p])


@helper
def _loss(sizes: Floats, side: int, low: float, high: float, top: float, value: float) -> Floats:
    loss, odds = np.zeros(len(PRICES)), (1.0 - top) / top
    for n in sizes:
        worth = n * value
        f = worth - np.floor(worth)
        is_open = n * (high - low) > MOST_TEETH or not _CLOSE < f < 1.0 - _CLOSE
        for p in range(len(PRICES)):
            if side == ADDED:
                loss[p] += 0.0 if is_open else min(f, PRICES[p] * max(f, (1.0 - f) * odds))
            elif worth < 1.0 - _CLOSE and n * (high - low) <= MOST_TEETH:
                loss[p] += f
            else:
                loss[p] += 1.0 if is_open else max(f, 1.0 - PRICES[p] * max(1.0 - f, f * odds))
    return loss
