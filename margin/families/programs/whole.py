"""The least size at which a family's program has a solution in whole ballots.

An integer solver's word is never taken: they have been seen to call a feasible program infeasible.
It only says where to look. The bound comes from branching on the linear program, where each leaf is
closed by its own duals.
"""

import math

import numpy as np

from margin.families.counted import Counted
from margin.families.programs.assemble import SIZE_COLUMN, Program
from margin.families.programs.flows import FIRST, HOLDER, LAYER, UNTIL
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.branch import refute
from margin.solvers.model import Floats


def least_whole(
    solver: Solver, counted: Counted, program: Program, bound: int, clock: Clock
) -> tuple[int, Floats | None]:
    """A proved bound, and the best solution. The integer solver only says where to look."""
    model = program.model
    best = solver.solve_integer(model, clock.allow(math.inf)).x
    top = counted.budget if best is None else min(counted.budget, round(best[SIZE_COLUMN]) - 1)
    while bound <= top and clock.left:
        empty, x, _ = refute(solver, model, top, _piles(counted, program), clock.allow(math.inf))
        if empty:
            return top + 1, best
        if x is not None and round(x[SIZE_COLUMN]) <= top:
            best, top = x, round(x[SIZE_COLUMN]) - 1
        else:  # too hard; a lower aim may do
            top = (bound + top - 1) // 2
    return bound, best


def _piles(counted: Counted, program: Program) -> Floats:
    """The net change in the papers that one candidate holds at one stage, having passed the same
    seatings.
    """
    routes, arcs, integer = counted.routes, program.flows.arcs, program.model.integer
    classes = np.zeros(program.removals, np.int64)
    classes[program.column_of[program.column_of >= 0]] = np.flatnonzero(program.column_of >= 0)
    classes %= len(routes.size)
    signs = np.concatenate((-np.ones(len(classes)), np.ones(len(arcs))))
    sums = {}
    for j in range(len(counted.table)):
        present = np.where((arcs[:, FIRST] <= j) & (j < arcs[:, UNTIL]), arcs[:, HOLDER], -1)
        holders = np.concatenate((routes.holder[j, classes], present))
        piles = (
            np.concatenate((routes.most[j, classes], arcs[:, LAYER])) * (counted.table.shape[1] + 1)
            + holders
        )
        for pile in np.unique(piles[holders >= 0]):
            columns = np.flatnonzero(piles == pile)
            if len(columns) > 1 and integer[columns].all():
                sums[columns.tobytes()] = row = np.zeros(len(integer))
                row[columns] = signs[columns]
    return np.array(list(sums.values())).reshape(len(sums), len(integer))
