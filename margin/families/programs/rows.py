"""The linear program of a family. Every manipulation in the family is a solution of the same size.

Columns: removals from each class, arcs of the added flow, a factor for each seating, the quota, the size,
and a slack that keeps the program feasible at a high price. Each condition says that one amount is at least
another, and is written as "the greatest that the first can be >= the least that the second can be". The
real ballots' value is a product of factors, enclosed by two linear functions. A changed ballot takes whichever
end of the factors' ranges suits the row. Both errors vanish as the ranges narrow.
"""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.flat import value_range
from margin.families.bounds.intervals import Counted
from margin.families.bounds.ledger import lost_in_parcels
from margin.families.bounds.routes import MOVES, STAYS, Routes
from margin.families.contest import Contest, Rules
from margin.families.family import KIND, SEAT
from margin.families.kernels.compiled import helper
from margin.families.programs.conditions import CHECKPOINT, FORM, KEPT, LESS, MORE, STRICT, THE_QUOTA, THEN, TIE
from margin.families.programs.flows import FIRST, HOLDER, LAYER, PASSES, PASSES_TRACKED, ROLE, UNTIL, Flows
from margin.solvers.model import Floats, Indices


class Rows(NamedTuple):
    """Conditions, as `removals @ x + arcs @ y + factors @ f + quota * q >= needs - allowance`."""

    removals: Floats
    arcs: Floats
    factors: Floats
    quota: Floats
    needs: Floats
    allowance: Floats  # for what the law rounds away
    ranges: Floats  # the least and greatest factor of each seating
    forms: Indices


class Side(NamedTuple):
    """One candidate's tally in one row: added at its greatest (sign 1), or subtracted at its least (sign -1)."""

    row: int
    checkpoint: int
    who: int
    sign: float
    kept: int  # the seating after which they keep this much, or -1 for the tally itself


@helper
def write_rows(contest: Contest, counted: Counted, flows: Flows, conditions: Indices) -> Rows:
    table, factors, count = counted.table, counted.factors, len(conditions)
    seating = np.zeros(len(table) + 1, np.int64)
    ranges = np.empty((len(table), 2))
    for j in range(len(table)):
        ranges[seating[j], 0], ranges[seating[j], 1] = factors[j, 0], min(1.0, factors[j, 1])
        seating[j + 1] = seating[j] + (table[j, KIND] == SEAT)
    rows = Rows(
        np.zeros((count, len(counted.routes.size))),
        np.zeros((count, len(flows.arcs))),
        np.zeros((count, seating[-1])),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        ranges[: seating[-1]],
        conditions[:, FORM].copy(),
    )
    lost = _most_lost(contest, counted, rows.ranges)
    for r in range(count):
        j, form = conditions[r, CHECKPOINT], conditions[r, FORM]
        rows.needs[r] = counted.step[j] if form == STRICT else 0.0
        if form == TIE:
            _add_stage_before(contest, counted, flows, rows, r, conditions[r])
        for place in range(2):
            j, who, sign = conditions[r, THEN if place else CHECKPOINT], conditions[r, MORE + place], 1.0 - 2 * place
            if who == THE_QUOTA:
                rows.quota[r] = sign
                continue
            _add_side(contest, counted, flows, rows, Side(r, j, who, sign, seating[j] if form == KEPT else -1))
            if place:
                rules = contest.rules
                cuts = max(0, seating[j] - max(flows.tracked, rules.ratio_cut > 0))  # of added ballots counted in value
                rows.allowance[r] += lost[j, who] + rules.cut * contest.gain * counted.budget * cuts
                if form == KEPT:  # a factor that is cut leaves a little more behind
                    rows.allowance[r] += rules.ratio_cut * (counted.high[j, who] + contest.gain * counted.budget)
    return rows


@helper
def _most_lost(contest: Contest, counted: Counted, ranges: Floats) -> Floats:
    """What a ledger can lose, with every factor at its greatest."""
    if not contest.rules.parcels:
        return counted.lost
    routes, lost = counted.routes, np.zeros(counted.lost.shape)
    value = np.empty(len(routes.size))
    for j in range(len(lost)):
        for k in range(len(value)):
            value[k] = _product_range(ranges, routes.least[j, k], -1)[1]
        lost_in_parcels(routes, counted.parcels, j, value, lost[j])
    return lost


@helper
def _add_stage_before(contest: Contest, counted: Counted, flows: Flows, rows: Rows, r: int, condition: Indices) -> None:
    """Start a row with the lead of the stage before, scaled so that the worst it can be is one vote.

    Tallies are whole numbers here. So either the present lead is a vote or more, which covers that, or the
    two are level, and the Scottish rule excludes LESS only if they were not ahead before.
    """
    j, more, less = condition[CHECKPOINT] - 1, condition[MORE], condition[LESS]
    for who, sign in ((more, 1.0), (less, -1.0)):
        _add_side(contest, counted, flows, rows, Side(r, j, who, sign, -1))
    reach = (contest.gain + contest.loss) * counted.budget + counted.truncation[j]
    scale = 1.0 / max(1.0, counted.high[j, less] - counted.low[j, more] + reach)
    rows.needs[r] *= scale
    for part in (rows.removals[r], rows.arcs[r], rows.factors[r]):
        for i in range(len(part)):
            part[i] *= scale


@helper
def _add_side(contest: Contest, counted: Counted, flows: Flows, rows: Rows, side: Side) -> None:
    if contest.rules.flat:
        _add_real_flat(counted.routes, rows, side)
    else:
        _add_real(contest.rules, counted.routes, rows, side)
    _add_new(contest.rules, flows, rows, side)


@helper
def _add_real(rules: Rules, routes: Routes, rows: Rows, side: Side) -> None:
    """The real ballots that are left, each worth a product of factors."""
    r, j, who, sign, kept = side
    holder, sure, moves, size = routes.holder[j], routes.sure[j], routes.moves[j], routes.size
    passed = routes.least[j] if sign > 0 else routes.most[j]
    removals, slopes, ranges = rows.removals[r], rows.factors[r], rows.ranges
    for k in range(len(size)):
        if holder[k] != who or (sign < 0 and not sure[k]):
            continue
        shares = kept if (moves[k] == MOVES if sign > 0 else moves[k] != STAYS) else -1
        constant, most, terms = _product_range(ranges, passed[k], shares)
        removals[k] -= constant if sign > 0 else -most
        if rules.cut and passed[k]:
            # In narrow ranges the cut value is all but known, which says more than the product and its allowance.
            low, high = _cut_range(rules.cut, ranges, passed[k])
            if high - low < rules.cut / 2:
                removals[k] += constant if sign > 0 else -most
                least, most, _ = _product_range(ranges, 0, shares)
                removals[k] -= low * least if sign > 0 else -high * most
                rows.needs[r] -= sign * size[k] * (high if sign > 0 else low)
                if shares >= 0:
                    slopes[shares] -= sign * size[k] * (high if sign > 0 else low)
                continue
        if sign < 0:  # each seating passed may have cut it, but for the first if the factor was cut already
            rows.allowance[r] += size[k] * rules.cut * max(0, terms - (shares >= 0) - (rules.ratio_cut > 0))
        # Raise the terms from their least one at a time. Each step adds its rise times the other terms,
        # and those already raised lie between their least and their greatest.
        for i in range(len(ranges) if terms else 0):
            if passed[k] >> i & 1 or i == shares:
                slope = 1.0
                for other in range(len(ranges)):
                    end = 1 if sign > 0 and other < i else 0
                    if other != i and passed[k] >> other & 1:
                        slope *= ranges[other, end]
                    elif other != i and other == shares:
                        slope *= 1.0 - ranges[other, 1 - end]
                slope, origin = (-slope, ranges[i, 1]) if i == shares else (slope, ranges[i, 0])
                slopes[i] += sign * size[k] * slope
                constant -= slope * origin
        rows.needs[r] -= sign * size[k] * constant


@helper
def _add_real_flat(routes: Routes, rows: Rows, side: Side) -> None:
    """The real ballots that are left, each worth the value of its last seating. A winner keeps that less their own."""
    r, j, who, sign, kept = side
    size, ranges, greatest = routes.size, rows.ranges, sign > 0
    for k in range(len(size)):
        if routes.holder[j, k] != who and not routes.astray[j, k]:
            continue
        least, most, last, may_vanish = value_range(ranges, routes.least[j, k], routes.most[j, k])
        value, doubtful = most if greatest else least, not routes.sure[j, k]
        if last >= 0 and not greatest and least < ranges[last, 0]:
            last = -1
        if kept >= 0:
            least, most, doubtful = least - ranges[kept, 1], most - ranges[kept, 0], doubtful or may_vanish
        if doubtful and (least < 0.0 if greatest else most > 0.0):
            # Leaving the pile may suit the row better than being in it, so take the best that either can give.
            best = max(0.0, most) if greatest else min(0.0, least)
            rows.needs[r] -= sign * size[k] * best
            rows.removals[r, k] -= sign * best
            continue
        rows.removals[r, k] -= least if greatest else -most
        if last >= 0:
            rows.factors[r, last] += sign * size[k]
        else:
            rows.needs[r] -= sign * size[k] * value
        if kept >= 0:
            rows.factors[r, kept] -= sign * size[k]


@helper
def _add_new(rules: Rules, flows: Flows, rows: Rows, side: Side) -> None:
    """The added ballots. One that is not a whole vote may be a parcel of its own, and be credited as nothing."""
    r, j, who, sign, kept = side
    arcs, ranges = flows.arcs, rows.ranges
    for a in range(len(arcs)):
        if arcs[a, HOLDER] != who or not arcs[a, FIRST] <= j < arcs[a, UNTIL]:
            continue
        role, layer = arcs[a, ROLE], arcs[a, LAYER]
        if rules.flat:
            least, most = (ranges[layer - 1, 0], ranges[layer - 1, 1]) if layer else (1.0, 1.0)
            if kept >= 0:
                least, most = least - ranges[kept, 1], most - ranges[kept, 0]
        elif rules.parcels:
            least, most = 1.0 - layer, 1.0
        else:
            least, most, _ = _product_range(ranges, 0 if rules.cut else layer, kept if role == PASSES_TRACKED else -1)
            if rules.cut:
                low, high = _cut_range(rules.cut, ranges, layer)
                least, most = least * low, most * high
        share = 1.0 - flows.gains[a] if kept >= 0 and role == PASSES else 1.0
        rows.arcs[r, a] += share * (most if sign > 0 else -least)


@helper
def _cut_range(cut: float, ranges: Floats, passed: int) -> tuple[float, float]:
    """The least and greatest value of a paper that is cut after each seating in `passed`."""
    least = most = np.rint(1.0 / cut)
    for i in range(len(ranges)):
        if passed >> i & 1:
            least, most = max(0.0, np.floor(least * ranges[i, 0] - 1e-9)), np.floor(most * ranges[i, 1] + 1e-9)
    return least * cut, most * cut


@helper
def _product_range(ranges: Floats, passed: int, kept: int) -> tuple[float, float, int]:
    """The least and greatest product of the factors in `passed`, times 1 - factor `kept`; and how many terms."""
    least = most = 1.0
    terms = 0
    if kept >= 0:
        least, most, terms = 1.0 - ranges[kept, 1], 1.0 - ranges[kept, 0], 1
    i = 0
    while passed >> i:
        if passed >> i & 1:
            least, most, terms = least * ranges[i, 0], most * ranges[i, 1], terms + 1
        i += 1
    return least, most, terms
