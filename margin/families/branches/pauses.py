"""Rounds in a gap through which every count of a family passes. Each can be a stage, for nothing.

Who shares a parcel depends on the order of exclusions, which a gap forgets, though a small budget
leaves most of it fixed. So walk the gap as `walk.py` does. Claim: if just one state has some number
of major losers out, nobody is undecided in it, and a major loser has still to go, then every count
has a round with just those out and nobody at the quota.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from margin.families import closed_form, tuning
from margin.families.bounds.stages import evaluate
from margin.families.bounds.tree import Tree, grow_tree, tally
from margin.families.contest import Contest
from margin.families.counted import Counted, reach_at
from margin.families.family import (
    CONTINUING,
    GAP,
    KIND,
    OUT,
    PAUSE,
    SEAT,
    UNCAPPED,
    UNDECIDED,
    WAITING,
    Family,
    Table,
    row_after,
    spread,
)
from margin.families.kernels.compiled import kernel, light


class Pauses(NamedTuple):
    """Those of the gap before stage `j`, in order."""

    j: int
    minor: list[int]
    rows: Table


class Pauser:
    """Neighbouring families share most of their gaps, so it remembers what it has walked."""

    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        self._before = lru_cache(tuning.MOST_STEMS)(self._count_stem)
        self._pauses = lru_cache(100 * tuning.MOST_STEMS)(self._walk)

    def find(self, counted: Counted) -> list[Pauses]:
        """From the last gap to the first. Only where rounding outweighs the budget do they pay."""
        table, found = counted.table, []
        least = tuning.MAJOR_IN_A_GAP * (counted.budget + 2)
        for j in range(len(table) - 1, 0, -1) if counted.lost.max() > counted.budget else ():
            start = row_after(table, j - 1, self._contest.running)[:GAP]
            going = (start == CONTINUING) & (table[j, :GAP] == OUT) & (counted.high[j - 1] >= least)
            if SEAT in table[:j, KIND] and WAITING not in start and np.count_nonzero(going) > 1:
                stem = table[:j].tobytes(), counted.fewest, counted.budget
                minor, rows = self._pauses(stem, table[j, :GAP].tobytes())
                found += [Pauses(j, minor, rows)] * bool(len(rows))
        return found

    def _count_stem(self, stem: tuple[bytes, int, int]) -> tuple[Counted, Tree]:
        contest = self._contest
        table = np.frombuffer(stem[0], np.int16).reshape(-1, len(contest.first) - GAP)
        table = np.vstack((table, row_after(table.copy(), len(table) - 1, contest.running)))
        spread(table, contest.running)
        counted = evaluate(contest, table, np.tile([0.0, UNCAPPED], (len(table), 1)), *stem[1:])[1]
        return counted, grow_tree(contest, counted)

    def _walk(self, stem: tuple[bytes, int, int], statuses: bytes) -> tuple[list[int], Table]:
        (counted, tree), end = self._before(stem), np.frombuffer(statuses, np.int16).copy()
        start, least = counted.table[-1].copy(), tuning.MAJOR_IN_A_GAP * (counted.budget + 2)
        minor = (start[:GAP] == CONTINUING) & (end <= UNDECIDED) & (counted.high[-1] < least)
        start[:GAP][minor] = UNDECIDED
        rows = sure_states(self._contest, counted, tree, start, end)
        rows[:, GAP:] = 1, 0, PAUSE
        return np.flatnonzero(minor).tolist(), rows


def with_pauses(family: Family, found: list[Pauses]) -> Family:
    for j, _, rows in found:
        for row in rows[::-1]:
            family = family.inserted(j, row)
    return family


@kernel
def sure_states(contest: Contest, counted: Counted, tree: Tree, start: Table, end: Table) -> Table:
    size, last, budget = len(contest.first), len(counted.table) - 1, counted.budget
    low, high = counted.low[last].copy(), counted.high[last].copy()
    reach, must_go = reach_at(contest, counted, last), 0
    for c in range(size):
        must_go += start[c] == CONTINUING and end[c] == OUT
    found, count = np.empty((size, len(start)), np.int16), 0
    layers, width = np.empty((2, tuning.WIDEST_GAP + 1, len(start)), np.int16), 1
    _unite(layers[0], 0, start)
    for level in range(must_go - 1):
        states, following, known = layers[level % 2], layers[1 - level % 2], 0
        for row in states[:width]:
            tally(tree, row, low, high)
            over = closed_form.excess(reach, low, row)
            for c in range(size):
                if row[c] != CONTINUING or end[c] > UNDECIDED:
                    continue
                if closed_form.to_be_excluded(reach, low, high, row, c, over) > budget:
                    continue
                after = row.copy()
                for d in range(size):
                    lead = reach.deficit + low[c] - high[d]
                    if d == c or (
                        row[d] == UNDECIDED and closed_form.to_overtake(reach, lead) > budget
                    ):
                        after[d] = OUT
                known = _unite(following, known, after)
                if known > tuning.WIDEST_GAP:
                    return found[:count].copy()
        width = known
        if width == 1 and UNDECIDED not in following[0, :size]:
            count += _unite(found[count:], 0, following[0])
    return found[:count].copy()


@light
def _unite(states: Table, known: int, row: Table) -> int:
    """Merge a row into the state in which the same continue, or add it. Returns their number."""
    for at in range(known + 1):
        same = True
        for c in range(len(row) + GAP if at < known else 0):
            same &= (states[at, c] == CONTINUING) == (row[c] == CONTINUING)
        if same:
            for c in range(len(row)):
                states[at, c] = max(states[at, c], row[c]) if at < known else row[c]
            return max(known, at + 1)
    return known
