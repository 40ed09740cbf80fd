"""Sort the real ballots into classes by their route through a family's checkpoints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.bounds.demands import any_waiting, in_steps
from margin.families.contest import Contest
from margin.families.family import ARRIVED, GAP, GONE, KIND, MAYBE, SEAT, STANDING, WHO, Table
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats, Indices

# Whether a ballot in a winner's pile takes a share of the surplus. One that MAY_PASS came in a later step of an
# exclusion, so the winner may have had the quota already.
STAYS, MAY_MOVE, MOVES, MAY_PASS = range(4)


class Routes(NamedTuple):
    """Each two-way array is indexed by checkpoint, then class."""

    class_of: NDArray[np.int32]  # for each ranking
    size: Floats
    holder: NDArray[np.int16]  # its first choice who surely can hold it, or the number of candidates
    sure: NDArray[np.bool_]  # false if an undecided candidate ahead of the holder may have it instead
    moves: NDArray[np.int8]  # at a seating
    astray: NDArray[np.bool_]  # it may have passed a winner by, and be with anyone until no surplus waits
    # Seatings as bits, in order. If the holder has the ballot, it passed through all of `least`.
    least: Indices
    most: Indices  # and through none outside these


@helper
def find_routes(contest: Contest, table: Table) -> Routes:
    """One pass. Rankings are sorted, so one that starts as the last did, as far as that was read, is skipped."""
    choices, starts, shared, counts = contest.choices, contest.starts, contest.shared, contest.counts
    rows, nobody = len(table), len(contest.first)
    last_maybe = np.full(nobody, -1, np.int64)
    seated_at = np.full(nobody, rows, np.int64)
    last_out = np.full(nobody, -1, np.int64)  # the last checkpoint just before which each may have been excluded
    stepped = np.zeros(rows, np.bool_)
    for j in range(rows):
        stepped[j] = in_steps(contest, table, j)
        for c in range(nobody):
            if table[j, c] == MAYBE:
                last_maybe[c] = j
            if table[j, c] <= MAYBE and seated_at[c] == rows and (table[j - 1, c] if j else contest.running[c]) != GONE:
                last_out[c] = j
        if table[j, KIND] == SEAT:
            seated_at[table[j, WHO]] = j
    gregory = contest.rules.gregory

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
            blocked = -1  # the last checkpoint at which someone passed over may still be standing
            late = -1  # and just before which one may have been excluded
            j = key = 0
            while j < rows:
                while p < end and not STANDING <= table[j, choices[p]] <= ARRIVED:
                    blocked = max(blocked, last_maybe[choices[p]])
                    late = max(late, last_out[choices[p]])
                    p += 1
                holder = int(choices[p]) if p < end else nobody
                code = 8 * holder + int(blocked < j)
                if p < end and table[j, holder] == ARRIVED:
                    moves = MAY_PASS if stepped[j] and late >= j else MOVES
                    while j < min(seated_at[holder], rows - 1):
                        codes[classes, j] = code + 2 * moves
                        j += 1
                    if gregory and j == seated_at[holder]:
                        moves, q = STAYS, p + 1
                        while q < end and table[j, choices[q]] != STANDING:
                            if table[j, choices[q]] == MAYBE:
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
    return _unpack(table, codes[:classes], class_of, size[:classes])


@helper
def _unpack(table: Table, codes: Table, class_of: NDArray[np.int32], size: Floats) -> Routes:
    shape = len(table), len(size)
    routes = Routes(
        class_of,
        size,
        np.empty(shape, np.int16),
        np.empty(shape, np.bool_),
        np.empty(shape, np.int8),
        np.zeros(shape, np.bool_),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
    )
    _, _, holder, sure, moves, astray, least, most = routes
    waits = np.zeros(len(table), np.bool_)
    for j in range(len(table)):
        waits[j] = any_waiting(table[j])
    for k in range(len(size)):
        certain = since_gap = possible = 0
        bit, loose = 1, False
        for j in range(len(table)):
            # Until the next gap the same candidates are ahead of it: if it arrives now, it did before.
            if table[j, GAP]:
                since_gap = 0
            holder[j, k], sure[j, k], moves[j, k] = codes[k, j] >> 3, codes[k, j] & 1, codes[k, j] >> 1 & 3
            least[j, k], most[j, k] = certain | since_gap, possible
            if moves[j, k] == MAY_PASS:  # papers that have passed no seating move in the first step
                loose |= possible != 0 and table[j, holder[j, k]] == ARRIVED
                moves[j, k] = MOVES
            if loose:
                astray[j, k], sure[j, k] = True, False
            if table[j, KIND] == SEAT:
                if holder[j, k] == table[j, WHO] and not loose:
                    certain |= bit if sure[j, k] else 0
                    since_gap |= bit
                possible |= bit if loose or holder[j, k] == table[j, WHO] else 0
                bit *= 2
            loose &= j + 1 < len(table) and waits[j + 1]
    return routes
