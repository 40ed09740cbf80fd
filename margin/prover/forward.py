"""Steps for the checker's families, chosen as the search would choose them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from margin.checker.case import Case
from margin.checker.count import decided
from margin.checker.extend import TooMany, goals_left, ways_on
from margin.checker.family import Goal, Rows
from margin.checker.forward import Forward
from margin.checker.moment import Moment
from margin.checker.question import Question
from margin.checker.steps import Line
from margin.families.bounds.intervals import count_intervals
from margin.families.branches.ahead import can_look_ahead
from margin.families.branches.extend import MOST_HEAVY, SEVERAL_SEATS, ever_lighter, how_many_light
from margin.families.branches.pricer import Pricer, can_price
from margin.families.contest import make_contest
from margin.families.counted import Counted
from margin.families.guides.choice import Chooser, halves
from margin.families.guides.trial import try_out
from margin.families.method import LEAST_SOLVED, fits_a_program, program_of, programs_for
from margin.families.programs.assemble import LINEAR, QUOTA_COLUMN, Kind, assemble
from margin.families.warmup import prepare
from margin.prover import translate
from margin.prover.quotas import ruling_out
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.branch import refute

MOST_GUESSES = 400  # splits that no replay asked for
PATIENCE = 8  # times as many doubtful splits as one solver of the search makes
_SOLVE_SECONDS = 20.0


class ForwardGuide:
    def __init__(self, question: Question, solver: Solver, upper: int) -> None:
        prepare(question.election)
        self._question, self._solver, self._upper = question, solver, upper
        self._contest = make_contest(question.real, question.changes, question.target)
        self._chooser = Chooser(self._contest, PATIENCE)
        priced = self._contest.seats >= SEVERAL_SEATS and can_price(self._contest)
        self._pricer = Pricer(self._contest) if priced else None
        self._guesses = MOST_GUESSES
        self.hope = 0
        self.hint: object = None

    def start(self, clock: Clock) -> Line:
        return ["forward"]

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        assert isinstance(case, Forward)
        if not (moments := case.moments):
            yield [["count"]]
            return
        pairs = list(enumerate(zip(moments, decided(moments), strict=True)))[: len(case.family.rows)]
        if changes := [
            [
                j,
                sorted(row.continuing - moment.row.continuing),
                sorted(moment.row.undecided - row.undecided - row.continuing),
            ]
            for j, (moment, row) in pairs
            if row.undecided != moment.row.undecided
        ]:
            yield [["narrow", *changes]]
        yield from (
            self._at_goal(moments, clock) if case.family.has_goal else self._extending(moments, case.ruled_out, clock)
        )

    def _counted(self, moments: list[Moment]) -> Counted:
        family = translate.search_family(moments)
        return count_intervals(self._contest, family.table, family.factors, family.floor, family.cap)

    def _extending(self, moments: list[Moment], ruled_out: tuple[Goal, ...], clock: Clock) -> Iterator[list[Line]]:
        contest, question, moment = self._contest, self._question, moments[-1]
        many = contest.seats >= SEVERAL_SEATS and len(moments) > LEAST_SOLVED
        counted = cache(lambda: self._counted(moments))
        if many and fits_a_program(counted()):
            program = assemble(contest, counted(), Kind(LINEAR))
            solution = self._solver.solve_linear(program.model, clock.allow(_SOLVE_SECONDS))
            if solution.duals is not None and solution.bound > moment.sizes[1]:
                yield [translate.close_step(contest, counted(), program, solution.duals)]
        losers = sorted(moment.row.continuing - question.kept, key=moment.reach.high.__getitem__)
        votes = np.array([moment.reach.high[c] / question.one for c in losers])
        fewest = how_many_light(contest, votes, moment.sizes[1])

        def extension(light: int, ahead: list[int] | None, priced: dict[Goal, Line]) -> list[Line]:
            looks = None if ahead is None else frozenset(ahead)
            ways = ways_on(moment, frozenset(losers[:light]), looks, (*ruled_out, *priced))
            return [*priced.values(), ["extend", losers[:light], ahead, *map(_written, ways)]]

        if len(moment.factors) < contest.seats - 1 and can_look_ahead(contest):
            ahead = losers[: max(fewest, len(losers) - MOST_HEAVY) if self._pricer else fewest]
            with suppress(TooMany):
                if self._pricer and (goals := goals_left(moment, frozenset(ahead), ruled_out)):
                    yield extension(fewest, ahead, ruling_out(self._pricer, counted(), moment, goals))
                yield extension(fewest, ahead, {})
        for light in ever_lighter(fewest, len(losers)):
            with suppress(TooMany):
                yield extension(light, None, {})
        self.hope = (sum(moment.sizes) + 1) // 2

    def _at_goal(self, moments: list[Moment], clock: Clock) -> Iterator[list[Line]]:
        contest, goal, most = self._contest, moments[-1], moments[-1].sizes[1]
        family, counted, self.hope = translate.search_family(moments), self._counted(moments), 0
        too_few = len(goal.row.continuing | goal.elected) <= contest.seats
        if goal.row.kind == "exclude" and goal.row.undecided and (too_few or contest.elects):
            yield [["decide", goal.j, max(goal.row.undecided, key=goal.reach.high.__getitem__)]]
        trial = None
        for kind in (kind for kind in programs_for(contest, counted) if not kind.clearance):
            program = program_of(contest, counted, kind._replace(merged=kind.tracked == LINEAR), trial)
            if kind.tracked == LINEAR:
                bound, x, _, duals = self._solver.solve_linear(program.model, clock.allow(_SOLVE_SECONDS))
                self.hope = min(most, math.ceil(max(0.0, bound - program.nudge)))
                if duals is not None and bound > most:
                    yield [translate.close_step(contest, counted, program, duals)]
            else:
                piles, sums = translate.piles(contest, counted, program)
                only_quota = np.arange(len(program.model.cost)) == len(program.model.cost) + QUOTA_COLUMN
                empty, x, tree = refute(
                    self._solver, program.model._replace(integer=only_quota), most, sums, clock.allow(_SOLVE_SECONDS)
                )
                if empty:
                    yield translate.branch_steps(contest, counted, program, piles, tree)
            if x is not None:
                trial = try_out(contest, counted, program, x)
                split = self._chooser.refine(family, counted, trial, kind, max(1, self._upper - self.hope))
                if step := split and translate.split_step(goal, split):
                    yield [step]
        if step := (split := self._chooser.show_stage_before(family, counted)) and translate.split_step(goal, split):
            yield [step]
        if self._guesses:
            self._guesses -= 1
            yield from ([step] for step in _guesses(moments))


def _written(way: Rows) -> Line:
    row = way[-1]
    lead = "pause" if len(way) > 1 else "gap" if row.gap else "now"
    return [lead, row.kind, row.who, sorted(row.continuing), sorted(row.undecided), sorted(row.arrived)]


def _guesses(moments: list[Moment]) -> Iterator[Line]:
    """Whatever is still vague: an undecided candidate, a factor, or who went last in a gap."""
    goal = moments[-1]
    if undecided := [(moment.reach.high[c], moment.j, c) for moment in moments for c in moment.row.undecided]:
        yield ["decide", *max(undecided)[1:]]
    width, widest = max(((high - low, j) for j, (low, high) in goal.factors.items()), default=(0, 0))
    if width > goal.question.one // 10**7 and (
        step := translate.split_step(goal, halves(translate.search_family(moments), widest))
    ):
        yield step
    yield from (["peel", moment.j] for moment in reversed(moments) if moment.row.gap)
