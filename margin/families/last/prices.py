"""Lagrangian bound on a last-round node. Column generation suggests the multipliers; any
non-negative ones are valid.

The node implies conditions, each linear in what the candidates hold and at least 0:

    above  a rival, or a winner who is short, holds no less than the victim
    quota  a seated winner holds at least the quota Q
    keeps  a winner holds at most Q
    late   a late winner held at most Q at the first exclusion

Their weighted sum is at least 0 too. Collected by candidate, it puts a *price* p[c] on each vote
that c holds. A ballot's one vote ends up shared among winners and one holder, so the sum is the
ballots' total score at those prices, plus a multiple of Q.

Claim: if the real ballots can score at most S (`scores.py`), the changes must make up the rest, and
each gains at most the best ballot's score less the worst's. Rounding by the law is an allowance on
every condition. The master program, which mixes the subproblem's solutions so far, only suggests
multipliers, so a fault in it costs only time.
"""

import math
from typing import NamedTuple

import numpy as np

from margin.families import tuning
from margin.families.contest import Contest, quota_range
from margin.families.last import lumps as roles
from margin.families.last.last_round import LATE, SEATED, SHARE, SHORT, LastRound
from margin.families.last.lumps import Cast
from margin.families.last.scores import Choice, Subproblem, best_flat, best_flat_route, best_scaled
from margin.families.last.subproblems import Subproblems
from margin.families.mechanisms import cuts, steps, surplus
from margin.solvers.base import Solver
from margin.solvers.model import Floats, Model

WEIGHT = 1_000_000  # multipliers are whole numbers that sum to about this, as a proof has them
Condition = tuple[str, int]


class Priced(NamedTuple):
    bound: float
    multipliers: list[tuple[Condition, int]]
    prices: Floats
    subproblem: Subproblem | None = None
    mixed: Choice | None = None  # the program's mixture of shares
    held: Floats | None = None  # and what it leaves with each candidate, changes included
    # the changed ballots' value that each candidate's transfer value acts on
    moved: Floats | None = None


class Pricer:
    def __init__(self, contest: Contest, subproblems: Subproblems, solver: Solver) -> None:
        self._contest, self._subproblems, self._solver = contest, subproblems, solver
        self._size, self._flat = len(contest.first), not surplus.never_raises_a_paper(contest.rules)

    def price(
        self, last_round: LastRound, budget: int, known: float = 0.0, within: float = 0.0
    ) -> Priced:
        """Stops once the bound is above the budget, or it or one that is `known` is `within` a
        share of the best.
        """
        cast = self._subproblems.cast(last_round, budget)
        subproblem, (names, rows, quotas) = (
            self._subproblems.subproblem(last_round, cast),
            self._conditions(last_round, cast),
        )
        spare, contest = self.allowance(budget), self._contest
        unit = float(quota_range(contest, 0, 0)[0])
        drift = quotas / (contest.seats + 1) * (contest.mixed or contest.gain != contest.loss)
        prices = np.array(last_round.prices) if last_round.prices else np.zeros(rows.shape[1])
        choices, changes = (
            [self._best(subproblem, cast, prices)],
            self._plain_changes(last_round, cast),
        )
        best, steady, solved = Priced(0.0, [], prices), None, None
        for _ in range(tuning.MOST_PASSES):
            solution = self._solver.solve_linear(
                self._program(rows, quotas + spare / unit, drift, choices, changes, unit), 5.0
            )
            if solution.x is None or solution.duals is None:
                break
            solved, value = (
                (solution.x[2:], len(choices)),
                unit * (solution.x[0] + 1_000 * solution.x[1]),
            )
            if (
                value <= max(best.bound, known) + max(0.3, within * value)
                and not best.bound <= budget < value - 0.3
            ):
                break
            duals = np.maximum(0.0, solution.duals[: len(rows)])
            duals = duals / max(duals.sum(), 1e-9)
            # Halfway back to the best multipliers so far, unless that has just failed: the
            # program's own swing wildly.
            weights = np.round(WEIGHT * (duals if steady is None else (duals + steady) / 2))
            prices = weights @ rows / WEIGHT
            choices.append(self._best(subproblem, cast, prices))
            if self._flat:
                changes += self._flat_changes(subproblem, last_round, cast, prices, changes)
            # The checker rounds each lump's score up, by one part in `WEIGHT`.
            slack = weights.sum() / WEIGHT * spare + len(subproblem.papers) / WEIGHT
            bound = self._bound(
                prices @ choices[-1].held + slack, float(weights @ quotas) / WEIGHT, prices, changes
            )
            if bound > best.bound:
                best = Priced(
                    bound,
                    [(name, int(w)) for name, w in zip(names, weights, strict=True) if w],
                    prices,
                )
            steady = (
                np.array([dict(best.multipliers).get(name, 0) for name in names]) / WEIGHT
                if bound >= best.bound > 0 or (steady is None and best.bound)
                else None
            )
            if best.bound > budget:
                return best
        return (
            best
            if solved is None
            else self._mixture(best, subproblem, cast, (choices, changes), solved, unit)
        )

    def _mixture(
        self,
        best: Priced,
        subproblem: Subproblem,
        cast: Cast,
        columns: tuple[list[Choice], list[tuple[int, Floats]]],
        solution: tuple[Floats, int],
        unit: float,
    ) -> Priced:
        """The `solution` has a weight for each of the first so many choices, and then
        the changes.
        """
        (choices, changes), (x, passes) = columns, solution
        shares, amounts = x[:passes], unit * x[passes:]
        used = [
            (share, choice) for share, choice in zip(shares, choices, strict=False) if share > 1e-7
        ]
        held, comes, leaves = (
            np.asarray(sum(share * choice[part] for share, choice in used)) for part in range(3)
        )
        mixed = Choice(held, comes, leaves, self._best(subproblem, cast, best.prices).onward)
        moved = sum(
            amount * -min(0.0, where.min()) * (where != 0)
            for amount, (_, where) in zip(amounts, changes, strict=False)
        )
        held = held + sum(
            amount * sign * where for amount, (sign, where) in zip(amounts, changes, strict=False)
        )
        return best._replace(
            subproblem=subproblem, mixed=mixed, held=np.asarray(held), moved=np.asarray(moved)
        )

    def _bound(
        self, score: float, quota: float, prices: Floats, changes: list[tuple[int, Floats]]
    ) -> float:
        """`quota` is the quota's coefficient in the weighted sum, which must not be negative."""
        contest, shares = self._contest, self._contest.seats + 1
        added, removed = (_best_score(changes, prices, side) for side in (1, -1))
        if contest.gain == contest.loss and not contest.mixed:
            lack, rate = -score - quota * quota_range(contest, 0, 0)[0], added + removed
        else:
            lack = -score - quota * (contest.ballots + (shares if quota > 0 else 1)) / shares
            rate = contest.gain * max(0.0, added + quota / shares) + contest.loss * max(
                0.0, removed - quota / shares
            )
        return 0.0 if lack <= 0 else lack / (rate + 1e-5) if rate > 1e-12 or lack < 1 else math.inf

    def allowance(self, budget: int) -> float:
        """The most by which any tally can fall short of its share of the ballots."""
        contest = self._contest
        papers = contest.ballots + budget
        lost = steps.most_credits(contest) + contest.seats * cuts.destroyed(
            contest.rules, 0.0, papers, papers
        )
        return float(lost + contest.rounding)

    def _conditions(
        self, last_round: LastRound, cast: Cast
    ) -> tuple[list[Condition], Floats, Floats]:
        """Each is at least 0: so much of each amount, and of the quota."""
        names: list[Condition] = []
        for w in last_round.winners:
            names += [("keeps", w.who)] + [("late", w.who)] * bool(cast.timing[w.who] == LATE)
            if w.state == SEATED or last_round.victim not in (-1, w.who):
                names.append(("quota" if w.state == SEATED else "above", w.who))
        names += [("above", group[0]) for group in last_round.continuing]
        rows, quotas = np.zeros((len(names), 2 * self._size + 2)), np.zeros(len(names))
        for r, (name, c) in enumerate(names):
            if name == "above":
                rows[r, c], rows[r, last_round.victim] = 1.0, -1.0
            else:
                quotas[r] = -1.0 if name == "quota" else 1.0
                rows[r, c + (self._size + 1) * (name == "late")] = -quotas[r]
        return names, rows, quotas

    def _program(
        self,
        rows: Floats,
        constants: Floats,
        drift: Floats,
        choices: list[Choice],
        changes: list[tuple[int, Floats]],
        unit: float,
    ) -> Model:
        """In quotas. The columns are the size, a slack, a weight for each choice of shares, and the
        changes.
        """
        contest, count = self._contest, len(rows)
        signs = np.array([sign for sign, _ in changes])
        matrix = np.zeros((count + 3, 2 + len(choices) + len(changes)))
        matrix[:count, 1], matrix[count, 2 : 2 + len(choices)] = 1.0, 1.0
        matrix[:count, 2 : 2 + len(choices)] = (
            rows @ np.array([choice.held for choice in choices]).T / unit
        )
        matrix[:count, -len(changes) :] = signs * (
            rows @ np.array([where for _, where in changes]).T + drift[:, None]
        )
        matrix[count + 1, -len(changes) :], matrix[count + 2, -len(changes) :] = (
            -1.0 * (signs > 0),
            -1.0 * (signs < 0),
        )
        matrix[count + 1 :, 0] = contest.gain, contest.loss
        cost, upper = np.zeros(matrix.shape[1]), np.full(matrix.shape[1], 4.0 * contest.seats + 4)
        cost[:2] = 1.0, 1_000.0
        sides = (
            np.append(-constants, [1.0, 0.0, 0.0]),
            np.append(np.full(count, np.inf), [1.0, np.inf, np.inf]),
        )
        return Model.of(matrix * (abs(matrix) > 1e-9), cost, (np.zeros(len(cost)), upper), sides)

    def _holders(self, last_round: LastRound) -> list[int]:
        return [
            *(w.who for w in last_round.winners),
            *(group[0] for group in last_round.continuing),
            self._size,
        ]

    def _plain_changes(self, last_round: LastRound, cast: Cast) -> list[tuple[int, Floats]]:
        """Where a changed ballot's vote can lie. Unless a paper can rise, every other way is a
        mixture of these.

        One that lay with a late winner at the first exclusion leaves them all but their transfer
        value.
        """
        each, holders = np.eye(2 * self._size + 2), self._holders(last_round)
        changes = [(sign, each[c]) for sign in (1, -1) for c in holders]
        for w in (w for w in last_round.winners if cast.timing[w.who] == LATE):
            share, stayed = (
                0.0 if w.state == SHORT else w.high / SHARE,
                each[w.who] + each[self._size + 1 + w.who],
            )
            changes += [
                (-1, stayed + share * (each[c] - each[w.who]))
                for c in (holders if share else holders[:1])
            ]
        return changes

    def _flat_changes(
        self,
        subproblem: Subproblem,
        last_round: LastRound,
        cast: Cast,
        prices: Floats,
        known: list[tuple[int, Floats]],
    ) -> list[tuple[int, Floats]]:
        passing = np.flatnonzero(cast.role == roles.PASSES)
        ends = np.array([c for c in self._holders(last_round)[:-1] if c not in passing], np.int64)
        routes = [
            (sign, best_flat_route(subproblem, prices, cast.timing, passing, ends, sign < 0))
            for sign in (1, -1)
        ]
        return [
            (sign, where)
            for sign, where in routes
            if sign * prices @ where > _best_score(known, prices, sign) + 1e-12
        ]

    def _best(self, subproblem: Subproblem, cast: Cast, prices: Floats) -> Choice:
        if not self._flat:
            return best_scaled(subproblem, prices)
        passing, value_of = (
            np.flatnonzero(cast.role == roles.PASSES),
            np.zeros(self._size, np.int64),
        )
        value_of[passing] = 1 + 2 * np.arange(len(passing))
        values = np.concatenate(
            ([1.0], np.column_stack((subproblem.low, subproblem.high))[passing].ravel())
        )
        return best_flat(subproblem, prices, values, value_of)


def _best_score(changes: list[tuple[int, Floats]], prices: Floats, side: int) -> float:
    return float(
        (np.array([where for sign, where in changes if sign == side]) @ (side * prices)).max()
    )
