"""Load or compile every kernel before a search's clock starts."""

import gc
import sys

from numba.core import event

from margin.count.rounds import count
from margin.election import Election
from margin.families.compiled import KERNELS
from margin.families.family import Family
from margin.families.method import Families
from margin.search.method import Clock, Problem
from margin.settings import Settings
from margin.solvers.base import Solver

# An election in which moving first preferences helps, so that the hunt's kernels run too.
_BALLOTS = {(0, 2): 12, (1,): 9, (2, 1): 4, (3,): 3}
_BUDGET = 6


class _Notice(event.Listener):
    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            gc.enable()  # unlike loading, compiling makes a great deal of garbage
            print("Compiling the search's kernels. This happens once, and takes up to a minute.", file=sys.stderr)

    def on_end(self, event: object) -> None:
        """Nothing to say."""


def warm_up(solver: Solver) -> None:
    """Search a tiny election, with more budget than it needs, until every kernel has run."""
    if all(function.signatures for function in KERNELS):
        return
    real = count(Election.of(_BALLOTS, ("a", "b", "c", "d"), 2), "inclusive-gregory")
    with event.install_listener("numba:compile", _Notice()):
        method, clock = Families(Problem(real, Settings()), solver), Clock(None)
        method.start(clock)
        queue = [(0, Family.everything(0, _BUDGET, 4).encode())]
        while queue and not all(function.signatures for function in KERNELS):
            queue += method.visit(queue.pop(0), _BUDGET, clock).children
    solver.work.clear()
