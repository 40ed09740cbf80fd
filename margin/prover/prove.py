"""A second search, at the final budget, that takes only steps which the checker accepts."""

import gzip
import json
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from margin.checker import check
from margin.checker.check import Case, Step
from margin.checker.family import MAYBE, Family, has_goal
from margin.checker.question import Invalid, Question
from margin.count.record import Count
from margin.families.bounds.intervals import count_intervals
from margin.families.branches.ahead import can_look_ahead, surpluses_moved
from margin.families.branches.extend import ever_lighter, weakest_losers
from margin.families.contest import make_contest
from margin.families.counted import Counted
from margin.families.guides.choice import Chooser, halves
from margin.families.guides.trial import try_out
from margin.families.method import LEAST_SOLVED, fits_a_program, programs_for, root_caps
from margin.families.programs.assemble import LINEAR, QUOTA_COLUMN, Kind, assemble
from margin.families.warmup import prepare
from margin.prover import translate
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.branch import refute

MOST_GUESSES = 400  # splits that no replay asked for
_SOLVE_SECONDS = 20.0


class Prover:
    def __init__(self, real: Count, changes: str, solver: Solver, upper: int) -> None:
        prepare(real.election)
        self._question = Question(real.election, real.law, real.winners, changes)
        self._contest, self._solver, self._upper = make_contest(real, changes), solver, upper
        self._chooser = Chooser(self._contest, MOST_GUESSES)
        self._guesses = MOST_GUESSES
        self._caps: list[int] = []
        self._best = 0  # the bound that may be in reach, for a case that cannot be closed
        self.lower = 0

    def prove(self, aim: int, clock: Clock, progress: Callable[[int], None] = lambda steps: None) -> bytes:
        """A proof of `aim`, or else of as much as `self.lower` then says. Smaller sizes are done first."""
        self.lower, self._caps = aim, root_caps(self._contest, aim - 1)[:-1]
        stack: list[Family | Case] = [Family(0, aim - 1)] * (aim > 0)
        steps: list[Step] = []
        while stack:
            if case := check.opened(self._question, stack.pop()):
                if not clock.left or len(steps) + len(stack) > check.MOST_STEPS - check.MOST_STEPS // 10:
                    self.lower = min(self.lower, case[0].family.fewest)
                taken, rest = self._settle(case)
                steps += taken
                stack += reversed(rest)
                progress(len(steps))
        head = {"format": check.FORMAT, "version": check.VERSION, **check.subject(self._question)}
        head |= {"aim": aim, "lower": self.lower, "steps": len(steps)}
        lines = (json.dumps(line, separators=(",", ":")) + "\n" for line in (head, *steps))
        return gzip.compress("".join(lines).encode(), mtime=0)

    def _settle(self, case: Case) -> tuple[list[Step], list[Family] | list[Case]]:
        """The first of the suggestions that the checker accepts, and what it leaves."""
        for steps in self._suggestions(case):
            with suppress(Invalid):
                rest = check.apply(case, steps[0])
                pending = list(reversed(rest))
                for step in steps[1:]:  # the rest of a tree of branches on whole numbers
                    pending += reversed(check.apply(pending.pop(), step))  # type: ignore[arg-type]
                return steps, rest if len(steps) == 1 else []
        raise AssertionError("a case can always be left open")

    def _suggestions(self, case: Case) -> Iterator[list[Step]]:
        forced = case[0]
        fewest, most = forced.family.fewest, forced.family.most
        edges = [cap for cap in (*self._caps, self.lower - 1) if fewest <= cap < most]
        if fewest < self.lower and not edges:
            family = translate.search_family(forced)
            counted = count_intervals(self._contest, family.table, family.factors, fewest, most)
            yield from (self._at_goal if has_goal(self._question, forced.family) else self._extending)(case, counted)
            self.lower = min(self.lower, max(fewest, self._best))
            edges = [self.lower - 1] * (fewest < self.lower <= most)
            self.lower = self.lower if edges else fewest
        yield [["sizes", min(edges)] if edges and fewest < self.lower else ["open"]]

    def _extending(self, case: Case, counted: Counted) -> Iterator[list[Step]]:
        contest, rows = self._contest, case[0].family.rows
        if len(rows) > LEAST_SOLVED and fits_a_program(counted):
            program = assemble(contest, counted, Kind(LINEAR))
            solution = self._solver.solve_linear(program.model, _SOLVE_SECONDS)
            if solution.duals is not None and solution.bound > counted.budget:
                yield [translate.close_step(contest, counted, program, solution.duals)]
        losers, light = weakest_losers(contest, counted)
        looks = sum(row.kind == "seat" for row in rows) < contest.seats - 1 and can_look_ahead(contest)
        if looks:
            ahead, few = weakest_losers(contest, surpluses_moved(contest, counted))
            yield [["extend", losers[:light].tolist(), ahead[:few].tolist()]]
        yield from ([["extend", losers[:more].tolist(), None]] for more in ever_lighter(light, len(losers)))
        self._best = (counted.floor + counted.budget + 1) // 2

    def _at_goal(self, case: Case, counted: Counted) -> Iterator[list[Step]]:
        contest, forced, most = self._contest, case[0], counted.budget
        family, self._best = translate.search_family(forced), 0
        for kind in (kind for kind in programs_for(contest, counted) if not kind.clearance):
            program = assemble(contest, counted, kind._replace(merged=kind.tracked == LINEAR))
            if kind.tracked == LINEAR:
                bound, x, _, duals = self._solver.solve_linear(program.model, _SOLVE_SECONDS)
                self._best = min(most, math.ceil(max(0.0, bound - program.nudge)))
                if duals is not None and bound > most:
                    yield [translate.close_step(contest, counted, program, duals)]
            else:
                piles, sums = translate.piles(contest, counted, program)
                only_quota = np.arange(len(program.model.cost)) == len(program.model.cost) + QUOTA_COLUMN
                empty, x, tree = refute(
                    self._solver, program.model._replace(integer=only_quota), most, sums, _SOLVE_SECONDS
                )
                if empty:
                    yield translate.branch_steps(contest, counted, program, piles, tree)
            if x is not None:
                trial = try_out(contest, counted, program, x)
                split = self._chooser.refine(family, counted, trial, kind, max(1, self._upper - self._best))
                if step := split and translate.split_step(forced, split):
                    yield [step]
        if split := self._chooser.show_stage_before(family, counted):
            yield [translate.split_step(forced, split) or []]
        if self._guesses:
            self._guesses -= 1
            yield from ([step] for step in _guesses(case, counted))


def _guesses(case: Case, counted: Counted) -> Iterator[Step]:
    """Whatever is still vague: an undecided candidate, a factor, or who went last in a gap."""
    forced, rows = case[0], case[0].family.rows
    undecided = [(counted.high[j, c], j, c) for j, row in enumerate(rows) for c in row.those(MAYBE)]
    if undecided:
        yield ["decide", *max(undecided)[1:]]
    width, widest = max((row.factor[1] - row.factor[0], j) for j, row in enumerate(rows))
    if width > forced.question.one // 10**7 and (
        step := translate.split_step(forced, halves(translate.search_family(forced), widest))
    ):
        yield step
    yield from (["peel", j] for j in reversed(range(len(rows))) if rows[j].gap)
