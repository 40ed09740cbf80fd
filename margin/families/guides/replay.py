"""Count a solution along its family's stages, to see where the relaxation misled."""

from typing import NamedTuple

import numpy as np

from margin.families.contest import Contest
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    EXCLUDE,
    GAP,
    KIND,
    NEXT,
    OUT,
    PAUSE,
    QUOTA,
    SEAT,
    UNDECIDED,
    WAITING,
    WHO,
    Table,
)
from margin.families.guides.piles import LEVEL, deal, transfer
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms.turns import is_behind, is_short
from margin.solvers.model import Floats, Indices


class Misses(NamedTuple):
    """By how many votes a steered count breaks the rules, for each stage."""

    at: Floats
    early_quota: Floats  # in the gap that leads to it, someone had the quota
    out_of_turn: Floats  # or someone was excluded who was not lowest
    culprit: Indices  # the last whose exclusion was far out of turn
    order: Indices  # who was seated or excluded, in order
    worst: float


@kernel
def replay(contest: Contest, table: Table, weights: Floats, quota: float) -> Misses:
    """Count along the family's stages whatever the tallies say, and measure what that breaks."""
    piles = deal(contest, weights, quota, False)
    tallies, status, size, rows = piles.tallies, piles.status, len(contest.first), len(table)
    at, early_quota, out_of_turn, culprit = (
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows, np.int64),
    )
    order, events = np.empty(size, np.int64), 0
    for j in range(rows):
        row = table[j]
        while row[GAP]:
            # The next to go is the lowest of those who may go by here; the undecided go only if
            # that helps.
            lowest, must = -1, False
            for c in range(size):
                if status[c] == CONTINUING and row[c] <= UNDECIDED:
                    must |= row[c] == OUT
                    if lowest < 0 or tallies[c] < tallies[lowest]:
                        lowest = c
            if lowest < 0 or not (must or _wants_more(row, tallies, status, quota, lowest)):
                break
            over = lead = 0.0
            for c in range(size):
                if status[c] == CONTINUING:
                    over = max(over, _over_quota(tallies[c], quota))
                    lead = max(lead, tallies[lowest] - tallies[c])
            if not must and max(over, lead) > LEVEL:
                break
            early_quota[j] = max(early_quota[j], over)
            if lead > max(LEVEL, 0.5 * out_of_turn[j]):
                out_of_turn[j], culprit[j] = max(out_of_turn[j], lead), lowest
            order[events], events = lowest, events + 1
            transfer(contest, piles, lowest)
        kind, who = row[KIND], row[WHO]
        for c in range(size if kind != NEXT else 0):
            if row[c] == ARRIVED or (kind == QUOTA and c == who):
                status[c] = WAITING
                at[j] = max(at[j], quota - tallies[c])
            elif status[c] == CONTINUING and (
                is_short(contest, row, c) or (row[c] == UNDECIDED and kind != QUOTA)
            ):
                at[j] = max(at[j], _over_quota(tallies[c], quota))
            if kind == SEAT and is_behind(contest, table, j, c):
                at[j] = max(at[j], tallies[c] - tallies[who])
            if kind == EXCLUDE and status[c] == CONTINUING:
                at[j] = max(at[j], tallies[who] - tallies[c])
        if kind != PAUSE and kind != NEXT:
            order[events], events = who, events + 1
            if j + 1 < rows:
                transfer(contest, piles, who)
    return Misses(
        at,
        early_quota,
        out_of_turn,
        culprit,
        order[:events],
        max(at.max(), early_quota.max(), out_of_turn.max()),
    )


@light
def _over_quota(tally: float, quota: float) -> float:
    """Exactly the quota is a miss too, though too small to be blamed on a transfer value."""
    return max(0.0, tally - quota) + 10 * LEVEL if tally >= quota - LEVEL else 0.0


@light
def _wants_more(row: Table, tallies: Floats, status: Table, quota: float, lowest: int) -> bool:
    """Whether the stage's own event cannot happen yet."""
    if row[KIND] == EXCLUDE:
        return bool(tallies[lowest] < tallies[row[WHO]] - LEVEL)
    for c in range(len(tallies)):
        if (row[c] == ARRIVED or (row[KIND] == QUOTA and c == row[WHO])) and tallies[
            c
        ] < quota - LEVEL:
            return True
    return False
