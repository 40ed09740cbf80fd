"""Prove that an integer program has no solution, by branching on linear programs.

Integer solvers sometimes call a feasible program infeasible, so their word is only a hint of what to prove.
Here a branch closes only if `Model.bound_from` shows that every point in it breaks some row.
"""

import time
from typing import NamedTuple

import numpy as np

from margin.solvers.base import Solver
from margin.solvers.model import Floats, Model

MOST_BRANCHES = 400
WHOLE = 1e-6  # a value this near a whole number is not branched on


class Verdict(NamedTuple):
    empty: bool  # proved to have no solution
    x: Floats | None = None  # a solution, within the solver's tolerance


def refute(solver: Solver, model: Model, seconds: float) -> Verdict:
    """Depth first, nearer side first. A branch changes only bounds, so each solve starts from the last basis."""
    elastic = _elastic(model)
    width = len(model.cost)
    whole = np.flatnonzero(model.integer)
    stack = [(elastic.lower, elastic.upper)]
    end = time.monotonic() + seconds
    for _ in range(MOST_BRANCHES):
        lower, upper = stack.pop()
        solution = solver.solve_linear(elastic._replace(lower=lower, upper=upper), max(0.001, end - time.monotonic()))
        if solution.x is None or time.monotonic() > end:
            break
        if solution.bound <= 0:
            x = np.clip(solution.x, lower, upper)
            apart = abs(x[whole] - x[whole].round())
            if not (apart > WHOLE).any():
                return Verdict(False, x[:width])
            # Splitting a narrow range, such as the quota's, settles more.
            column = whole[np.argmax(np.where(apart > WHOLE, apart + 1 / (1 + (upper - lower)[whole]), 0))]
            above, below = lower.copy(), upper.copy()
            above[column], below[column] = np.ceil(x[column]), np.floor(x[column])
            halves = [(above, upper), (lower, below)]
            stack += halves if x[column] - below[column] < 0.5 else halves[::-1]
        if not stack:
            return Verdict(True)
    return Verdict(False)


def _elastic(model: Model) -> Model:
    """Minimise by how much the rows are broken. It always has a solution, and 0 wherever the model has one."""
    width, rows = len(model.cost), model.entry_rows()
    short, over = np.flatnonzero(np.isfinite(model.row_lower)), np.flatnonzero(np.isfinite(model.row_upper))
    slack_rows = np.concatenate((short, over))
    reach = np.bincount(
        rows, abs(model.values) * np.maximum(abs(model.lower), abs(model.upper))[model.columns], len(model.row_lower)
    )
    most = reach[slack_rows] + abs(np.concatenate((model.row_lower[short], model.row_upper[over]))) + 1
    rows = np.concatenate((rows, slack_rows))
    order = np.argsort(rows, kind="stable")
    return Model(
        np.concatenate((np.zeros(width), np.ones(len(most)))),
        np.concatenate((model.lower, np.zeros(len(most)))),
        np.concatenate((model.upper, most)),
        np.zeros(width + len(most), np.bool_),
        model.row_lower,
        model.row_upper,
        np.searchsorted(rows[order], np.arange(len(model.row_lower) + 1)),
        np.concatenate((model.columns, width + np.arange(len(most))))[order],
        np.concatenate((model.values, np.ones(len(short)), -np.ones(len(over))))[order],
    )
