"""The interval count: least and greatest forced tallies at each of a family's checkpoints.

A forced tally only grows with the ballots that arrive and with each factor, and only falls with the quota. So the
low count takes the sure ballots, at every factor that may apply, under the greatest quota; the high count takes all
that may arrive, at only the factors that must apply, under the least quota. What a ledger may lose comes off the low
count, before each surplus too.
"""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.closed_form import Terms
from margin.families.bounds.demands import arrival
from margin.families.bounds.flat import INSIDE, OUTSIDE, PERHAPS, even_value
from margin.families.bounds.ledger import Parcels, find_parcels, lost_by_value, lost_in_parcels
from margin.families.bounds.routes import MOVES, STAYS, Routes, find_routes
from margin.families.contest import Contest, quota_range
from margin.families.family import ARRIVED, GAP, KIND, MAYBE, SEAT, UNCAPPED, WHO, Table
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats


class Counted(NamedTuple):
    """A family and its count. The arrays are indexed by checkpoint first."""

    table: Table
    factors: Floats
    routes: Routes
    parcels: Parcels
    low: Floats  # by candidate
    high: Floats  # for an undecided candidate, if they are standing
    lost: Floats  # what has come off `low` for the ledger
    withheld: Floats  # the most that an undecided candidate may be keeping from those with the quota
    deficit: Floats  # of those who reached the quota at earlier checkpoints
    truncation: Floats
    step: Floats  # every tally is a multiple of some amount no smaller than this
    rise: Floats  # the most that one paper can have gained in value, in all
    stray: Floats  # the value of the ballots that are astray
    least_values: Floats  # of a ballot in each class
    most_values: Floats  # wherever it is
    forced: Floats  # the least and greatest factor of a seating in the forced count
    least_quota: float
    most_quota: float
    floor: int
    budget: int


@helper
def terms_at(contest: Contest, counted: Counted, j: int) -> Terms:
    spill = (contest.gain + contest.loss) * counted.rise[j]
    return Terms(
        contest.gain + spill,
        contest.loss + spill,
        counted.least_quota,
        counted.most_quota - counted.step[j],
        counted.deficit[j],
        counted.truncation[j],
        contest.rounding,
    )


@kernel
def count_intervals(contest: Contest, table: Table, factors: Floats, floor: int, budget: int) -> Counted:
    """Count every forced sequence of the family at once, and narrow `factors` to what the budget allows."""
    routes = find_routes(contest, table)
    _, size, holder, sure, _, astray, _, _ = routes
    rows, nobody, classes = len(table), len(contest.first), len(size)
    least_quota, most_quota = quota_range(contest, floor, budget)
    low, high, lost = np.zeros((rows, nobody)), np.zeros((rows, nobody)), np.zeros((rows, nobody))
    deficit, truncation, step = np.zeros(rows + 1), np.zeros(rows + 1), np.ones(rows + 1)
    rise, stray = np.zeros(rows + 1), np.zeros(rows)
    least, loose = np.ones((rows + 1, classes)), np.ones((rows + 1, classes))
    most = np.ones(classes)  # if its holder has it
    counted = Counted(
        table,
        factors,
        routes,
        find_parcels(contest, table, routes),
        low,
        high,
        lost,
        np.zeros((rows, nobody)),
        deficit,
        truncation,
        step,
        rise,
        stray,
        least,
        loose,
        np.zeros((rows, 2)),
        least_quota,
        most_quota,
        floor,
        budget,
    )
    for j in range(rows):
        for k in range(classes):
            least[j + 1, k], loose[j + 1, k] = least[j, k], loose[j, k]
            if table[j, GAP] or astray[j, k]:
                most[k] = loose[j, k]
            if astray[j, k]:
                stray[j] += size[k] * most[k]
            elif holder[j, k] < nobody:
                high[j, holder[j, k]] += size[k] * most[k]
                low[j, holder[j, k]] += size[k] * least[j, k] * sure[j, k]
        _count_undecided(contest, counted, j)
        if contest.rules.parcels:
            lost_in_parcels(routes, counted.parcels, j, least[j], lost[j])
        elif contest.rules.ledger:
            lost_by_value(contest, table, j, lost)
        deficit[j + 1], truncation[j + 1], step[j + 1], rise[j + 1] = deficit[j], truncation[j], step[j], rise[j]
        for c in range(nobody):
            low[j, c], high[j, c] = max(0.0, low[j, c] - lost[j, c]), high[j, c] + stray[j]
            if table[j, c] == ARRIVED:
                deficit[j + 1] += max(0.0, least_quota - high[j, c])
        if table[j, KIND] == SEAT and contest.rules.flat:
            _seat_flat(contest, counted, j, most)
        elif table[j, KIND] == SEAT:
            _seat(contest, counted, j, most)
    return counted


@helper
def _reach(contest: Contest, counted: Counted, j: int) -> tuple[float, float]:
    """How far the changes can lower, and raise, the tally of whoever is seated at `j`."""
    terms = terms_at(contest, counted, j)
    lacks = max(0.0, terms.least_quota - counted.high[j, counted.table[j, WHO]])
    fall = terms.loss * counted.budget + terms.truncation + terms.rounding
    return fall, terms.gain * counted.budget - counted.deficit[j + 1] + lacks + terms.rounding


@helper
def _seat(contest: Contest, counted: Counted, j: int, most: Floats) -> None:
    """A factor rises with the pile, and more if what joins it cannot move on."""
    routes, rules, factors, step = counted.routes, contest.rules, counted.factors, counted.step
    size, holder, sure, moves = routes.size, routes.holder[j], routes.sure[j], routes.moves[j]
    w, least, loose = counted.table[j, WHO], counted.least_values[j + 1], counted.most_values[j + 1]
    low_base = high_base = papers = worn = 0.0
    for k in range(len(size)):
        if holder[k] == w:
            papers += size[k]
            worn += size[k] * (routes.most[j, k] != 0)
            low_base += size[k] * least[k] * (sure[k] and moves[k] != STAYS)
            high_base += size[k] * most[k] * (moves[k] == MOVES)
    low_surplus, high_surplus = counted.low[j, w] - counted.most_quota, counted.high[j, w] - counted.least_quota
    low_factor = min(1.0, _ratio(low_surplus - contest.rounding, low_base))
    high_factor = min(1.0, _ratio(high_surplus + contest.rounding, high_base))
    counted.forced[j, 0], counted.forced[j, 1] = low_factor, high_factor
    for k in range(len(size)):
        if holder[k] == w:
            least[k] *= low_factor
            most[k] *= high_factor
            loose[k] *= high_factor if sure[k] else 1.0

    fall, rise = _reach(contest, counted, j)
    if not rules.gregory:
        low_base, high_base = low_base - fall, high_base + rise
    factors[j, 0] = max(factors[j, 0], min(1.0, _ratio(low_surplus - fall, low_base)) - rules.ratio_cut)
    factors[j, 1] = min(factors[j, 1], _ratio(high_surplus + rise, high_base))
    tally = max(1.0, counted.high[j, w] + rise)
    # A whole vote times a factor that was already cut loses nothing more.
    cut_papers = (worn if rules.ratio_cut else papers) + contest.gain * counted.budget
    counted.truncation[j + 1] += rules.cut * cut_papers + rules.ratio_cut * tally
    if factors[j, 0] < 1.0 and factors[j, 1] > 0.0 and not rules.ledger:
        # With values in units of 1/d, a factor's denominator is at most d times the tally.
        finer = step[j] ** 2 / tally
        step[j + 1] = rules.cut if rules.cut else finer if finer > 1e-5 else 0.0


@helper
def _seat_flat(contest: Contest, counted: Counted, j: int, most: Floats) -> None:
    """See `flat.py`. Here a factor is the value that every paper leaves with."""
    table, routes, factors, budget = counted.table, counted.routes, counted.factors, counted.budget
    w, size, least, loose = table[j, WHO], routes.size, counted.least_values[j + 1], counted.most_values[j + 1]
    empty, bit, cheapest = 0, 1, 1.0  # seatings that may have moved nothing; the least that a paper here is worth
    for i in range(j):
        if table[i, KIND] == SEAT:
            empty |= bit if factors[i, 0] <= 0.0 else 0
            cheapest = min(cheapest, factors[i, 0]) if i < arrival(table, j, w) else cheapest
            bit *= 2
    member = np.zeros(len(size), np.int8)
    for k in range(len(size)):
        if routes.holder[j, k] == w or routes.astray[j, k]:
            member[k] = INSIDE if routes.sure[j, k] and not routes.most[j, k] & empty else PERHAPS
    least_kept, most_kept = (
        counted.least_quota - contest.rounding,
        counted.most_quota + counted.lost[j, w] + contest.rounding,
    )
    fall, rise = _reach(contest, counted, j)

    # No paper is worth more than a vote, so the value is at most what dividing by the tally gives.
    tally = counted.high[j, w] + rise
    top = min(factors[j, 1], _ratio(tally - counted.least_quota, tally))
    rise += contest.loss * budget * max(0.0, top - cheapest)
    factors[j, 1] = top = min(top, even_value(member, size, most, least_kept - rise, True))
    if cheapest == 1.0:
        tally = counted.low[j, w] - fall
        bottom = _ratio(tally - counted.most_quota, tally + counted.lost[j, w])
    else:
        fall += contest.gain * budget * max(0.0, top - cheapest)
        bottom = even_value(member, size, least, most_kept + fall, False)
    factors[j, 0] = max(factors[j, 0], bottom)
    counted.rise[j + 1] += max(0.0, top - cheapest)

    low_value = even_value(member, size, least, most_kept, False)
    high_value = even_value(member, size, most, least_kept, True)
    for k in range(len(size)):
        if member[k] != OUTSIDE:
            sure = routes.sure[j, k]
            least[k] = low_value if member[k] == INSIDE else min(least[k], low_value)
            loose[k] = high_value if sure else max(loose[k], high_value)
            most[k] = loose[k] if routes.astray[j, k] else high_value


@helper
def _ratio(surplus: float, base: float) -> float:
    if surplus <= 0.0:
        return 0.0
    return surplus / base if surplus <= base else UNCAPPED


@helper
def _count_undecided(contest: Contest, counted: Counted, j: int) -> None:
    """An undecided candidate can hold at most the ballots that rank them ahead of the holder."""
    choices, starts, shared, counts = contest.choices, contest.starts, contest.shared, contest.counts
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
            if row[choices[q]] == MAYBE:
                high[choices[q]] += weight * value[k]
                withheld[choices[q]] += weight * value[k] * has_quota
