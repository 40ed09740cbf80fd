"""Write an audit's plan. `checker/assertions.py` says what one shows.

It is a forward proof at a budget well above the margin, where many families cannot be closed. Such
a family is asserted once its need is nearly the margin, since no split could gain much more.
"""

import gzip
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from margin.checker import proof
from margin.checker.assertions import ASSERT, FORMAT, AuditPlan, asserted, check_plan
from margin.checker.check import Checker, everything
from margin.checker.forward import Forward
from margin.checker.question import Invalid, Question
from margin.checker.steps import Line
from margin.checker.tallied import Tallied
from margin.families.contest import make_contest
from margin.families.counted import Counted
from margin.families.last import explorer
from margin.families.mechanisms import batches
from margin.families.method import fits_a_program
from margin.families.programs.assemble import LINEAR, Kind, assemble
from margin.prover import last_round_plan, translate
from margin.prover.forward import ForwardGuide
from margin.prover.fragments import encoded
from margin.search.method import Clock
from margin.solvers import open_solver
from margin.solvers.model import Floats

# The loose budget is the margin and this share of the cards; with the seconds to try it for. A
# larger share survives more errors, and has more families.
ATTEMPTS = ((0.05, 22.0), (0.025, 12.0), (0.01, 8.0), (0.004, 6.0))
# From the last round, each need is this share of the margin; with the seconds to try it for. A
# larger share needs fewer cards, and takes longer to check. A state seldom has another plan, and
# elsewhere this is the last resort.
STATE_ATTEMPTS = ((0.9, 5.0), (0.6, 300.0), (0.3, 120.0))
LAST_ATTEMPTS = ((0.9, 2.0), (0.6, 6.0))
ENOUGH_AT_A_GOAL, ENOUGH_BEFORE = 0.95, 2.0  # times the margin, as an assertion's need
MOST_MAJOR_IN_BATCHES = 3  # losers who stay decided; any more are too many states at such a budget

Planned = tuple[bytes, AuditPlan]  # as it is stored, and as the checker reads that


def write_plan(question: Question, margin: int, cards: int) -> Planned | None:
    """None if no plan was found in the time."""
    if not question.law.has_families:
        return None
    forward = partial(_forward, question, margin, cards)
    if not last_round_plan.can_assert(question):
        return forward()
    from_last_round = partial(_from_last_round, question, margin, cards)
    if explorer.applies(make_contest(question.real, question.changes), margin):
        return from_last_round(STATE_ATTEMPTS) or forward()
    return forward() or from_last_round(LAST_ATTEMPTS)


def _forward(question: Question, margin: int, cards: int) -> Planned | None:
    for share, seconds in ATTEMPTS:
        guide = PlanGuide(question, open_solver("scip"), margin)
        if plan := plan_at(guide, margin + int(share * cards), Clock(seconds)):
            return plan, check_plan(question, plan)
    return None


def _from_last_round(
    question: Question, margin: int, cards: int, attempts: tuple[tuple[float, float], ...]
) -> Planned | None:
    for share, seconds in attempts:
        need = int(share * margin)
        loose = last_round_plan.loosest(question, need, margin + int(ATTEMPTS[0][0] * cards))
        with suppress(Invalid):  # what holds for the need may fail at the loose budget
            if steps := last_round_plan.steps_at(question, need, loose, Clock(seconds)):
                return (plan := stored_plan(question, loose, steps)), check_plan(question, plan)
    return None


def plan_at(guide: "PlanGuide", loose: int, clock: Clock) -> bytes | None:
    question, steps = guide.question, [guide.start(clock)]
    checker = Checker(everything(question, loose), loose)
    checker.take(steps[0])
    while checker.stack:
        case = checker.stack.pop()
        assert isinstance(case, Forward)
        for lines in guide.suggestions_to_plan(case, clock) if clock.left else ():
            trial = Checker([] if lines[0][0] == ASSERT else [case], loose)
            with suppress(Invalid):
                for line in lines if trial.stack else ():
                    trial.take(line)
                break
        else:
            return None
        checker.stack += trial.stack
        steps += lines
    return stored_plan(question, loose, steps)


def stored_plan(question: Question, loose: int, steps: list[Line]) -> bytes:
    head = {"format": FORMAT, "version": proof.VERSION, **proof.subject(question)}
    head |= {"aim": loose, "lower": loose, "steps": len(steps)}
    return gzip.compress(b"".join(map(encoded, (head, *steps))), 6, mtime=0)


class PlanGuide(ForwardGuide):
    """Its `upper` is the margin. An assertion is linear, so it has no use for other programs."""

    @property
    def question(self) -> Question:
        return self._question

    def suggestions_to_plan(self, case: Forward, clock: Clock) -> Iterator[list[Line]]:
        """An assertion that is suggested has been checked."""
        line, need, has_goal = None, 0.0, case.family.has_goal
        if (
            case.forced
            and case.family.stages
            and fits_a_program(counted := self._counted(case.forced))
        ):
            program = assemble(self._contest, counted, Kind(LINEAR))
            bound, _, _, duals = self._solver.solve_linear(program.model, clock.allow(20.0))
            enough = (ENOUGH_AT_A_GOAL if has_goal else ENOUGH_BEFORE) * self._upper
            if duals is not None and bound > (0 if has_goal else min(enough, case.sizes[1])):
                close = translate.close_step(self._contest, counted, program, duals)
                if bound > case.sizes[1]:
                    yield [close]
                with suppress(Invalid):
                    need = float(asserted(case, close).need)
                    line = [ASSERT, *close[1:]]
                if line and need >= enough:
                    yield [line]
        yield from self.suggestions(case, clock)
        if line:  # it can be split no further
            yield [line]

    def _how_many_minor(self, votes: Floats, tallied: Tallied) -> int:
        if batches.apply(self._contest.rules):
            return max(0, len(votes) - MOST_MAJOR_IN_BATCHES)
        return super()._how_many_minor(votes, tallied)

    def _programs(self, counted: Counted) -> Iterator[Kind]:
        return iter([Kind(LINEAR)] * fits_a_program(counted))
