"""Put a family's rows and flows together as one sparse model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.bounds.intervals import Intervals
from margin.families.bounds.routes import Routes
from margin.families.contest import Contest
from margin.families.family import Table
from margin.families.kernels.compiled import helper, kernel
from margin.families.programs.conditions import KEPT, list_conditions
from margin.families.programs.flows import FIRST, HOLDS, ROLE, SOURCE, TARGET, UNTIL, WHOLE, Flows, lay_flows
from margin.families.programs.removals import merge_removals
from margin.families.programs.rows import write_rows
from margin.solvers.model import Floats, Model

PRICE_OF_SLACK = 1_000.0
QUOTA_COLUMN, SIZE_COLUMN, SLACK_COLUMN = -3, -2, -1


class Program(NamedTuple):
    """The columns are removals, arcs, factors, and the three named above."""

    model: Model
    flows: Flows
    column_of: NDArray[np.int32]  # for each class, or -1
    removals: int
    nudge: float  # the most that the preference for plain solutions adds to the objective


@kernel
def assemble(
    contest: Contest, table: Table, factors: Floats, routes: Routes, counted: Intervals, tracked: int, clearance: float
) -> Program:
    """The linear program if `tracked` is -1, else the integer one with that many seatings tracked.

    With a `clearance`, every comparison must hold by that many votes. That is only for hunting a witness.
    """
    whole, budget = tracked >= 0, counted.budget
    flows = lay_flows(contest, table, factors, max(tracked, 0))
    rows = write_rows(
        contest, table, factors, routes, counted, flows, list_conditions(contest, table, factors, counted)
    )
    column_of, chosen, ballots = merge_removals(rows.removals, routes.size, budget if contest.loss else 0)
    arcs, conditions = flows.arcs, len(rows.needs)
    first_arc, first_factor = len(chosen), len(chosen) + len(arcs)
    width = first_factor + len(rows.ranges) + 3
    height = conditions + flows.pools + 3
    cost, lower, upper = np.zeros(width), np.zeros(width), np.full(width, float(budget))
    integer = np.full(width, whole)
    matrix, row_lower, row_upper = np.zeros((height, width)), np.zeros(height), np.zeros(height)

    # The program is degenerate, and a needless detour sends the replay after misses that mean nothing.
    nudge = 0.0 if whole else 0.002 if budget < 2_000 else 0.02
    unit = nudge / (max(budget, 1) * (3 * len(table) + 1))
    cost[SIZE_COLUMN], cost[SLACK_COLUMN] = 1.0, PRICE_OF_SLACK
    upper[SLACK_COLUMN] = 0.0 if whole else 2.0 * (contest.ballots + budget) + 2.0
    lower[QUOTA_COLUMN], upper[QUOTA_COLUMN] = counted.least_quota, counted.most_quota
    removed_row = conditions + flows.pools
    for column, k in enumerate(chosen):
        upper[column] = min(ballots[column], budget)
        cost[column] = unit * (routes.most[-1, k] != 0 or not routes.sure[-1, k])
        matrix[removed_row, column] = 1.0
        for r in range(conditions):
            matrix[r, column] = rows.removals[r, k]
    matrix[removed_row, SIZE_COLUMN] = -contest.loss
    for a in range(len(arcs)):
        column = first_arc + a
        cost[column] = unit * (1 + (arcs[a, ROLE] != HOLDS) + (arcs[a, UNTIL] < len(table) and not arcs[a, FIRST]))
        integer[column] = whole and arcs[a, WHOLE] != 0
        matrix[conditions + arcs[a, SOURCE], column] = 1.0
        if arcs[a, TARGET] >= 0:
            matrix[conditions + arcs[a, TARGET], column] = -flows.gains[a]
        for r in range(conditions):
            matrix[r, column] = rows.arcs[r, a]
    if flows.pools:
        matrix[conditions, SIZE_COLUMN] = -1.0
    for r in range(conditions):
        row_lower[r], row_upper[r] = rows.needs[r] + clearance * (rows.forms[r] != KEPT) - contest.rounding, np.inf
        matrix[r, SLACK_COLUMN] = 1.0
        matrix[r, QUOTA_COLUMN] = rows.quota[r]
    # A factor's column runs from 0 to 1 across its range, which keeps the rows well scaled.
    for i in range(len(rows.ranges)):
        least, most = rows.ranges[i, 0], rows.ranges[i, 1]
        upper[first_factor + i], integer[first_factor + i] = 1.0, False
        for r in range(conditions):
            matrix[r, first_factor + i] = rows.factors[r, i] * (most - least)
            row_lower[r] -= rows.factors[r, i] * least
    # The Droop quota: 1 <= (seats + 1) * quota - ballots <= seats + 1.
    for r, sign in ((height - 2, 1.0), (height - 1, -1.0)):
        matrix[r, QUOTA_COLUMN], matrix[r, SIZE_COLUMN] = (
            sign * (contest.seats + 1),
            sign * (contest.loss - contest.gain),
        )
        matrix[r, SLACK_COLUMN], row_upper[r] = 1.0, np.inf
        row_lower[r] = sign * (contest.ballots + (1 if sign > 0 else contest.seats + 1))
    if contest.gain == contest.loss:
        height -= 2
    model = _sparse(cost, lower, upper, integer, row_lower[:height], row_upper[:height], matrix)
    return Program(model, flows, column_of, len(chosen), nudge)


@helper
def _sparse(
    cost: Floats,
    lower: Floats,
    upper: Floats,
    integer: NDArray[np.bool_],
    row_lower: Floats,
    row_upper: Floats,
    matrix: Floats,
) -> Model:
    """Fixed columns move into the sides. So do entries too small for a solver, at their most helpful."""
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
    no_products = np.zeros((0, 3), np.int64)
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
        no_products,
    )
