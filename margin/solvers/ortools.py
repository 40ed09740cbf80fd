"""The OR-Tools back end: GLOP for linear programs and CBC for integer ones.

Of the other integer solvers in OR-Tools, CP-SAT rounds continuous variables and HiGHS reports no
dual bound when it stops early, so neither gives a bound that can be relied on.
"""

import math
from itertools import pairwise

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from margin.solvers.base import Changes, IntegerSlot, LinearSlot, Slot, Solver
from margin.solvers.model import FAILED, INFEASIBLE, Floats, Model, Solution


class OrTools(Solver):
    def __init__(self, warm: bool) -> None:
        super().__init__(_Linear, _Integer, warm)


class _Live(Slot):
    engine: str

    def __init__(self) -> None:
        self._solver = pywraplp.Solver.CreateSolver(self.engine)

    def build(self, model: Model) -> None:
        if len(model.products):
            raise ValueError("OR-Tools has no solver for products of variables")
        proto = linear_solver_pb2.MPModelProto()
        for cost, low, high, whole in zip(*(part.tolist() for part in model[:4]), strict=True):
            proto.variable.add(
                lower_bound=low, upper_bound=high, objective_coefficient=cost, is_integer=whole
            )
        columns, values = model.columns.tolist(), model.values.tolist()
        for (start, end), low, high in zip(
            pairwise(model.starts.tolist()),
            model.row_lower.tolist(),
            model.row_upper.tolist(),
            strict=True,
        ):
            proto.constraint.add(
                lower_bound=low,
                upper_bound=high,
                var_index=columns[start:end],
                coefficient=values[start:end],
            )
        refusal = self._solver.LoadModelFromProto(proto)
        if refusal:
            raise ValueError(f"OR-Tools refused a model: {refusal}")

    def change(self, changes: Changes) -> None:
        solver = self._solver
        for column, cost in changes.costs:
            solver.Objective().SetCoefficient(solver.variable(column), cost)
        for column, low, high in changes.bounds:
            solver.variable(column).SetBounds(low, high)
        for row, low, high in changes.sides:
            solver.constraint(row).SetBounds(low, high)
        for row, column, value in changes.entries:
            solver.constraint(row).SetCoefficient(solver.variable(column), value)

    def _response(self) -> linear_solver_pb2.MPSolutionResponse:
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        return response

    def _limit(self, seconds: float) -> None:
        self._solver.SetTimeLimit(max(1, math.ceil(seconds * 1000)))


class _Linear(_Live, LinearSlot):
    engine = "GLOP"

    def solve(self, seconds: float) -> tuple[Floats, Floats] | None:
        self._limit(seconds)
        # Presolve costs more than it saves here, and would discard the last basis.
        self._solver.SetSolverSpecificParametersAsString(
            "use_preprocessing:false use_dual_simplex:true"
        )
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        response = self._response()
        return np.array(list(response.variable_value)), np.array(list(response.dual_value))


class _Integer(_Live, IntegerSlot):
    engine = "CBC"

    def solve(self, seconds: float, stall: float | None, gap: float) -> Solution:
        if stall is not None:
            raise ValueError("OR-Tools does not say when a solve last improved")
        self._limit(seconds)
        parameters = pywraplp.MPSolverParameters()
        # No gap is taken, because CBC would call the result optimal.
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
        started = self._solver.wall_time()
        status = self._solver.Solve(parameters)
        # CBC also says "infeasible" when its time runs out during preprocessing.
        if (
            status == pywraplp.Solver.INFEASIBLE
            and self._solver.wall_time() - started < 500 * seconds
        ):
            return INFEASIBLE
        if status not in (pywraplp.Solver.OPTIMAL, pywraplp.Solver.FEASIBLE):
            return FAILED
        objective = self._solver.Objective()
        bound = min(objective.BestBound(), objective.Value())
        return Solution(
            bound,
            np.array(list(self._response().variable_value)),
            status == pywraplp.Solver.OPTIMAL,
        )
