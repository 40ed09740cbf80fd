"""The interval count: least and greatest forced tallies at each checkpoint, and what follows from them."""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.closed_form import Terms
from margin.families.bounds.routes import MOVES, STAYS, Routes
from margin.families.contest import Contest, quota_after
from margin.families.family import (
    ARRIVED,
    GAP,
    KIND,
    MAYBE,
    SEAT,
    UNCAPPED,
    WHO,
    Table,
)
from margin.families.kernels.compiled import helper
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
def terms_at(contest: Contest, counted: Intervals, j: int) -> Terms:
    below = counted.most_quota - counted.step[j]
    return Terms(
        contest.gain,
        contest.loss,
        counted.least_quota,
        below,
        counted.deficit[j],
        counted.truncation[j],
        contest.rounding,
    )


@helper
def count_intervals(
    contest: Contest, table: Table, factors: Floats, routes: Routes, floor: int, budget: int
) -> Intervals:
    """Count every forced sequence of the family at once, and narrow `factors` to what the budget allows.

    A forced tally only grows with the ballots that arrive and with each factor, and only falls with the
    quota. So the low count takes the sure ballots, at every factor that may apply, under the greatest quota;
    the high count takes all that may arrive, at only the factors that must apply, under the least quota.
    """
    rows, nobody, classes = len(table), len(contest.first), len(routes.size)
    _, size, holder, sure, moves, _, _ = routes
    quotas = quota_after(contest, floor), quota_after(contest, budget)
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
        low_factor = min(1.0, _ratio(low_surplus - contest.rounding, low_base))
        high_factor = min(1.0, _ratio(high_surplus + contest.rounding, high_base))
        for k in range(classes):
            if holder[j, k] == w:
                least[k] *= low_factor
                most[k] *= high_factor
                loose[j + 1, k] *= high_factor if sure[j, k] else 1.0

        fall = contest.loss * budget + truncation[j] + contest.rounding
        rise = contest.gain * budget - deficit[j + 1] + max(0.0, -high_surplus) + contest.rounding
        if not contest.gregory:
            low_base, high_base = low_base - fall, high_base + rise
        factors[j, 0] = max(factors[j, 0], min(1.0, _ratio(low_surplus - fall, low_base)))
        factors[j, 1] = min(factors[j, 1], _ratio(high_surplus + rise, high_base))
        truncation[j + 1] += contest.cut * (papers + contest.gain * budget)
        # With values in units of 1/d, a factor's denominator is at most d times the tally.
        if factors[j, 0] < 1.0 and factors[j, 1] > 0.0:
            finer = step[j] ** 2 / max(1.0, high[j, w] + rise)
            step[j + 1] = contest.cut if contest.cut else finer if finer > 1e-5 else 0.0
    withheld = _count_undecided(contest, table, routes, loose, high)
    return Intervals(
        low, high, withheld, deficit, truncation, step, least, loose[rows], least_quota, most_quota, budget
    )


@helper
def _ratio(surplus: float, base: float) -> float:
    if surplus <= 0.0:
        return 0.0
    return surplus / base if surplus <= base else UNCAPPED


@helper
def _count_undecided(contest: Contest, table: Table, routes: Routes, value: Floats, high: Floats) -> Floats:
    """An undecided candidate can hold at most the ballots that rank them ahead of the holder."""
    choices, starts, shared, counts = contest.choices, contest.starts, contest.shared, contest.counts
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
            has_quota = holder[j, k] < len(contest.first) and table[j, holder[j, k]] >= ARRIVED
            for q in range(starts[first], p):
                if table[j, choices[q]] == MAYBE:
                    high[j, choices[q]] += weight * value[j, k]
                    withheld[j, choices[q]] += weight * value[j, k] * has_quota
    return withheld
