"""A family's closed-form bound, from its interval count.

Claim: a count of the family passes every one of its stages, so it needs at least as many changes as
the dearest does alone (`closed_form.py`). An undecided candidate for whom one state would cost more
than the budget must be in the other. Deciding them narrows the tallies, so the count is then
repeated.
"""

import math

from margin.families import closed_form
from margin.families.bounds.intervals import count_intervals
from margin.families.contest import Contest
from margin.families.counted import DEFICIT, Counted, reach_at
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    DEFEAT,
    EXCLUDE,
    KIND,
    OUT,
    QUOTA,
    SEAT,
    UNDECIDED,
    WHO,
    Table,
    is_seated,
    seatings,
    spread,
)
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms import batches
from margin.families.mechanisms.turns import is_behind, is_short
from margin.solvers.model import Floats


@kernel
def evaluate(
    contest: Contest, table: Table, transfer_values: Floats, fewest: int, budget: int
) -> tuple[float, Counted]:
    """A family's closed-form bound, and its count. Narrows the table and the transfer values to
    what the budget allows.

    The table's statuses must have been spread.
    """
    while True:
        counted = count_intervals(contest, table, transfer_values, fewest, budget)
        bound, decided = (
            _bound_gaps(contest, counted)
            if batches.only_the_lowest_go(contest.rules)
            else (0.0, False)
        )
        for j in range(len(table)):
            bound = max(bound, _bound_stage(contest, counted, j))
        if bound > budget or (decided and not spread(table, contest.running)):
            return math.inf, counted
        if not decided:
            return bound, counted


@light
def _bound_stage(contest: Contest, counted: Counted, j: int) -> float:
    reach, row, low, high = (
        reach_at(contest, counted, j),
        counted.table[j],
        counted.low[j],
        counted.high[j],
    )
    kind, who = row[KIND], row[WHO]
    over = 0.0
    for c in range(len(low)):
        if low[c] > reach.below_quota and is_short(contest, row, c):
            over += low[c] - reach.below_quota
    bound = closed_form.to_stay_below_quota(reach, over)
    if kind == EXCLUDE:
        return closed_form.to_be_excluded(reach, low, high, row, who, over)
    if kind == QUOTA:
        return closed_form.to_reach_quota(reach, reach.least_quota - high[who])
    if kind == DEFEAT:
        mentions = batches.least_mentions(contest, counted, j, who)
        return batches.to_be_defeated(
            contest, reach, row, (low, high), who, mentions, seatings(counted.table, j)
        )
    if kind == SEAT:
        if counted.transfer_values[j, 0] > counted.transfer_values[j, 1]:
            return math.inf
        bound = max(
            bound, closed_form.to_reach_quota(reach, counted.drift[j + 1, DEFICIT] - reach.deficit)
        )
        for c in range(len(low)):
            if low[c] > high[who] and is_behind(contest, counted.table, j, c):
                bound = max(bound, closed_form.to_overtake(reach, low[c] - high[who]))
    return bound


@helper
def _bound_gaps(contest: Contest, counted: Counted) -> tuple[float, bool]:
    """A bound from who is out and who is not. Also decides candidates who can only be one; says if
    it did.

    Whoever is out, or is excluded at the stage, was at some time no higher than everyone who
    continues there. Tallies only grow, so compare the former's last known least tally with the
    latter's greatest.
    """
    table, low, high, nobody = counted.table, counted.low, counted.high, len(contest.first)
    # each one's least tally, plus the deficit, when last known to be continuing
    had = contest.first.copy()
    bound, decided = 0.0, False
    for j in range(len(table)):
        reach, row = reach_at(contest, counted, j), table[j]
        highest_out, lowest_continuing = -math.inf, math.inf
        for c in range(nobody):
            if row[c] >= CONTINUING:
                had[c] = low[j, c] + reach.deficit
                if row[c] <= ARRIVED:
                    lowest_continuing = min(lowest_continuing, high[j, c])
            elif row[c] == OUT and contest.running[c] != OUT and not is_seated(table, c):
                highest_out = max(highest_out, had[c])
        bound = max(bound, closed_form.to_overtake(reach, highest_out - lowest_continuing))
        if row[KIND] == EXCLUDE:
            highest_out = max(highest_out, had[row[WHO]])
        for c in range(nobody):
            if row[c] == UNDECIDED:
                if closed_form.to_overtake(reach, highest_out - high[j, c]) > counted.budget:
                    row[c], decided = OUT, True
                elif closed_form.to_overtake(reach, had[c] - lowest_continuing) > counted.budget:
                    row[c], decided = CONTINUING, True
    return bound, decided
