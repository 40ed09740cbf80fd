"""Added ballots as a flow from checkpoint to checkpoint, in place of one variable for each ranking.

A new ballot may rank anyone next, so all that leaves its holders between two checkpoints forms one pool.
An arc takes from a pool, lies with one candidate until they go, and then feeds a later pool.

Through the first `tracked` seatings the flow is counted in ballots, with a layer of pools for each set of
seatings passed, so that it can be made whole. Through the rest it is counted in value: one arc multiplies
by the least factor and one by the greatest, and a mix of the two gives any factor between.
"""

from typing import NamedTuple

import numpy as np

from margin.families.compiled import helper, kernel
from margin.families.family import ARRIVED, EXCLUDE, KIND, MAYBE, SEAT, STANDING, WHO, Table, may_go, row_after
from margin.families.poll import MOST_ADDED, Poll
from margin.solvers.model import Floats, Indices

# Columns of an arc. It lies with HOLDER from checkpoint FIRST to before UNTIL, and links two pools.
HOLDER, FIRST, UNTIL, LAYER, SOURCE, TARGET, ROLE, WHOLE = range(8)

# Roles. PARKS lies with an undecided candidate; ENDS is exhausted; STOPS stays with a winner for good.
HOLDS, PARKS, ENDS, STOPS, PASSES, PASSES_TRACKED = range(6)


class Flows(NamedTuple):
    arcs: Indices
    gains: Floats
    pools: int


@helper
def lay_flows(poll: Poll, table: Table, factors: Floats, tracked: int) -> Flows:
    rows, size = len(table), len(poll.first)
    seating = np.zeros(rows + 1, np.int64)  # how many come before each checkpoint
    first_pool = np.zeros(rows + 1, np.int64)
    for j in range(rows):
        seating[j + 1] = seating[j] + (table[j, KIND] == SEAT)
        first_pool[j + 1] = first_pool[j] + 2 ** min(seating[j], tracked)
    room = first_pool[rows] * (3 * size + 2)
    arcs, gains = np.empty((room, 8), np.int64), np.empty(room)
    count = 0
    for j in range(rows if poll.gain else 0):
        before = row_after(table, j - 1, poll.running)
        # Value leaves the count from an excluded candidate's pile, or from a winner's if all papers share.
        ends = j > 0 and (table[j - 1, KIND] == EXCLUDE or (table[j - 1, KIND] == SEAT and not poll.gregory))
        parks = False
        for c in range(size):
            ends |= may_go(table, j, before, c)
            parks |= table[j, c] == MAYBE
        for c in range(-2, size):
            if not (ends if c == -2 else parks if c == -1 else STANDING <= table[j, c] <= ARRIVED):
                continue
            until = j + 1
            while c >= 0 and until < rows and table[until, c] >= STANDING:
                until += 1
            last = until - 1
            seated = c >= 0 and table[last, KIND] == SEAT and table[last, WHO] == c
            for variant in range(3 if seated else 1):
                role, gain, bit = ENDS if c == -2 else PARKS if c == -1 else HOLDS, 1.0, 0
                if seated and variant == 0:
                    role = STOPS
                elif seated and seating[last] < tracked:
                    role, bit = PASSES_TRACKED, 2 ** seating[last]
                elif seated:
                    role, gain = PASSES, min(1.0, factors[last, variant - 1])
                if (role == STOPS and not poll.gregory) or (role == PASSES_TRACKED and variant == 2):
                    continue
                for layer in range(first_pool[j + 1] - first_pool[j]):
                    onward = until < rows and role != ENDS and role != STOPS
                    arc = arcs[count]
                    arc[HOLDER], arc[FIRST], arc[UNTIL], arc[LAYER], arc[ROLE] = max(c, -1), j, until, layer, role
                    arc[SOURCE] = first_pool[j] + layer
                    arc[TARGET] = first_pool[until] + (layer | bit) if onward else -1
                    arc[WHOLE] = seating[j] <= tracked and role != PASSES
                    gains[count] = gain
                    count += 1
    return Flows(arcs[:count], gains[:count], first_pool[rows] if poll.gain else 0)


@kernel
def write_rankings(poll: Poll, table: Table, flows: Flows, amounts: Floats) -> Floats:
    """Split a flow into rankings, written after the poll's real ones. Returns the ballots that bear each."""
    arcs, gains, choices, starts = flows.arcs, flows.gains, poll.choices, poll.starts
    left = amounts.copy()
    ballots = np.empty(MOST_ADDED)
    path, scales = np.empty(len(table), np.int64), np.empty(len(table))
    written = 0
    while written < MOST_ADDED:
        pool, steps, scale, amount = 0, 0, 1.0, np.inf
        while pool >= 0 and scale > 1e-9:
            best = -1
            for a in range(len(arcs)):
                if arcs[a, SOURCE] == pool and left[a] > 1e-7 and (best < 0 or left[a] > left[best]):
                    best = a
            if best < 0:
                break
            path[steps], scales[steps] = best, scale
            amount = min(amount, left[best] / scale)
            pool, scale, steps = arcs[best, TARGET], scale * gains[best], steps + 1
        if not steps:
            break
        start = end = starts[len(poll.counts) + written]
        needs_next = True  # a ballot must name someone, and one that shares a surplus someone after the winner
        for step in range(steps):
            arc = arcs[path[step]]
            left[path[step]] -= amount * scales[step]
            c = arc[HOLDER]
            if arc[ROLE] == PARKS or (arc[ROLE] == ENDS and needs_next):
                c = _stand_in(poll, table, arc[FIRST], arc[ROLE] == PARKS)
            if c >= 0 and c not in choices[start:end]:
                choices[end] = c
                end += 1
            needs_next = poll.gregory and arc[ROLE] >= PASSES
        if needs_next and arcs[path[steps - 1], ROLE] >= PASSES:  # it passes on, but at a factor of 0
            for c in range(len(poll.first)):
                if needs_next and table[arcs[path[steps - 1], UNTIL] - 1, c] == STANDING:
                    choices[end], end, needs_next = c, end + 1, False
        ballots[written] = amount
        written += 1
        starts[len(poll.counts) + written] = end
    return ballots[:written]


@helper
def _stand_in(poll: Poll, table: Table, j: int, undecided: bool) -> int:
    """The strongest candidate who can hold a ballot that the flow leaves with nobody in particular."""
    before = row_after(table, j - 1, poll.running)
    best = -1
    for c in range(len(poll.first)):
        fits = table[j, c] == MAYBE if undecided else may_go(table, j, before, c)
        if fits and (best < 0 or poll.first[c] > poll.first[best]):
            best = c
    return best
