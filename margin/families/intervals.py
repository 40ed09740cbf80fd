"""The interval count: least and greatest forced tallies at each checkpoint, and what follows from them."""

import math
from typing import NamedTuple

import numpy as np

from margin.families import bounds
from margin.families.bounds import Terms
from margin.families.compiled import helper, kernel
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GAP,
    GONE,
    KIND,
    MAYBE,
    PAUSE,
    QUOTA,
    SEAT,
    STANDING,
    UNCAPPED,
    WHO,
    Table,
    spread,
)
from margin.families.poll import Poll, quota_after
from margin.families.routes import MOVES, STAYS, Routes, find_routes
from margin.solvers.model import Floats


class Intervals(NamedTuple):
    """The arrays are indexed by checkpoint first."""

    low: Floats  # by candidate
    high: Floats  # for an undecided candidate, if they are standing
    withheld: Floats  # the most that an undecided candidate may be keeping from those with the quota
    deficit: Floats  # of those who reached the quota at earlier checkpoints
    truncation: Floats
    step: Floats  # every tally is a multiple of some amount no smaller than this
    least_value: Floats  # of a ballot in each class, at the last checkpoint
    most_value: Floats
    least_quota: float
    most_quota: float
    budget: int


@helper
def terms_at(poll: Poll, counted: Intervals, j: int) -> Terms:
    below = counted.most_quota - counted.step[j]
    return Terms(
        poll.gain, poll.loss, counted.least_quota, below, counted.deficit[j], counted.truncation[j], poll.rounding
    )


@helper
def count_intervals(poll: Poll, table: Table, factors: Floats, routes: Routes, floor: int, budget: int) -> Intervals:
    """Count every forced sequence of the family at once, and narrow `factors` to what the budget allows.

    A forced tally only grows with the ballots that arrive and with each factor, and only falls with the
    quota. So the low count takes the sure ballots, at every factor that may apply, under the greatest quota;
    the high count takes all that may arrive, at only the factors that must apply, under the least quota.
    """
    rows, nobody, classes = len(table), len(poll.first), len(routes.size)
    _, size, holder, sure, moves, _, _ = routes
    quotas = quota_after(poll, floor), quota_after(poll, budget)
    least_quota, most_quota = min(quotas), max(quotas)
    low, high = np.zeros((rows, nobody)), np.zeros((rows, nobody))
    deficit, truncation, step = np.zeros(rows + 1), np.zeros(rows + 1), np.ones(rows + 1)
    least, most = np.ones(classes), np.ones(classes)
    loose = np.ones((rows + 1, classes))  # the greatest value wherever the ballot is
    for j in range(rows):
        for k in range(classes):
            loose[j + 1, k] = loose[j, k]
            if table[j, GAP]:
                most[k] = loose[j, k]
            if holder[j, k] < nobody:
                high[j, holder[j, k]] += size[k] * most[k]
                low[j, holder[j, k]] += size[k] * least[k] * sure[j, k]
        deficit[j + 1], truncation[j + 1], step[j + 1] = deficit[j], truncation[j], step[j]
        for c in range(nobody):
            if table[j, c] == ARRIVED:
                deficit[j + 1] += max(0.0, least_quota - high[j, c])
        if table[j, KIND] != SEAT:
            continue

        # A factor rises with the pile, and more if what joins it cannot move on.
        w = table[j, WHO]
        low_base = high_base = papers = 0.0
        for k in range(classes):
            if holder[j, k] == w:
                papers += size[k]
                low_base += size[k] * least[k] * (sure[j, k] and moves[j, k] != STAYS)
                high_base += size[k] * most[k] * (moves[j, k] == MOVES)
        low_surplus, high_surplus = low[j, w] - most_quota, high[j, w] - least_quota
        low_factor = min(1.0, _ratio(low_surplus - poll.rounding, low_base))
        high_factor = min(1.0, _ratio(high_surplus + poll.rounding, high_base))
        for k in range(classes):
            if holder[j, k] == w:
                least[k] *= low_factor
                most[k] *= high_factor
                loose[j + 1, k] *= high_factor if sure[j, k] else 1.0

        fall = poll.loss * budget + truncation[j] + poll.rounding
        rise = poll.gain * budget - deficit[j + 1] + max(0.0, -high_surplus) + poll.rounding
        if not poll.gregory:
            low_base, high_base = low_base - fall, high_base + rise
        factors[j, 0] = max(factors[j, 0], min(1.0, _ratio(low_surplus - fall, low_base)))
        factors[j, 1] = min(factors[j, 1], _ratio(high_surplus + rise, high_base))
        truncation[j + 1] += poll.cut * (papers + poll.gain * budget)
        # With values in units of 1/d, a factor's denominator is at most d times the tally.
        if factors[j, 0] < 1.0 and factors[j, 1] > 0.0:
            finer = step[j] ** 2 / max(1.0, high[j, w] + rise)
            step[j + 1] = poll.cut if poll.cut else finer if finer > 1e-5 else 0.0
    withheld = _count_undecided(poll, table, routes, loose, high)
    return Intervals(
        low, high, withheld, deficit, truncation, step, least, loose[rows], least_quota, most_quota, budget
    )


@helper
def _ratio(surplus: float, base: float) -> float:
    if surplus <= 0.0:
        return 0.0
    return surplus / base if surplus <= base else UNCAPPED


@helper
def _count_undecided(poll: Poll, table: Table, routes: Routes, value: Floats, high: Floats) -> Floats:
    """An undecided candidate can hold at most the ballots that rank them ahead of the holder."""
    choices, starts, shared, counts = poll.choices, poll.starts, poll.shared, poll.counts
    class_of, _, holder, sure, _, _, _ = routes
    withheld = np.zeros(high.shape)
    for j in range(len(table)):
        if sure[j].all():
            continue
        i = 0
        while i < len(counts):
            k, p, first = class_of[i], starts[i], i
            i += 1
            if sure[j, k]:
                continue
            while p < starts[i] and choices[p] != holder[j, k]:
                p += 1
            weight = counts[first]
            while i < len(counts) and shared[i] > p - starts[first]:  # alike as far as the holder
                weight += counts[i]
                i += 1
            has_quota = holder[j, k] < len(poll.first) and table[j, holder[j, k]] >= ARRIVED
            for q in range(starts[first], p):
                if table[j, choices[q]] == MAYBE:
                    high[j, choices[q]] += weight * value[j, k]
                    withheld[j, choices[q]] += weight * value[j, k] * has_quota
    return withheld


@helper
def bound_checkpoints(poll: Poll, table: Table, factors: Floats, counted: Intervals) -> float:
    """The largest closed-form bound of any checkpoint."""
    low, high = counted.low, counted.high
    bound = 0.0
    for j in range(len(table)):
        terms, row, who = terms_at(poll, counted, j), table[j], table[j, WHO]
        over = bounds.excess(terms, low[j], row)
        if row[KIND] == EXCLUDE:
            bound = max(bound, bounds.to_be_excluded(terms, low[j], high[j], row, who, over))
        elif row[KIND] == QUOTA:
            bound = max(bound, bounds.to_reach_quota(terms, terms.least_quota - high[j, who]))
        elif row[KIND] == PAUSE:
            bound = max(bound, bounds.to_stay_below_quota(terms, over))
        elif row[KIND] == SEAT:
            if factors[j, 0] > factors[j, 1]:
                return math.inf
            bound = max(bound, bounds.to_stay_below_quota(terms, over))
            bound = max(bound, bounds.to_reach_quota(terms, counted.deficit[j + 1] - terms.deficit))
            for c in range(len(poll.first)):
                if row[c] >= ARRIVED:
                    bound = max(bound, bounds.to_overtake(terms, low[j, c] - high[j, who]))
    return bound


@helper
def bound_gaps(poll: Poll, table: Table, counted: Intervals) -> tuple[float, bool]:
    """A bound from who is gone and who is not. Also decides candidates who can only be one; says if it did.

    Whoever is gone, or is excluded at the checkpoint, was at some time no higher than everyone who stands
    there. Tallies only grow, so compare the former's last known least tally with the latter's greatest.
    """
    low, high, nobody = counted.low, counted.high, len(poll.first)
    had = poll.first.copy()  # each one's least tally, plus the deficit, when last known to be standing
    bound, decided = 0.0, False
    for j in range(len(table)):
        terms, row = terms_at(poll, counted, j), table[j]
        highest_gone, lowest_standing = -math.inf, math.inf
        for c in range(nobody):
            if row[c] >= STANDING:
                had[c] = low[j, c] + terms.deficit
                if row[c] <= ARRIVED:
                    lowest_standing = min(lowest_standing, high[j, c])
            elif row[c] == GONE and not poll.winner[c]:
                highest_gone = max(highest_gone, had[c])
        bound = max(bound, bounds.to_overtake(terms, highest_gone - lowest_standing))
        if row[KIND] == EXCLUDE:
            highest_gone = max(highest_gone, had[row[WHO]])
        for c in range(nobody):
            if row[c] == MAYBE:
                if bounds.to_overtake(terms, highest_gone - high[j, c]) > counted.budget:
                    row[c], decided = GONE, True
                elif bounds.to_overtake(terms, had[c] - lowest_standing) > counted.budget:
                    row[c], decided = STANDING, True
    return bound, decided


@kernel
def evaluate(poll: Poll, table: Table, factors: Floats, floor: int, budget: int) -> tuple[float, Routes, Intervals]:
    """A family's closed-form bound, and its count. Narrows the table and the factors to what the budget allows.

    The table's statuses must have been spread.
    """
    while True:
        routes = find_routes(poll, table)
        counted = count_intervals(poll, table, factors, routes, floor, budget)
        between, decided = bound_gaps(poll, table, counted)
        bound = max(between, bound_checkpoints(poll, table, factors, counted))
        if bound > budget or (decided and not spread(table, poll.running)):
            return math.inf, routes, counted
        if not decided:
            return bound, routes, counted
