"""The paper's search.

An order is visited twice: once to be solved, and once, if it is still worth it, to grow.
"""

import struct
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from margin.counting.simple import simple_witness
from margin.counting.witness import Witness
from margin.election import Ballots
from margin.laws.changes import Changes
from margin.orders import tuning
from margin.orders.distance import Distance
from margin.orders.order import Order, completed, decisive_length, remaining, steps_of
from margin.orders.signatures import Signatures
from margin.orders.upper import topped_up, winner_elimination
from margin.search.method import Clock, Item, Problem, Visit
from margin.solvers.base import Solver
from margin.solvers.model import round_up


class Cost(NamedTuple):
    bound: int  # above the budget if the order cannot be had within it
    finished: bool = False
    ballots: tuple[Ballots, Ballots] | None = None  # the best solution's removed and added ballots


def encode(order: Order, solved: bool) -> bytes:
    return struct.pack(f"<?{len(order)}H", solved, *(2 * c + seated for c, seated in order))


def decode(node: bytes) -> tuple[Order, bool]:
    solved, *codes = struct.unpack(f"<?{len(node) // 2}H", node)
    return tuple((code // 2, bool(code % 2)) for code in codes), solved


class Orders:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver = solver
        self._real, self._settings = problem.real, problem.settings
        self._election = self._real.election
        self._ballots = dict(self._election.rankings())
        self._fixed = tuple(self._real.events[: self._settings.fixed_rounds])
        # of the fixed rounds: each seating, and each run of exclusions
        self._spans: list[range] = []
        for seated, run in groupby(
            range(len(self._fixed)), key=lambda index: self._fixed[index][1]
        ):
            indices = list(run)
            self._spans += (
                [range(i, i + 1) for i in indices]
                if seated
                else [range(indices[0], indices[-1] + 1)]
            )
        self._unordered = [span for span in self._spans if len(span) > tuning.LONGEST_ORDERED_RUN]

    @cached_property
    def _first_witness(self) -> Witness:
        witnesses = filter(
            None, (simple_witness(self._real, Changes.REWRITE), winner_elimination(self._real))
        )
        return min(witnesses, key=lambda witness: witness.rank)

    def hunt(self, clock: Clock) -> Witness:
        return self._first_witness

    def roots(self, upper: int, clock: Clock) -> list[Item]:
        return [(0, encode((), solved=True))]

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        bound, node = item
        order, solved = decode(node)
        if solved:
            return Visit(
                [(bound, encode(child, solved=False)) for child in reversed(self.children(order))]
            )
        partial = decisive_length(self._election, order) is None
        cost = self.cost(order, budget, clock, tuning.PARTIAL_GAP * partial)
        bound = max(bound, cost.bound)
        if bound > budget:
            return Visit()
        witness = None
        if cost.ballots and any(seated != (c in self._real.winners) for c, seated in order):
            witness = topped_up(self._real, *cost.ballots, [c for c, _ in order], budget)
        if partial:
            return Visit([(bound, encode(order, solved=True))], witness)
        if not cost.finished:
            return Visit(witness=witness, unsettled=[(bound, node)])
        # No more can be proved than this order's optimum, so nothing at or above it needs
        # searching.
        return Visit(witness=witness, ceiling=bound)

    def children(self, order: Order) -> list[Order]:
        """Each way on that does not end with the reported winners."""
        span = next((span for span in self._spans if len(order) in span), None)
        left = remaining(self._election, order)
        if span is None:
            steps: list[Order] = [((c, seated),) for c in left for seated in (False, True)]
        elif span in self._unordered:
            steps = [self._fixed[span.start : span.stop]]
        else:
            steps = [(event,) for event in self._fixed[span.start : span.stop] if event[0] in left]
        children = (completed(self._election, order + step) for step in steps)
        return [
            child
            for child in children
            if {c for c, seated in child if seated} != set(self._real.winners)
        ]

    def cost(self, order: Order, budget: int, clock: Clock, gap: float = 0.0) -> Cost:
        """A lower bound for every count that starts with `order`: its conditions are some of
        theirs.
        """
        settings, election = self._settings, self._election
        # A relaxation is tighter for a smaller budget. Holding that at the first upper bound makes
        # the result the same whichever witnesses turn up, and in whatever order.
        reach = (
            budget if settings.relaxation == "minlp" else max(budget, self._first_witness.size - 1)
        )
        steps = steps_of(election, order, False, self._unordered)
        signatures = Signatures(election, self._ballots, steps, reach)
        bound = signatures.rule() if settings.lower_bound_rule else 0
        if bound > budget:
            return Cost(bound, finished=True)
        grouped = steps_of(election, order, settings.group_exclusions, self._unordered)
        if grouped != steps:
            signatures = Signatures(election, self._ballots, grouped, reach)
        if signatures.new_count() > tuning.MOST_SIGNATURES:
            self.solver.work["models_too_large"] += 1
            return Cost(bound)
        pieces = {"minlp": None, "mccormick": 1}.get(settings.relaxation or "", settings.pieces)
        distance = Distance(signatures, settings.law, budget, pieces)
        solution = self.solver.solve_integer(
            distance.model, clock.allow(settings.solve_timeout), settings.stall_timeout, gap
        )
        ballots = None if solution.x is None else distance.ballots(solution.x, self._ballots)
        return Cost(max(bound, round_up(solution.bound, budget + 1)), solution.finished, ballots)
