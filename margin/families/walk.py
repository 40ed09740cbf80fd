"""Extend a family: find every way to its next seating or goal.

The walk excludes heavy losers one at a time. Tallies depend only on the set that is gone, so each set is one
state, with the least bound of any order that reaches it. Light losers stay undecided throughout.
"""

from typing import NamedTuple

import numpy as np

from margin.families import bounds
from margin.families.bounds import Terms
from margin.families.compiled import helper, kernel
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GONE,
    KIND,
    MAYBE,
    QUOTA,
    SEAT,
    STANDING,
    WAITING,
    WHO,
    Table,
)
from margin.families.poll import Poll
from margin.families.tree import Tree, tally
from margin.solvers.model import Floats, Indices


class Found(NamedTuple):
    """Checkpoints that can come next, in arrays that are filled up to a count."""

    rows: Table
    bounds: Floats


@kernel
def walk(
    poll: Poll,
    tree: Tree,
    terms: Terms,
    start: Table,
    frozen: Floats,
    bound: float,
    budget: int,
    most_states: int,
    leave_start: bool,
    found: Found,
) -> int:
    """Fill `found` and return how many there are, or -1 if there are too many states or checkpoints.

    `frozen` holds the waiting winners' least and greatest tallies. With `most_states` 0 the walk stays at
    `start`; with `leave_start` it offers only what follows at least one exclusion of a heavy loser.
    """
    size = len(poll.first)
    low, high = frozen[0].copy(), frozen[1].copy()
    states = np.empty((most_states + 2, len(start)), np.int16)
    keys, costs = np.empty(most_states + 2, np.int64), np.empty(most_states + 2)
    mask = 15
    while mask < 2 * most_states:
        mask = 2 * mask + 1
    slots = np.zeros(mask + 1, np.int32)
    for c in range(len(start)):
        states[0, c] = start[c]
    keys[0], costs[0] = 0, bound
    known, count, at = 1, 0, 0
    # Each step removes one heavy loser, so first in, first out settles a state's bound before its turn.
    while at < known:
        row = states[at]
        tally(tree, row, low, high)
        if at or not leave_start:
            count = _offer(poll, terms, row, low, high, costs[at], budget, found, count)
        if count < 0:
            return -1
        over = bounds.excess(terms, low, row)
        for c in range(size if most_states else 0):
            if row[c] != STANDING or poll.winner[c]:
                continue
            cost = max(costs[at], bounds.to_be_excluded(terms, low, high, row, c, over))
            if cost > budget:
                continue
            after = states[known]
            for d in range(len(row)):
                after[d] = row[d]
            after[c] = GONE
            for d in range(size):
                if row[d] == MAYBE and bounds.to_overtake(terms, terms.deficit + low[c] - high[d]) > budget:
                    after[d] = GONE  # too far below `c` to have outlasted them
            key = keys[at] + ((c + 1) ** 3 * 2_654_435_761 >> 7) % 1_000_003
            slot = key & mask
            while slots[slot] and not (keys[slots[slot]] == key and _merge(states[slots[slot]], after, size)):
                slot = (slot + 1) & mask
            if slots[slot]:
                costs[slots[slot]] = min(costs[slots[slot]], cost)
            elif known > most_states:
                return -1
            else:
                slots[slot], keys[known], costs[known] = known, key, cost
                known += 1
        at += 1
    return count


@helper
def _merge(state: Table, other: Table, size: int) -> bool:
    """If the same candidates stand in both, widen `state` to cover `other`."""
    for c in range(size):
        if (state[c] == STANDING) != (other[c] == STANDING):
            return False
    for c in range(size):
        state[c] = max(state[c], other[c])
    return True


@helper
def _keep(found: Found, count: int, row: Table, kind: int, who: int, bound: float) -> int:
    if count < 0 or count == len(found.bounds):
        return -1
    kept = found.rows[count]
    for c in range(len(row)):
        kept[c] = row[c]
    kept[who] = max(kept[who], STANDING)
    kept[KIND], kept[WHO], found.bounds[count] = kind, who, bound
    return count + 1


@helper
def _offer(
    poll: Poll, terms: Terms, row: Table, low: Floats, high: Floats, cost: float, budget: int, found: Found, count: int
) -> int:
    """Keep each goal and each seating that the budget allows in this state."""
    size, winner = len(low), poll.winner
    waiting = standing_losers = 0
    for c in range(size):
        waiting += row[c] == WAITING
        standing_losers += row[c] == STANDING and not winner[c]
    over = bounds.excess(terms, low, row)
    open_winners = np.empty(size, np.int64)
    winners = losers = 0
    for c in range(size):
        if not winner[c] and row[c] != GONE:
            losers += 1
            bound = max(cost, bounds.to_reach_quota(terms, terms.least_quota - high[c]))
            if bound <= budget:
                count = _keep(found, count, row, QUOTA, c, bound)
        elif row[c] == STANDING:
            open_winners[winners] = c
            winners += 1
    if not losers:
        return count

    for w in open_winners[: 0 if waiting else winners]:
        if standing_losers:
            bound = max(cost, bounds.to_be_excluded(terms, low, high, row, w, over))
            if bound <= budget:
                count = _keep(found, count, row, EXCLUDE, w, bound)
            continue
        # The count goes on only while a loser stands. Name the first who does, so that none is met twice.
        named = row.copy()
        for c in range(size):
            if row[c] == MAYBE:
                named[c] = STANDING
                bound = max(cost, bounds.to_be_excluded(terms, low, high, named, w, over))
                if bound <= budget:
                    count = _keep(found, count, named, EXCLUDE, w, bound)
                named[c] = GONE
    return _offer_seatings(terms, row, low, high, open_winners[:winners], over, cost, budget, found, count)


@helper
def _offer_seatings(
    terms: Terms,
    row: Table,
    low: Floats,
    high: Floats,
    winners: Indices,
    over: float,
    cost: float,
    budget: int,
    found: Found,
    count: int,
) -> int:
    """Go depth first through the groups of winners who may have just reached the quota."""
    group = row.copy()
    shortfall, kept_over = np.zeros(len(winners) + 1), np.zeros(len(winners) + 1)
    kept_over[0] = over
    for w in winners:
        kept_over[0] -= max(0.0, low[w] - terms.below_quota)
    tried = np.zeros(len(winners) + 1, np.int64)
    depth = arrived = 0
    while depth >= 0 and count >= 0:
        bound = max(
            cost, bounds.to_reach_quota(terms, shortfall[depth]), bounds.to_stay_below_quota(terms, kept_over[depth])
        )
        # If the last winners have the quota, the count is over and nothing has changed.
        if bound > budget or arrived == len(winners) or tried[depth] == 2:
            depth -= 1
        elif depth == len(winners):
            highest = 0.0
            for c in range(len(low)):
                if group[c] >= ARRIVED:
                    highest = max(highest, low[c])
            for c in range(len(low)):
                if group[c] >= ARRIVED:
                    first = max(bound, bounds.to_overtake(terms, highest - high[c]))
                    if first <= budget:
                        count = _keep(found, count, group, SEAT, c, first)
            depth -= 1
        else:
            w, arrives = winners[depth], tried[depth] == 0
            group[w] = ARRIVED if arrives else STANDING
            shortfall[depth + 1] = shortfall[depth] + arrives * max(0.0, terms.least_quota - high[w])
            kept_over[depth + 1] = kept_over[depth] + (0.0 if arrives else max(0.0, low[w] - terms.below_quota))
            arrived += arrives
            tried[depth] += 1
            depth += 1
            tried[depth] = 0
            continue
        if depth >= 0:
            arrived -= group[winners[depth]] == ARRIVED
    return count
