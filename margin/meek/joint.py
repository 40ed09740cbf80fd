"""Where no one step of a path costs enough, follow a tie back, or bound the last few steps
together.

The rules are the checker's. This only chooses among its steps, so a fault here costs only time.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from margin.checker.case import Case, follow
from margin.checker.meek.paths import MOST_WEIGHT, ONE, UNCAPPED, Exclusion, Path, classes
from margin.checker.meek.sets import Goal
from margin.checker.question import Invalid, Question
from margin.checker.steps import Line
from margin.meek import tuning
from margin.meek.program import Programs, Side, shares, side_of
from margin.meek.tallies import Settler
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.model import Floats

NOISE = 1e-4  # votes


class Joint:
    def __init__(self, question: Question, settler: Settler, solver: Solver) -> None:
        self._question, self._settler, self._programs = question, settler, Programs(solver)
        self._open: dict[object, bool] = {}

    def closing(self, goal: Goal, clock: Clock) -> list[Line] | None:
        """Steps, all accepted by the checker, that close a goal in which nobody is undecided."""
        stack, steps = list[Case]([goal]), list[Line]()
        while stack and len(steps) < tuning.MOST_STEPS and clock.left:
            case = stack.pop()
            for step in self._suggestions(case) if isinstance(case, Path) else (["tie"], ["path"]):
                with suppress(Invalid):
                    stack += reversed(follow(case, step))
                    steps.append(step)
                    break
            else:
                return None
        return None if stack else steps

    def _suggestions(self, path: Path) -> Iterator[Line]:
        question, (_, most), stages = self._question, path.sizes, path.stages
        if stages[-1].ranges is None:
            yield from self._limits(stages[-1], most)
            return
        if self._seems_open(path):
            yield from (
                [["after", *path.may_have_gone()]] if len(stages) < tuning.MOST_STAGES else ()
            )
            return
        sides = [side_of(question, stage, most) for stage in stages]
        if not (solved := self._programs.solve(path, sides)):
            return
        if closed := solved.slack < -NOISE:
            scale, terms = MOST_WEIGHT // (question.election.seats + 3), list[Line]()
            for j, (side, weights) in enumerate(zip(sides, solved.weights, strict=True)):
                terms += [
                    [j, *name, int(scale * weight)]
                    for name, weight in zip(side.names, weights, strict=True)
                    if weight
                ]
            yield ["weigh", *terms]
        violations = (
            self._violation(j, *parts)
            for j, parts in enumerate(zip(stages, sides, solved.mixtures, strict=True))
        )
        votes, split = max(violations, key=lambda violation: violation[0])
        if split and (closed or votes > tuning.TRIVIAL_VIOLATION):
            yield split

    def _limits(self, stage: Exclusion, most: int) -> Iterator[Line]:
        # the rest is for rounding the factors
        shift = most + 0.01 + 2e-5 * self._question.election.ballots
        low, high = (
            self._settler.shifted(stage.continuing, stage.lowest, signed) * ONE
            for signed in (-shift, shift)
        )
        if len(open_ := np.flatnonzero(low < ONE).tolist()) <= tuning.MOST_OPEN:
            yield [
                "limit",
                *(
                    [w, int(low[w]), UNCAPPED if high[w] >= ONE - 1 else int(high[w]) + 1]
                    for w in open_
                ),
            ]
        if len(stage.continuing) <= tuning.MOST_OPEN + 1:
            # with a budget near the quota, there may be no limits
            yield ["limit", *([w, 0, UNCAPPED] for w in sorted(stage.continuing - {stage.lowest}))]

    def _seems_open(self, path: Path) -> bool:
        """By a linear model.

        Stages are added before any range is cut, or else each part would have to add them.
        """
        most = path.sizes[1]
        if (key := (most, *(stage[:2] for stage in path.stages))) not in self._open:
            sides = [
                side_of(self._question, step, most, self._settler.tallies(*step[:2]).keeps)
                for step in path.stages
            ]
            self._open[key] = (
                not (solved := self._programs.solve(path, sides)) or solved.slack >= -NOISE
            )
        return self._open[key]

    def _violation(
        self, j: int, stage: Exclusion, side: Side, mixture: Floats
    ) -> tuple[float, Line]:
        """How many votes a mixture of corners is from a true count, and the split that should mend
        that.
        """
        (names, _, papers), keeps, ranges = (
            classes(self._question, stage),
            mixture @ side.keeps,
            stage.ranges or {},
        )
        true = papers @ shares(names, keeps)
        votes = float(abs(true - mixture @ side.tallies).max())
        passed = {
            w: true[w] * (1 - keeps[w]) for w, (low, high) in ranges.items() if low < ONE < high
        }
        if passed and max(passed.values()) > votes:
            # they pass votes on, and need not have the quota
            return max(passed.values()), ["keep", j, max(passed, key=passed.__getitem__), ONE]
        widths = {w: min(ONE, high) - low for w, (low, high) in ranges.items()}
        if max(widths.values(), default=0) < 10:
            return 0.0, []
        w = max(widths, key=widths.__getitem__)
        marks = (int(keeps[w] * ONE) + sign * (widths[w] // 8) for sign in (-1, 1))
        return votes, [
            "keep",
            j,
            w,
            *(mark for mark in marks if ranges[w][0] < mark < min(ONE, ranges[w][1])),
        ]
