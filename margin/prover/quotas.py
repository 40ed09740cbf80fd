"""The search's prices on the quotas, as steps that rule goals out."""

import math

import numpy as np

from margin.checker.extend import least_ahead
from margin.checker.family import Goal, Kind, Stage
from margin.checker.quotas.price import WHOLE
from margin.checker.steps import Line
from margin.checker.tallied import Tallied
from margin.families.bounds.prices import RIVAL, SPLIT
from margin.families.branches.events import Found
from margin.families.branches.pricer import Pricer, price_goals
from margin.families.counted import Counted
from margin.families.family import CONTINUING, GAP, KIND, QUOTA, UNDECIDED, WHO, Table
from margin.prover.translate import search_row
from margin.solvers.model import Floats

MOST_TRIES = 120
# a goal stays ruled out in all the children, so it pays to go on past one that survives
MOST_SURVIVORS = 3
SPARE = 0.01  # of a change, for the checker's rounding


def ruling_out(
    pricer: Pricer, counted: Counted, tallied: Tallied, goals: list[Stage]
) -> dict[Goal, Line]:
    """Some of these goals, or wider ones, each with its step."""
    question, priced, steps = tallied.question, pricer.from_next(counted), {}

    def noted(stage: Table, _: float) -> float:
        continuing, undecided = (
            frozenset(np.flatnonzero(stage[:GAP] == wanted).tolist()) - question.targets
            for wanted in (CONTINUING, UNDECIDED)
        )
        goal = Goal(
            Kind.QUOTA if stage[KIND] == QUOTA else Kind.EXCLUDE,
            int(stage[WHO]),
            continuing,
            undecided,
        )
        ledger = goal.kind == Kind.EXCLUDE and not tallied.law.exact_tallies
        if (
            priced(stage, least_ahead(tallied, goal) / question.one if ledger else 0.0)
            <= counted.budget + SPARE
        ):
            return 0.0
        rival = int(pricer.receipt[0, RIVAL])
        steps[goal] = [
            "rule out",
            goal.kind.value,
            goal.who,
            sorted(continuing),
            sorted(undecided),
            rival,
            *_cases(pricer.receipt),
        ]
        return math.inf

    stages, bounds = np.array([search_row(question, goal) for goal in goals]), np.zeros(len(goals))
    price_goals(
        noted,
        counted,
        Found(stages, bounds, bounds, np.zeros(1, np.int64)),
        MOST_TRIES,
        MOST_SURVIVORS,
    )
    return steps


def _cases(receipt: Floats) -> Line:
    cases, pending = list[object](), 1
    for row in receipt.tolist():
        if pending:
            prices = [[w, round(price * WHOLE)] for w, price in enumerate(row[:SPLIT]) if price]
            cases.append(prices if row[SPLIT] < 0 else int(row[SPLIT]))
            pending += -1 if row[SPLIT] < 0 else 1
    return cases
