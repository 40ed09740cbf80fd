"""The real ballots on their way to a goal, in lumps that each meet a winner at one moment.

A ballot that comes to a winner before they have the quota joins their pile, and leaves at their
transfer value. One that comes later passes by whole. Which it is depends only on the set of
candidates ahead of it, so ballots that leave one lump and then wait for the same losers form a lump
again. So do all that leave one lump and are surely in time.
"""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.tree import Tree
from margin.families.contest import Contest
from margin.families.family import ARRIVED, CONTINUING, OUT, UNDECIDED, Table
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats, Indices

NEVER = 10_000  # as a stage: later than all of the family's
IN_TIME = -1  # as a lump's key
MOST_BITS = 62  # losers that a key can name; a ballot that waits for any other is a lump of its own

# Columns of a lump's links. It is HIDDEN if an undecided candidate may keep it from ever reaching
# its winner.
PARENT, WINNER, KEY, HIDDEN = range(4)
# Columns of its values. LEAD is what goes on to the rival, less what goes on to the victim, past no
# other lump. SPENT is what goes on to nobody.
LEAST, MOST, LEAD, SPENT = range(4)


class Goal(NamedTuple):
    """`rival` has the quota, or has no less than `victim`, who is excluded."""

    row: Table
    rival: int
    victim: int  # or -1
    credited: bool  # whether the victim's ballots count against the rival's
    ahead: bool  # whether more winners may be seated first


class Times(NamedTuple):
    """For each candidate, the first stage at which something holds."""

    start: int  # the lumps begin here: no pile is in doubt before it
    last: int
    may_be_out: Indices
    is_out: Indices
    arrives: Indices


class Lumps(NamedTuple):
    """A parent comes before its children. The first lump is all the ballots, and has no winner."""

    links: Indices
    values: Floats


@helper
def find_times(table: Table, size: int, start: int) -> Times:
    may_be_out, is_out, arrives = np.full(size, NEVER), np.full(size, NEVER), np.full(size, NEVER)
    for j in range(len(table) - 1, -1, -1):
        for c in range(size):
            may_be_out[c] = j if table[j, c] <= UNDECIDED else may_be_out[c]
            is_out[c] = j if table[j, c] == OUT else is_out[c]
            arrives[c] = j if table[j, c] == ARRIVED else arrives[c]
    return Times(start, len(table) - 1, may_be_out, is_out, arrives)


@helper
def find_lumps(contest: Contest, tree: Tree, times: Times, goal: Goal) -> Lumps:
    """`tree` holds the whole rankings, as they lie at the start."""
    candidate, after, least, most = tree
    start, last, may_be_out, is_out, arrives = times
    row, rival, victim, credited, _ = goal
    winner, (bit, matters) = contest.targets, _bits(contest, times)
    links, values = np.empty((len(after) + 1, 4), np.int64), np.empty((len(after) + 1, 4))
    mask = 63
    while mask < min(2 * len(after), 2 * contest.seats * len(contest.counts)):
        mask = 2 * mask + 1
    slots, lumps = np.zeros(mask + 1, np.int32), 1
    # For each node on the way here: where its subtree ends, and then what `lump` to `hidden` below
    # were after it.
    way = np.zeros((len(winner) + 1, 7), np.int64)
    way[0, 0], way[0, 2], way[0, 3] = len(after), start, start
    for column in range(4):
        links[0, column], values[0, column] = 0, 0.0
    node = depth = 0
    while node < len(after):
        while node >= way[depth, 0]:
            depth -= 1
        # when they can, and must, be here
        lump, earliest, latest = way[depth, 1], way[depth, 2], way[depth, 3]
        key, unnamed, hidden, c = way[depth, 4], way[depth, 5], way[depth, 6], candidate[node]
        if c in (rival, victim) or (row[c] >= CONTINUING and not winner[c]) or not most[node]:
            values[lump, LEAD] += most[node] * (c == rival) - least[node] * (
                c == victim and credited and not hidden
            )
            values[lump, SPENT] -= most[node]
            node = after[node]
            continue
        if not winner[c]:
            earliest, latest = max(earliest, may_be_out[c]), max(latest, is_out[c])
            key, unnamed = key | bit[c], unnamed if bit[c] else max(unnamed, is_out[c])
            hidden |= row[c] == UNDECIDED
        elif earliest <= max(start, arrives[c]):
            # whoever waited at the start is only on their own pile's rankings
            closes = min(max(start, arrives[c]), last)
            key = (
                IN_TIME
                if latest <= closes
                else IN_TIME - 1 - node
                if unnamed > closes
                else key & matters[c]
            )
            slot = (
                ((key >> 31 ^ key) & 0x7FFFFFFF) * 2_654_435_761 >> 24
                ^ (lump * 1_009 + c) * 40_503 >> 3
            ) & mask
            while slots[slot] and not (
                links[slots[slot], KEY] == key
                and links[slots[slot], PARENT] == lump
                and links[slots[slot], WINNER] == c
            ):
                slot = (slot + 1) & mask
            if not slots[slot]:
                links[lumps, PARENT], links[lumps, WINNER] = lump, c
                links[lumps, KEY], links[lumps, HIDDEN] = key, hidden
                for column in range(4):
                    values[lumps, column] = 0.0
                slots[slot], lumps = lumps, lumps + 1
            values[lump, SPENT] -= most[node]
            lump = slots[slot]
            values[lump, LEAST] += least[node]
            values[lump, MOST] += most[node]
            values[lump, SPENT] += most[node]
            earliest, latest = (
                is_out[c] if key == IN_TIME else min(NEVER, arrives[c] + 1),
                max(latest, is_out[c]),
            )
            key = unnamed = hidden = 0
        depth += 1
        way[depth, 0], way[depth, 1], way[depth, 2], way[depth, 3] = (
            after[node],
            lump,
            earliest,
            latest,
        )
        way[depth, 4], way[depth, 5], way[depth, 6] = key, unnamed, hidden
        node += 1
    return Lumps(links[:lumps], values[:lumps])


@helper
def _bits(contest: Contest, times: Times) -> tuple[Indices, Indices]:
    """A bit for each of the largest losers; and for each winner, the bits of those who may go too
    late for them.
    """
    size, first = len(contest.first), contest.first
    bit, matters = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for place in range(MOST_BITS):
        best = -1
        for c in range(size):
            if times.is_out[c] > times.start and not contest.targets[c] and not bit[c]:
                best = c if best < 0 or first[c] > first[best] else best
        if best < 0:
            break
        bit[best] = 1 << place
        for w in range(size):
            matters[w] |= bit[best] * (times.is_out[best] > min(times.arrives[w], times.last))
    return bit, matters
