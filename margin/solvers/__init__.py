"""Two back ends, SCIP and OR-Tools, behind one small interface."""

from margin.solvers.base import Solver


def open_solver(name: str, warm: bool = True) -> Solver:
    """A solver to keep for many solves. Only the library that is asked for is imported."""
    if name == "scip":
        from margin.solvers.scip import Scip

        return Scip(warm)
    from margin.solvers.ortools import OrTools

    return OrTools(warm)
