"""Sort the real ballots into classes by their route through a family's stages."""

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import LATE, MAY_MOVE, MOVES, STAYS, Routes
from margin.families.family import ARRIVED, CONTINUING, GAP, KIND, SEAT, UNDECIDED, WHO, Table
from margin.families.kernels.compiled import helper
from margin.families.mechanisms import steps, surplus
from margin.solvers.model import Floats


@helper
def find_routes(contest: Contest, table: Table) -> Routes:
    """One pass. Rankings are sorted, so one that starts as the last did, as far as that was read,
    is skipped.
    """
    choices, starts, shared, counts = (
        contest.choices,
        contest.starts,
        contest.shared,
        contest.counts,
    )
    rows, nobody = len(table), len(contest.first)
    last_undecided = np.full(nobody, -1, np.int64)
    seated_at = np.full(nobody, rows, np.int64)
    last_out = steps.last_steps(contest, table)
    stepped = np.zeros(rows, np.bool_)
    for j in range(rows):
        stepped[j] = steps.in_steps(contest.rules, table, j)
        for c in range(nobody):
            if table[j, c] == UNDECIDED:
                last_undecided[c] = j
        if table[j, KIND] == SEAT:
            seated_at[table[j, WHO]] = j
    needs_next = surplus.needs_next_choice(contest.rules)

    class_of = np.empty(len(counts), np.int32)
    size = np.empty(len(counts))
    codes = np.empty((len(counts) + 1, rows), np.int16)
    mask = 63
    while mask < 2 * len(counts):
        mask = 2 * mask + 1
    slots = np.zeros(mask + 1, np.int32)
    classes = current = 0
    read = nobody + 2
    for i in range(len(counts)):
        if shared[i] < read:
            p, end = starts[i], starts[i + 1]
            deepest = p
            blocked = -1  # the last stage at which someone passed over may still be continuing
            late = -1  # and just before which one may have been excluded
            j = key = 0
            while j < rows:
                while p < end and not CONTINUING <= table[j, choices[p]] <= ARRIVED:
                    blocked = max(blocked, last_undecided[choices[p]])
                    late = max(late, last_out[choices[p]])
                    p += 1
                holder = int(choices[p]) if p < end else nobody
                code = 8 * holder + int(blocked < j)
                if p < end and table[j, holder] == ARRIVED:
                    moves = LATE if stepped[j] and late >= j else MOVES
                    while j < min(seated_at[holder], rows - 1):
                        codes[classes, j] = code + 2 * moves
                        j += 1
                    if needs_next and j == seated_at[holder]:
                        moves, q = STAYS, p + 1
                        while q < end and table[j, choices[q]] != CONTINUING:
                            if table[j, choices[q]] == UNDECIDED:
                                moves = MAY_MOVE
                            q += 1
                        moves = MOVES if q < end else moves
                        deepest = max(deepest, q)
                    code += 2 * moves
                codes[classes, j] = code
                key = (key * 8191 + code) & 0xFFFFFFFF
                j += 1
            read = max(deepest, p) - starts[i] + 1
            slot = (key * 1_000_003 >> 9) & mask
            while True:
                current = slots[slot] - 1
                if current < 0:
                    current, slots[slot], size[classes] = classes, classes + 1, 0.0
                    classes += 1
                    break
                j = 0
                while j < rows and codes[current, j] == codes[classes, j]:
                    j += 1
                if j == rows:
                    break
                slot = (slot + 1) & mask
        class_of[i] = current
        size[current] += counts[i]
    return _unpack(contest, table, codes[:classes], class_of, size[:classes])


@helper
def _unpack(
    contest: Contest, table: Table, codes: Table, class_of: NDArray[np.int32], size: Floats
) -> Routes:
    shape = len(table), len(size)
    routes = Routes(
        class_of=class_of,
        size=size,
        holder=np.empty(shape, np.int16),
        sure=np.empty(shape, np.bool_),
        moves=np.empty(shape, np.int8),
        unplaced=np.zeros(shape, np.bool_),
        least=np.empty(shape, np.int64),
        most=np.empty(shape, np.int64),
    )
    _, _, holder, sure, moves, unplaced, least, most = routes
    for j in range(len(table)):
        for k in range(len(size)):
            holder[j, k], sure[j, k], moves[j, k] = (
                codes[k, j] >> 3,
                codes[k, j] & 1,
                codes[k, j] >> 1 & 3,
            )
    steps.mark_unplaced(contest.rules, table, routes)
    for k in range(len(size)):
        certain = since_gap = possible = 0
        bit = 1
        for j in range(len(table)):
            # Until the next gap the same candidates are ahead of it: if it arrives now, it did
            # before.
            if table[j, GAP]:
                since_gap = 0
            least[j, k], most[j, k] = certain | since_gap, possible
            if table[j, KIND] == SEAT:
                if holder[j, k] == table[j, WHO] and not unplaced[j, k]:
                    certain |= bit if sure[j, k] else 0
                    since_gap |= bit
                possible |= bit if unplaced[j, k] or holder[j, k] == table[j, WHO] else 0
                bit *= 2
    return routes
