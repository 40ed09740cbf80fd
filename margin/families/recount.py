"""Quick counts of changed ballots, in floating point. They guide the search and prove nothing.

`weights` gives the ballots that bear each of the poll's real rankings, and then each added one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.compiled import helper, kernel
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GAP,
    GONE,
    KIND,
    MAYBE,
    NEXT,
    PAUSE,
    QUOTA,
    SEAT,
    STANDING,
    WAITING,
    WHO,
    Table,
)
from margin.families.poll import Poll
from margin.solvers.model import Floats, Indices

LEVEL = 1e-9  # tallies this close count as tied


class Piles(NamedTuple):
    top: NDArray[np.int32]  # each candidate's pile is a linked list of rankings
    below: NDArray[np.int32]
    position: Indices
    value: Floats
    tallies: Floats
    status: Table


class Misses(NamedTuple):
    """By how many votes a steered count breaks the rules, for each checkpoint."""

    at: Floats
    early_quota: Floats  # in the gap that leads to it, someone had the quota
    out_of_turn: Floats  # or someone was excluded who was not lowest
    culprit: Indices  # the last whose exclusion was far out of turn
    order: Indices  # who was seated or excluded, in order
    worst: float


@helper
def _deal(poll: Poll, weights: Floats) -> Piles:
    size, rankings = len(poll.first), len(weights)
    top, below, tallies = np.full(size, -1, np.int32), np.empty(rankings, np.int32), np.zeros(size)
    choices, position = poll.choices, poll.starts[:rankings].copy()
    for i in range(rankings):
        if weights[i] > 0.0 and position[i] < poll.starts[i + 1]:
            c = choices[position[i]]
            below[i], top[c] = top[c], i
            tallies[c] += weights[i]
    return Piles(top, below, position, np.ones(rankings), tallies, poll.running.copy())


@helper
def _transfer(poll: Poll, weights: Floats, piles: Piles, c: int, quota: float) -> None:
    """Seat `c` if they are waiting, and otherwise exclude them."""
    top, below, position, value, tallies, status = piles
    choices, starts = poll.choices, poll.starts
    base, i = 0.0, top[c]
    while i >= 0:
        p = position[i] + 1
        while p < starts[i + 1] and status[choices[p]] != STANDING:
            p += 1
        position[i] = p
        if p < starts[i + 1] or not poll.gregory:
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
            if seated and poll.cut:
                value[i] = np.floor(value[i] / poll.cut + 1e-7) * poll.cut
            d = choices[position[i]]
            below[i], top[d] = top[d], i
            tallies[d] += weights[i] * value[i]
        i = following


@kernel
def upset(poll: Poll, weights: Floats, quota: float, order: Indices) -> int:
    """Count freely. If the winners change, write the events to `order` and return how many; else -1.

    `order` also comes in as each candidate's precedence in a tie, the least first.
    """
    piles = _deal(poll, weights)
    tallies, status, size = piles.tallies, piles.status, len(poll.first)
    precedence = order.copy()
    earlier = np.empty((size, size))
    for turn in range(size):
        winners = losers = waiting = 0
        for c in range(size):
            earlier[turn, c] = tallies[c]
            if status[c] == STANDING and tallies[c] >= quota - LEVEL:
                if not poll.winner[c]:
                    return turn
                status[c] = WAITING
            waiting += status[c] == WAITING
            winners += status[c] == STANDING and poll.winner[c]
            losers += status[c] == STANDING and not poll.winner[c]
        if not winners or not losers:
            break
        best = -1
        for c in range(size):
            if status[c] != (WAITING if waiting else STANDING):
                continue
            lead, back = 0.0, turn
            while best >= 0 and abs(lead) <= LEVEL and back >= (0 if poll.cut else turn):
                lead, back = (earlier[back, c] - earlier[back, best]) * (1 if waiting else -1), back - 1
            if best < 0 or lead > LEVEL or (lead >= -LEVEL and precedence[c] < precedence[best]):
                best = c
        order[turn] = best
        if poll.winner[best] and not waiting:
            return turn + 1
        _transfer(poll, weights, piles, best, quota)
    return -1


@kernel
def replay(poll: Poll, table: Table, weights: Floats, quota: float) -> Misses:
    """Count along the family's checkpoints whatever the tallies say, and measure what that breaks."""
    piles = _deal(poll, weights)
    tallies, status, size, rows = piles.tallies, piles.status, len(poll.first), len(table)
    at, early_quota, out_of_turn, culprit = np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros(rows, np.int64)
    order, events = np.empty(size, np.int64), 0
    for j in range(rows):
        row = table[j]
        while row[GAP]:
            # The next to go is the lowest of those who may go by here; the undecided go only if that helps.
            lowest, must = -1, False
            for c in range(size):
                if status[c] == STANDING and row[c] <= MAYBE:
                    must |= row[c] == GONE
                    if lowest < 0 or tallies[c] < tallies[lowest]:
                        lowest = c
            if lowest < 0 or not (must or _wants_more(row, tallies, status, quota, lowest)):
                break
            over = lead = 0.0
            for c in range(size):
                if status[c] == STANDING:
                    over = max(over, _over_quota(tallies[c], quota))
                    lead = max(lead, tallies[lowest] - tallies[c])
            if not must and max(over, lead) > LEVEL:
                break
            early_quota[j] = max(early_quota[j], over)
            if lead > max(LEVEL, 0.5 * out_of_turn[j]):
                out_of_turn[j], culprit[j] = max(out_of_turn[j], lead), lowest
            order[events], events = lowest, events + 1
            _transfer(poll, weights, piles, lowest, quota)
        kind, who = row[KIND], row[WHO]
        for c in range(size if kind != NEXT else 0):
            if row[c] == ARRIVED or (kind == QUOTA and c == who):
                status[c] = WAITING
                at[j] = max(at[j], quota - tallies[c])
            elif status[c] == STANDING and kind != QUOTA:
                at[j] = max(at[j], _over_quota(tallies[c], quota))
            if kind == SEAT and status[c] == WAITING:
                at[j] = max(at[j], tallies[c] - tallies[who])
            if kind == EXCLUDE and status[c] == STANDING:
                at[j] = max(at[j], tallies[who] - tallies[c])
        if kind != PAUSE and kind != NEXT:
            order[events], events = who, events + 1
            if j + 1 < rows:
                _transfer(poll, weights, piles, who, quota)
    return Misses(
        at, early_quota, out_of_turn, culprit, order[:events], max(at.max(), early_quota.max(), out_of_turn.max())
    )


@helper
def _over_quota(tally: float, quota: float) -> float:
    """Exactly the quota is a miss too, though too small to be blamed on a factor."""
    return max(0.0, tally - quota) + 10 * LEVEL if tally >= quota - LEVEL else 0.0


@helper
def _wants_more(row: Table, tallies: Floats, status: Table, quota: float, lowest: int) -> bool:
    """Whether the checkpoint's own event cannot happen yet."""
    if row[KIND] == EXCLUDE:
        return bool(tallies[lowest] < tallies[row[WHO]] - LEVEL)
    for c in range(len(status)):
        if (row[c] == ARRIVED or (row[KIND] == QUOTA and c == row[WHO])) and tallies[c] < quota - LEVEL:
            return True
    return False
