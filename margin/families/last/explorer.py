"""One visit to a last round: bound it, and split it."""

import math
from functools import cached_property

import numpy as np

from margin.counting.record import Count
from margin.families import tuning
from margin.families.contest import Contest, is_whole, quota_range
from margin.families.last import violations
from margin.families.last.last_round import (
    EARLY,
    LATE,
    SEATED,
    SHORT,
    UNKNOWN,
    LastRound,
    Rule,
    Split,
    Winner,
)
from margin.families.last.parties import losers_by_party
from margin.families.last.prices import Priced, Pricer
from margin.families.last.subproblems import Subproblems
from margin.families.mechanisms import batches, parcels, surplus
from margin.search.method import Item, Visit
from margin.solvers.base import Solver

OVER_HALF = 2_080  # 4,096ths. It leaves room for rounding of a fiftieth of the quota.


def applies(contest: Contest, upper: int) -> bool:
    """Whether this branching scheme is valid, and likely to pay.

    It is not valid for parcels, whose number has no useful limit until the order of events is
    known.
    """
    few = surplus.never_raises_a_paper(contest.rules) or contest.seats <= tuning.MOST_FLAT_SEATS
    crowded = int(np.count_nonzero(contest.running)) >= tuning.LEAST_CANDIDATES
    large = upper >= tuning.LEAST_SHARE * quota_range(contest, 0, 0)[0]
    plain = is_whole(contest) and not contest.is_restricted  # its prices know of no restriction
    return few and crowded and large and plain and not parcels.apply(contest.rules)


def first_node(real: Count) -> Item:
    """A placeholder for the root.

    Grouping the losers takes time, which a small election should not pay.
    """
    return 0, LastRound(tuple(Winner(w) for w in real.winners), (), probed=-1).encode()


class Explorer:
    def __init__(self, real: Count, contest: Contest, solver: Solver) -> None:
        self._real, self._contest, self._solver = real, contest, solver
        self._parties = losers_by_party(real)
        self._flat = not surplus.never_raises_a_paper(contest.rules)
        events = [seated for _, seated in real.events] + [False]
        timed = batches.only_the_lowest_go(contest.rules)
        self._early = {c for c, _ in real.events[: events.index(False)]} if timed else set()

    @cached_property
    def _subproblems(self) -> Subproblems:
        return Subproblems(self._contest, self._parties)

    @cached_property
    def _pricer(self) -> Pricer:
        return Pricer(self._contest, self._subproblems, self._solver)

    def root(self, budget: int) -> LastRound:
        first = (
            Winner(w, SEATED, EARLY) if self._subproblems.is_first(w, budget) else Winner(w)
            for w in self._real.winners
        )
        return LastRound(tuple(first), tuple(c for party in self._parties for c in party))

    def visit(self, item: Item, budget: int) -> Visit:
        bound, last_round = item[0], LastRound.decode(item[1])
        if last_round.probed < 0:
            return Visit([(bound, self.root(budget).encode())])
        priced, split = self.examine(last_round, budget, bound)
        if max(bound, priced.bound) > budget:
            return Visit()
        bound = max(bound, math.ceil(priced.bound))
        if split is None:
            return Visit(unsettled=[(bound, item[1])])
        return Visit(
            [(bound, child.encode()) for child in self.children(last_round, priced, split)]
        )

    def children(self, last_round: LastRound, priced: Priced, split: Split) -> list[LastRound]:
        if last_round.victim < 0 and split.rule == Rule.SHARE:
            last_round = last_round._replace(probed=split.numbers[1])
        return split.children(last_round._replace(prices=tuple(priced.prices.round(4).tolist())))

    def examine(
        self, last_round: LastRound, budget: int, known: float
    ) -> tuple[Priced, Split | None]:
        """The bound, and how to split the last round if that is within the budget."""
        priced, split = self._examine(last_round, budget, known, tuning.ROUGH)
        return (
            (priced, split)
            if split or priced.bound > budget
            else self._examine(last_round, budget, known, tuning.FINE)
        )

    def _examine(
        self, last_round: LastRound, budget: int, known: float, within: float
    ) -> tuple[Priced, Split | None]:
        priced = Priced(0.0, [], np.array(last_round.prices))
        for w in last_round.winners if self._limits_late_surpluses(budget) else ():
            if w.timing == LATE and w.low >= OVER_HALF:
                return priced._replace(bound=math.inf), None
            if w.timing == UNKNOWN and w.low >= OVER_HALF:
                return priced, Split(Rule.EARLY, w.who)
            if w.timing == LATE and w.state != SHORT and w.high > OVER_HALF:
                return priced, Split(Rule.SHARE, w.who, (OVER_HALF, last_round.probed))
        if last_round.continuing or last_round.victim < 0:
            priced = self._pricer.price(last_round, budget, known, within)
        if not (last_round.continuing or last_round.undecided):  # the count would be over
            return priced._replace(bound=math.inf, multipliers=[]), None
        if priced.bound > budget:
            return priced, None
        if last_round.victim < 0:
            return priced, self._narrowing(last_round, budget) or Split(Rule.VICTIM)
        if not last_round.continuing:
            return priced, Split(Rule.GROUP, -1, last_round.undecided)
        scale = quota_range(self._contest, 0, 0)[0], within * budget / 10
        split = violations.choose(last_round, priced, self._parties, self._early, scale, self._flat)
        full = (
            split
            and split.rule == Rule.GROUP
            and len(last_round.continuing) >= tuning.MOST_CONTINUING
        )
        return priced, None if full else split

    def _limits_late_surpluses(self, budget: int) -> bool:
        """Whether no late winner's transfer value can reach `OVER_HALF`.

        Their surplus came from one excluded candidate, who had less than a quota but for rounding.
        `checker/last/last_round.py` has the argument.
        """
        rules, quota = self._contest.rules, quota_range(self._contest, 0, budget)[0]
        return (
            batches.only_the_lowest_go(rules)
            and not surplus.needs_next_choice(rules)
            and self._pricer.allowance(budget) < quota / 50
        )

    def _narrowing(self, last_round: LastRound, budget: int) -> Split | None:
        """What holds whoever the victim is need be shown only once: who is early, and each transfer
        value's range.
        """
        for w in last_round.winners:
            if w.timing != UNKNOWN or last_round.probed:
                continue
            split = Split(Rule.EARLY, w.who)
            if w.who in self._early and self._closes(split.children(last_round)[1], budget):
                return split
            if w.high > OVER_HALF and self._limits_late_surpluses(budget):
                early = last_round.having(w._replace(state=SEATED, timing=EARLY, low=OVER_HALF))
                if self._closes(early, budget):
                    return Split(Rule.SHARE, w.who, (OVER_HALF, 0))
        for probe in range(
            last_round.probed, 2 * len(last_round.winners) * (2 if self._flat else 1)
        ):
            w, side = last_round.winners[probe // 2 % len(last_round.winners)], 1 - probe % 2
            if w.timing != EARLY and not (self._flat and side):
                continue
            alive, dead, mark = (w.low, w.high, None) if side else (w.high, w.low, None)
            for _ in range(tuning.PROBES):
                middle = (alive + dead) // 2
                if w.low < middle < w.high and self._closes(
                    Split(Rule.SHARE, w.who, (middle,)).children(last_round)[side], budget
                ):
                    dead = mark = middle
                else:
                    alive = middle
            if mark is not None:
                return Split(Rule.SHARE, w.who, (mark, probe + 1))
        return None

    def _closes(self, last_round: LastRound, budget: int) -> bool:
        return self._pricer.price(last_round, budget, budget, tuning.ROUGH).bound > budget
