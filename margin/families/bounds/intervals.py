"""The interval count: least and greatest forced tallies at each of a family's stages.

A forced tally only grows with the ballots that arrive and with each transfer value, and only falls
with the quota. So the low count takes the sure ballots, at every transfer value that may apply,
under the greatest quota; the high count takes all that may arrive, at only the transfer values that
must apply, under the least quota. What a ledger may lose comes off the low count, before each
surplus too.
"""

import math

import numpy as np

from margin.families.bounds.routes import find_routes
from margin.families.contest import Contest, quota_range
from margin.families.counted import DEFICIT, STEP, STRAY, Counted, reach_at
from margin.families.family import ARRIVED, EXCLUDE, GAP, KIND, SEAT, UNDECIDED, WAITING, WHO, Table
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms import ledger, parcels, surplus
from margin.families.mechanisms.turns import is_short
from margin.solvers.model import Floats


@kernel
def count_intervals(
    contest: Contest, table: Table, transfer_values: Floats, fewest: int, budget: int
) -> Counted:
    """Count every forced sequence of the family at once, and narrow `transfer_values` to what the
    budget allows.
    """
    routes = find_routes(contest, table)
    _, size, holder, sure, _, unplaced, _, _ = routes
    rows, nobody, classes = len(table), len(contest.first), len(size)
    least_quota, most_quota = quota_range(contest, fewest, budget)
    low, high, lost = np.zeros((rows, nobody)), np.zeros((rows, nobody)), np.zeros((rows, nobody))
    drift = np.zeros((rows + 1, STRAY + 1))
    drift[0, STEP] = 1.0
    least, loose = np.ones((rows + 1, classes)), np.ones((rows + 1, classes))
    most = np.ones(classes)  # if its holder has it
    counted = Counted(
        table=table,
        transfer_values=transfer_values,
        fewest=fewest,
        budget=budget,
        least_quota=least_quota,
        most_quota=most_quota,
        routes=routes,
        parcels=parcels.find_parcels(contest, table, routes),
        low=low,
        high=high,
        lost=lost,
        withheld=np.zeros((rows, nobody)),
        drift=drift,
        least_values=least,
        most_values=loose,
        forced=np.zeros((rows, 2)),
    )
    for j in range(rows):
        for k in range(classes):
            least[j + 1, k], loose[j + 1, k] = least[j, k], loose[j, k]
            if table[j, GAP] or unplaced[j, k]:
                most[k] = loose[j, k]
            if unplaced[j, k]:
                drift[j, STRAY] += size[k] * most[k]
            elif holder[j, k] < nobody:
                high[j, holder[j, k]] += size[k] * most[k]
                low[j, holder[j, k]] += size[k] * least[j, k] * sure[j, k]
        _count_undecided(contest, counted, j)
        ledger.note_losses(contest, counted, j)
        for column in range(STRAY):
            drift[j + 1, column] = drift[j, column]
        for c in range(nobody):
            low[j, c], high[j, c] = max(0.0, low[j, c] - lost[j, c]), high[j, c] + drift[j, STRAY]
            if table[j, c] == WAITING and not ledger.rounds(contest.rules):
                # their pile is closed, so its limit on arrival lasts
                high[j, c] = min(high[j, c], high[j - 1, c])
            if table[j, c] == ARRIVED:
                high[j, c] = min(high[j, c], _most_on_arrival(contest, counted, j, c))
                drift[j + 1, DEFICIT] += max(0.0, least_quota - high[j, c])
        if table[j, KIND] == SEAT:
            surplus.seat(contest, counted, j, most, _reach(contest, counted, j))
    return counted


@light
def _most_on_arrival(contest: Contest, counted: Counted, j: int, c: int) -> float:
    """One who was short of the quota a round before has since had no more than what moved then.

    Their forced tally was then at most `r` over it. That holds however many ballots the undecided
    may have let through.
    """
    table, reach = counted.table, reach_at(contest, counted, j)
    if (
        j == 0
        or table[j, GAP]
        or ledger.rounds(contest.rules)
        or not is_short(contest, table[j - 1], c)
    ):
        return math.inf
    kind, pile = table[j - 1, KIND], counted.high[j - 1, table[j - 1, WHO]]
    moved = (
        pile if kind == EXCLUDE else max(0.0, pile - counted.least_quota) if kind == SEAT else 0.0
    )
    return float(
        counted.most_quota
        + reach.loss * counted.budget
        + reach.truncation
        + 2 * reach.rounding
        + moved
    )


@light
def _reach(contest: Contest, counted: Counted, j: int) -> tuple[float, float]:
    """How far the changes can lower, and raise, the tally of whoever is seated at `j`."""
    reach = reach_at(contest, counted, j)
    lacks = max(0.0, reach.least_quota - counted.high[j, counted.table[j, WHO]])
    fall = reach.loss * counted.budget + reach.truncation + reach.rounding
    return fall, reach.gain * counted.budget - counted.drift[
        j + 1, DEFICIT
    ] + lacks + reach.rounding


@helper
def _count_undecided(contest: Contest, counted: Counted, j: int) -> None:
    """An undecided candidate can hold at most the ballots that rank them ahead of the holder."""
    choices, starts, shared, counts = (
        contest.choices,
        contest.starts,
        contest.shared,
        contest.counts,
    )
    routes, row, value = counted.routes, counted.table[j], counted.most_values[j]
    class_of, holder, sure, high, withheld = (
        routes.class_of,
        routes.holder[j],
        routes.sure[j],
        counted.high[j],
        counted.withheld[j],
    )
    i = len(counts) if sure.all() else 0
    while i < len(counts):
        k, p, first = class_of[i], starts[i], i
        i += 1
        if sure[k]:
            continue
        while p < starts[i] and choices[p] != holder[k]:
            p += 1
        weight = counts[first]
        while i < len(counts) and shared[i] > p - starts[first]:  # alike as far as the holder
            weight += counts[i]
            i += 1
        has_quota = holder[k] < len(high) and row[holder[k]] >= ARRIVED
        for q in range(starts[first], p):
            if row[choices[q]] == UNDECIDED:
                high[choices[q]] += weight * value[k]
                withheld[choices[q]] += weight * value[k] * has_quota
