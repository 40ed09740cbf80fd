"""A family of counts: a few stages in time order, and what is known at each.

A stage is the start of one round. A row of the table gives each candidate's status there, and then
GAP, WHO and KIND. Every seating so far is a stage. Where GAP is set, any number of candidates who
are not kept may have been excluded, in any order, since the stage before.
"""

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.kernels.compiled import helper, kernel, light
from margin.solvers.model import Floats

Table = NDArray[np.int16]

# Statuses. OUT is seated or excluded, and UNDECIDED is either excluded or continuing.
# ARRIVED has just reached the quota; WAITING reached it at an earlier stage and receives nothing.
OUT, UNDECIDED, CONTINUING, ARRIVED, WAITING = range(5)

# The last columns.
GAP, WHO, KIND = -3, -2, -1
EXTRA = 3

# Kinds. At a PAUSE nobody has the quota. At QUOTA, one who may not be seated has it. NEXT is the
# round after the last seating, of which nothing is known yet; it is never stored. DEFEAT is a loser
# going in a batch.
SEAT, EXCLUDE, PAUSE, QUOTA, NEXT, DEFEAT = range(6)

UNCAPPED = 2.0
"""As the top of a transfer value's range: the surplus may be more than what can move, and then the
transfer value is 1.
"""

_HEADER = struct.Struct("<iii")
_ANY_FACTOR = struct.pack("<dd", 0.0, UNCAPPED)


class Family(NamedTuple):
    """The counts that pass these stages after `fewest` to `most` changes."""

    fewest: int
    most: int
    table: Table
    # for each stage that seats someone, the least and greatest transfer value
    transfer_values: Floats

    def encode(self) -> bytes:
        return (
            _HEADER.pack(self.fewest, self.most, len(self.table))
            + self.transfer_values.tobytes()
            + self.table.tobytes()
        )

    @classmethod
    def decode(cls, node: bytes, candidates: int) -> "Family":
        fewest, most, rows = _HEADER.unpack_from(node)
        transfer_values = np.frombuffer(node, "<f8", 2 * rows, _HEADER.size).reshape(rows, 2)
        table = np.frombuffer(node, "<i2", offset=_HEADER.size + 16 * rows).reshape(
            rows, candidates + EXTRA
        )
        return cls(fewest, most, table.copy(), transfer_values.copy())

    @classmethod
    def everything(cls, fewest: int, most: int, candidates: int) -> "Family":
        return cls(fewest, most, np.zeros((0, candidates + EXTRA), np.int16), np.zeros((0, 2)))

    def inserted(self, place: int, row: Table) -> "Family":
        table = np.concatenate((self.table[:place], row[None], self.table[place:]))
        transfer_values = np.concatenate(
            (self.transfer_values[:place], [[0.0, UNCAPPED]], self.transfer_values[place:])
        )
        return Family(self.fewest, self.most, table, transfer_values)

    def extensions(self, rows: Table) -> list[bytes]:
        """The encoded families that add one of these rows each."""
        head = _HEADER.pack(self.fewest, self.most, len(self.table) + 1)
        head += self.transfer_values.tobytes() + _ANY_FACTOR + self.table.tobytes()
        data, width = rows.tobytes(), 2 * rows.shape[1]
        return [head + data[start : start + width] for start in range(0, len(data), width)]


@helper
def row_after(table: Table, place: int, running: Table) -> Table:
    """The statuses just after the round of stage `place`, or before the count if that is -1."""
    row = np.zeros(table.shape[1], np.int16)
    for c in range(len(running)):
        status = running[c] if place < 0 else table[place, c]
        row[c] = WAITING if status == ARRIVED else status
    if place >= 0 and table[place, KIND] != PAUSE:
        row[table[place, WHO]] = OUT
    row[KIND] = NEXT
    return row


@kernel
def spread(table: Table, running: Table) -> bool:
    """Fill in the statuses that follow from the others. False if they contradict each other.

    Gone stays out, continuing was continuing, and without a gap nobody goes but whoever the round
    removes.
    """
    rows = len(table)
    for c in range(len(running)):
        before = running[c]
        for j in range(rows):
            if table[j, c] == UNDECIDED and (before == OUT or not table[j, GAP]):
                table[j, c] = before
            if before == OUT and table[j, c] != OUT:
                return False
            if before >= CONTINUING and table[j, c] == OUT and not table[j, GAP]:
                return False
            before = (
                OUT
                if table[j, WHO] == c and table[j, KIND] in (SEAT, EXCLUDE, DEFEAT)
                else table[j, c]
            )
        for j in range(rows - 1, 0, -1):
            if table[j - 1, c] == UNDECIDED:
                if table[j, c] >= CONTINUING:
                    table[j - 1, c] = CONTINUING
                elif not table[j, GAP]:
                    table[j - 1, c] = table[j, c]
    return True


@light
def may_go(table: Table, j: int, before: Table, c: int) -> bool:
    """Whether `c` can be excluded in the gap that leads to stage `j`; `before` is its start."""
    return table[j, GAP] != 0 and before[c] != OUT and table[j, c] <= UNDECIDED


@light
def any_waiting(row: Table) -> bool:
    waiting = False
    for c in range(len(row) + GAP):
        waiting |= row[c] == WAITING
    return waiting


@light
def seatings(table: Table, j: int) -> int:
    """How many come before stage `j`."""
    count = 0
    for i in range(j):
        count += table[i, KIND] == SEAT
    return count


@light
def is_seated(table: Table, c: int) -> bool:
    seated = False
    for j in range(len(table)):
        seated |= table[j, KIND] == SEAT and table[j, WHO] == c
    return seated


@light
def headcount(row: Table) -> tuple[int, int]:
    """How many are surely there, and how many more may be."""
    sure = undecided = 0
    for c in range(len(row) + GAP):
        sure, undecided = sure + (row[c] >= CONTINUING), undecided + (row[c] == UNDECIDED)
    return sure, undecided
