"""Closed-form bounds where those who cannot win are defeated in batches, before any surplus moves.

A batch can be taken one at a time, since a candidate who met either test still does once others of it have gone.
If it holds a reported winner, excluding the lowest one at a time from there would reach a goal as well. So only
losers need go in batches.
"""

import math

import numpy as np

from margin.families.bounds import closed_form
from margin.families.bounds.closed_form import Terms
from margin.families.bounds.intervals import Counted
from margin.families.contest import Contest
from margin.families.family import GONE, STANDING, Table
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats


@helper
def to_be_hopeless(contest: Contest, terms: Terms, row: Table, high: Floats, mentions: float) -> float:
    """For a candidate's mentions, whose least is given, to be below as many tallies as there are seats left."""
    seats = 0
    tallies = np.zeros(len(high))
    for c in range(len(high)):
        seats += contest.winner[c] and row[c] != GONE
        tallies[c] = high[c] * (row[c] != GONE)
    return closed_form.to_overtake(terms, mentions + _smallest(-tallies, seats))


@helper
def to_be_in_a_run(contest: Contest, terms: Terms, row: Table, tallies: tuple[Floats, Floats], c: int) -> float:
    """For `c` and some other losers, with every surplus, to have less than each of the rest.

    With `m` others, the run has at least the `m` least tallies, and one of the `m + 1` smallest lies outside it.
    """
    low, high = tallies
    lows, highs = np.full(len(low), math.inf), np.full(len(low), math.inf)
    total, winners = low[c], math.inf
    for d in range(len(low)):
        if row[d] >= STANDING and contest.winner[d]:
            total += max(0.0, low[d] - terms.below_quota - 1.0)
            winners = min(winners, high[d])
        elif row[d] == STANDING and d != c:
            lows[d], highs[d] = low[d], high[d]
    bound, others = math.inf, 0
    while total < math.inf:
        others += 1
        bound = min(bound, closed_form.to_overtake(terms, total - min(winners, _smallest(highs, others))))
        total += _smallest(lows, others)
    return bound


@helper
def least_mentions(contest: Contest, counted: Counted, j: int, c: int) -> float:
    """The least value at checkpoint `j` of the ballots that rank `c`."""
    choices, starts, routes = contest.choices, contest.starts, counted.routes
    total = 0.0
    for i in range(len(contest.counts)):
        if c in choices[starts[i] : starts[i + 1]]:
            total += contest.counts[i] * counted.least_values[j, routes.class_of[i]]
    return total


@helper
def _smallest(values: Floats, place: int) -> float:
    """The one at `place`, from 1, in rising order."""
    best = math.inf
    for value in values:
        at_most = 0
        for other in values:
            at_most += other <= value
        if at_most >= place:
            best = min(best, value)
    return best
