"""A node is a range of sizes, and a visit walks through all the sets that its largest allows."""

import math
import struct
from functools import cached_property

from margin.checker.meek.sets import Goal
from margin.checker.question import Question
from margin.counting.rounds import no_lot_matters
from margin.counting.simple import simple_witness
from margin.counting.witness import Witness
from margin.meek import tuning
from margin.meek.hunt import PrimalHeuristic
from margin.meek.joint import Joint
from margin.meek.walk import State, Step, Walker
from margin.search.method import Clock, Item, Problem, Visit
from margin.solvers.base import Solver

# the largest size, and how many are minor, or -1 for as many as it takes
_NODE = struct.Struct("<qi")


class Meek:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver, self._problem = solver, problem
        real, changes, target = problem.real, problem.settings.changes, problem.target
        self._walker = Walker(real, changes, target)
        self._hunt = PrimalHeuristic(real, changes, target, self._walker.limits.settler, solver)
        self._tried: set[tuple[Step, ...]] = set()

    def hunt(self, clock: Clock) -> Witness:
        problem = self._problem
        best = simple_witness(problem.real, problem.settings.changes, problem.target)
        return self._best(self._walker.greedy(best.size - 1, clock), best.size - 1, clock) or best

    def roots(self, upper: int, clock: Clock) -> list[Item]:
        # The bound leaves a tie to a lot, but with no change at all the count itself decides.
        least = int(
            upper > 0
            and no_lot_matters(self._problem.real, self._problem.target, lambda: clock.left)
        )
        shares = tuning.LADDER if len(self._walker.weakest) > tuning.ALL_DECIDED else ()
        caps = sorted({upper - 1, *(int(share * upper) for share in shares if share * upper >= 10)})
        floors = [least, *(cap + 1 for cap in caps)]
        return [(floor, _NODE.pack(cap, -1)) for floor, cap in zip(floors, caps, strict=False)]

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        (bound, node), walker = item, self._walker
        cap, asked = _NODE.unpack(node)
        if bound > (budget := min(budget, cap)):
            return Visit()
        minor = walker.lightness(budget) if asked < 0 else asked
        while (goals := walker.goals(budget, minor, clock)) is None:
            if not clock.left:
                return Visit([item])
            if asked >= 0:
                return Visit(unsettled=[item])
            minor = min(len(walker.weakest), minor + tuning.MINOR_STEP)
        witness = self._best(goals, budget, clock)
        bound = max(bound, math.ceil(goals[0].cost)) if goals else budget + 1
        if bound > (witness.size - 1 if witness else budget):
            return Visit(witness=witness)
        if minor:  # the order in which they go may be what stands in the way
            return Visit([(bound, _NODE.pack(cap, max(0, minor - tuning.MINOR_STEP)))], witness)
        if witness:  # a smaller budget meets fewer sets
            return Visit([(bound, node)], witness)
        bound = max(bound, self._together(goals, budget, clock))
        return Visit(unsettled=[(bound, node)] * (bound <= budget))

    def _together(self, goals: list[State], budget: int, clock: Clock) -> int:
        """The least size of any of these goals, the cheapest first, once ties and the steps before
        them count.
        """
        least, met = budget + 1, tuple(self._walker.met)
        for tried, goal in enumerate(goals):
            goal_bound = math.ceil(goal.cost)
            for aim in dict.fromkeys(
                (least, least - 1, (goal_bound + least + 1) // 2)
                if tried < tuning.MOST_JOINT
                else ()
            ):
                case = Goal(
                    self._question,
                    (0, aim - 1),
                    goal.continuing,
                    goal.undecided,
                    goal.path[-1].lowest,
                    met,
                )
                if aim > goal_bound and self._joint.closing(case, clock):
                    goal_bound = aim
            least = min(least, goal_bound)
        return least

    @cached_property
    def _question(self) -> Question:
        return Question(self._problem.real, self._problem.settings.changes, self._problem.target)

    @cached_property
    def _joint(self) -> Joint:
        return Joint(self._question, self._walker.limits.settler, self.solver)

    def _best(self, goals: list[State], budget: int, clock: Clock) -> Witness | None:
        best = None
        for goal in [goal for goal in goals if goal.path not in self._tried][
            : tuning.MOST_PATHS_TRIED
        ]:
            if goal.cost <= budget and clock.left:
                self._tried.add(goal.path)
                path = tuple(
                    step._replace(continuing=step.continuing | goal.continuing)
                    for step in goal.path
                )
                if witness := self._hunt.along(path, budget, clock):
                    best, budget = witness, witness.size - 1
                # A tie, perhaps. It goes by the round before, and the law may have excluded several
                # since that.
                continuing, victim, _ = path[-1]
                for earlier in reversed(path[:-1]):
                    before = Step(earlier.continuing, victim, continuing - {victim})
                    if math.ceil(goal.cost) == budget and (
                        witness := self._hunt.along((*path, before), budget, clock)
                    ):
                        best, budget = witness, witness.size - 1
        return best
