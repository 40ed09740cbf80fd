"""The goals and seatings that the budget allows in one state of a walk."""

from typing import NamedTuple

import numpy as np

from margin.families.bounds import closed_form
from margin.families.bounds.closed_form import Terms
from margin.families.contest import Contest
from margin.families.family import ARRIVED, EXCLUDE, GONE, KIND, MAYBE, QUOTA, SEAT, STANDING, WAITING, WHO, Table
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats, Indices


class State(NamedTuple):
    row: Table
    low: Floats
    high: Floats
    terms: Terms
    over: float  # the round's excess
    cost: float  # a bound on the changes that lead here
    budget: int


class Found(NamedTuple):
    """Checkpoints that can come next, in arrays that are filled up to a count."""

    rows: Table
    bounds: Floats
    effort: Indices  # one number: the steps through groups of winners that the walk may still take


@helper
def _keep(found: Found, count: int, row: Table, kind: int, who: int, bound: float) -> int:
    if count < 0 or count == len(found.bounds):
        return -1
    kept = found.rows[count]
    for c in range(len(row)):
        kept[c] = row[c]
    kept[who] = max(kept[who], STANDING)
    kept[KIND], kept[WHO], found.bounds[count] = kind, who, bound
    return count + 1


@helper
def find_events(contest: Contest, state: State, ahead: bool, found: Found, count: int) -> int:
    """Add them to `found`, and return the new count. Looking `ahead`, seatings are neither offered nor awaited."""
    row, low, high, terms, over, cost, budget = state
    size, winner = len(low), contest.winner
    waiting = standing_losers = 0
    for c in range(size):
        waiting += row[c] == WAITING
        standing_losers += row[c] == STANDING and not winner[c]
    open_winners = np.empty(size, np.int64)
    winners = losers = 0
    for c in range(size):
        if not winner[c] and row[c] != GONE:
            losers += 1
            bound = max(cost, closed_form.to_reach_quota(terms, terms.least_quota - high[c]))
            if bound <= budget:
                count = _keep(found, count, row, QUOTA, c, bound)
        elif row[c] == STANDING:
            open_winners[winners] = c
            winners += 1
    if not losers:
        return count

    for w in open_winners[: 0 if waiting and not ahead else winners]:
        if standing_losers:
            bound = max(cost, closed_form.to_be_excluded(terms, low, high, row, w, over))
            if bound <= budget:
                count = _keep(found, count, row, EXCLUDE, w, bound)
            continue
        # The count goes on only while a loser stands. Name the first who does, so that none is met twice.
        named = row.copy()
        for c in range(size):
            if row[c] == MAYBE:
                named[c] = STANDING
                bound = max(cost, closed_form.to_be_excluded(terms, low, high, named, w, over))
                if bound <= budget:
                    count = _keep(found, count, named, EXCLUDE, w, bound)
                named[c] = GONE
    return count if ahead else _find_seatings(state, open_winners[:winners], found, count)


@helper
def _find_seatings(state: State, winners: Indices, found: Found, count: int) -> int:
    """Go depth first through the groups of winners who may have just reached the quota."""
    row, low, high, terms, over, cost, budget = state
    group = row.copy()
    shortfall, kept_over = np.zeros(len(winners) + 1), np.zeros(len(winners) + 1)
    kept_over[0] = over
    for w in winners:
        kept_over[0] -= max(0.0, low[w] - terms.below_quota)
    tried = np.zeros(len(winners) + 1, np.int64)
    depth = arrived = 0
    while depth >= 0 and count >= 0:
        found.effort[0] -= 1
        if found.effort[0] < 0:  # a kernel cannot look at the clock, and the groups double with each seat
            return -1
        bound = max(
            cost,
            closed_form.to_reach_quota(terms, shortfall[depth]),
            closed_form.to_stay_below_quota(terms, kept_over[depth]),
        )
        # If the last winners have the quota, the count is over and nothing has changed.
        if bound > budget or arrived == len(winners) or tried[depth] == 2:
            depth -= 1
        elif depth == len(winners):
            highest = 0.0
            for c in range(len(low)):
                if group[c] >= ARRIVED:
                    highest = max(highest, low[c])
            for c in range(len(low)):
                if group[c] >= ARRIVED:
                    first = max(bound, closed_form.to_overtake(terms, highest - high[c]))
                    if first <= budget:
                        count = _keep(found, count, group, SEAT, c, first)
            depth -= 1
        else:
            w, arrives = winners[depth], tried[depth] == 0
            group[w] = ARRIVED if arrives else STANDING
            shortfall[depth + 1] = shortfall[depth] + arrives * max(0.0, terms.least_quota - high[w])
            kept_over[depth + 1] = kept_over[depth] + (0.0 if arrives else max(0.0, low[w] - terms.below_quota))
            arrived += arrives
            tried[depth] += 1
            depth += 1
            tried[depth] = 0
            continue
        if depth >= 0:
            arrived -= group[winners[depth]] == ARRIVED
    return count
