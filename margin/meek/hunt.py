"""Ballots that send a count along a path.

A linear model suggests them, and the exact count has the last word.
"""

from itertools import permutations

import numpy as np

from margin.counting.record import Count
from margin.counting.restriction import changeable
from margin.counting.simple import largest_first, take
from margin.counting.target import Target
from margin.counting.witness import Witness, confirm
from margin.election import Ballots, Ranking
from margin.laws.changes import Changes
from margin.meek import tuning
from margin.meek.tallies import Settler
from margin.meek.walk import Step
from margin.search.method import Clock
from margin.solvers.base import Solver
from margin.solvers.model import Floats, Indices, Model


class PrimalHeuristic:
    def __init__(
        self, real: Count, changes: Changes, target: Target, settler: Settler, solver: Solver
    ) -> None:
        self._real, self._changes, self._target, self._settler, self._solver = (
            real,
            changes,
            target,
            settler,
            solver,
        )

    def along(self, path: tuple[Step, ...], budget: int, clock: Clock) -> Witness | None:
        """A witness of at most `budget` changes.

        Each miss corrects the model by the tallies that it really gave.
        """
        leads = _leads(self._settler, path)
        pairs = [(j, d) for (j, d), lead in leads.items() if lead < 2 * budget + 1]
        pairs = sorted(
            sorted(pairs, key=lambda pair: (leads[pair] > 0, -pair[0], leads[pair]))[
                : tuning.MOST_LEADS
            ]
        )
        if not pairs:
            return None
        needy = list(dict.fromkeys(d for j, d in sorted(pairs, key=leads.__getitem__)))
        rankings = [(d,) for d in needy] + [
            names for n in (2, 3) for names in permutations(needy[: tuning.MOST_NAMED + 2 - n], n)
        ]
        removing, adding = self._effects(path, pairs, rankings)
        # Ballots with the same effects have the same mixture of them, and others hardly ever do.
        mixture = removing @ np.random.default_rng(0).random(len(pairs))
        _, one, kind = np.unique(mixture.round(8), return_index=True, return_inverse=True)
        kinds = removing[one]
        supply, best = np.bincount(kind, changeable(self._real.election)).astype(np.float64), None
        effects, have = np.vstack((-kinds, adding)).T, np.array([leads[pair] for pair in pairs])
        for clearance in tuning.CLEARANCES:
            if (
                not clock.left
                or (x := self._least(effects, clearance - have, supply, budget, clock)) is None
            ):
                break
            removed = self._removed(kind, x[: len(kinds)])
            added = tuple(
                (ranking, int(n)) for ranking, n in zip(rankings, x[len(kinds) :], strict=True) if n
            )
            if witness := confirm(
                self._real, removed, added, [step.lowest for step in path], self._target
            ):
                best, budget = witness, witness.size - 1
            true = _leads(Settler(self._real.election.changed(removed, added)), path)
            corrected = np.array([true[pair] for pair in pairs]) - effects @ x
            if witness and (corrected < have + 0.01).all():
                break
            have = corrected
        return best

    def _effects(
        self, path: tuple[Step, ...], pairs: list[tuple[int, int]], added: list[Ranking]
    ) -> list[Floats]:
        """What one ballot of each real ranking, and of each of these, does to each lead."""
        sides: list[list[Floats]] = [[], []]
        for j in dict.fromkeys(j for j, _ in pairs):
            (continuing, lowest, _), rivals = path[j], [d for i, d in pairs if i == j]
            real, effect = self._settler.effects(continuing, lowest)
            keeps, new = (
                self._settler.tallies(continuing, lowest).keeps,
                np.zeros((len(added), len(effect))),
            )
            for row, ranking in zip(new, added, strict=True):
                for c in (c for c in ranking if c in continuing):
                    row[c] = (1 - row.sum()) * keeps[c]
            for side, shares in zip(sides, (real, new), strict=True):
                side.append(shares @ (effect[rivals] - effect[lowest]).T)
        return [np.hstack(side) for side in sides]

    def _least(
        self, effects: Floats, needs: Floats, supply: Floats, budget: int, clock: Clock
    ) -> Floats | None:
        """Whole numbers of ballots to remove, and then to add.

        The first two columns are the size and a slack.
        """
        changes, width, rows = self._changes, effects.shape[1], len(needs)
        removes, size = np.arange(width) < len(supply), float(budget)
        matrix = np.zeros((rows + 2, 2 + width))
        matrix[:rows, 1], matrix[:rows, 2:], matrix[rows:, 0] = (
            1.0,
            effects,
            (changes != Changes.ADD, changes != Changes.REMOVE),
        )
        matrix[rows, 2:], matrix[rows + 1, 2:] = -1.0 * removes, -1.0 * ~removes
        upper = np.concatenate(
            (
                [size, max(1.0, needs.max())],
                np.minimum(supply, size),
                np.full(width - len(supply), size),
            )
        )
        sides = (
            np.append(needs - 1e-6, [0, 0]),
            np.append(np.full(rows, np.inf), [0 if changes == Changes.REWRITE else np.inf] * 2),
        )

        def model(columns: Indices, whole: bool) -> Model:
            cost, chosen = np.append([1.0, 1_000.0], np.zeros(len(columns) - 2)), matrix[:, columns]
            top = upper[columns] * ((columns != 1) | (not whole))
            linear = Model.of(
                chosen * (abs(chosen) > 1e-9), cost, (np.zeros(len(cost)), top), sides
            )
            return linear._replace(integer=(columns != 1) & whole)

        relaxed = self._solver.solve_linear(
            model(np.arange(2 + width), False), clock.allow(20 * tuning.HEURISTIC_SECONDS)
        )
        if relaxed.x is None or relaxed.duals is None or relaxed.x[1] > 1e-6:
            return None
        promise = relaxed.duals[:rows] @ effects + 1e9 * (relaxed.x[2:] > 0)
        chosen = np.sort(
            np.argsort(np.where(removes, -promise, -np.inf), kind="stable")[
                : width - len(supply) + tuning.MOST_REMOVALS
            ]
        )
        whole = self._solver.solve_integer(
            model(np.append([0, 1], 2 + chosen), True), clock.allow(tuning.HEURISTIC_SECONDS)
        ).x
        if whole is None:
            return None
        x = np.zeros(width)
        x[chosen] = whole[2:].round()
        return x

    def _removed(self, kind: Indices, amounts: Floats) -> Ballots:
        election, removed = self._real.election, list[tuple[Ranking, int]]()
        for column in np.flatnonzero(amounts):
            removed += take(
                election,
                largest_first(election, np.flatnonzero(kind == column)),
                int(amounts[column]),
            )
        return tuple(removed)


def _leads(settler: Settler, path: tuple[Step, ...]) -> dict[tuple[int, int], float]:
    """At each step, how far each other candidate is ahead of the one who is to go."""
    leads: dict[tuple[int, int], float] = {}
    for j, (continuing, lowest, rivals) in enumerate(path):
        votes = settler.tallies(continuing, lowest).votes
        leads |= {
            (j, d): float(votes[d] - votes[lowest] - bool(rivals))
            for d in sorted(rivals or continuing - {lowest})
        }
    return leads
