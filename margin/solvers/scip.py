"""The SCIP back end: SoPlex through SCIP's LP interface, and SCIP itself for integers
and products.
"""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_PARAMSETTING, Expr, ExprCons

from margin.solvers.base import Changes, IntegerSlot, LinearSlot, Solver
from margin.solvers.model import FAILED, INFEASIBLE, Floats, Model, Solution
from margin.support import interrupt

_LISTEN_EVERY = 0.1  # seconds between looks for Ctrl-C


class Scip(Solver):
    def __init__(self, warm: bool) -> None:
        super().__init__(_Linear, _Integer, warm)


class _Linear(LinearSlot):
    def __init__(self) -> None:
        self._lp = lp = pyscipopt.LP()
        self._infinity = lp.infinity()
        lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
        lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
        lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-8)
        lp.setRealParam(SCIP_LPPARAM.DUALFEASTOL, 1e-9)

    def build(self, model: Model) -> None:
        lp = self._lp
        # Not `clear`, after which SoPlex maximises.
        if lp.nrows():
            lp.delRows(0, lp.nrows() - 1)
        if lp.ncols():
            lp.delCols(0, lp.ncols() - 1)
        lp.addCols(
            [()] * len(model.cost), model.cost.tolist(), model.lower.tolist(), model.upper.tolist()
        )
        entries = list(zip(model.columns.tolist(), model.values.tolist(), strict=True))
        lp.addRows(
            [entries[start:end] for start, end in pairwise(model.starts.tolist())],
            np.maximum(model.row_lower, -self._infinity).tolist(),
            np.minimum(model.row_upper, self._infinity).tolist(),
        )

    def change(self, changes: Changes) -> None:
        lp = self._lp
        # only a new coefficient makes SoPlex drop it
        basis = lp.getBase() if changes.entries else None
        for cost in changes.costs:
            lp.chgObj(*cost)
        for bounds in changes.bounds:
            lp.chgBound(*bounds)
        for row, low, high in changes.sides:
            lp.chgSide(row, max(low, -self._infinity), min(high, self._infinity))
        for entry in changes.entries:
            lp.chgCoef(*entry)
        if basis:
            lp.setBase(*basis)

    def solve(self, seconds: float) -> tuple[Floats, Floats] | None:
        lp = self._lp
        lp.setRealParam(SCIP_LPPARAM.LPTILIM, seconds)
        try:
            lp.solve()
            return (np.array(lp.getPrimal()), np.array(lp.getDual())) if lp.isOptimal() else None
        except Exception:  # pyscipopt reports numerical trouble as a bare Exception
            return None


class _Stall(pyscipopt.Eventhdlr):
    """Ends a solve some time after its last improving solution, by moving its time limit."""

    seconds = math.inf
    stall: float | None = None
    started = 0.0

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexit(self) -> None:
        self.model.dropEvent(SCIP_EVENTTYPE.BESTSOLFOUND, self)

    def eventexec(self, event: Any) -> None:
        if self.stall is not None:
            self.model.setParam(
                "limits/time", min(self.seconds, time.monotonic() - self.started + self.stall)
            )


class _Integer(IntegerSlot):
    def __init__(self) -> None:
        self._scip: Any = None
        self._columns: list[Any] = []
        self._rows: list[Any] = []

    def build(self, model: Model) -> None:
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setParam("misc/catchctrlc", False)
        if len(model.products):
            # One branch on a transfer value does more than many on numbers of ballots.
            scip.setParam("constraints/nonlinear/branching/mixfractional", 0.0)
        else:
            scip.setParam("numerics/feastol", 1e-7)
            scip.setHeuristics(SCIP_PARAMSETTING.FAST)
        # The models are small and nearly integral, so the slower searches do not pay.
        scip.setSeparating(SCIP_PARAMSETTING.FAST)
        scip.setPresolve(SCIP_PARAMSETTING.FAST)
        scip.setParam("misc/usesymmetry", 0)
        self._stall = _Stall()
        scip.includeEventhdlr(self._stall, "stall", "time since the last improvement")
        self._columns = columns = [
            _variable(scip, cost, low, high, whole)
            for cost, low, high, whole in zip(*(part.tolist() for part in model[:4]), strict=True)
        ]
        terms = [_term(column) for column in columns]
        entries = [
            (terms[c], v)
            for c, v in zip(model.columns.tolist(), model.values.tolist(), strict=True)
        ]
        self._rows = [
            scip.addCons(ExprCons(Expr(dict(entries[start:end])), _side(low), _side(high)))
            for (start, end), low, high in zip(
                pairwise(model.starts.tolist()),
                model.row_lower.tolist(),
                model.row_upper.tolist(),
                strict=True,
            )
        ]
        for z, x, y in model.products.tolist():
            scip.addCons(columns[z] == columns[x] * columns[y])

    def change(self, changes: Changes) -> None:
        scip = self._scip
        if changes.costs:
            costs = {_term(column): column.getObj() for column in self._columns}
            costs.update({_term(self._columns[column]): cost for column, cost in changes.costs})
            scip.setObjective(Expr(costs))
        # Widened first, so that a lower end never passes the upper on the way.
        for column, low, high in changes.bounds:
            scip.chgVarUb(self._columns[column], max(high, self._columns[column].getUbOriginal()))
            scip.chgVarLb(self._columns[column], low)
            scip.chgVarUb(self._columns[column], high)
        for row, low, high in changes.sides:
            scip.chgRhs(self._rows[row], None)
            scip.chgLhs(self._rows[row], _side(low))
            scip.chgRhs(self._rows[row], _side(high))
        for row, column, value in changes.entries:
            scip.chgCoefLinear(self._rows[row], self._columns[column], value)

    def solve(self, seconds: float, stall: float | None, gap: float) -> Solution:
        scip = self._scip
        self._stall.seconds, self._stall.stall, self._stall.started = (
            seconds,
            stall,
            time.monotonic(),
        )
        scip.setParam("limits/time", seconds)
        scip.setParam("limits/gap", gap)
        try:
            self._optimize()
            return self._solution()
        except Exception:  # as above
            return FAILED
        finally:
            # Back to a state that can be changed, and that calls no Python code when the process
            # exits.
            with suppress(Exception):
                scip.freeTransform()

    def _optimize(self) -> None:
        """Python handles a signal only in its main thread, and only between calls, so solve in
        another.
        """
        solving = _solving_thread(os.getpid()).submit(self._scip.optimizeNogil)
        try:
            while wait([solving], _LISTEN_EVERY).not_done:
                if interrupt.requested.is_set():
                    self._scip.interruptSolve()
        finally:  # after a KeyboardInterrupt too, the model must be at rest before it is freed
            while not solving.done():
                self._scip.interruptSolve()
                wait([solving], _LISTEN_EVERY)
        solving.result()

    def _solution(self) -> Solution:
        scip = self._scip
        status = scip.getStatus()
        if status == "infeasible":
            return INFEASIBLE
        if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
            return FAILED
        x = None
        if scip.getNSols():
            best = scip.getBestSol()
            x = np.array([best[column] for column in self._columns])
        return Solution(scip.getDualbound(), x, status == "optimal")


@cache
def _solving_thread(process: int) -> ThreadPoolExecutor:
    """One for a process's whole life, because SCIP's derivative library crashes once too many have
    used it.

    A forked process inherits no threads, so it gets its own.
    """
    return ThreadPoolExecutor(1)


def _variable(scip: Any, cost: float, low: float, high: float, whole: bool) -> Any:
    """SCIP makes a binary for good of an integer that starts within 0 and 1, so such a one starts
    wider.
    """
    column = scip.addVar(
        vtype="I" if whole else "C", lb=low, ub=max(high, 2.0) if whole else high, obj=cost
    )
    if whole and high < 2:
        scip.chgVarUb(column, high)
    return column


def _term(column: Any) -> Any:
    """The key under which an expression holds a variable."""
    return next(iter(column.terms))


def _side(value: float) -> float | None:
    return value if math.isfinite(value) else None
