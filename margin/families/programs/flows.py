"""Added ballots as a flow from stage to stage, in place of one variable for each ranking.

A new ballot may rank anyone next, so all that leaves its holders between two stages forms one pool.
An arc takes from a pool, lies with one candidate until they go, and then feeds a later pool.

Through the first `tracked` seatings the flow is counted in ballots, with a layer of pools for each
set of seatings passed, so that it can be made whole. Through the rest it is counted in value: one
arc multiplies by the least transfer value and one by the greatest, and a mix of the two gives any
transfer value between. The law says which it can track, and what a layer stands for.
"""

from typing import NamedTuple

import numpy as np

from margin.families.contest import Contest
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    DEFEAT,
    EXCLUDE,
    KIND,
    PAUSE,
    SEAT,
    UNDECIDED,
    WHO,
    Table,
    may_go,
    row_after,
)
from margin.families.kernels.compiled import helper
from margin.families.mechanisms import surplus
from margin.solvers.model import Floats, Indices

# Columns of an arc. It lies with HOLDER from stage FIRST to before UNTIL, and links two pools.
HOLDER, FIRST, UNTIL, LAYER, SOURCE, TARGET, ROLE, WHOLE = range(8)

# Roles. PARKS lies with an undecided candidate; ENDS is exhausted; STOPS stays with a winner for
# good.
HOLDS, PARKS, ENDS, STOPS, PASSES, PASSES_TRACKED = range(6)


class Flows(NamedTuple):
    arcs: Indices
    gains: Floats
    pools: int
    tracked: int


@helper
def lay_flows(contest: Contest, table: Table, transfer_values: Floats, tracked: int) -> Flows:
    rows, size, rules = len(table), len(contest.first), contest.rules
    tracked, stays = surplus.tracked(rules, tracked, rows), surplus.needs_next_choice(rules)
    seating = np.zeros(rows + 1, np.int64)  # how many come before each stage
    first_pool = np.zeros(rows + 1, np.int64)
    for j in range(rows):
        seating[j + 1] = seating[j] + (table[j, KIND] == SEAT)
        first_pool[j + 1] = first_pool[j] + surplus.layers(rules, seating[j], tracked)
    room = first_pool[rows] * (3 * size + 2)
    arcs, gains = np.empty((room, 8), np.int64), np.empty(room)
    count = 0
    for j in range(rows if contest.gain else 0):
        before = row_after(table, j - 1, contest.running)
        # Value leaves the count from an excluded candidate's pile, or from a winner's if all papers
        # share.
        came = table[j - 1, KIND] if j else PAUSE
        ends = came in (EXCLUDE, DEFEAT) or (came == SEAT and not stays) or (contest.void and not j)
        parks = False
        for c in range(size):
            ends |= may_go(table, j, before, c)
            parks |= table[j, c] == UNDECIDED
        for c in range(-2, size):
            if not (
                ends if c == -2 else parks if c == -1 else CONTINUING <= table[j, c] <= ARRIVED
            ):
                continue
            until = j + 1
            while c >= 0 and until < rows and table[until, c] >= CONTINUING:
                until += 1
            last = until - 1
            seated = c >= 0 and table[last, KIND] == SEAT and table[last, WHO] == c
            for variant in range(3 if seated else 1):
                role, gain = ENDS if c == -2 else PARKS if c == -1 else HOLDS, 1.0
                if seated and variant == 0:
                    role = STOPS
                elif seated and seating[last] < tracked:
                    role = PASSES_TRACKED
                elif seated:
                    role, gain = PASSES, min(1.0, transfer_values[last, variant - 1])
                if (role == STOPS and not stays) or (role == PASSES_TRACKED and variant == 2):
                    continue
                for layer in range(first_pool[j + 1] - first_pool[j]):
                    onward = until < rows and role != ENDS and role != STOPS
                    arc = arcs[count]
                    arc[HOLDER], arc[FIRST], arc[UNTIL], arc[LAYER], arc[ROLE] = (
                        max(c, -1),
                        j,
                        until,
                        layer,
                        role,
                    )
                    arc[SOURCE] = first_pool[j] + layer
                    later = (
                        surplus.layer_after(rules, layer, seating[last], tracked)
                        if role >= PASSES
                        else layer
                    )
                    arc[TARGET] = first_pool[until] + later if onward else -1
                    arc[WHOLE] = (
                        surplus.is_whole(rules, layer, seating[j], tracked) and role != PASSES
                    )
                    gains[count] = gain
                    count += 1
    return Flows(arcs[:count], gains[:count], first_pool[rows] if contest.gain else 0, tracked)
