"""A ledger whose papers move by value, so that an exclusion takes several counts, with a quota
check after each.

A winner may then reach the quota part-way, and the later steps pass them by. Such papers are
*unplaced*: until no surplus waits they count for everyone's greatest tally and nobody's least.
After that they are in the same place either way. A loser who reaches the quota meanwhile is taken
to go on receiving, and is noticed once no surplus waits.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import LATE, MOVES, STRAY, Counted, Routes
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GAP,
    KIND,
    NEXT,
    OUT,
    SEAT,
    UNDECIDED,
    WAITING,
    WHO,
    Table,
    any_waiting,
    seatings,
)
from margin.families.kernels.compiled import helper, light
from margin.families.rules import BY_VALUE, Rules
from margin.solvers.model import Floats, Indices


@light
def apply(rules: Rules) -> bool:
    return rules.credit == BY_VALUE


@light
def in_steps(rules: Rules, table: Table, j: int) -> bool:
    """Whether stage `j` may follow an exclusion of several steps, so that a quota may have come
    between two.
    """
    if not apply(rules) or not j or not (table[j, GAP] or table[j - 1, KIND] == EXCLUDE):
        return False
    return seatings(table, j) > 0


@helper
def last_steps(contest: Contest, table: Table) -> Indices:
    """For each loser, the last stage just before which they may have gone, or -1 if no step can
    matter.
    """
    last = np.full(len(contest.first), -1, np.int64)
    for c in range(len(last) if apply(contest.rules) else 0):
        for j in range(len(table)):
            if table[j, WHO] == c and table[j, KIND] == SEAT:
                break
            if table[j, c] <= UNDECIDED and (table[j - 1, c] if j else contest.running[c]) != OUT:
                last[c] = j
    return last


@light
def mark_unplaced(rules: Rules, table: Table, routes: Routes) -> None:
    """Of the ballots that came LATE to a winner, those that have passed no seating move in the
    first step.
    """
    for k in range(len(routes.size) if apply(rules) else 0):
        worn = loose = False
        for j in range(len(table)):
            holder = routes.holder[j, k]
            loose &= any_waiting(table[j]) if loose else False
            if routes.moves[j, k] == LATE:
                loose |= worn and table[j, holder] == ARRIVED
                routes.moves[j, k] = MOVES
            if loose:
                routes.unplaced[j, k], routes.sure[j, k] = True, False
            worn |= table[j, KIND] == SEAT and holder == table[j, WHO]


@light
def note_losses(contest: Contest, table: Table, j: int, lost: Floats) -> None:
    """A vote for each surplus, and for each exclusion since, at each value."""
    credits = 0
    for i in range(j):
        if table[i, KIND] == SEAT:
            credits += 1
            for c in range(len(contest.first)):
                may_go = table[j, c] <= UNDECIDED or table[j, KIND] == NEXT
                credits += not contest.targets[c] and table[i, c] != OUT and may_go
    for c in range(len(contest.first)):
        lost[j, c] = lost[j - 1, c] if table[j, c] == WAITING else credits


@light
def widen(rules: Rules, counted: Counted, row: Table, low: Floats, high: Floats) -> None:
    """Allow for the ledger, and for what is unplaced, in tallies that a walk has read from its
    tree.
    """
    last = len(counted.table) - 1
    for c in range(len(low) if apply(rules) else 0):
        if row[c] != WAITING:
            low[c], high[c] = (
                max(0.0, low[c] - counted.lost[last, c]),
                high[c] + counted.drift[last, STRAY],
            )


def most_credits(contest: Contest) -> int:
    """The same for a whole count, in any order."""
    losers = int(np.count_nonzero(contest.running)) - contest.seats
    return contest.seats * (1 + losers) if apply(contest.rules) else 0
