"""The look-ahead: bound a family's goals without going through the seatings that lead to them.

Take any later round, and the set of losers who are out by then. Count the family's ballots with
just those excluded and nobody further seated, so that each winner keeps all that comes; call the
tallies T. The forced count's limits on `r` and `a` hold for T (see `closed_form.py`). The true
round differs only in that winners with the quota have passed on what they do not keep, and each
keeps at least the quota. So nobody without the quota has less than T - r, and all that anyone holds
beyond T comes out of `a` and the winners' surpluses in T.

The closed-form bounds therefore apply to T with the surpluses added to `a`. A winner who has been
seated may count as continuing in them, because whoever is excluded has less than the quota that the
winner kept.

Surpluses that are waiting need not be left to go anywhere. Their piles are closed, so T can move
them all at once, in any order. In the true count some of their papers pass by a winner who has
reached the quota meanwhile, which is that winner passing on what they do not keep; and if such
papers then have nowhere to go, the rest are worth more.
"""

import math

import numpy as np

from margin.families.bounds.intervals import count_intervals
from margin.families.closed_form import Reach
from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.family import (
    CONTINUING,
    EXCLUDE,
    GAP,
    KIND,
    OUT,
    SEAT,
    UNCAPPED,
    WAITING,
    WHO,
    Table,
)
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms import batches
from margin.solvers.model import Floats


def can_look_ahead(contest: Contest) -> bool:
    """A batch depends on the surpluses that are left, which this count does not know."""
    return batches.only_the_lowest_go(contest.rules)


@light
def terms_ahead(contest: Contest, reach: Reach, row: Table, high: Floats) -> Reach:
    """The surpluses offset the deficit, and nobody need be kept below the quota."""
    surpluses = 0.0
    for c in range(len(high)):
        if contest.may_be_seated[c] and row[c] != OUT:
            surpluses += max(0.0, high[c] - reach.least_quota)
    gain, loss, quota, _, deficit, truncation, rounding = reach
    return Reach(gain, loss, quota, math.inf, deficit - surpluses, truncation, rounding)


def surpluses_moved(contest: Contest, counted: Counted) -> Counted:
    """The count of a family that ends in its NEXT stage, with every waiting surplus then moved."""
    table = counted.table
    waiting = np.flatnonzero(table[-1, :GAP] == WAITING)
    if not len(waiting):
        return counted
    more = np.repeat(table[-1:], len(waiting) + 1, axis=0)
    for place, w in enumerate(waiting):
        more[place, WHO], more[place, KIND], more[place + 1 :, w] = w, SEAT, OUT
    transfer_values = np.concatenate((counted.transfer_values[:-1], [[0.0, UNCAPPED]] * len(more)))
    return count_intervals(
        contest, np.concatenate((table[:-1], more)), transfer_values, counted.fewest, counted.budget
    )


@kernel
def raise_to_goals(
    contest: Contest, rows: Table, bounds: Floats, goals: Table, goal_bounds: Floats
) -> None:
    """Raise each seating's bound to that of the cheapest goal that can follow it, since one of them
    must.
    """
    for i in range(len(rows)):
        if rows[i, KIND] != SEAT:
            continue
        least = math.inf
        for g in range(len(goals)):
            if goal_bounds[g] < least and _can_follow(contest, rows[i], goals[g]):
                least = goal_bounds[g]
                if least <= bounds[i]:
                    break
        bounds[i] = max(bounds[i], least)


@light
def _can_follow(contest: Contest, row: Table, goal: Table) -> bool:
    """Nobody comes back, and nobody with the quota is excluded."""
    for c in range(len(contest.first)):
        if row[c] == OUT and goal[c] >= CONTINUING:
            return False
    return bool(goal[KIND] != EXCLUDE or row[goal[WHO]] <= CONTINUING)
