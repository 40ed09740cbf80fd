"""One visit to a family: count it, then extend it or solve it."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from margin.counting.rounds import no_lot_matters
from margin.counting.witness import Witness
from margin.families import tuning
from margin.families.bounds.stages import evaluate
from margin.families.branches.extend import Extender
from margin.families.branches.pauses import Pauser, with_pauses
from margin.families.branches.pricer import Pricer, pays
from margin.families.branches.splits import settle_numbers
from margin.families.contest import Contest, make_contest
from margin.families.counted import Counted
from margin.families.family import (
    CONTINUING,
    GAP,
    KIND,
    SEAT,
    UNDECIDED,
    WHO,
    Family,
    row_after,
    spread,
)
from margin.families.guides.choice import Chooser
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.guides.trial import Trial, is_coarse, rounded_away, try_out
from margin.families.last import explorer
from margin.families.mechanisms import credits, ledger, parcels
from margin.families.programs.assemble import LINEAR, SIZE_COLUMN, Kind, Program, assemble
from margin.families.programs.savings import with_savings
from margin.families.programs.tips import with_tips
from margin.families.programs.whole import least_whole
from margin.search.method import SECOND_SCHEME, Clock, Item, Problem, Visit
from margin.solvers.base import Solver
from margin.solvers.model import Floats


class Families:
    def __init__(self, problem: Problem, solver: Solver) -> None:
        self.solver = solver
        self._real, self._settings, self._target = problem.real, problem.settings, problem.target
        self._contest = make_contest(self._real, self._settings.changes, self._target)
        self._hunt = PrimalHeuristic(self._real, self._contest, self._target)
        self._chooser, self._pauser = Chooser(self._contest), Pauser(self._contest)
        self._pricer = Pricer(self._contest) if pays(self._contest) else None
        self._extender = Extender(
            self._real, self._contest, self._settings.fixed_rounds, self._pricer
        )

    def hunt(self, clock: Clock) -> Witness:
        return self._hunt.first(self._settings.changes, clock)

    def roots(self, upper: int, clock: Clock) -> list[Item]:
        """They divide the sizes between them.

        Small budgets close fast, so the lower bound rises early.
        """
        size, caps = len(self._contest.first), root_caps(self._contest, upper - 1)
        # A ledger's allowance can swallow a small margin whole, but with no change at all the count
        # itself decides.
        least = int(
            ledger.rounds(self._contest.rules)
            and caps[0] >= 0
            and no_lot_matters(self._real, self._target, lambda: clock.left)
        )
        fewests = [least, *(cap + 1 for cap in caps[:-1])]
        roots = [
            (fewest, Family.everything(fewest, most, size).encode())
            for fewest, most in zip(fewests, caps, strict=True)
        ]
        second = explorer.applies(self._contest, upper) and not self._settings.fixed_rounds
        return [*roots, explorer.first_node(self._real)] if second else roots

    @cached_property
    def _explorer(self) -> explorer.Explorer:
        return explorer.Explorer(self._real, self._contest, self.solver)

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        contest = self._contest
        bound, node = item
        if node.startswith(SECOND_SCHEME):
            return self._explorer.visit(item, budget)
        family = stored = Family.decode(node, len(contest.first))
        most, budget = budget, min(budget, family.most)
        rows = len(family.table)
        has_goal = rows > 0 and family.table[-1, KIND] != SEAT
        if not has_goal:
            family = family.inserted(rows, row_after(family.table, rows - 1, contest.running))
        if not spread(family.table, contest.running):
            return Visit()
        least, counted = evaluate(
            contest, family.table, family.transfer_values, family.fewest, budget
        )
        if max(least, bound) > budget or (
            credits.can_tell(contest, counted) and not credits.narrow(contest, counted)
        ):
            return Visit()
        bound, own_bound = max(bound, math.ceil(least)), least
        if has_goal and (ways := settle_numbers(family, contest, counted.high[-1])) is not None:
            return Visit([(bound, child.encode()) for child in ways])
        if has_goal and self._pricer and UNDECIDED in family.table[:, :GAP]:
            goal = family.table[-1]
            if (
                least := self._pricer.for_family(counted, ahead=False)(
                    goal, counted.low[-1, goal[WHO]]
                )
            ) > budget:
                return Visit()
            bound = max(bound, math.ceil(least))
        if has_goal:
            return self._solve(family, counted, bound, most, clock)
        children = self._extender.children(family, counted, own_bound)
        if children and is_worth_solving(contest, rows) and fits_a_program(counted):
            # The closed forms give the dearest of the stages so far, and the program their joint
            # cost.
            bound, _ = self._optimum(
                counted, assemble(contest, counted, Kind(LINEAR)), Kind(LINEAR), bound, clock
            )
        if children is not None:
            # Among equal bounds the last comes first, so the search dives by the child that seems
            # cheapest.
            children.sort(key=lambda child: -child[0])
            return Visit(
                [
                    (max(bound, child_bound), child)
                    for child_bound, child in children
                    if bound <= budget
                ]
            )
        if bound == budget:
            return Visit(unsettled=[(bound, node)])
        # There are too many ways on, and a smaller budget allows fewer.
        middle = (bound + budget) // 2
        halves = stored._replace(fewest=bound, most=middle), stored._replace(fewest=middle + 1)
        return Visit([(half.fewest, half.encode()) for half in halves])

    def _solve(
        self, family: Family, counted: Counted, bound: int, most: int, clock: Clock
    ) -> Visit:
        """Bound a family that has a goal by its programs, and refine it where their solution
        misleads.

        A witness of up to `most` ballots is of use, though that may be more than the family's own
        sizes.
        """
        witness, budget, unproved, trial = None, counted.budget, False, None
        for kind in programs_for(self._contest, counted):
            program = program_of(self._contest, counted, kind, trial)
            bound, x = self._optimum(counted._replace(budget=budget), program, kind, bound, clock)
            if bound <= budget and x is not None:
                trial = try_out(self._real.election, self._contest, counted, program, x)
                least = (
                    bound
                    if is_coarse(self._contest, counted)
                    else max(bound, math.ceil(x[SIZE_COLUMN] - 1e-4))
                )
                if better := self._hunt.near(
                    family.table,
                    trial,
                    kind,
                    (least, most if kind.tipped or kind.saving else budget),
                ):
                    witness, most, budget = better, better.size - 1, min(budget, better.size - 1)
                if bound <= budget and kind.saving and (pauses := self._pauser.find(counted)):
                    return Visit([(bound, with_pauses(family, pauses).encode())], witness)
                # Floors left unknown hold down the whole search, not only this family's sizes.
                room = (most if kind.tipped else budget) + 1 - bound
                if (
                    bound <= budget
                    and not is_provisional(self._contest, counted, kind)
                    and (split := self._chooser.refine(family, counted, trial, kind, room))
                ):
                    return Visit(
                        [
                            (bound, child.encode())
                            for child in split.children(family, self._contest)
                        ],
                        witness,
                    )
            if bound > budget:
                return Visit(witness=witness)
            unproved |= (
                x is None and kind.tracked != LINEAR and not kind.clearance and clock.left > 0
            )
        split = self._chooser.show_stage_before(family, counted)
        if split := split or (self._chooser.narrow(family) if unproved else None):
            return Visit(
                [(bound, child.encode()) for child in split.children(family, self._contest)],
                witness,
            )
        return Visit(witness=witness, unsettled=[(bound, family.encode())])

    def _optimum(
        self, counted: Counted, program: Program, kind: Kind, bound: int, clock: Clock
    ) -> tuple[int, Floats | None]:
        """The bound, raised by what the program proves, and its solution."""
        seconds = clock.allow(self._settings.solve_timeout)
        if kind.tracked == LINEAR:
            least, x, _, _ = self.solver.solve_linear(program.model, seconds)
            return bound if kind.clearance else math.ceil(max(bound, least - program.nudge)), x
        if kind.clearance:
            x = self.solver.solve_integer(program.model, seconds).x
        else:
            bound, x = least_whole(self.solver, counted, program, bound, Clock(seconds))
        return bound, None if x is None else np.where(program.model.integer, x.round(), x)


def is_worth_solving(contest: Contest, stages: int) -> bool:
    """Whether a family with so many stages, and no goal yet, may be closed by its program.

    Only the programs know of a restriction.
    """
    many = contest.seats >= tuning.SEVERAL_SEATS and stages >= tuning.LEAST_SOLVED
    return many or (contest.is_restricted and stages > 0)


def fits_a_program(counted: Counted) -> bool:
    return (
        counted.table.size * (len(counted.routes.size) + 3 * counted.table.size)
        <= tuning.MOST_CELLS
    )


def programs_for(contest: Contest, counted: Counted) -> Iterator[Kind]:
    """The programs to try in turn.

    The last only hunts: a best solution may founder on a tie, or on rounding.
    """
    if not fits_a_program(counted):
        return
    yield Kind(LINEAR)  # most families end here, so the others are worked out only when asked for
    if has_savings(contest, counted):
        yield Kind(LINEAR, saving=True)
    if is_coarse(contest, counted):
        yield from [Kind(LINEAR, tipped=True)] * bool(parcels.apply(contest.rules))
        yield from (Kind(LINEAR, tuning.CLEARANCE), Kind(LINEAR, 1 + rounded_away(counted) / 8))
    else:
        # With fewer seatings tracked, the integer program is still a relaxation.
        tracked = next(
            (
                k
                for k in range(tuning.MOST_TRACKED, 0, -1)
                if _cells_tracking(counted, k) <= tuning.MOST_CELLS
            ),
            0,
        )
        yield from (Kind(tracked), Kind(tracked, tuning.CLEARANCE + rounded_away(counted) / 2))


def has_savings(contest: Contest, counted: Counted) -> bool:
    return bool(parcels.apply(contest.rules) and counted.lost.max() >= tuning.LEAST_SAVED)


def is_provisional(contest: Contest, counted: Counted, kind: Kind) -> bool:
    """Whether a tighter program follows, by whose solution the family is better split."""
    return kind == Kind(LINEAR) and has_savings(contest, counted)


def program_of(contest: Contest, counted: Counted, kind: Kind, before: Trial | None) -> Program:
    if kind.saving and before:
        return with_savings(contest, counted, before.program, before.x)
    if kind.tipped and before:
        return with_tips(contest, counted, before.program, before.x)
    return assemble(contest, counted, kind)


def _cells_tracking(counted: Counted, tracked: int) -> int:
    """Each tracked seating doubles the flows at the stages after it."""
    table = counted.table
    seats = table[:, KIND] == SEAT
    pools = 2 ** np.minimum(np.cumsum(seats) - seats, tracked)
    arcs = 2 * pools @ (np.count_nonzero(table[:, :GAP] >= CONTINUING, axis=1) + 2)
    return int((table.size + pools.sum()) * (len(counted.routes.size) + arcs))


def root_caps(contest: Contest, budget: int) -> list[int]:
    """If the quota moves with the size, narrower ranges pay.

    So they do if the search may not get to the end. Its cost then rises so steeply that the last
    few can lie close.
    """
    hard = len(contest.first) >= tuning.CROWD or contest.seats >= tuning.MANY_SEATS
    ratio = 1.2 if hard else 4 if contest.gain == contest.loss else 2
    caps, least = [budget], tuning.LEAST_ROOT_SIZE if hard else tuning.LEAST_EASY_ROOT_SIZE
    if hard and parcels.apply(contest.rules):
        # only the smallest budgets keep a ledger's floors known
        least = 1
    while caps[0] / ratio >= least and len(caps) < tuning.MOST_ROOTS:
        caps.insert(0, int(caps[0] / ratio))
        ratio *= 1.04 if hard else 1
    return caps
