"""The linear program of a path's stages.

Its duals suggest multipliers, and its solution says where to split.
"""

from typing import NamedTuple

import numpy as np

from margin.checker.meek.limits import allowance
from margin.checker.meek.paths import ONE, UNCAPPED, Exclusion, Path, classes, corners
from margin.checker.question import Array, Question
from margin.laws.changes import Changes
from margin.meek import tuning
from margin.solvers.base import Solver
from margin.solvers.model import Floats, Model


class Side(NamedTuple):
    """One stage's part of the program.

    The real ballots' tallies are a mixture of those at some points.
    """

    names: list[tuple[str, int]]
    rows: Floats  # each condition, by candidate
    constants: Floats
    keeps: Floats  # at each point
    tallies: Floats  # likewise
    effects: Floats  # of a ballot of each class on each condition
    class_of: Array


class Solved(NamedTuple):
    slack: float  # the most that all the conditions can have, in votes
    weights: list[Floats]  # for each stage
    mixtures: list[Floats]


def side_of(question: Question, stage: Exclusion, most: int, around: Floats | None = None) -> Side:
    """Its points are the corners of the ranges; or, for a linear model, one factor at a time
    `around` these.
    """
    ranges, each = stage.ranges or {}, np.eye(question.base)
    if around is None:
        middle = (keeps := corners(question, stage) / ONE).mean(axis=0)
    else:
        middle, ranges = np.append(around, 1.0), {w: (0, ONE) for w in ranges if around[w] < 1}
        keeps = np.array(
            [middle, *(middle + each[w] * (end - middle[w]) for w in ranges for end in (0, 1))]
        )
    quota = each[list(stage.continuing)].sum(axis=0) / (question.election.seats + 1)
    rows = {
        ("above", d): each[d] - each[stage.lowest]
        for d in sorted(stage.continuing - {stage.lowest})
    }
    rows |= {("keeps", w): quota - each[w] for w in ranges}
    rows |= {("quota", w): each[w] - quota for w in ranges if ranges[w][1] < UNCAPPED}
    slack, matrix = (
        float(allowance(question, stage.continuing, stage.lowest, most)),
        np.array(list(rows.values())),
    )
    names, class_of, papers = classes(question, stage)
    return Side(
        names=list(rows),
        rows=matrix,
        constants=np.array([slack * (name == "above") for name, _ in rows]),
        keeps=keeps,
        tallies=np.array([papers @ shares(names, keep) for keep in keeps]),
        effects=matrix @ shares(names, middle).T,
        class_of=class_of,
    )


def shares(names: Array, keeps: Floats) -> Floats:
    """Of a ballot's vote, by class and candidate."""
    held, left = np.zeros((names.shape[1], len(keeps))), np.ones(names.shape[1])
    for who in names:
        held[np.arange(len(who)), who] += left * keeps[who]
        left = left * (1 - keeps[who])
    return held


class Programs:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        # rankings that the latest solution removed, for the next to start from
        self._removed = np.zeros(0, np.int64)

    def solve(self, path: Path, sides: list[Side]) -> Solved | None:
        question, most = path.question, path.sizes[1]
        kind = np.zeros(len(question.election.counts), np.int64)
        for side in sides:
            _, one, kind = np.unique(kind * side.effects.shape[1] + side.class_of, True, True)
        removing = -np.vstack([side.effects[:, side.class_of[one]] for side in sides])
        supply, chosen = (
            np.bincount(kind, question.election.counts).astype(np.float64),
            np.unique(kind[self._removed]),
        )
        for passes_left in reversed(range(tuning.MOST_PASSES)):
            model = _model(question, sides, removing[:, chosen], supply[chosen], most)
            _, x, _, duals = self._solver.solve_linear(model, tuning.PROGRAM_SECONDS)
            if x is None or duals is None:
                return None
            weights = np.maximum(0.0, duals[: len(removing)])
            best = np.argsort(-(weights @ removing), kind="stable")
            best = best[: 1 + np.searchsorted(np.cumsum(supply[best]), most * question.removes)]
            if x[0] > -1e-6 or np.isin(best, chosen).all() or not passes_left:
                self._removed = one[chosen[x[len(x) - len(chosen) :] > 0]]
                return Solved(
                    x[0],
                    np.split(
                        weights / weights.sum(), np.cumsum([len(side.rows) for side in sides])
                    )[:-1],
                    np.split(x[2:], np.cumsum([len(side.keeps) for side in sides]))[:-1],
                )
            chosen = np.union1d(chosen, best)
        return None


def _model(
    question: Question, sides: list[Side], removing: Floats, supply: Floats, most: int
) -> Model:
    """The columns are the slack, the size, each stage's points, each stage's added votes, and the
    removals.
    """
    count, height, ballots = len(sides), len(removing), question.election.ballots
    held = [np.flatnonzero(side.rows.any(axis=0)) for side in sides]
    edges = np.cumsum([2, *(len(side.keeps) for side in sides), *map(len, held), len(supply)])
    matrix, top = np.zeros((height + 2 * count + 1, edges[-1])), 0
    matrix[:height, 0], matrix[height + count :, 1] = (
        -1.0,
        [question.adds] * count + [question.removes],
    )
    matrix[:height, edges[-2] :], matrix[-1, edges[-2] :] = removing, -1.0
    for j, side in enumerate(sides):
        rows, top = slice(top, top + len(side.rows)), top + len(side.rows)
        mixed, added = (slice(edges[i], edges[i + 1]) for i in (j, count + j))
        matrix[rows, mixed], matrix[height + j, mixed] = side.rows @ side.tallies.T, 1.0
        matrix[rows, added], matrix[height + count + j, added] = side.rows[:, held[j]], -1.0
    cost, lower, upper = (
        np.zeros(edges[-1]),
        np.zeros(edges[-1]),
        np.full(edges[-1], max(1.0, most)),
    )
    cost[0], lower[0], upper[:2], upper[edges[-2] :] = (
        -1.0,
        -2.0 * (ballots + most),
        (2.0 * (ballots + most), most),
        supply,
    )
    floors = np.concatenate(
        [*(-side.constants for side in sides), np.ones(count), np.zeros(count + 1)]
    )
    ceilings = np.full(len(floors), np.inf)
    ceilings[height : height + count], ceilings[-1] = (
        1.0,
        0.0 if question.changes == Changes.REWRITE else np.inf,
    )
    return Model.of(matrix * (abs(matrix) > 1e-9), cost, (lower, upper), (floors, ceilings))
