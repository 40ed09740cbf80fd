"""A seating that gives every paper one value, `t`, so that the pile less `t` for each paper is the quota.

A paper can rise in value, so the forced count is not monotone. But a changed ballot that enters worth `v` only
pushes `v - t` onto the real papers of the pile, and from there that spreads as they do and never grows. If no
paper can rise by more than `k` in all, an added ballot gives sum(a) <= 1 + k and sum(r) <= k, and a removed one
the reverse. A surplus of nothing moves no paper, so while `t` may be 0 its papers may be in no later pile.
"""

import numpy as np
from numpy.typing import NDArray

from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats

# How a class of ballots stands to a pile.
OUTSIDE, PERHAPS, INSIDE = range(3)


@helper
def even_value(member: NDArray[np.int8], size: Floats, value: Floats, keeps: float, greatest: bool) -> float:
    """The greatest, or least, `t` in [0, 1] at which any possible pile keeps `keeps`.

    A doubtful paper raises `t` if it is worth more than `t`. Each pass takes the papers that helped at the last
    `t`, which improves on it, until it settles. The total is convex or concave in `t`, so that is the extreme.
    """
    t = 0.0 if greatest else 1.0
    while True:
        votes = papers = 0.0
        for k in range(len(size)):
            if member[k] == INSIDE or (member[k] == PERHAPS and (value[k] > t if greatest else value[k] < t)):
                votes += size[k] * value[k]
                papers += size[k]
        if not papers:  # changed ballots alone may make up the pile
            return 1.0 if greatest and keeps <= 0.0 else t if greatest else 0.0
        better = min(1.0, max(0.0, (votes - keeps) / papers))
        if better <= t if greatest else better >= t:
            return t
        t = better


@helper
def value_range(ranges: Floats, least: int, most: int) -> tuple[float, float, int, bool]:
    """For a ballot that passed the seatings in `least`, and none outside `most`: its least and greatest value.

    Also the seating whose value it has, or -1 if that is not known or there is none; and whether it may have been
    left with a winner who had no surplus.
    """
    low, high, last, options, vanished = 1.0, 1.0, -1, 1, False
    empty = False
    for i in range(len(ranges)):
        if most >> i & 1:
            vanished |= empty
            if least >> i & 1:
                low, high, options = ranges[i, 0], ranges[i, 1], 0
            low, high, last, options = min(low, ranges[i, 0]), max(high, ranges[i, 1]), i, options + 1
            empty |= ranges[i, 0] <= 0.0
    return 0.0 if vanished else low, high, last if options == 1 else -1, empty
