"""The goals and seatings that the budget allows in one state of a walk."""

from typing import NamedTuple

import numpy as np

from margin.families import closed_form
from margin.families.closed_form import Reach
from margin.families.contest import Contest, bloc_headcount, is_lost
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    EXCLUDE,
    KIND,
    OUT,
    QUOTA,
    SEAT,
    UNDECIDED,
    WAITING,
    WHO,
    Table,
    any_waiting,
    headcount,
)
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms.turns import Line, elects, is_noticed
from margin.solvers.model import Floats, Indices


class State(NamedTuple):
    row: Table
    low: Floats
    high: Floats
    reach: Reach
    over: float  # the round's excess
    cost: float  # a bound on the changes that lead here
    budget: int
    seated: int  # before this round
    to_spare: int  # the bloc's `most_left`, less its members among those


class Found(NamedTuple):
    """Stages that can come next, in arrays that are filled up to a count."""

    rows: Table
    bounds: Floats
    lows: Floats  # the least tally of a winner who is excluded
    effort: Indices  # one number: the steps through groups of winners that the walk may still take


@light
def _keep(found: Found, count: int, row: Table, kind: int, who: int, bound: float) -> int:
    if count < 0 or count == len(found.bounds):
        return -1
    kept = found.rows[count]
    for c in range(len(row)):
        kept[c] = row[c]
    kept[who] = max(kept[who], CONTINUING)
    kept[KIND], kept[WHO], found.bounds[count] = kind, who, bound
    return count + 1


@light
def _keep_exclusion(found: Found, count: int, state: State, w: int, bound: float) -> int:
    """Whoever is too far below the winner to outlast them is out."""
    row, low, high, reach, _, _, budget, _, _ = state
    count = _keep(found, count, row, EXCLUDE, w, bound)
    for c in range(len(low) if count > 0 else 0):
        found.lows[count - 1] = low[w]
        if (
            c != w
            and row[c] == UNDECIDED
            and closed_form.to_overtake(reach, reach.deficit + low[w] - high[c]) > budget
        ):
            found.rows[count - 1, c] = OUT
    return count


@helper
def find_goals(contest: Contest, state: State, ahead: bool, found: Found, count: int) -> int:
    """Add them to `found`, and return the new count. Looking `ahead`, no surplus is awaited."""
    row, low, high, reach, over, cost, budget, seated, to_spare = state
    waits, (sure, undecided) = any_waiting(row) and not ahead, headcount(row)
    size = len(low) if seated + sure + undecided > contest.seats else 0  # or else the count is over
    for c in range(size if not waits or is_noticed(contest.rules, False) else 0):
        if not contest.may_be_seated[c] and row[c] != OUT:
            bound = max(cost, closed_form.to_reach_quota(reach, reach.least_quota - high[c]))
            if bound <= budget:
                count = _keep(found, count, row, QUOTA, c, bound)
    of_bloc = bloc_headcount(contest, row)[0]
    for w in range(0 if waits else size):
        if not (contest.victims[w] and UNDECIDED <= row[w] <= CONTINUING):
            continue
        if of_bloc + (row[w] == UNDECIDED) > to_spare:  # too many of the bloc would be left
            continue
        if seated + sure > contest.seats or not contest.targets[w]:
            bound = max(cost, closed_form.to_be_excluded(reach, low, high, row, w, over))
            if bound <= budget:
                count = _keep_exclusion(found, count, state, w, bound)
            continue
        # The count goes on only while more are left than seats. Name the first who does, so that
        # none is met twice.
        named = row.copy()
        for c in range(size):
            if row[c] == UNDECIDED:
                named[c] = CONTINUING
                bound = max(cost, closed_form.to_be_excluded(reach, low, high, named, w, over))
                if bound <= budget:
                    count = _keep_exclusion(
                        found,
                        count,
                        State(named, low, high, reach, over, cost, budget, seated, to_spare),
                        w,
                        bound,
                    )
                named[c] = OUT
    return count


@helper
def find_seatings(contest: Contest, state: State, line: Line, found: Found, count: int) -> int:
    """Go depth first through the groups of those who may have just reached the quota."""
    row, low, high, reach, _, cost, budget, seated, to_spare = state
    rules, group = contest.rules, row.copy()
    winners = np.empty(len(low), np.int64)
    shortfall, kept_over = np.zeros(len(low) + 1), np.zeros(len(low) + 1)
    unseated, with_quota, (sure, undecided) = 0, seated, headcount(row)
    may_lose = to_spare
    for c in range(len(low)):
        with_quota += row[c] == WAITING
        may_lose -= row[c] == WAITING and contest.bloc[c]
        if contest.may_be_seated[c] and UNDECIDED <= row[c] <= CONTINUING:
            winners[unseated], unseated = c, unseated + 1
            # What passes one of them by, once they have the quota, may bring another to it.
            shortfall[0] -= line.in_steps * max(0.0, high[c] - reach.least_quota)
        elif row[c] == CONTINUING:
            kept_over[0] += is_noticed(rules, False) * max(0.0, low[c] - reach.below_quota)
    if seated + sure + undecided <= contest.seats or is_lost(contest, with_quota, may_lose):
        return count
    if not elects(rules, row):
        return _seat_one(
            State(group, low, high, reach, 0.0, cost, budget, seated, to_spare), line, found, count
        )
    tried = np.zeros(unseated + 1, np.int64)
    depth = arrived = 0
    while depth >= 0 and count >= 0:
        found.effort[0] -= 1
        if found.effort[0] < 0:
            # a kernel cannot look at the clock, and the groups double with each seat
            return -1
        bound = max(
            cost,
            closed_form.to_reach_quota(reach, max(0.0, shortfall[depth])),
            closed_form.to_stay_below_quota(reach, kept_over[depth]),
        )
        lost = is_lost(contest, with_quota + arrived, may_lose)
        if bound > budget or lost or tried[depth] == 2 or (line.singly and arrived > 1):
            depth -= 1
        elif depth == unseated:
            count = _seat_one(
                State(group, low, high, reach, 0.0, bound, budget, seated, to_spare),
                line,
                found,
                count,
            )
            depth -= 1
        else:
            w, arrives = winners[depth], tried[depth] == 0
            group[w] = ARRIVED if arrives else row[w]
            over = (
                0.0
                if group[w] != CONTINUING or not is_noticed(rules, True)
                else max(0.0, low[w] - reach.below_quota)
            )
            shortfall[depth + 1] = shortfall[depth] + arrives * max(
                0.0, reach.least_quota - high[w]
            )
            kept_over[depth + 1] = kept_over[depth] + over
            arrived, may_lose = (
                arrived + arrives,
                may_lose - (arrives and contest.bloc[w]),
            )
            tried[depth] += 1
            depth += 1
            tried[depth] = 0
            continue
        if depth >= 0 and group[winners[depth]] == ARRIVED:
            arrived, may_lose = arrived - 1, may_lose + contest.bloc[winners[depth]]
    return count


@light
def _seat_one(state: State, line: Line, found: Found, count: int) -> int:
    """Each of those with the quota whose surplus may be the next to move."""
    row, low, high, reach, _, cost, budget, _, _ = state
    highest = 0.0
    for c in range(len(low) if line.by_size else 0):
        if (
            line.first[c]
            or (row[c] == ARRIVED and not line.closed)
            or (line.singly and row[c] == CONTINUING)
        ):
            highest = max(highest, low[c])
    for c in range(len(low)):
        if line.first[c] or (row[c] == ARRIVED and not line.closed):
            bound = max(cost, closed_form.to_overtake(reach, highest - high[c]))
            if bound <= budget:
                count = _keep(found, count, row, SEAT, c, bound)
            if line.as_one:
                break
    return count
