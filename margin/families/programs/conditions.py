"""What a family's stages require, as comparisons of two amounts.

Claim: every count of the family meets them all. Each is "the most that one side can be is at least
the least that the other can be". Leaving one out can only lower the program's optimum, so those
that the budget cannot break are left out.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Counted, reach_at
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    EXCLUDE,
    GAP,
    KIND,
    NEXT,
    OUT,
    QUOTA,
    SEAT,
    WHO,
    is_seated,
)
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms import batches, ties
from margin.families.mechanisms.turns import is_behind, is_short
from margin.solvers.model import Indices

# Columns of a condition: at STAGE, MORE's tally is at least LESS's at THEN. THE_QUOTA stands in for
# either.
STAGE, MORE, LESS, FORM, THEN = range(5)
THE_QUOTA = -1

# Forms. STRICT allows no tie. KEPT compares what a winner keeps after the transfer, not their
# tally. TIE also asks that two who are level were not the other way round a stage before. TIPS is
# no comparison: it limits the floors that are tipped for MORE, on the side LESS. SAVING
# likewise limits that tally's rounding, at the price that THEN numbers. A proof has no term for a
# row of PAPERS.
PLAIN, STRICT, KEPT, TIE, TIPS, SAVING, PAPERS = range(7)


@helper
def list_conditions(contest: Contest, counted: Counted) -> Indices:
    """What each stage requires, less the conditions that no change within the budget can break."""
    table, low, high, size = counted.table, counted.low, counted.high, len(contest.first)
    conditions = np.empty((len(table) * (4 * size + 2), 5), np.int64)
    count, strongest = 0, -1
    seen = np.full(size, -1)  # the last stage at which each was known to continue
    for j in range(len(table)):
        kind, who, reach = table[j, KIND], table[j, WHO], reach_at(contest, counted, j)
        rise, fall = reach.gain * counted.budget, reach.loss * counted.budget + reach.truncation
        form = TIE if ties.binds(contest, counted, j) else PLAIN
        for c in range(size if kind != NEXT else 0):
            status = table[j, c]
            reaches = c == who if kind == QUOTA else status == ARRIVED
            if reaches and low[j, c] - fall < counted.most_quota:
                count = _note(conditions, count, j, c, THE_QUOTA, PLAIN)
            if high[j, c] + rise > counted.least_quota - 1 and is_short(contest, table[j], c):
                count = _note(conditions, count, j, THE_QUOTA, c, STRICT)
            if (
                c != who
                and kind == EXCLUDE
                and status == CONTINUING
                and low[j, c] - fall < high[j, who] + rise
            ):
                count = _note(
                    conditions,
                    count,
                    j,
                    c,
                    who,
                    STRICT if ties.must_lead(contest, counted, j, c) else form,
                )
            if (
                kind == SEAT
                and low[j, who] - fall < high[j, c] + rise
                and is_behind(contest, table, j, c)
            ):
                count = _note(conditions, count, j, who, c, PLAIN)
        # Whoever continues has outlasted the strongest who has gone, and tallies only grow.
        before = strongest
        for c in range(size if batches.only_the_lowest_go(contest.rules) else 0):
            went = (
                table[j, c] == OUT
                and seen[c] >= 0
                and table[j, GAP] != 0
                and not is_seated(table, c)
            )
            if went and (strongest < 0 or low[seen[c], c] > low[seen[strongest], strongest]):
                strongest = c
        for c in range(size):
            outlasted = (
                strongest != before
                and table[j, c] == CONTINUING
                and not (contest.targets[c] and contest.may_be_seated[c])
            )
            if outlasted and high[j, c] < low[seen[strongest], strongest]:
                count = _note(conditions, count, j, c, strongest, PLAIN)
                conditions[count - 1, THEN] = seen[strongest]
            seen[c] = j if table[j, c] >= CONTINUING else seen[c]
        if kind == SEAT:
            # A winner keeps the quota; more only if the transfer value is capped at 1.
            count = _note(conditions, count, j, who, THE_QUOTA, KEPT)
            if counted.transfer_values[j, 1] <= 1.0:
                count = _note(conditions, count, j, THE_QUOTA, who, KEPT)
    return conditions[:count]


@light
def _note(conditions: Indices, count: int, j: int, more: int, less: int, form: int) -> int:
    condition = conditions[count]
    condition[STAGE], condition[MORE], condition[LESS], condition[FORM] = j, more, less, form
    condition[THEN] = j
    return count + 1
