"""Those who cannot win are defeated in batches, before any surplus moves. Until theirs does, a
winner still receives.

A batch can be taken one at a time, if its run from the bottom goes first. What is left of a run,
with every surplus, never grows as its members go, and nobody's mentions change. The other order
fails: the papers of someone with too few mentions can lift the run. If a batch holds a goal's
victim, excluding the lowest one at a time from there would reach a goal as well. So only the others
need go in batches. They need not have been lowest, and a ballot's later names count.
"""

import math

import numpy as np
from numpy.typing import NDArray

from margin.families import closed_form
from margin.families.closed_form import Reach
from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.family import CONTINUING, DEFEAT, EXCLUDE, OUT, Table
from margin.families.kernels.compiled import helper, light
from margin.families.rules import BATCHES, Rules
from margin.solvers.model import Floats


@light
def apply(rules: Rules) -> bool:
    return rules.turn == BATCHES


@light
def only_the_lowest_go(rules: Rules) -> bool:
    """Whether whoever has gone was once no higher than all who continue, at a time when nobody had
    the quota.
    """
    return not apply(rules)


def ways_to_go(rules: Rules) -> tuple[int, ...]:
    return (EXCLUDE, DEFEAT) if apply(rules) else (EXCLUDE,)


@light
def to_be_defeated(
    contest: Contest,
    reach: Reach,
    row: Table,
    tallies: tuple[Floats, Floats],
    c: int,
    mentions: float,
    seated: int,
) -> float:
    """For `c` to go in a batch, given the least value of the ballots that rank them."""
    hopeless = _to_be_hopeless(contest.seats - seated, reach, row, tallies[1], mentions)
    return min(hopeless, _to_be_in_a_run(contest, reach, row, tallies, c))


@helper
def _to_be_hopeless(seats: int, reach: Reach, row: Table, high: Floats, mentions: float) -> float:
    """For a candidate's mentions, whose least is given, to be below as many tallies as there are
    seats left.
    """
    tallies = np.zeros(len(high))
    for c in range(len(high)):
        tallies[c] = high[c] * (row[c] != OUT)
    return closed_form.to_overtake(reach, mentions + _smallest(-tallies, seats))


@helper
def _to_be_in_a_run(
    contest: Contest, reach: Reach, row: Table, tallies: tuple[Floats, Floats], c: int
) -> float:
    """For `c` and some other losers, with every surplus, to have less than each of the rest.

    With `m` others, the run has at least the `m` least tallies, and one of the `m + 1` smallest
    lies outside it.
    """
    low, high = tallies
    lows, highs = np.full(len(low), math.inf), np.full(len(low), math.inf)
    total, winners = low[c], math.inf
    for d in range(len(low)):
        if row[d] >= CONTINUING and contest.targets[d]:
            total += max(0.0, low[d] - reach.below_quota - 1.0)
            winners = min(winners, high[d])
        elif row[d] == CONTINUING and d != c:
            lows[d], highs[d] = low[d], high[d]
    bound, others = math.inf, 0
    while total < math.inf:
        others += 1
        bound = min(
            bound, closed_form.to_overtake(reach, total - min(winners, _smallest(highs, others)))
        )
        total += _smallest(lows, others)
    return bound


@helper
def least_mentions(contest: Contest, counted: Counted, j: int, c: int) -> float:
    """The least value at stage `j` of the ballots that rank `c`."""
    choices, starts, routes = contest.choices, contest.starts, counted.routes
    total = 0.0
    for i in range(len(contest.counts)):
        if c in choices[starts[i] : starts[i + 1]]:
            total += contest.counts[i] * counted.least_values[j, routes.class_of[i]]
    return total


@light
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


@helper
def mark_next(
    seats: int, status: Table, tallies: Floats, mentions: Floats, quota: float
) -> NDArray[np.bool_]:
    """For the guides' counts: who is in the next batch, with this many seats left."""
    doomed, spare = np.zeros(len(tallies), np.bool_), 0.0
    for c in range(len(tallies)):
        if status[c] == CONTINUING:
            spare += max(0.0, tallies[c] - quota)
    for c in range(len(tallies)):
        below, above, past_mentions = spare, 0, 0
        for d in range(len(tallies)):
            if status[d] == CONTINUING:
                below += tallies[d] * (tallies[d] < tallies[c])
                above += tallies[d] >= tallies[c]
                past_mentions += tallies[d] > mentions[c]
        for d in range(
            len(tallies) if status[c] == CONTINUING and above >= seats and below < tallies[c] else 0
        ):
            doomed[d] |= status[d] == CONTINUING and tallies[d] < tallies[c]
        doomed[c] |= status[c] == CONTINUING and past_mentions >= seats
    return doomed
