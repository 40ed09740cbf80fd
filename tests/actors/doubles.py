"""Solver actors that are slow or deadly, so that a fault can land in the middle of a
short search.
"""

import os
import time

from actors.solver import SolverActor
from margin.checker.check import Checker
from margin.families.family import Family
from margin.families.method import Families
from margin.search.frontier import scheme_of


class SlowSolverActor(SolverActor):
    def __init__(self, *given):
        super().__init__(*given)
        visit = Families.visit
        Families.visit = lambda *arguments: time.sleep(0.005) or visit(*arguments)
        take = Checker.take
        Checker.take = lambda *arguments: time.sleep(0.003) or take(*arguments)


class DoomedSolverActor(SolverActor):
    """Dies on the last root: the family with no checkpoints that holds the largest sizes."""

    def __init__(self, *given):
        super().__init__(*given)
        visit = Families.visit

        def deadly(method, item, budget, clock):
            family = None if scheme_of(item[1]) else Family.decode(item[1], 10)
            if family and not len(family.table) and family.most >= budget:
                os._exit(1)
            return visit(method, item, budget, clock)

        Families.visit = deadly
