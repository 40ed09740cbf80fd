"""Quick counts of changed ballots, in floating point. They guide the search and prove nothing.

`weights` gives the ballots that bear each of the contest's real rankings, and then each added one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.family import (
    GONE,
    STANDING,
    WAITING,
    Table,
)
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats, Indices

LEVEL = 1e-9  # tallies this close count as tied


class Piles(NamedTuple):
    top: NDArray[np.int32]  # each candidate's pile is a linked list of rankings
    below: NDArray[np.int32]
    position: Indices
    value: Floats
    tallies: Floats
    status: Table


@helper
def deal(contest: Contest, weights: Floats) -> Piles:
    size, rankings = len(contest.first), len(weights)
    top, below, tallies = np.full(size, -1, np.int32), np.empty(rankings, np.int32), np.zeros(size)
    choices, position = contest.choices, contest.starts[:rankings].copy()
    for i in range(rankings):
        if weights[i] > 0.0 and position[i] < contest.starts[i + 1]:
            c = choices[position[i]]
            below[i], top[c] = top[c], i
            tallies[c] += weights[i]
    return Piles(top, below, position, np.ones(rankings), tallies, contest.running.copy())


@helper
def transfer(contest: Contest, weights: Floats, piles: Piles, c: int, quota: float) -> None:
    """Seat `c` if they are waiting, and otherwise exclude them."""
    top, below, position, value, tallies, status = piles
    choices, starts = contest.choices, contest.starts
    base, i = 0.0, top[c]
    while i >= 0:
        p = position[i] + 1
        while p < starts[i + 1] and status[choices[p]] != STANDING:
            p += 1
        position[i] = p
        if p < starts[i + 1] or not contest.gregory:
            base += weights[i] * value[i]
        i = below[i]
    seated, factor = status[c] == WAITING, 1.0
    if seated and tallies[c] - quota < base:
        factor = max(0.0, tallies[c] - quota) / max(base, LEVEL)
    status[c], i = GONE, top[c]
    while i >= 0:
        following = below[i]
        if position[i] < starts[i + 1]:
            value[i] *= factor
            if seated and contest.cut:
                value[i] = np.floor(value[i] / contest.cut + 1e-7) * contest.cut
            d = choices[position[i]]
            below[i], top[d] = top[d], i
            tallies[d] += weights[i] * value[i]
        i = following


@kernel
def upset(contest: Contest, weights: Floats, quota: float, order: Indices) -> int:
    """Count freely. If the winners change, write the events to `order` and return how many; else -1.

    `order` also comes in as each candidate's precedence in a tie, the least first.
    """
    piles = deal(contest, weights)
    tallies, status, size = piles.tallies, piles.status, len(contest.first)
    precedence = order.copy()
    earlier = np.empty((size, size))
    for turn in range(size):
        winners = losers = waiting = 0
        for c in range(size):
            earlier[turn, c] = tallies[c]
            if status[c] == STANDING and tallies[c] >= quota - LEVEL:
                if not contest.winner[c]:
                    return turn
                status[c] = WAITING
            waiting += status[c] == WAITING
            winners += status[c] == STANDING and contest.winner[c]
            losers += status[c] == STANDING and not contest.winner[c]
        if not winners or not losers:
            break
        best = -1
        for c in range(size):
            if status[c] != (WAITING if waiting else STANDING):
                continue
            lead, back = 0.0, turn
            while best >= 0 and abs(lead) <= LEVEL and back >= (0 if contest.cut else turn):
                lead, back = (earlier[back, c] - earlier[back, best]) * (1 if waiting else -1), back - 1
            if best < 0 or lead > LEVEL or (lead >= -LEVEL and precedence[c] < precedence[best]):
                best = c
        order[turn] = best
        if contest.winner[best] and not waiting:
            return turn + 1
        transfer(contest, weights, piles, best, quota)
    return -1
