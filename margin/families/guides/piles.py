"""Piles of changed ballots, in floating point.

`weights` gives the ballots that bear each of the contest's real rankings, and then each added one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.family import CONTINUING, EXTRA, OUT, WAITING, Table
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms import parcels, steps, surplus
from margin.solvers.model import Floats, Indices

LEVEL = 1e-9  # tallies this close count as tied


class Piles(NamedTuple):
    weights: Floats
    quota: float
    rounded: bool  # whether to round down as a ledger does
    top: NDArray[np.int32]  # each candidate's pile is a linked list of rankings
    below: NDArray[np.int32]
    position: Indices
    value: Floats
    parcel: Indices  # a number that changes from one parcel of a pile to the next
    tallies: Floats
    status: Table
    since: Indices  # the count at which each reached the quota; the last entry is the present count


@helper
def deal(contest: Contest, weights: Floats, quota: float, rounded: bool) -> Piles:
    size, rankings = len(contest.first), len(weights)
    top, below, tallies = np.full(size, -1, np.int32), np.empty(rankings, np.int32), np.zeros(size)
    choices, starts, position = contest.choices, contest.starts, contest.starts[:rankings].copy()
    parcel, since = np.zeros(rankings + 1, np.int64), np.zeros(size + 1, np.int64)
    for i in range(rankings):
        while position[i] < starts[i + 1] and contest.running[choices[position[i]]] == OUT:
            position[i], parcel[i] = position[i] + 1, -1 - choices[starts[i]]
        if weights[i] > 0.0 and position[i] < starts[i + 1]:
            c = choices[position[i]]
            below[i], top[c] = top[c], i
            tallies[c] += weights[i]
    status = np.concatenate((contest.running, np.zeros(EXTRA, np.int16)))  # as a row of a table
    return Piles(
        weights,
        quota,
        rounded,
        top,
        below,
        position,
        np.ones(rankings),
        parcel,
        tallies,
        status,
        since,
    )


@light
def elect(piles: Piles) -> None:
    """End a count: whoever has the quota receives no more."""
    tallies, status, since = piles.tallies, piles.status, piles.since
    for c in range(len(tallies)):
        if status[c] == CONTINUING and tallies[c] >= piles.quota - LEVEL:
            status[c], since[c] = WAITING, since[-1]
    since[-1] += 1


@light
def transfer(contest: Contest, piles: Piles, c: int) -> None:
    """Seat `c` if they are waiting, and otherwise exclude them."""
    weights, quota, rounded, top, below, position, value, _, tallies, status, _ = piles
    rules, seated = contest.rules, status[c] == WAITING
    status[c] = OUT
    if seated:
        choices, starts, needs_next = (
            contest.choices,
            contest.starts,
            surplus.needs_next_choice(rules),
        )
        sharing, papers, i = tallies[c], 0.0, top[c]
        while i >= 0:
            p = position[i] + 1
            while needs_next and p < starts[i + 1] and status[choices[p]] != CONTINUING:
                p += 1
            sharing -= weights[i] * value[i] * (needs_next and p == starts[i + 1])
            papers, i = papers + weights[i], below[i]
        over = max(0.0, tallies[c] - quota)
        if over <= LEVEL and rounded:
            return
        transfer_value, i = surplus.factor_of(rules, over, sharing, papers), top[c]
        while i >= 0:
            value[i], i = surplus.value_after(rules, value[i], transfer_value), below[i]
    while top[c] >= 0:
        step, i = 0.0, top[c] if rounded and steps.apply(rules) else -1
        while i >= 0:
            step, i = max(step, value[i]), below[i]
        _move(contest, piles, c, step)
        if top[c] >= 0:
            elect(piles)


@helper
def _move(contest: Contest, piles: Piles, c: int, least: float) -> None:
    """Pass on those of a pile that are worth at least this much."""
    weights, _, rounded, top, below, position, value, parcel, tallies, status, _ = piles
    choices, starts, apart = (
        contest.choices,
        contest.starts,
        rounded and parcels.apply(contest.rules),
    )
    owed, source, stamp = (
        np.zeros(len(tallies)),
        np.full(len(tallies), -1),
        np.zeros(len(tallies), np.int64),
    )
    i, top[c] = top[c], -1
    while i >= 0:
        following, p, d = below[i], position[i] + 1, c
        if value[i] >= least:
            while p < starts[i + 1] and status[choices[p]] != CONTINUING:
                p += 1
            position[i], d = p, choices[p] if p < starts[i + 1] else -1
        if d >= 0:
            below[i], top[d] = top[d], i
        if d >= 0 and d != c:
            if apart and source[d] != parcel[i]:
                parcel[-1] += 1
                tallies[d] += np.floor(owed[d] + LEVEL)
                owed[d], source[d], stamp[d] = 0.0, parcel[i], parcel[-1]
            parcel[i] = stamp[d]
            owed[d] += weights[i] * value[i]
        i = following
    for d in range(len(tallies)):
        tallies[d] += np.floor(owed[d] + 100 * LEVEL) if rounded else owed[d]
