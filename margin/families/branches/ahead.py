"""The look-ahead: bound a family's goals without going through the seatings that lead to them.

Take any later round, and the set of losers who are gone by then. Count the family's ballots with just those
excluded and nobody further seated, so that each winner keeps all that comes; call the tallies T. The forced
count's limits on `r` and `a` hold for T (see `bounds.py`). The true round differs only in that winners with
the quota have passed on what they do not keep, and each keeps at least the quota. So nobody without the quota
has less than T - r, and all that anyone holds beyond T comes out of `a` and the winners' surpluses in T.

The closed-form bounds therefore apply to T with the surpluses added to `a`. A winner who has been seated may
count as standing in them, because whoever is excluded has less than the quota that the winner kept.
"""

import math

from margin.families.bounds.closed_form import Terms
from margin.families.contest import Contest
from margin.families.family import EXCLUDE, GONE, KIND, SEAT, STANDING, WHO, Table
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats


@helper
def terms_ahead(contest: Contest, terms: Terms, row: Table, high: Floats) -> Terms:
    """The surpluses offset the deficit, and nobody need be kept below the quota."""
    surpluses = 0.0
    for c in range(len(high)):
        if contest.winner[c] and row[c] >= STANDING:
            surpluses += max(0.0, high[c] - terms.least_quota)
    return Terms(
        terms.gain, terms.loss, terms.least_quota, math.inf, terms.deficit - surpluses, terms.truncation, terms.rounding
    )


@kernel
def raise_to_goals(contest: Contest, rows: Table, bounds: Floats, goals: Table, goal_bounds: Floats) -> None:
    """Raise each seating's bound to that of the cheapest goal that can follow it, since one of them must."""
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


@helper
def _can_follow(contest: Contest, row: Table, goal: Table) -> bool:
    """No loser comes back, and no winner with the quota is excluded."""
    for c in range(len(contest.first)):
        if row[c] == GONE and goal[c] >= STANDING and not contest.winner[c]:
            return False
    return bool(goal[KIND] != EXCLUDE or row[goal[WHO]] == STANDING)
