"""The linear program of a family. Every manipulation in the family is a solution of the same size.

Columns: removals from each class, arcs of the added flow, a factor for each seating, the quota, the size,
and a slack that keeps the program feasible at a high price. Each condition says that one amount is at least
another, and is written as "the greatest that the first can be >= the least that the second can be". The
real ballots' value is a product of factors, enclosed by two linear functions. A changed ballot takes whichever
end of the factors' ranges suits the row. Both errors vanish as the ranges narrow.
"""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.intervals import Intervals
from margin.families.bounds.routes import MOVES, STAYS, Routes
from margin.families.contest import Contest
from margin.families.family import KIND, SEAT, Table
from margin.families.kernels.compiled import helper
from margin.families.programs.conditions import CHECKPOINT, FORM, KEPT, LESS, MORE, STRICT, THE_QUOTA, TIE
from margin.families.programs.flows import FIRST, HOLDER, LAYER, PASSES, PASSES_TRACKED, ROLE, UNTIL, Flows
from margin.solvers.model import Floats, Indices


class Rows(NamedTuple):
    """Conditions, as `removals @ x + arcs @ y + factors @ f + quota * q >= needs`."""

    removals: Floats
    arcs: Floats
    factors: Floats
    quota: Floats
    needs: Floats
    ranges: Floats  # the least and greatest factor of each seating
    forms: Indices


@helper
def write_rows(
    contest: Contest,
    table: Table,
    factors: Floats,
    routes: Routes,
    counted: Intervals,
    flows: Flows,
    conditions: Indices,
) -> Rows:
    count = len(conditions)
    seating = np.zeros(len(table) + 1, np.int64)
    ranges = np.empty((len(table), 2))
    for j in range(len(table)):
        ranges[seating[j], 0], ranges[seating[j], 1] = factors[j, 0], min(1.0, factors[j, 1])
        seating[j + 1] = seating[j] + (table[j, KIND] == SEAT)
    rows = Rows(
        np.zeros((count, len(routes.size))),
        np.zeros((count, len(flows.arcs))),
        np.zeros((count, seating[-1])),
        np.zeros(count),
        np.zeros(count),
        ranges[: seating[-1]],
        conditions[:, FORM].copy(),
    )
    for r in range(count):
        j, form = conditions[r, CHECKPOINT], conditions[r, FORM]
        rows.needs[r] = counted.step[j] if form == STRICT else 0.0
        if form == TIE:
            _add_stage_before(contest, routes, counted, flows, rows, r, conditions[r])
        for side in range(2):
            who, sign = conditions[r, MORE + side], 1.0 - 2 * side
            if who == THE_QUOTA:
                rows.quota[r] = sign
                continue
            kept = seating[j] if form == KEPT else -1
            _add_real(contest, routes, rows, r, j, who, sign, kept)
            _add_new(flows, rows, r, j, who, sign, kept)
            if side:
                rows.needs[r] -= contest.cut * contest.gain * counted.budget * seating[j]
    return rows


@helper
def _add_stage_before(
    contest: Contest, routes: Routes, counted: Intervals, flows: Flows, rows: Rows, r: int, condition: Indices
) -> None:
    """Start a row with the lead of the stage before, scaled so that the worst it can be is one vote.

    Tallies are whole numbers here. So either the present lead is a vote or more, which covers that, or the
    two are level, and the Scottish rule excludes LESS only if they were not ahead before.
    """
    j, more, less = condition[CHECKPOINT] - 1, condition[MORE], condition[LESS]
    for who, sign in ((more, 1.0), (less, -1.0)):
        _add_real(contest, routes, rows, r, j, who, sign, -1)
        _add_new(flows, rows, r, j, who, sign, -1)
    reach = (contest.gain + contest.loss) * counted.budget + counted.truncation[j]
    scale = 1.0 / max(1.0, counted.high[j, less] - counted.low[j, more] + reach)
    rows.needs[r] *= scale
    for part in (rows.removals[r], rows.arcs[r], rows.factors[r]):
        for i in range(len(part)):
            part[i] *= scale


@helper
def _add_real(contest: Contest, routes: Routes, rows: Rows, r: int, j: int, who: int, sign: float, kept: int) -> None:
    """Add the greatest value (sign 1), or subtract the least, that the real ballots left give to `who`."""
    holder, sure, moves, size = routes.holder[j], routes.sure[j], routes.moves[j], routes.size
    passed = routes.least[j] if sign > 0 else routes.most[j]
    removals, slopes, ranges = rows.removals[r], rows.factors[r], rows.ranges
    for k in range(len(size)):
        if holder[k] != who or (sign < 0 and not sure[k]):
            continue
        shares = kept if (moves[k] == MOVES if sign > 0 else moves[k] != STAYS) else -1
        least, most, terms = _product_range(ranges, passed[k], shares)
        removals[k] -= least if sign > 0 else -most
        constant = least - (contest.cut * terms if sign < 0 else 0.0)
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
def _add_new(flows: Flows, rows: Rows, r: int, j: int, who: int, sign: float, kept: int) -> None:
    """Likewise for the added ballots."""
    arcs = flows.arcs
    for a in range(len(arcs)):
        if arcs[a, HOLDER] == who and arcs[a, FIRST] <= j < arcs[a, UNTIL]:
            role = arcs[a, ROLE]
            least, most, _ = _product_range(rows.ranges, arcs[a, LAYER], kept if role == PASSES_TRACKED else -1)
            share = 1.0 - flows.gains[a] if kept >= 0 and role == PASSES else 1.0
            rows.arcs[r, a] += share * (most if sign > 0 else -least)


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
