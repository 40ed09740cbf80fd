"""Put a family's rows and flows together as one sparse model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.kernels.compiled import helper, kernel
from margin.families.programs.conditions import KEPT, list_conditions
from margin.families.programs.flows import (
    FIRST,
    HOLDER,
    HOLDS,
    ROLE,
    SOURCE,
    TARGET,
    UNTIL,
    WHOLE,
    Flows,
    lay_flows,
)
from margin.families.programs.removals import merge_removals
from margin.families.programs.restricted import removable
from margin.families.programs.rows import write_rows
from margin.solvers.model import Floats, Indices, Model

LINEAR = -1
PRICE_OF_SLACK = 1_000.0
QUOTA_COLUMN, SIZE_COLUMN, SLACK_COLUMN = -3, -2, -1


class Program(NamedTuple):
    """The columns are removals, arcs, transfer values, and the three named above."""

    model: Model
    flows: Flows
    column_of: NDArray[np.int32]  # for each class, or -1; see `restricted.py` too
    removals: int
    conditions: Indices  # what its first rows stand for
    nudge: float  # the most that the preference for plain solutions adds to the objective


class Kind(NamedTuple):
    """Which of a family's programs."""

    # seatings through which added ballots stay whole, or LINEAR for no whole numbers at all
    tracked: int
    # votes by which every comparison must hold, with no allowance for the law's rounding
    clearance: float = 0.0
    # A program with a clearance is no relaxation, and only hunts for a witness.
    merged: bool = True  # whether classes that act alike share a column
    tipped: bool = False  # `tips.py` makes it, from the solution of the one before
    saving: bool = False  # and so does `savings.py`


@kernel
def assemble(contest: Contest, counted: Counted, kind: Kind) -> Program:
    table, routes, budget = counted.table, counted.routes, counted.budget
    whole, clearance = kind.tracked != LINEAR, kind.clearance
    flows = lay_flows(contest, table, counted.transfer_values, max(kind.tracked, 0))
    listed = list_conditions(contest, counted)
    rows = write_rows(contest, counted, flows, listed)
    removals, supply = removable(contest, routes, rows.removals)
    column_of, chosen, ballots = merge_removals(removals, supply, budget if contest.loss else 0)
    if contest.loss and not kind.merged:
        chosen, ballots = np.arange(len(supply)), supply
        column_of = chosen.astype(np.int32)
    arcs, conditions = flows.arcs, len(rows.needs)
    first_arc, first_factor = len(chosen), len(chosen) + len(arcs)
    width = first_factor + len(rows.ranges) + 3
    firsts = len(removals) - conditions  # rows for the first choices that are kept
    height = conditions + flows.pools + firsts + 3
    cost, lower, upper = np.zeros(width), np.zeros(width), np.full(width, float(budget))
    integer = np.full(width, whole)
    matrix, row_lower, row_upper = np.zeros((height, width)), np.zeros(height), np.zeros(height)

    # The program is degenerate, and a needless detour sends the replay after misses that mean
    # nothing.
    nudge = 0.0 if whole else 0.002 if budget < 2_000 else 0.02
    unit = nudge / (max(budget, 1) * (3 * len(table) + 1))
    cost[SIZE_COLUMN], cost[SLACK_COLUMN] = 1.0, PRICE_OF_SLACK
    if contest.is_restricted:  # budgets are vast, and a family may be out of reach by a few votes
        cost[SLACK_COLUMN] = max(PRICE_OF_SLACK, 20.0 * budget)
    upper[SLACK_COLUMN] = 0.0 if whole else 2.0 * (contest.ballots + budget) + 2.0
    lower[QUOTA_COLUMN], upper[QUOTA_COLUMN] = counted.least_quota, counted.most_quota
    removed_row = conditions + flows.pools
    for column, k in enumerate(chosen):
        upper[column] = min(ballots[column], budget)
        route = k % len(routes.size)
        cost[column] = unit * (routes.most[-1, route] != 0 or not routes.sure[-1, route])
        matrix[removed_row, column] = 1.0
        for r in range(conditions):
            matrix[r, column] = removals[r, k]
        for c in range(firsts):
            matrix[removed_row + 1 + c, column] = removals[conditions + c, k]
    matrix[removed_row, SIZE_COLUMN] = -contest.loss
    for a in range(len(arcs)):
        column = first_arc + a
        cost[column] = unit * (
            1 + (arcs[a, ROLE] != HOLDS) + (arcs[a, UNTIL] < len(table) and not arcs[a, FIRST])
        )
        integer[column] = whole and arcs[a, WHOLE] != 0
        matrix[conditions + arcs[a, SOURCE], column] = 1.0
        if arcs[a, TARGET] >= 0:
            matrix[conditions + arcs[a, TARGET], column] = -flows.gains[a]
        for r in range(conditions):
            matrix[r, column] = rows.arcs[r, a]
        if firsts and arcs[a, FIRST] == 0 and arcs[a, HOLDER] >= 0:
            matrix[removed_row + 1 + arcs[a, HOLDER], column] = 1.0
    for c in range(firsts):
        row_upper[removed_row + 1 + c] = np.inf
    if flows.pools:
        matrix[conditions, SIZE_COLUMN] = -1.0
    if contest.mixed:  # the size is the larger of the two totals
        row_lower[conditions] = row_lower[removed_row] = -np.inf
    for r in range(conditions):
        spare = clearance * (rows.forms[r] != KEPT) if clearance else -rows.allowance[r]
        row_lower[r], row_upper[r] = rows.needs[r] + spare - contest.rounding, np.inf
        matrix[r, SLACK_COLUMN] = 1.0
        matrix[r, QUOTA_COLUMN] = rows.quota[r]
    # A transfer value's column runs from 0 to 1 across its range, which keeps the rows well scaled.
    for i in range(len(rows.ranges)):
        least, most = rows.ranges[i, 0], rows.ranges[i, 1]
        upper[first_factor + i], integer[first_factor + i] = 1.0, False
        for r in range(conditions):
            matrix[r, first_factor + i] = rows.transfer_values[r, i] * (most - least)
            row_lower[r] -= rows.transfer_values[r, i] * least
    # The Droop quota: 1 <= (seats + 1) * quota - ballots <= seats + 1.
    for r, sign in ((height - 2, 1.0), (height - 1, -1.0)):
        matrix[r, QUOTA_COLUMN], matrix[r, SIZE_COLUMN] = (
            sign * (contest.seats + 1),
            sign * (contest.loss - contest.gain),
        )
        for column in range(first_factor if contest.mixed else 0):
            matrix[r, column] = sign * (matrix[removed_row, column] - matrix[conditions, column])
        matrix[r, SLACK_COLUMN], row_upper[r] = 1.0, np.inf
        row_lower[r] = sign * (contest.ballots + (1 if sign > 0 else contest.seats + 1))
    if contest.gain == contest.loss and not contest.mixed:
        height -= 2
    none = np.zeros(0, np.int64)
    shell = Model(
        cost,
        lower,
        upper,
        integer,
        row_lower[:height],
        row_upper[:height],
        none,
        none,
        cost,
        np.zeros((0, 3), np.int64),
    )
    model = _filled(shell, matrix)
    return Program(model, flows, column_of, len(chosen), listed, nudge)


@helper
def _filled(shell: Model, matrix: Floats) -> Model:
    """Fixed columns move into the sides.

    So do entries too small for a solver, at their most helpful.
    """
    cost, lower, upper, integer, row_lower, row_upper, _, _, _, _ = shell
    height, width = len(row_lower), len(cost)
    starts = np.zeros(height + 1, np.int64)
    columns, values = np.empty(height * width, np.int64), np.empty(height * width)
    count = 0
    for r in range(height):
        for column in range(width):
            value = matrix[r, column]
            if value == 0.0:
                continue
            if lower[column] == upper[column] or abs(value) < 1e-7:
                row_lower[r] -= max(value * lower[column], value * upper[column])
                row_upper[r] -= min(value * lower[column], value * upper[column])
            else:
                columns[count], values[count] = column, value
                count += 1
        starts[r + 1] = count
    return Model(
        cost,
        lower,
        upper,
        integer,
        row_lower,
        row_upper,
        starts,
        columns[:count].copy(),
        values[:count].copy(),
        shell.products,
    )
