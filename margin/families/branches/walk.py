"""Extend a family: find every way to its next seating or goal.

The walk excludes major losers one at a time. Tallies depend only on the set that is out, so each
set is one state, with the least bound of any order that reaches it. Minor losers stay undecided
throughout.
"""

from typing import NamedTuple

import numpy as np

from margin.families import closed_form
from margin.families.bounds.tree import Tree, tally
from margin.families.branches.ahead import terms_ahead
from margin.families.branches.events import Found, State, find_goals, find_seatings
from margin.families.contest import Contest, bloc_seated
from margin.families.counted import Counted, reach_at
from margin.families.family import CONTINUING, GAP, OUT, UNDECIDED, Table, headcount, seatings
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms import batches, steps
from margin.families.mechanisms.turns import next_in_line

# What a walk looks for: whatever can come next; the same, once a major loser has gone; or, by the
# look-ahead, every goal however many seatings off.
NEXT_EVENTS, AFTER_AN_EXCLUSION, ALL_GOALS = range(3)


class Walk(NamedTuple):
    start: Table
    bound: float
    most_states: int  # with 0 it stays at the start
    wanted: int


@kernel
def walk(contest: Contest, counted: Counted, tree: Tree, plan: Walk, found: Found) -> int:
    """Fill `found` and return how many there are, or -1 if there are too many states or stages.

    `counted` ends in the family's NEXT stage.
    """
    start, bound, most_states, wanted = plan
    size, last, budget = len(contest.first), len(counted.table) - 1, counted.budget
    lowest_only = batches.only_the_lowest_go(contest.rules)
    low, high, terms_now = (
        counted.low[last].copy(),
        counted.high[last].copy(),
        reach_at(contest, counted, last),
    )
    line = next_in_line(contest, counted.table, start[GAP] != 0)
    mentions, seated = np.zeros(size), seatings(counted.table, last)
    to_spare = contest.most_left - bloc_seated(contest, counted.table)
    for node in range(0 if lowest_only else len(tree.candidate)):
        mentions[tree.candidate[node]] += tree.least[node]
    states = np.empty((most_states + 2, len(start)), np.int16)
    keys, costs = np.empty(most_states + 2, np.int64), np.empty(most_states + 2)
    mask = 15
    while mask < 2 * most_states:
        mask = 2 * mask + 1
    slots = np.zeros(mask + 1, np.int32)
    for c in range(len(start)):
        states[0, c] = start[c]
    keys[0], costs[0] = 0, bound
    known, count, at = 1, 0, 0
    # Each step removes one major loser, so first in, first out settles a state's bound before its
    # turn.
    while at < known:
        row = states[at]
        if most_states or start[GAP]:  # otherwise this is the round that was counted
            tally(tree, row, low, high)
            steps.widen(contest.rules, counted, row, low, high)
        reach = terms_ahead(contest, terms_now, row, high) if wanted == ALL_GOALS else terms_now
        state = State(
            row,
            low,
            high,
            reach,
            closed_form.excess(reach, low, row),
            costs[at],
            budget,
            seated,
            to_spare,
        )
        if at or wanted != AFTER_AN_EXCLUSION:
            count = find_goals(contest, state, wanted == ALL_GOALS, found, count)
            if wanted != ALL_GOALS:
                count = find_seatings(contest, state, line, found, count)
        if count < 0:
            return -1
        sure, undecided = headcount(row)
        for c in range(
            size if most_states and seated + sure + undecided > contest.seats + 1 else 0
        ):
            if row[c] != CONTINUING or contest.targets[c]:
                continue
            cost = closed_form.to_be_excluded(reach, low, high, row, c, state.over)
            if not lowest_only:
                cost = min(
                    cost,
                    batches.to_be_defeated(
                        contest, reach, row, (low, high), c, mentions[c], seated
                    ),
                )
            cost = max(costs[at], cost)
            if cost > budget:
                continue
            after = states[known]
            for d in range(len(row)):
                after[d] = row[d]
            after[c] = OUT
            for d in range(size if lowest_only else 0):
                if (
                    row[d] == UNDECIDED
                    and closed_form.to_overtake(reach, reach.deficit + low[c] - high[d]) > budget
                ):
                    after[d] = OUT  # too far below `c` to have outlasted them
            key = keys[at] + ((c + 1) ** 3 * 2_654_435_761 >> 7) % 1_000_003
            slot = key & mask
            while slots[slot] and not (
                keys[slots[slot]] == key and _merge(states[slots[slot]], after, size)
            ):
                slot = (slot + 1) & mask
            if slots[slot]:
                costs[slots[slot]] = min(costs[slots[slot]], cost)
            elif known > most_states:
                return -1
            else:
                slots[slot], keys[known], costs[known] = known, key, cost
                known += 1
        at += 1
    return count


@light
def _merge(state: Table, other: Table, size: int) -> bool:
    """If the same candidates continue in both, widen `state` to cover `other`."""
    for c in range(size):
        if (state[c] == CONTINUING) != (other[c] == CONTINUING):
            return False
    for c in range(size):
        state[c] = max(state[c], other[c])
    return True
