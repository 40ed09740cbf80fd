"""One visit to a family: count it, then extend it or solve it."""

import math
import os

import numpy as np

from margin.count.simple import simple_witness
from margin.count.witness import Witness
from margin.families.assemble import QUOTA_COLUMN, SIZE_COLUMN, Program, assemble, factor_errors, removed_ballots
from margin.families.extend import Extender
from margin.families.family import EXCLUDE, KIND, QUOTA, SEAT, WHO, Family, row_after, spread
from margin.families.flows import write_rankings
from margin.families.hunt import Hunt
from margin.families.intervals import Intervals, bound_checkpoints, bound_gaps, count_intervals
from margin.families.poll import make_poll, quota_after
from margin.families.recount import Misses, replay
from margin.families.refine import refine
from margin.families.routes import Routes, find_routes
from margin.search.method import Clock, Item, Problem, Visit
from margin.solvers.base import Solver
from margin.solvers.model import Floats, round_up

NO_MISS = float(os.environ.get("NO_MISS", 0.05))  # votes; a smaller miss is left to the integer program
MOST_TRACKED = 5
STAGES = eval(os.environ.get("STAGES", "[]"))


class Families:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver = solver
        self._real, self._settings = problem.real, problem.settings
        self._poll = make_poll(self._real, self._settings.changes)
        self._hunt = Hunt(self._real, self._poll)
        self._extender = Extender(self._real, self._poll, self._settings.fixed_rounds)

    def start(self, clock: Clock) -> tuple[Witness, list[Item]]:
        witness = self._hunt.first(simple_witness(self._real, self._settings.changes), clock)
        caps = sorted({int(witness.size * s) for s in STAGES} | {witness.size - 1})
        floors = [0, *(cap + 1 for cap in caps)]
        size = len(self._poll.first)
        return witness, [(floor, Family.everything(floor, cap, size).encode()) for floor, cap in zip(floors, caps)]

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        poll = self._poll
        bound, node = item
        family = Family.decode(node, len(poll.first))
        budget = min(budget, family.cap)
        rows = len(family.table)
        kind, who = family.table[-1, [KIND, WHO]].tolist() if rows else (SEAT, 0)
        has_goal = kind == QUOTA or (kind == EXCLUDE and poll.winner[who])
        if not has_goal:
            family = family.inserted(rows, row_after(family.table, rows - 1, poll.running))
        decided = True
        while decided:
            if not spread(family.table, poll.running):
                return Visit()
            routes = find_routes(poll, family.table)
            counted = count_intervals(poll, family.table, family.factors, routes, family.floor, budget)
            least = bound_checkpoints(poll, family.table, family.factors, counted)
            between, decided = bound_gaps(poll, family.table, counted)
            if max(least, between) > budget:
                return Visit()
            bound = max(bound, math.ceil(max(least, between)))
        if has_goal:
            return self._solve(family, routes, counted, bound, clock)
        self.solver.work["prefixes"] += 1
        children = self._extender.children(family, routes, counted, bound)
        return Visit(unsettled=[(bound, node)]) if children is None else Visit(children)

    def _solve(self, family: Family, routes: Routes, counted: Intervals, bound: int, clock: Clock) -> Visit:
        """Bound a family that has a goal by its programs, and refine it where their solution misleads."""
        poll, budget, limit = self._poll, counted.budget, self._settings.solve_timeout
        witness = None
        for tracked in (-1, MOST_TRACKED):
            program = assemble(poll, family.table, family.factors, routes, counted, tracked, 0.0)
            solve = self.solver.solve_linear if tracked < 0 else self.solver.solve_integer
            solution = solve(program.model, clock.allow(limit))
            bound = max(bound, round_up(solution.bound - program.nudge, budget + 1))
            if bound > budget:
                return Visit(witness=witness)
            if solution.x is None:
                continue
            x = solution.x if tracked < 0 else np.where(program.model.integer, solution.x.round(), solution.x)
            misses, better = self._try(family, routes, program, x, bound, budget)
            if better:
                witness, budget = better, better.size - 1
                if bound > budget:
                    return Visit(witness=witness)
            if max(misses.at.max(), misses.before.max()) > (NO_MISS if tracked < 0 else 1e-7):
                children = refine(family, poll.running, counted, misses, *self._factor_errors(family, routes, program, x))
                if children:
                    return Visit([(bound, child.encode()) for child in children], witness)
        # The best solution fails only on a tie or on a tally of exactly the quota, so step clear of both.
        program = assemble(poll, family.table, family.factors, routes, counted, MOST_TRACKED, 0.01)
        x = self.solver.solve_integer(program.model, clock.allow(limit)).x
        if x is not None:
            witness = self._try(family, routes, program, x, bound, budget)[1] or witness
        return Visit(witness=witness, unsettled=[(bound, family.encode())])

    def _try(
        self, family: Family, routes: Routes, program: Program, x: Floats, bound: int, budget: int
    ) -> tuple[Misses, Witness | None]:
        """Replay a solution, and look for a witness near it."""
        poll = self._poll
        removed = removed_ballots(poll, routes, program, x)
        arcs = x[program.removals : program.removals + len(program.flows.arcs)]
        added = write_rankings(poll, family.table, program.flows, arcs)
        misses = replay(poll, family.table, np.concatenate((poll.counts - removed, added)), x[QUOTA_COLUMN])
        least = max(bound, math.ceil(x[SIZE_COLUMN] - 1e-4))
        if least > budget or misses.at[-1] > 2 * (budget - least) + 2:
            return misses, None
        return misses, self._hunt.near(removed, added, misses.order, least, budget)

    def _factor_errors(self, family: Family, routes: Routes, program: Program, x: Floats) -> tuple[Floats, Floats]:
        seats = np.flatnonzero(family.table[:, KIND] == SEAT)
        errors, points = np.zeros(len(family.table)), np.zeros(len(family.table))
        points[seats] = x[QUOTA_COLUMN - len(seats) : QUOTA_COLUMN]
        widths = np.minimum(family.factors[seats, 1], 1.0) - family.factors[seats, 0]
        errors[seats] = factor_errors(routes, program, x, widths, family.table[seats, WHO])
        return errors, points
