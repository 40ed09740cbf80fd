"""Prove that an integer program has no solution within a cutoff, by branching on linear programs.

Integer solvers sometimes call a feasible program infeasible, so their word is only a hint of what
to prove. Here a branch closes only if `Model.bound_from` shows that every point in it costs too
much or breaks a row.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from margin.solvers.base import Solver
from margin.solvers.model import Floats, Model, Solution

MOST_SOLVES = 1_500
RETRIED = 2  # splits that are tried at a branch, beside any that never were
# of breaking a row by one; it is raised where a whole point breaks one only slightly
PRICE = 1_000.0
DEARER = 10_000.0
WHOLE = 1e-6  # a value this near a whole number is not branched on


class Branch(NamedTuple):
    """A column, or a sum after the last of them, is at most `edge` or more than that."""

    column: int
    edge: int
    above_first: bool


class Verdict(NamedTuple):
    empty: bool  # proved to have no solution
    x: Floats | None = None  # a solution, within the solver's tolerance
    # if empty, the tree in the order visited, with each leaf's duals
    steps: Sequence[Branch | Floats] = ()


def refute(solver: Solver, model: Model, cutoff: float, sums: Floats, seconds: float) -> Verdict:
    """Each row of `sums` is a whole-number combination of integer columns, and can be branched on
    like one.

    Many columns are nearly alike, so a branch on one only moves the fraction to the next, and a
    branch on their sum does not. The splits that have done best so far are tried, and the one that
    raises both halves most is kept. A branch changes only bounds, so each solve starts from the
    last basis.
    """
    elastic, width = _elastic(model, sums), len(model.cost)
    whole = np.concatenate((np.flatnonzero(model.integer), width + np.arange(len(sums))))
    end, solves, cost = time.monotonic() + seconds, 0, elastic.cost
    # how much of the way to the cutoff a column's splits have gone, lately
    merit = np.full(len(cost), np.inf)
    slack = np.arange(len(cost)) >= width + len(sums)

    def solved(lower: Floats, upper: Floats) -> tuple[Solution, Floats, Floats]:
        nonlocal solves
        solves += 1
        return (
            solver.solve_linear(elastic._replace(cost=cost, lower=lower, upper=upper), seconds),
            lower,
            upper,
        )

    stack = [solved(elastic.lower, elastic.upper)]
    steps: list[Branch | Floats] = []
    while stack:
        solution, lower, upper = stack.pop()
        if (
            solution.x is None
            or solution.duals is None
            or solves > MOST_SOLVES
            or time.monotonic() > end
        ):
            return Verdict(False)
        if solution.bound > cutoff:
            steps.append(solution.duals)
            continue
        x = np.clip(solution.x, lower, upper)
        best, halves, chosen = -1.0, list[tuple[Solution, Floats, Floats]](), -1
        fractional = whole[abs(x[whole] - x[whole].round()) > WHOLE]
        ranked = fractional[np.argsort(-merit[fractional], kind="stable")]
        for column in ranked[: np.count_nonzero(np.isinf(merit[ranked])) + RETRIED]:
            above, below = lower.copy(), upper.copy()
            above[column], below[column] = np.ceil(x[column]), np.floor(x[column])
            pair = [solved(above, upper)]
            if halves and pair[0][0].bound < solution.bound + 1e-6:
                # the other half cannot make up for that
                merit[column] = 0.0 if np.isinf(merit[column]) else merit[column] / 2
                continue
            pair.append(solved(lower, below))
            gains = [
                max(0.0, min(half.bound, cutoff + 1e-3) - solution.bound) + 1e-7
                for half, _, _ in pair
            ]
            closes = min(half.bound for half, _, _ in pair) > cutoff
            share = gains[0] * gains[1] / (cutoff + 1e-3 - solution.bound) ** 2
            merit[column] = share if np.isinf(merit[column]) else (merit[column] + share) / 2
            if closes or gains[0] * gains[1] > best:
                best, halves, chosen = gains[0] * gains[1], pair, int(column)
            if closes:
                break
        if not halves and cost is elastic.cost and x[slack].sum() > WHOLE / 10:
            cost = np.where(slack, DEARER * cost, cost)
            stack.append(solved(lower, upper))
            continue
        if not halves:
            return Verdict(False, x[:width])
        above_first = halves[0][0].bound < halves[1][0].bound
        stack += halves[::-1] if above_first else halves
        steps.append(Branch(chosen, int(np.floor(x[chosen])), above_first))
    return Verdict(True, steps=steps)


def _elastic(model: Model, sums: Floats) -> Model:
    """With a column for each sum, and a price for breaking any row. So it always has a solution."""
    matrix, count = model.dense(), len(sums)
    matrix = np.block([[matrix, np.zeros((len(matrix), count))], [sums, -np.eye(count)]])
    row_lower, row_upper = (
        np.concatenate((side, np.zeros(count))) for side in (model.row_lower, model.row_upper)
    )
    reach = np.ceil(abs(sums) @ np.maximum(abs(model.lower), abs(model.upper)))
    lower, upper = np.concatenate((model.lower, -reach)), np.concatenate((model.upper, reach))
    short, over = np.isfinite(row_lower), np.isfinite(row_upper)
    spans = abs(matrix) @ np.maximum(abs(lower), abs(upper)) + 1
    most = np.concatenate(
        (spans[short] + abs(row_lower[short]), spans[over] + abs(row_upper[over]))
    )
    matrix = np.hstack((matrix, np.eye(len(matrix))[:, short], -np.eye(len(matrix))[:, over]))
    cost = np.concatenate((model.cost, np.zeros(count), np.full(len(most), PRICE)))
    bounds = np.concatenate((lower, np.zeros(len(most)))), np.concatenate((upper, most))
    return Model.of(matrix, cost, bounds, (row_lower, row_upper))
