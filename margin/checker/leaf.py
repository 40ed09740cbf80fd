"""Close a family by multipliers: a weighted sum of its conditions is below 0 whatever is changed.

At fixed factors each ballot adds its own score to that sum, so the best that a change can do is to remove the
ballots that score least and add the one that scores most. The sum is convex in each factor, so it is greatest with
every factor at an end of its range.
"""

from collections import Counter, defaultdict
from functools import cache
from itertools import product

import numpy as np

from margin.checker.conditions import Condition, Limits, Pile, Tally
from margin.checker.family import ARRIVED, GONE, MAYBE, STANDING, after
from margin.checker.forced import Factors, Forced, value
from margin.checker.question import over, require
from margin.checker.routes import MAY_MOVE, MOVES, STAYS, Spot

MOST_SEATINGS = 12


def pile_kind(spot: Spot) -> int:
    return spot.moves if spot.sure else MAY_MOVE


class Leaf:
    def __init__(self, forced: Forced, limits: Limits, weighted: list[tuple[int, Condition]]) -> None:
        require(all(weight >= 0 for weight, _ in weighted), "a multiplier is negative")
        self._forced, self._question, self._rows = forced, forced.question, forced.family.rows
        one = forced.question.one
        self._seating = {j: i for i, j in enumerate(j for j, row in enumerate(self._rows) if row.kind == "seat")}
        self._ranges = [(self._rows[j].factor[0], min(one, self._rows[j].factor[1])) for j in self._seating]
        self._tallies: dict[tuple[int, int], list[Tally]] = defaultdict(list)
        self._piles: Counter[Pile] = Counter()
        for weight, own in weighted:
            for tally in own.tallies:
                self._tallies[tally.j, tally.who].append(tally._replace(times=weight * tally.times))
            if own.pile:
                self._piles[own.pile[1]] += weight * own.pile[0] * one
        self._net = sum(weight * own.net * one for weight, own in weighted)
        quota = sum(weight * own.quota * one for weight, own in weighted)
        least, most = (
            max(forced.quotas[0], limits.get((None, 1), 0)),
            min(forced.quotas[1], -limits.get((None, -1), -(2**63))),
        )
        self._constant = sum(weight * own.constant for weight, own in weighted) + max(quota * least, quota * most)
        self._used = sorted({j for j, _ in self._tallies} | {pile[0] for pile in self._piles})

    def closes(self) -> bool:
        ends = [set(self._ranges[i][: 2 if j <= max(self._used, default=0) else 1]) for j, i in self._seating.items()]
        require(sum(len(both) > 1 for both in ends) <= MOST_SEATINGS, "a leaf has too many seatings")
        return all(self._best(list(corner)) < 0 for corner in product(*ends))

    def _best(self, factors: Factors) -> int:
        question, routes, family = self._question, self._forced.routes, self._forced.family
        scores, piles = np.zeros(len(routes.papers), object), np.zeros(len(routes.papers), object)
        for j in self._used:
            scores += np.array([self._score(factors, j, spot) for spot in routes.spots[j]], object)[routes.spot_of[j]]
            piles += np.array([self._in_pile(j, spot) for spot in routes.spots[j]], object)[routes.spot_of[j]]
        total = self._constant + int(scores @ np.array(routes.papers, object))
        added = self._best_added(factors) + self._net if question.adds else 0
        if question.changes in ("add", "any"):
            total += max(added * family.most, added * family.fewest * (question.changes == "add"))
        # Remove the lowest scores first: as many as must be, and then more while that helps.
        gains = (added if question.changes == "rewrite" else 0) - self._net - scores - piles
        must, may = family.fewest * (question.changes != "any"), family.most * question.removes
        for gain, papers in sorted(zip(gains, routes.papers, strict=True), reverse=True) if may else ():
            taken = min(papers, may if gain > 0 else max(0, must))
            total, must, may = total + gain * taken, must - taken, may - taken
        return total

    def _in_pile(self, j: int, spot: Spot) -> int:
        return self._piles[j, spot.holder, spot.may_have_passed, pile_kind(spot)]

    def _score(self, factors: Factors, j: int, spot: Spot, added: bool = False) -> int:
        holders = self._question.candidates if spot.astray else [spot.holder]
        tallies = [tally for c in holders for tally in self._tallies.get((j, c), ())]
        return sum(tally.times * self._worth(factors, spot, tally, added) for tally in tallies)

    def _worth(self, factors: Factors, spot: Spot, tally: Tally, added: bool) -> int:
        """The most that one ballot can give to a tally that is added, or the least to one that is subtracted."""
        question, one, greatest = self._question, self._question.one, tally.times > 0
        passed = spot.passed_if_held if greatest else spot.may_have_passed
        worth = value(question, factors, spot.passed_if_held, spot.may_have_passed, greatest)
        doubtful = not spot.sure
        if question.flat and not added:
            empty = spot.may_have_passed & self._forced.may_be_empty
            doubtful |= empty > 0 if tally.kept else 0 < 2 * (empty & -empty) <= spot.may_have_passed
        elif question.cut and passed:
            low, high = (self._cut(passed, end) for end in (0, 1))
            cuts = 0 if greatest else passed.bit_count() - (question.ratio_cut > 0)
            worth = low if low == high else worth - cuts * question.cut
        elif question.parcels and added and passed:  # it may be a parcel of its own, and be credited as nothing
            doubtful = True
        if tally.kept and question.flat:
            worth -= factors[self._seating[tally.j]]
        elif tally.kept and (spot.moves == MOVES if greatest else spot.moves != STAYS):
            share = one - factors[self._seating[tally.j]]
            worth = over(worth * share, one) if greatest else worth * share // one
        if doubtful and not question.flat:
            return worth if greatest else 0
        return (max if greatest else min)(0, worth) if doubtful else worth

    def _cut(self, passed: int, end: int) -> int:
        worth, one, cut = self._question.one, self._question.one, self._question.cut
        for i, both in enumerate(self._ranges):
            worth = worth * both[end] // one // cut * cut if passed >> i & 1 else worth
        return worth

    def _best_added(self, factors: Factors) -> int:
        """The best score of any ranking at all. Whenever a new ballot must move, it may name anyone next."""
        question, rows, last = self._question, self._rows, max(self._used, default=-1)

        @cache
        def free(j: int, passed: int) -> int:
            if j > last:
                return 0
            row, came = rows[j], rows[j - 1].kind if j else ""
            ways = [held(j, c, passed) for c in row.those(STANDING, ARRIVED)]
            ways += [free(j + 1, passed)] if MAYBE in row.status else []
            before = after(question, rows[:j]).status
            went = came in ("exclude", "defeat") or (row.gap and any(before[c] != GONE for c in row.those(GONE, MAYBE)))
            ends = went or (came == "seat" and not question.gregory) or (not j and question.election.barred)
            return max([*ways, 0] if ends or not ways else ways)

        def held(j: int, c: int, passed: int) -> int:
            def score(moves: int) -> int:
                spot = Spot(c, True, moves, False, passed, passed, passed)
                return self._score(factors, j, spot, added=True) + self._in_pile(j, spot)

            if (rows[j].kind, rows[j].who) == ("seat", c):
                onward = score(MOVES) + free(j + 1, passed | 1 << self._seating[j])
                return max(onward, score(STAYS)) if question.gregory else onward
            stays = j < last and rows[j + 1].status[c] >= STANDING
            return score(MOVES) + (held(j + 1, c, passed) if stays else free(j + 1, passed))

        return free(0, 0)
