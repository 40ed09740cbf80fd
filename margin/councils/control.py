"""From each ward's bounds to a council's, by a knapsack.

Claim: say that a party loses `n` seats in all. Let `k[w]` be what it loses in ward `w`, or 0 if it
gains there. Then the `k` add up to `n` at least, and each ward's change has at least the margin for
a loss of its `k`. So the least total over all such `k`, taken with lower bounds, is a lower bound.
Taken with witnesses it is an upper bound, since wards share no ballots. The same holds for gains.

Within a ward, a bound for one number of seats holds for every greater number, and the ward's own
margin is a bound for them all.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from margin.councils.chamber import Chamber, Swing

Question = tuple[int, Swing | None]  # a ward's number, and a swing there; or None for any change


class Cheapest(NamedTuple):
    size: float  # infinite if there is no way
    parts: tuple[Question, ...] = ()  # one for each ward that is changed


def least_needed(
    chamber: Chamber, swings: Sequence[Swing], lower: Mapping[Question, int]
) -> Cheapest:
    """A lower bound on the changes for any of these swings. Where none is known, it is 0."""

    def size(w: int, step: Swing) -> float:
        implied = (None, *chamber.wards[w].steps(step))
        return max(lower.get((w, smaller), 0) for smaller in implied)

    return cheapest(chamber, swings, size)


def cheapest(
    chamber: Chamber, swings: Sequence[Swing], size: Callable[[int, Swing], float]
) -> Cheapest:
    ways = (_knapsack(chamber, swing, size) for swing in swings)
    return min(ways, key=lambda way: way.size, default=Cheapest(math.inf))


def _knapsack(chamber: Chamber, swing: Swing, size: Callable[[int, Swing], float]) -> Cheapest:
    """`best[n]` is the cheapest way to move at least `n` seats in the wards so far."""
    best = [Cheapest(0), *[Cheapest(math.inf)] * abs(swing.gain)]
    for w, ward in enumerate(chamber.wards):
        before = list(best)
        for step in ward.steps(swing):
            here = size(w, step)
            for seats in range(1, len(best)):
                rest = before[max(0, seats - abs(step.gain))]
                if rest.size + here < best[seats].size:
                    best[seats] = Cheapest(rest.size + here, (*rest.parts, (w, step)))
    return best[-1]
