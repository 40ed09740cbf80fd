"""The linear program of a family. Every manipulation in the family is a solution of the same size.

Columns: removals from each class, arcs of the added flow, a transfer value for each seating, the
quota, the size, and a slack that keeps the program feasible at a high price. Each condition says
that one amount is at least another, and is written as "the greatest that the first can be >= the
least that the second can be". The real ballots' value is a product of transfer values, enclosed by
two linear functions. A changed ballot takes whichever end of the transfer values' ranges suits the
row. Both errors vanish as the ranges narrow.
"""

from typing import NamedTuple

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import STEP, Counted, Side, transfer_value_ranges
from margin.families.family import KIND, SEAT
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms import cuts, ledger, surplus, ties
from margin.families.programs.conditions import (
    FORM,
    KEPT,
    LESS,
    MORE,
    STAGE,
    STRICT,
    THE_QUOTA,
    THEN,
    TIE,
)
from margin.families.programs.flows import (
    FIRST,
    HOLDER,
    LAYER,
    PASSES,
    PASSES_TRACKED,
    ROLE,
    UNTIL,
    Flows,
)
from margin.solvers.model import Floats, Indices


class Stages(NamedTuple):
    """Conditions, as `removals @ x + arcs @ y + transfer_values @ f + quota * q >= needs -
    allowance`.
    """

    removals: Floats
    arcs: Floats
    transfer_values: Floats
    quota: Floats
    needs: Floats
    allowance: Floats  # for what the law rounds away
    ranges: Floats  # the least and greatest transfer value of each seating
    forms: Indices


@helper
def write_rows(contest: Contest, counted: Counted, flows: Flows, conditions: Indices) -> Stages:
    table, count = counted.table, len(conditions)
    seating = np.zeros(len(table) + 1, np.int64)
    for j in range(len(table)):
        seating[j + 1] = seating[j] + (table[j, KIND] == SEAT)
    rows = Stages(
        np.zeros((count, len(counted.routes.size))),
        np.zeros((count, len(flows.arcs))),
        np.zeros((count, seating[-1])),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        transfer_value_ranges(counted),
        conditions[:, FORM].copy(),
    )
    lost = ledger.most_lost(contest, counted, rows.ranges)
    for r in range(count):
        j, form = conditions[r, STAGE], conditions[r, FORM]
        rows.needs[r] = counted.drift[j, STEP] if form == STRICT else 0.0
        if form == TIE:
            _add_stage_before(contest, counted, flows, rows, r, conditions[r])
        for place in range(2):
            j, who, sign = (
                conditions[r, THEN if place else STAGE],
                conditions[r, MORE + place],
                1.0 - 2 * place,
            )
            if who == THE_QUOTA:
                rows.quota[r] = sign
                continue
            side = _side(rows, r, j, who, sign, seating[j] if form == KEPT else -1)
            _add_side(contest, counted, flows, rows, r, side)
            if place:
                rules, added = contest.rules, contest.gain * counted.budget
                rows.allowance[r] += lost[j, who] + added * cuts.lost_in_flow(
                    rules, seating[j], flows.tracked
                )
                if form == KEPT:
                    rows.allowance[r] += cuts.left_behind(rules, counted.high[j, who] + added)
    return rows


@helper
def _side(rows: Stages, r: int, j: int, who: int, sign: float, kept: int) -> Side:
    return Side(
        checkpoint=j,
        who=who,
        sign=sign,
        kept=kept,
        ranges=rows.ranges,
        removals=rows.removals[r],
        slopes=rows.transfer_values[r],
    )


@helper
def _add_stage_before(
    contest: Contest, counted: Counted, flows: Flows, rows: Stages, r: int, condition: Indices
) -> None:
    """Start a row with the lead of the stage before, scaled so that the worst it can be is one
    vote.
    """
    j, more, less = condition[STAGE], condition[MORE], condition[LESS]
    for who, sign in ((more, 1.0), (less, -1.0)):
        _add_side(contest, counted, flows, rows, r, _side(rows, r, j - 1, who, sign, -1))
    scale = 1.0 / ties.worst_lag(contest, counted, j, more, less)
    rows.needs[r] *= scale
    for part in (rows.removals[r], rows.arcs[r], rows.transfer_values[r]):
        for i in range(len(part)):
            part[i] *= scale


@light
def _add_side(
    contest: Contest, counted: Counted, flows: Flows, rows: Stages, r: int, side: Side
) -> None:
    constant, allowance = surplus.add_real(contest.rules, counted.routes, side)
    rows.needs[r] -= constant
    rows.allowance[r] += allowance
    j, who, sign, kept, ranges, _, _ = side
    arcs = flows.arcs
    for a in range(len(arcs)):
        if arcs[a, HOLDER] == who and arcs[a, FIRST] <= j < arcs[a, UNTIL]:
            role = arcs[a, ROLE]
            least, most = surplus.added_worth(
                contest.rules, ranges, arcs[a, LAYER], kept if role == PASSES_TRACKED else -1
            )
            share = 1.0 - flows.gains[a] if kept >= 0 and role == PASSES else 1.0
            rows.arcs[r, a] += share * (most if sign > 0 else -least)
