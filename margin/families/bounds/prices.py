"""Bound a goal whatever the order of the seatings before it, by putting a price on each winner's
quota.

Force the real ballots along the true count. In each lump (see `lumps.py`) the winner keeps some
share and the rest goes on. A seated winner keeps `h <= Q`, and what that lacks of the quota is
taken from `a`. An unseated one keeps all that comes, and what that has over the quota is taken from
`r`. Either way the charge is at least `price * (Q - h)` for any price in [-1, 0], and at least
`price * (K - h)` for any in [0, 1], if `K` is at most the quota and at most what the winner gets
when unseated. With the charges priced so, each lump can be given its best share on its own, from
the last lump back. That bounds the rival's lead less the charges, and the changes must make up the
rest.

A winner who was held back `e` below their forced tally used that much of `r` while it lay in their
pile. Take it out there, and force the count on. At most their transfer value of it would have gone
on, and only that can harm the victim.

Any prices give a valid bound, so tuning them only costs time.
"""

import math

import numpy as np

from margin.families import tuning
from margin.families.bounds.lumps import (
    HIDDEN,
    IN_TIME,
    KEY,
    LEAD,
    LEAST,
    MOST,
    NEVER,
    PARENT,
    SPENT,
    WINNER,
    Goal,
    Lumps,
    Times,
    find_lumps,
    find_times,
)
from margin.families.bounds.multipliers import SEATED, SHORT, UNKNOWN, Multipliers, retune
from margin.families.bounds.tree import Tree
from margin.families.contest import Contest
from margin.families.counted import DEFICIT, TRUNCATION, Counted
from margin.families.family import CONTINUING, KIND, OUT, QUOTA, UNDECIDED, WHO, Table
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms import cuts, ledger, surplus
from margin.families.mechanisms.turns import is_short
from margin.solvers.model import Floats

MOST_CASES = 7  # of which winners are seated
# A receipt has a row for each case in turn: its prices, the winner on whom it was split or -1, and
# the rival.
SPLIT, RIVAL = -2, -1


@kernel
def start_and_delay(contest: Contest, counted: Counted, notable: float) -> tuple[int, int]:
    """The first stage with someone undecided, or the last; and that at which winners are most held
    back, or -1.
    """
    table, last = counted.table, len(counted.table) - 1
    start, delay, most = last, -1, notable
    for j in range(last, -1, -1):
        held = 0.0
        for c in range(len(contest.first)):
            start = j if table[j, c] == UNDECIDED else start
            held += _held_back(contest, counted, j, c)
        if held > most:
            delay, most = j, held
    return start, delay


@light
def _held_back(contest: Contest, counted: Counted, j: int, c: int) -> float:
    """For a winner who has the quota by the last stage."""
    over = counted.low[j, c] - counted.most_quota - contest.rounding
    if (
        over <= 0.0
        or ledger.rounds(contest.rules)
        or counted.table[-1, c] == CONTINUING
        or not contest.targets[c]
    ):
        return 0.0
    return float(over * is_short(contest, counted.table[j], c))


@kernel
def priced_bound(
    contest: Contest,
    counted: Counted,
    tree: Tree,
    plan: tuple[int, int, bool],
    row: Table,
    victim_low: float,
    receipt: Floats,
) -> float:
    """A ledger may credit the victim with nothing of a surplus, so there they only have
    `victim_low`.
    """
    table, rules, high = counted.table, contest.rules, counted.high[-1]
    (start, delay, ahead), rival, victim = plan, int(row[WHO]), -1
    if row[KIND] != QUOTA:
        rival, victim = -1, rival
        for c in range(len(high)):
            if (
                row[c] == CONTINUING
                and not contest.targets[c]
                and (rival < 0 or high[c] < high[rival])
            ):
                rival = c
        if rival < 0:
            return 0.0
    goal = Goal(row, rival, victim, victim >= 0 and not ledger.rounds(rules), ahead)
    times = find_times(table, len(high), start)
    lumps = find_lumps(contest, tree, times, goal)

    # A lead sums the errors of several tallies.
    needed, rate = counted.drift[start, DEFICIT] - 8 * contest.rounding, contest.gain
    if victim < 0:
        needed += counted.least_quota
    else:
        needed += victim_low * ledger.rounds(rules) - counted.drift[len(table) - 1, TRUNCATION]
        rate += contest.loss
        for c in range(len(high) if ahead else 0):
            if contest.targets[c] and table[-1, c] != OUT and c != victim:
                papers = contest.ballots + counted.budget
                needed -= cuts.destroyed(rules, 0.0, papers, papers)
    held = np.zeros(len(high))
    for c in range(len(high) if goal.credited and delay >= 0 else 0):
        held[c] = _held_back(contest, counted, delay, c)
    multipliers = _first_multipliers(contest, counted, times, goal, lumps, (delay, held))
    for c in range(len(high)):
        needed += held[c] * (1.0 - multipliers.most_share[c])
    receipt[0, RIVAL] = rival
    lead = _over_cases(lumps, multipliers, needed - rate * counted.budget, receipt)
    return 0.0 if lead >= needed else (needed - lead) / rate if rate else math.inf


@helper
def _first_multipliers(
    contest: Contest,
    counted: Counted,
    times: Times,
    goal: Goal,
    lumps: Lumps,
    delayed: tuple[int, Floats],
) -> Multipliers:
    """What the family tells of each winner, with every price at 0."""
    size, least_quota, most_quota = len(contest.first), counted.least_quota, counted.most_quota
    least_share, most_share, keeps = np.zeros(size), np.ones(size), np.zeros(size)
    case, most_kept = np.full(size, UNKNOWN if goal.ahead else SHORT), np.full(size, most_quota)
    (delay, held), missing = delayed, 0.0
    taken, gregory = held.sum(), surplus.needs_next_choice(contest.rules)
    for c in range(size):
        j = times.arrives[c]
        if j < NEVER:
            low, high = counted.low[j, c], counted.high[j, c]
            least_share[c] = max(0.0, low - most_quota - contest.rounding) / max(1.0, low)
            most_share[c] = max(0.0, high - least_quota + contest.rounding) / max(1.0, high)
            if times.is_out[c] < NEVER:
                least_share[c], most_share[c] = counted.forced[times.is_out[c] - 1]
            elif gregory:
                most_share[c] = 1.0
            if taken and j > delay:
                least_share[c] = max(0.0, low - taken - most_quota - contest.rounding) / max(
                    1.0, low
                )
                missing += held[c] * least_share[c]
            # The deficit of an earlier arrival has been charged already.
            case[c], keeps[c] = SEATED, least_quota if j >= times.start else min(least_quota, low)
            keeps[c] += held[c] * (1.0 - most_share[c])
            most_kept[c] += held[c] * (1.0 - most_share[c])
    for c in range(size):
        keeps[c] -= missing * (case[c] != SEATED)
    links, values = lumps
    sure = np.ones(len(links))
    for n in range(1, len(links)):
        w, reaches = links[n, WINNER], sure[links[n, PARENT]] * (1 - links[n, HIDDEN])
        sure[n] = reaches * least_share[w]
        if case[w] != SEATED:
            keeps[w] = min(least_quota, keeps[w] + reaches * values[n, LEAST])
    lowest = -1.0 if goal.credited else 0.0  # `r` does not enter otherwise
    return Multipliers(
        np.zeros(size),
        case,
        keeps,
        most_kept,
        least_share,
        most_share,
        least_quota,
        lowest,
        gregory,
    )


@helper
def _over_cases(lumps: Lumps, multipliers: Multipliers, enough: float, receipt: Floats) -> float:
    """The greatest lead.

    Where the best shares have a winner pass votes on without the quota, take both cases.
    """
    size = len(multipliers.price)
    cases, ceilings = np.empty((MOST_CASES, size), np.int64), np.full(MOST_CASES, math.inf)
    keeps, plain = multipliers.keeps.copy(), multipliers.case.copy()
    onward, marks = np.empty(len(lumps.links)), np.zeros((size, 2))
    for c in range(size):
        cases[0, c] = plain[c]
    pending, room, done, lead = 1, MOST_CASES - 1, 0, -math.inf
    while pending:
        pending -= 1
        for c in range(size):
            multipliers.case[c] = cases[pending, c]
            multipliers.keeps[c] = (
                multipliers.least_quota
                if multipliers.case[c] != plain[c] and multipliers.case[c] == SEATED
                else keeps[c]
            )
        best, previous, stalls, violation = ceilings[pending], math.inf, 0, -1
        for _ in range(tuning.MOST_SWEEPS if lead < enough else 0):
            value = _greatest_lead(lumps, multipliers, onward)
            best, stalls = (
                min(best, value),
                stalls + (value > previous - 0.002 * abs(value - enough) - 0.05),
            )
            if best < enough or stalls == 2:
                break
            previous, violation = min(previous, value), retune(lumps, multipliers, onward, marks)
        for c in range(size):
            receipt[done, c] = multipliers.price[c]
        receipt[done, SPLIT], done = -1 if best < enough else violation, done + 1
        if best < enough or violation < 0 or room < 2:
            lead = max(lead, best)
            continue
        for case in (SEATED, SHORT):
            for c in range(size):
                cases[pending, c] = case if c == violation else multipliers.case[c]
            ceilings[pending], pending, room = best, pending + 1, room - 1
    return lead


@helper
def _greatest_lead(lumps: Lumps, multipliers: Multipliers, onward: Floats) -> float:
    """With the charges at these prices.

    `onward` gets what each lump is worth if all of it goes on.
    """
    links, values = lumps
    price, case, keeps, most_kept, least_share, most_share, _, _, gregory = multipliers
    # Where ballots with no next choice take no share, one that ends nowhere may stay with any
    # winner on its way.
    stays = np.zeros(len(links))
    for n in range(len(links)):
        if n and gregory:
            stays[n] = max(stays[links[n, PARENT]], price[links[n, WINNER]])
        onward[n] = values[n, LEAD] + stays[n] * values[n, SPENT]
    for n in range(len(links) - 1, 0, -1):
        w = links[n, WINNER]
        worth = price[w] * values[n, MOST if price[w] > 0.0 else LEAST]
        if case[w] != SHORT:
            share = (
                least_share[w]
                if onward[n] <= worth
                else most_share[w]
                if links[n, KEY] == IN_TIME
                else 1.0
            )
            worth += share * (onward[n] - worth)
        onward[links[n, PARENT]] += max(0.0, worth) if links[n, HIDDEN] else worth
    lead = onward[0]
    for w in range(len(price)):
        lead -= price[w] * (keeps[w] if price[w] > 0.0 else most_kept[w])
    return float(lead)
