"""A family's closed-form bound, from its interval count."""

import math

from margin.families.bounds import closed_form
from margin.families.bounds.intervals import Intervals, count_intervals, terms_at
from margin.families.bounds.routes import Routes, find_routes
from margin.families.contest import Contest
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GONE,
    KIND,
    MAYBE,
    PAUSE,
    QUOTA,
    SEAT,
    STANDING,
    WHO,
    Table,
    spread,
)
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats


@helper
def bound_checkpoints(contest: Contest, table: Table, factors: Floats, counted: Intervals) -> float:
    """The largest closed-form bound of any checkpoint."""
    low, high = counted.low, counted.high
    bound = 0.0
    for j in range(len(table)):
        terms, row, who = terms_at(contest, counted, j), table[j], table[j, WHO]
        over = closed_form.excess(terms, low[j], row)
        if row[KIND] == EXCLUDE:
            bound = max(bound, closed_form.to_be_excluded(terms, low[j], high[j], row, who, over))
        elif row[KIND] == QUOTA:
            bound = max(bound, closed_form.to_reach_quota(terms, terms.least_quota - high[j, who]))
        elif row[KIND] == PAUSE:
            bound = max(bound, closed_form.to_stay_below_quota(terms, over))
        elif row[KIND] == SEAT:
            if factors[j, 0] > factors[j, 1]:
                return math.inf
            bound = max(bound, closed_form.to_stay_below_quota(terms, over))
            bound = max(bound, closed_form.to_reach_quota(terms, counted.deficit[j + 1] - terms.deficit))
            for c in range(len(contest.first)):
                if row[c] >= ARRIVED:
                    bound = max(bound, closed_form.to_overtake(terms, low[j, c] - high[j, who]))
    return bound


@helper
def bound_gaps(contest: Contest, table: Table, counted: Intervals) -> tuple[float, bool]:
    """A bound from who is gone and who is not. Also decides candidates who can only be one; says if it did.

    Whoever is gone, or is excluded at the checkpoint, was at some time no higher than everyone who stands
    there. Tallies only grow, so compare the former's last known least tally with the latter's greatest.
    """
    low, high, nobody = counted.low, counted.high, len(contest.first)
    had = contest.first.copy()  # each one's least tally, plus the deficit, when last known to be standing
    bound, decided = 0.0, False
    for j in range(len(table)):
        terms, row = terms_at(contest, counted, j), table[j]
        highest_gone, lowest_standing = -math.inf, math.inf
        for c in range(nobody):
            if row[c] >= STANDING:
                had[c] = low[j, c] + terms.deficit
                if row[c] <= ARRIVED:
                    lowest_standing = min(lowest_standing, high[j, c])
            elif row[c] == GONE and not contest.winner[c]:
                highest_gone = max(highest_gone, had[c])
        bound = max(bound, closed_form.to_overtake(terms, highest_gone - lowest_standing))
        if row[KIND] == EXCLUDE:
            highest_gone = max(highest_gone, had[row[WHO]])
        for c in range(nobody):
            if row[c] == MAYBE:
                if closed_form.to_overtake(terms, highest_gone - high[j, c]) > counted.budget:
                    row[c], decided = GONE, True
                elif closed_form.to_overtake(terms, had[c] - lowest_standing) > counted.budget:
                    row[c], decided = STANDING, True
    return bound, decided


@kernel
def evaluate(
    contest: Contest, table: Table, factors: Floats, floor: int, budget: int
) -> tuple[float, Routes, Intervals]:
    """A family's closed-form bound, and its count. Narrows the table and the factors to what the budget allows.

    The table's statuses must have been spread.
    """
    while True:
        routes = find_routes(contest, table)
        counted = count_intervals(contest, table, factors, routes, floor, budget)
        between, decided = bound_gaps(contest, table, counted)
        bound = max(between, bound_checkpoints(contest, table, factors, counted))
        if bound > budget or (decided and not spread(table, contest.running)):
            return math.inf, routes, counted
        if not decided:
            return bound, routes, counted
