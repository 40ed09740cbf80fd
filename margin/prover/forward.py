"""Steps for the checker's families, chosen as the search would choose them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from margin.checker.case import Case
from margin.checker.count import decided
from margin.checker.extend import TooMany, goals_left, ways_on
from margin.checker.family import Goal, Stages
from margin.checker.family import Kind as StageKind
from margin.checker.forward import Forward
from margin.checker.question import NOBODY, Question
from margin.checker.steps import Line
from margin.checker.tallied import Tallied
from margin.families import tuning
from margin.families.bounds.intervals import count_intervals
from margin.families.branches.ahead import can_look_ahead
from margin.families.branches.extend import ever_more_minor, how_many_minor
from margin.families.branches.pauses import Pauser
from margin.families.branches.pricer import Pricer, pays
from margin.families.contest import make_contest
from margin.families.counted import Counted
from margin.families.guides.choice import Chooser, halves
from margin.families.guides.trial import try_out
from margin.families.method import (
    fits_a_program,
    is_provisional,
    is_worth_solving,
    program_of,
    programs_for,
)
from margin.families.programs.assemble import LINEAR, QUOTA_COLUMN, Kind, assemble
from margin.families.warmup import prepare
from margin.prover import translate
from margin.prover.quotas import ruling_out
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.branch import refute
from margin.solvers.model import Floats

MOST_GUESSES = 400  # splits that no replay asked for
PATIENCE = 8  # times as many doubtful splits as one solver of the search makes
_SOLVE_SECONDS = 20.0


class ForwardGuide:
    def __init__(self, question: Question, solver: Solver, upper: int) -> None:
        prepare(question.election)
        self._question, self._solver, self._upper = question, solver, upper
        self._contest = make_contest(question.real, question.changes, question.target)
        self._chooser, self._pauser = Chooser(self._contest, PATIENCE), Pauser(self._contest)
        self._pricer = Pricer(self._contest) if pays(self._contest) else None
        self._guesses = MOST_GUESSES
        self.hope = 0
        self.hint: object = None

    def start(self, clock: Clock) -> Line:
        return ["forward"]

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        assert isinstance(case, Forward)
        if not (forced := case.forced):
            yield [["count"]]
            return
        pairs = list(enumerate(zip(forced, decided(forced), strict=True)))[
            : len(case.family.stages)
        ]
        if changes := [
            [
                j,
                sorted(stage.continuing - tallied.stage.continuing),
                sorted(tallied.stage.undecided - stage.undecided - stage.continuing),
            ]
            for j, (tallied, stage) in pairs
            if stage.undecided != tallied.stage.undecided
        ]:
            yield [["narrow", *changes]]
        yield from (
            self._at_goal(forced, clock)
            if case.family.has_goal
            else self._extending(forced, case.ruled_out, clock)
        )

    def _counted(self, forced: list[Tallied]) -> Counted:
        family = translate.search_family(forced)
        return count_intervals(
            self._contest, family.table, family.transfer_values, family.fewest, family.most
        )

    def _how_many_minor(self, votes: Floats, tallied: Tallied) -> int:
        lost = max(tallied.lost) / self._question.one
        return how_many_minor(self._contest, votes, tallied.sizes[1], lost)

    def _programs(self, counted: Counted) -> Iterator[Kind]:
        return (kind for kind in programs_for(self._contest, counted) if not kind.clearance)

    def _extending(
        self, forced: list[Tallied], ruled_out: tuple[Goal, ...], clock: Clock
    ) -> Iterator[list[Line]]:
        contest, question, tallied = self._contest, self._question, forced[-1]
        counted = cache(lambda: self._counted(forced))
        if is_worth_solving(contest, len(forced) - 1) and fits_a_program(counted()):
            program = assemble(contest, counted(), Kind(LINEAR))
            solution = self._solver.solve_linear(program.model, clock.allow(_SOLVE_SECONDS))
            if solution.duals is not None and solution.bound > tallied.sizes[1]:
                yield [translate.close_step(contest, counted(), program, solution.duals)]
        losers = sorted(
            tallied.stage.continuing - question.targets, key=tallied.reach.high.__getitem__
        )
        votes = np.array([tallied.reach.high[c] / question.one for c in losers])
        fewest = self._how_many_minor(votes, tallied)

        def extension(minor: int, ahead: list[int] | None, priced: dict[Goal, Line]) -> list[Line]:
            looks = None if ahead is None else frozenset(ahead)
            ways = ways_on(tallied, frozenset(losers[:minor]), looks, (*ruled_out, *priced))
            return [*priced.values(), ["extend", losers[:minor], ahead, *map(_written, ways)]]

        if len(tallied.transfer_values) < contest.seats - 1 and can_look_ahead(contest):
            ahead = losers[
                : max(fewest, len(losers) - tuning.MOST_MAJOR) if self._pricer else fewest
            ]
            with suppress(TooMany):
                if self._pricer and (goals := goals_left(tallied, frozenset(ahead), ruled_out)):
                    yield extension(
                        fewest, ahead, ruling_out(self._pricer, counted(), tallied, goals)
                    )
                yield extension(fewest, ahead, {})
        for minor in ever_more_minor(fewest, len(losers)):
            with suppress(TooMany):
                yield extension(minor, None, {})
        self.hope = (sum(tallied.sizes) + 1) // 2

    def _at_goal(self, forced: list[Tallied], clock: Clock) -> Iterator[list[Line]]:
        contest, goal, most = self._contest, forced[-1], forced[-1].sizes[1]
        family, counted, self.hope = translate.search_family(forced), self._counted(forced), 0
        if goal.stage.kind == StageKind.EXCLUDE:
            left, undecided = goal.stage.continuing | goal.elected, goal.stage.undecided
            if self._question.leaves_too_many(left | undecided):
                undecided &= self._question.bloc.members
            elif len(left) > contest.seats:
                undecided = NOBODY
            if undecided:
                yield [["decide", goal.j, max(undecided, key=goal.reach.high.__getitem__)]]
        trial = None
        kinds = list(self._programs(counted))
        for kind in kinds:
            program = program_of(
                contest, counted, kind._replace(merged=kind.tracked == LINEAR), trial
            )
            if kind.tracked == LINEAR:
                bound, x, _, duals = self._solver.solve_linear(
                    program.model, clock.allow(_SOLVE_SECONDS)
                )
                self.hope = min(most, math.ceil(max(0.0, bound - program.nudge)))
                if duals is not None and bound > most:
                    yield [translate.close_step(contest, counted, program, duals)]
            else:
                piles, sums = translate.piles(contest, counted, program)
                only_quota = (
                    np.arange(len(program.model.cost)) == len(program.model.cost) + QUOTA_COLUMN
                )
                empty, x, tree = refute(
                    self._solver,
                    program.model._replace(integer=only_quota),
                    most,
                    sums,
                    clock.allow(_SOLVE_SECONDS),
                )
                if empty:
                    yield translate.branch_steps(contest, counted, program, piles, tree)
            if x is not None:
                trial = try_out(self._question.election, contest, counted, program, x)
                if kind.saving and (pauses := self._pauser.find(counted)):
                    yield [translate.pause_step(each) for each in pauses]
                if kind != kinds[-1] and is_provisional(contest, counted, kind):
                    continue
                split = self._chooser.refine(
                    family, counted, trial, kind, max(1, self._upper - self.hope)
                )
                if step := split and translate.split_step(goal, split):
                    yield [step]
        if step := (
            split := self._chooser.show_stage_before(family, counted)
        ) and translate.split_step(goal, split):
            yield [step]
        if self._guesses:
            self._guesses -= 1
            yield from ([step] for step in _guesses(forced))


def _written(way: Stages) -> Line:
    stage = way[-1]
    lead = "pause" if len(way) > 1 else "gap" if stage.gap else "now"
    return [
        lead,
        stage.kind.value,
        stage.who,
        sorted(stage.continuing),
        sorted(stage.undecided),
        sorted(stage.arrived),
    ]


def _guesses(forced: list[Tallied]) -> Iterator[Line]:
    """Whatever is still vague: an undecided candidate, a transfer value, or who went
    last in a gap.
    """
    goal = forced[-1]
    if undecided := [
        (tallied.reach.high[c], tallied.j, c) for tallied in forced for c in tallied.stage.undecided
    ]:
        yield ["decide", *max(undecided)[1:]]
    width, widest = max(
        ((high - low, j) for j, (low, high) in goal.transfer_values.items()), default=(0, 0)
    )
    if width > goal.question.one // 10**7 and (
        step := translate.split_step(goal, halves(translate.search_family(forced), widest))
    ):
        yield step
    yield from (["peel", tallied.j] for tallied in reversed(forced) if tallied.stage.gap)
