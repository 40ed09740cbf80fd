"""Bound a goal whatever the order of the seatings before it, by putting a price on each winner's quota.

Force the real ballots along the true count. In each lump (see `lumps.py`) the winner keeps some share and the rest
goes on. A seated winner keeps `h <= Q`, and what that lacks of the quota is taken from `a`. An unseated one keeps all
that comes, and what that has over the quota is taken from `r`. Either way the charge is at least `price * (Q - h)` for
any price in [-1, 0], and at least `price * (K - h)` for any in [0, 1], if `K` is at most the quota and at most what the
winner gets when unseated. With the charges priced so, each lump can be given its best share on its own, from the last
lump back. That bounds the rival's lead less the charges, and the changes must make up the rest.

Any prices give a valid bound, so tuning them only costs time.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from margin.families.bounds.intervals import Counted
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
from margin.families.bounds.tariff import SEATED, SHORT, UNKNOWN, Tariff, retune
from margin.families.bounds.tree import Tree, whole_tree
from margin.families.contest import Contest
from margin.families.family import GAP, GONE, KIND, MAYBE, NEXT, QUOTA, STANDING, WHO, Table
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats

MOST_NAMES = 8_000_000  # on the rankings of the trees that are kept
MOST_SWEEPS = 10
MOST_CASES = 7  # of which winners are seated


def can_price(contest: Contest) -> bool:
    """Not where a paper can rise in value, or where a winner with the quota goes on receiving."""
    return not (contest.rules.flat or contest.rules.batches)


class Pricer:
    """Keeps its latest trees, since families that differ only after someone is undecided share one."""

    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        self._trees: dict[tuple[bytes, float, float], Tree] = {}

    def for_family(self, counted: Counted) -> Callable[[Table, float], float]:
        """The bound of a goal: the family's own, or one after its NEXT checkpoint. It is given as a row, with the least
        tally of whoever is excluded."""
        undecided = np.flatnonzero((counted.table[:, :GAP] == MAYBE).any(axis=1))
        start = int(undecided[0]) if len(undecided) else len(counted.table) - 1
        key = counted.table[:start].tobytes(), counted.least_quota, counted.most_quota
        tree = self._trees.pop(key, None)
        while self._trees and (len(self._trees) + 1) * len(self._contest.choices) > MOST_NAMES:
            del self._trees[next(iter(self._trees))]
        tree = whole_tree(self._contest, counted, start) if tree is None else tree
        if len(undecided):
            self._trees[key] = tree
        return partial(_priced_bound, self._contest, counted, tree, start)


@kernel
def _priced_bound(contest: Contest, counted: Counted, tree: Tree, start: int, row: Table, victim_low: float) -> float:
    """A ledger may credit the victim with nothing of a surplus, so there they only have `victim_low`."""
    table, rules, high = counted.table, contest.rules, counted.high[-1]
    rival, victim = int(row[WHO]), -1
    if row[KIND] != QUOTA:
        rival, victim = -1, rival
        for c in range(len(high)):
            if row[c] == STANDING and not contest.winner[c] and (rival < 0 or high[c] < high[rival]):
                rival = c
        if rival < 0:
            return 0.0
    goal = Goal(row, rival, victim, victim >= 0 and not rules.ledger, table[-1, KIND] == NEXT)
    times = find_times(table, len(high), start)
    lumps = find_lumps(contest, tree, times, goal)

    # A lead sums the errors of several tallies.
    needed, rate = counted.deficit[times.start] - 8 * contest.rounding, contest.gain
    if victim < 0:
        needed += counted.least_quota
    else:
        needed += victim_low * rules.ledger - counted.truncation[len(table) - 1]
        rate += contest.loss
        for c in range(len(high) if goal.ahead else 0):
            if contest.winner[c] and table[-1, c] != GONE and c != victim:
                needed -= (rules.cut + rules.ratio_cut) * (contest.ballots + counted.budget)
    tariff = _first_tariff(contest, counted, times, goal, lumps)
    lead = _over_cases(lumps, tariff, needed - rate * counted.budget)
    return 0.0 if lead >= needed else (needed - lead) / rate if rate else math.inf


@helper
def _first_tariff(contest: Contest, counted: Counted, times: Times, goal: Goal, lumps: Lumps) -> Tariff:
    """What the family tells of each winner, with every price at 0."""
    size, least_quota, most_quota = len(contest.first), counted.least_quota, counted.most_quota
    least_share, most_share, keeps = np.zeros(size), np.ones(size), np.zeros(size)
    case = np.full(size, UNKNOWN if goal.ahead else SHORT)
    for c in range(size):
        j = times.arrives[c]
        if j < NEVER:
            low, high = counted.low[j, c], counted.high[j, c]
            least_share[c] = max(0.0, low - most_quota - contest.rounding) / max(1.0, low)
            most_share[c] = max(0.0, high - least_quota + contest.rounding) / max(1.0, high)
            if times.is_gone[c] < NEVER:
                least_share[c], most_share[c] = counted.forced[times.is_gone[c] - 1]
            elif contest.rules.gregory:
                most_share[c] = 1.0
            # The deficit of an earlier arrival has been charged already.
            case[c], keeps[c] = SEATED, least_quota if j >= times.start else min(least_quota, low)
    links, values = lumps
    sure = np.ones(len(links))
    for n in range(1, len(links)):
        w, reaches = links[n, WINNER], sure[links[n, PARENT]] * (1 - links[n, HIDDEN])
        sure[n] = reaches * least_share[w]
        if case[w] != SEATED:
            keeps[w] = min(least_quota, keeps[w] + reaches * values[n, LEAST])
    lowest = -1.0 if goal.credited else 0.0  # `r` does not enter otherwise
    return Tariff(
        np.zeros(size), case, keeps, least_share, most_share, least_quota, most_quota, lowest, contest.rules.gregory
    )


@helper
def _over_cases(lumps: Lumps, tariff: Tariff, enough: float) -> float:
    """The greatest lead. Where the best shares have a winner pass votes on without the quota, take both cases."""
    size = len(tariff.price)
    cases, ceilings = np.empty((MOST_CASES, size), np.int64), np.full(MOST_CASES, math.inf)
    keeps, plain = tariff.keeps.copy(), tariff.case.copy()
    onward, marks = np.empty(len(lumps.links)), np.zeros((size, 2))
    for c in range(size):
        cases[0, c] = plain[c]
    pending, room, lead = 1, MOST_CASES - 1, -math.inf
    while pending:
        pending -= 1
        for c in range(size):
            tariff.case[c] = cases[pending, c]
            tariff.keeps[c] = (
                tariff.least_quota if tariff.case[c] != plain[c] and tariff.case[c] == SEATED else keeps[c]
            )
        best, previous, stalls, cheat = ceilings[pending], math.inf, 0, -1
        for _ in range(MOST_SWEEPS if lead < enough else 0):
            value = _greatest_lead(lumps, tariff, onward)
            best, stalls = min(best, value), stalls + (value > previous - 0.002 * abs(value - enough) - 0.05)
            if best < enough or stalls == 2:
                break
            previous, cheat = min(previous, value), retune(lumps, tariff, onward, marks)
        if best < enough or cheat < 0 or room < 2:
            lead = max(lead, best)
            continue
        for case in (SEATED, SHORT):
            for c in range(size):
                cases[pending, c] = case if c == cheat else tariff.case[c]
            ceilings[pending], pending, room = best, pending + 1, room - 1
    return lead


@helper
def _greatest_lead(lumps: Lumps, tariff: Tariff, onward: Floats) -> float:
    """With the charges at these prices. `onward` gets what each lump is worth if all of it goes on."""
    links, values = lumps
    price, case, keeps, least_share, most_share, _, most_quota, _, gregory = tariff
    # Where ballots with no next choice take no share, one that ends nowhere may stay with any winner on its way.
    stays = np.zeros(len(links))
    for n in range(len(links)):
        if n and gregory:
            stays[n] = max(stays[links[n, PARENT]], price[links[n, WINNER]])
        onward[n] = values[n, LEAD] + stays[n] * values[n, SPENT]
    for n in range(len(links) - 1, 0, -1):
        w = links[n, WINNER]
        worth = price[w] * values[n, MOST if price[w] > 0.0 else LEAST]
        if case[w] != SHORT:
            share = least_share[w] if onward[n] <= worth else most_share[w] if links[n, KEY] == IN_TIME else 1.0
            worth += share * (onward[n] - worth)
        onward[links[n, PARENT]] += max(0.0, worth) if links[n, HIDDEN] else worth
    lead = onward[0]
    for w in range(len(price)):
        lead -= price[w] * (keeps[w] if price[w] > 0.0 else most_quota)
    return float(lead)
