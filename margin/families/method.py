"""One visit to a family: count it, then extend it or solve it."""

import math

import numpy as np

from margin.count.rounds import no_lot_matters
from margin.count.simple import simple_witness
from margin.count.witness import Witness
from margin.families.bounds.checkpoints import evaluate
from margin.families.bounds.intervals import Counted
from margin.families.branches.extend import Extender
from margin.families.contest import make_contest
from margin.families.family import EXCLUDE, KIND, QUOTA, WHO, Family, row_after, spread
from margin.families.guides.choice import Evidence, refine, show_stage_before
from margin.families.guides.hunt import Hunt, Trial
from margin.families.guides.piles import LEVEL
from margin.families.guides.replay import replay
from margin.families.guides.solution import factor_errors, removed_ballots, write_rankings
from margin.families.programs.assemble import LINEAR, QUOTA_COLUMN, SIZE_COLUMN, Kind, Program, assemble
from margin.search.method import Clock, Item, Problem, Visit
from margin.solvers.base import Solver
from margin.solvers.branch import refute
from margin.solvers.model import Floats, Model

MOST_TRACKED = 5  # seatings through which the integer program keeps added ballots whole
MOST_CELLS = 20_000_000  # roughly, of a program's dense rows; a larger one would take gigabytes
SMALL_MISS = 0.5  # votes; below this, whole numbers matter more than refining
CLEARANCE = 0.01  # votes by which a last hunt stays clear of ties and of the quota
COARSE = 3.0  # votes; if the law can round away more, the bounds cannot be expected to meet
TRIVIAL = 0.05  # and then an error of this share of that is not worth a split
FIRST_HUNT = 1.0  # seconds; only an election of the size of a Senate state needs more
LEAST_CAP = 10
MOST_DRAWS = 64


class Families:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver = solver
        self._real, self._settings = problem.real, problem.settings
        self._contest = make_contest(self._real, self._settings.changes)
        self._hunt = Hunt(self._real, self._contest)
        self._extender = Extender(self._real, self._contest, self._settings.fixed_rounds)

    def start(self, clock: Clock) -> tuple[Witness, list[Item]]:
        """The roots divide the sizes between them. Small budgets close fast, so the lower bound rises early."""
        witness = self._hunt.first(
            simple_witness(self._real, self._settings.changes), Clock(min(FIRST_HUNT, clock.left))
        )
        # If the quota moves with the size, narrower ranges pay.
        ratio = 4 if self._settings.changes == "rewrite" else 2
        caps = [witness.size - 1]
        while caps[0] / ratio >= LEAST_CAP:
            caps.insert(0, int(caps[0] / ratio))
        # A ledger's allowance can swallow a small margin whole, but with no change at all the count itself decides.
        least = int(self._contest.rules.ledger and caps[0] >= 0 and no_lot_matters(self._real, MOST_DRAWS))
        floors = [least, *(cap + 1 for cap in caps[:-1])]
        size = len(self._contest.first)
        return witness, [
            (floor, Family.everything(floor, cap, size).encode()) for floor, cap in zip(floors, caps, strict=True)
        ]

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        contest = self._contest
        bound, node = item
        family = stored = Family.decode(node, len(contest.first))
        budget = min(budget, family.cap)
        rows = len(family.table)
        kind = family.table[-1, KIND] if rows else None
        has_goal = kind == QUOTA or (kind == EXCLUDE and contest.winner[family.table[-1, WHO]])
        if not has_goal:
            family = family.inserted(rows, row_after(family.table, rows - 1, contest.running))
        if not spread(family.table, contest.running):
            return Visit()
        least, counted = evaluate(contest, family.table, family.factors, family.floor, budget)
        if max(least, bound) > budget:
            return Visit()
        bound = max(bound, math.ceil(least))
        if has_goal:
            return self._solve(family, counted, bound, clock)
        children = self._extender.children(family, counted, bound)
        if children is not None:
            return Visit(children)
        if bound == budget:
            return Visit(unsettled=[(bound, node)])
        # There are too many ways on, and a smaller budget allows fewer.
        middle = (bound + budget) // 2
        halves = stored._replace(floor=bound, cap=middle), stored._replace(floor=middle + 1)
        return Visit([(half.floor, half.encode()) for half in halves])

    def _solve(self, family: Family, counted: Counted, bound: int, clock: Clock) -> Visit:
        """Bound a family that has a goal by its programs, and refine it where their solution misleads."""
        contest, budget, limit = self._contest, counted.budget, self._settings.solve_timeout
        witness = None
        # Tracking a seating doubles the integer program's flows. With fewer tracked it is still a relaxation.
        cells = family.table.size * (len(counted.routes.size) + 3 * family.table.size)
        if cells > MOST_CELLS:
            return Visit(unsettled=[(bound, family.encode())])
        tracked = min(MOST_TRACKED, int(math.log2(MOST_CELLS / cells)))
        excused = 2 * (counted.truncation[-1] + counted.lost.max())
        coarse = excused > COARSE or counted.lost.any()
        if coarse:  # whole numbers of ballots matter little beside that
            kinds = [Kind(LINEAR), Kind(LINEAR, CLEARANCE), Kind(LINEAR, 1 + excused / 8)]
        else:  # the best solution may founder on a tie, or on exactly the quota
            kinds = [Kind(LINEAR), Kind(tracked), Kind(tracked, CLEARANCE + excused / 2)]
        for kind in kinds:
            program = assemble(contest, counted, kind)
            if kind.tracked == LINEAR:
                least, x, _ = self.solver.solve_linear(program.model, clock.allow(limit))
                bound = bound if kind.clearance else math.ceil(max(bound, least - program.nudge))
            elif kind.clearance:
                x = self.solver.solve_integer(program.model, clock.allow(limit)).x
            else:
                bound, x = self._least_whole(program.model, bound, budget, clock)
            if bound <= budget and x is not None:
                x = np.where(program.model.integer, x.round(), x)
                trial = self._try(counted, program, x, excused)
                least = bound if coarse else max(bound, math.ceil(x[SIZE_COLUMN] - 1e-4))
                if better := self._hunt.near(trial, least, budget):
                    witness, budget = better, better.size - 1
                hunting = kind.clearance and coarse
                if (
                    bound <= budget
                    and not hunting
                    and trial.misses.worst > (SMALL_MISS if kind.tracked == LINEAR else LEVEL)
                ):
                    # No narrower range would mend a miss that truncation or rounding can explain.
                    innocent = 0.0 if kind.clearance or coarse else excused + contest.rounding
                    trivial = TRIVIAL * excused if coarse else 0.0
                    evidence = Evidence(
                        factor_errors(contest, counted, program, x), innocent, trivial, budget + 1 - bound
                    )
                    if children := refine(family, contest, counted, trial.misses, evidence):
                        return Visit([(bound, child.encode()) for child in children], witness)
            if bound > budget:
                return Visit(witness=witness)
        tie_rule = contest.rules.looks_back and counted.step[-1] == 1 and family.table[-1, KIND] == EXCLUDE
        if tie_rule and (children := show_stage_before(family, contest)):
            return Visit([(bound, child.encode()) for child in children], witness)
        return Visit(witness=witness, unsettled=[(bound, family.encode())])

    def _least_whole(self, model: Model, bound: int, budget: int, clock: Clock) -> tuple[int, Floats | None]:
        """A proved bound on an integer program, and its best solution. The integer solver only says where to look."""
        limit = self._settings.solve_timeout
        best = self.solver.solve_integer(model, clock.allow(limit)).x
        top = budget if best is None else min(budget, round(best[SIZE_COLUMN]) - 1)
        while bound <= top:
            lower, upper = model.lower.copy(), model.upper.copy()
            lower[SIZE_COLUMN], upper[SIZE_COLUMN] = bound, top
            empty, x = refute(self.solver, model._replace(lower=lower, upper=upper), clock.allow(limit))
            if empty:
                return top + 1, best
            if x is not None:
                best, top = x, round(x[SIZE_COLUMN]) - 1
            else:  # too hard; a lower aim may do
                top = (bound + top - 1) // 2
        return bound, best

    def _try(self, counted: Counted, program: Program, x: Floats, excused: float) -> Trial:
        contest = self._contest
        removed = removed_ballots(contest, counted.routes, program, x)
        arcs = x[program.removals : program.removals + len(program.flows.arcs)]
        added = write_rankings(contest, counted.table, program.flows, arcs)
        misses = replay(contest, counted.table, np.concatenate((contest.counts - removed, added)), x[QUOTA_COLUMN])
        return Trial(removed, added, misses, excused)
