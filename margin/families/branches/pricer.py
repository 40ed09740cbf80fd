"""Apply the bound of `bounds/prices.py` to a family's goals, as cheaply as can be."""

from collections.abc import Callable

import numpy as np

from margin.families import tuning
from margin.families.bounds.prices import MOST_CASES, priced_bound, start_and_delay
from margin.families.bounds.tree import Tree, whole_tree
from margin.families.branches.events import Found
from margin.families.contest import Contest, is_whole
from margin.families.counted import Counted
from margin.families.family import EXCLUDE, GAP, KIND, SEAT, UNDECIDED, WHO, Table
from margin.families.mechanisms import batches, surplus
from margin.solvers.model import Indices

Priced = Callable[[Table, float], float]
"""A goal's bound, from its row and the least tally of whoever is excluded."""


def pays(contest: Contest) -> bool:
    """Whether the search, and so the prover, uses this bound."""
    return contest.seats >= tuning.SEVERAL_SEATS and can_price(contest)


def can_price(contest: Contest) -> bool:
    """Not where a paper can rise in value, a winner with the quota goes on receiving, or anyone may
    be seated.
    """
    return (
        is_whole(contest)
        and surplus.never_raises_a_paper(contest.rules)
        and batches.only_the_lowest_go(contest.rules)
    )


class Pricer:
    """Keeps its latest trees, since families that differ only after someone is
    undecided share one.
    """

    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        self._trees: dict[tuple[bytes, float, float], Tree] = {}
        # of the latest bound, for a proof
        self.receipt = np.zeros((MOST_CASES, len(contest.first) + 2))

    def for_family(self, counted: Counted, ahead: bool) -> Priced:
        """The goal is the family's own, or follows its NEXT stage: at once, or `ahead`, after any
        seatings.
        """
        start, delay = start_and_delay(
            self._contest, counted, tuning.NOTABLE_DELAY * counted.budget
        )
        # A later start ties more ballots together, but only one before the delay can charge for it.
        return self._by_plans(
            counted,
            ahead,
            [(start, -1), (delay, delay)] if 0 <= delay < start else [(start, delay)],
        )

    def from_next(self, counted: Counted) -> Priced:
        """As the checker does it: ahead of the NEXT stage, and with no charge for a delay."""
        return self._by_plans(counted, True, [(len(counted.table) - 1, -1)])

    def _by_plans(self, counted: Counted, ahead: bool, plans: list[tuple[int, int]]) -> Priced:
        def priced(row: Table, low: float) -> float:
            bound = 0.0
            for plan, held in plans:
                if bound <= counted.budget:
                    tree = self._tree(counted, plan)
                    bound = max(
                        bound,
                        priced_bound(
                            self._contest,
                            counted,
                            tree,
                            (plan, held, ahead),
                            row,
                            low,
                            self.receipt,
                        ),
                    )
            return bound

        return priced

    def _tree(self, counted: Counted, start: int) -> Tree:
        key = counted.table[:start].tobytes(), counted.least_quota, counted.most_quota
        tree = self._trees.pop(key, None)
        while (
            self._trees
            and (len(self._trees) + 1) * len(self._contest.choices) > tuning.MOST_CACHED_NAMES
        ):
            del self._trees[next(iter(self._trees))]
        self._trees[key] = whole_tree(self._contest, counted, start) if tree is None else tree
        return self._trees[key]


def price_goals(priced: Priced, counted: Counted, found: Found, tries: int, survivors: int) -> None:
    """Raise the bounds of the goals that were found, the cheapest first, until so many are left
    within the budget.

    Like goals are tried together, with whoever they differ on undecided, and parted only if that
    fails.
    """
    rows, bounds = found.rows, found.bounds

    def parted(members: Indices, by: Indices) -> list[Indices]:
        order = np.argsort(bounds[members], kind="stable")
        return [members[by == value] for value in reversed(dict.fromkeys(by[order].tolist()))]

    goals = np.flatnonzero(rows[:, KIND] != SEAT)
    stack = parted(goals, 2 * rows[goals, WHO] + (rows[goals, KIND] == EXCLUDE))
    while stack and tries and survivors:
        members, tries = stack.pop(), tries - 1
        alike = rows[members]
        differ = (alike != alike[0]).any(axis=0)
        alike[0, differ] = UNDECIDED
        bound = priced(alike[0], found.lows[members].min())
        bounds[members] = np.maximum(bounds[members], bound)
        if bound <= counted.budget and differ.any():
            stack += parted(
                members, rows[members, (differ[:GAP] * (counted.high[-1] + 1.0)).argmax()]
            )
        elif bound <= counted.budget:
            survivors -= 1
