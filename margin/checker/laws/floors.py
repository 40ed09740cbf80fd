"""A Lagrangian bound on what NSW's parcels lose to rounding.

The law rounds each parcel's value down to whole votes. Plainly, a subtracted tally may then lose a
vote on every parcel, and an added one nothing. Claim: with narrow transfer values, the loss of the
real papers is known, since papers worth from `least` to `most` lose from `least - floor(most)` to
`most - floor(least)`. It can differ only if changed papers alter, or *tip*, that parcel's rounding.

A `tips` term is the multiplier on the number of such papers. Each changed paper earns it in the
weighted sum, and each parcel pays it back for as many as it uses.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from margin.checker.laws.credits import Credits
from margin.checker.leaf import Condition, Leaf
from margin.checker.question import kinds, over, totals
from margin.checker.tallied import Place, Tallied

# numbers of papers that are worked out, from the first that tips a floor; any more may do anything
TRIES = 6


class Part(NamedTuple):
    papers: int
    low: int  # each one's value
    high: int
    sure: bool


class Floors(Credits):
    def condition(self, forced: list[Tallied], term: list[Any]) -> Condition:
        match term:
            case "tips", int(j), int(c), 1 | -1 as sign:
                return Condition(tips=(j, c, sign))
        return super().condition(forced, term)

    def least_rounding_loss(self, leaf: Leaf, j: int, c: int, sign: int, price: int) -> int:
        weight, tallied = self._weight(leaf, j, c, sign), leaf.forced[j]
        places = [
            index
            for index, place in enumerate(tallied.places)
            if place.holder == c and place.history.may_have_passed
        ]
        held = np.flatnonzero(np.isin(tallied.place_of, places))
        if not (weight and len(held)):
            return 0
        values = {
            index: self.paper_values(tallied.places[index], leaf.transfer_values)
            for index in places
        }
        keys = (self.bundles_at(tallied) if sign > 0 else self.groups_at(tallied))[held]
        codes, code_of = kinds(keys.astype(np.int64) * len(tallied.places) + tallied.place_of[held])
        parcels: dict[int, list[Part]] = {}
        for code, papers in zip(
            codes, totals(code_of, self.question.election.counts[held], len(codes)), strict=True
        ):
            key, index = divmod(code, len(tallied.places))
            parcels.setdefault(key, []).append(
                Part(papers, *values[index], tallied.places[index].sure)
            )
        ways = self._if_added if sign > 0 else self._if_removed
        return sum(
            min(weight * sure_loss + price * papers for papers, sure_loss in ways(members))
            for members in parcels.values()
        )

    def loss_undone_by_removal(self, leaf: Leaf, j: int, place: Place) -> int:
        """It may tip a subtracted tally's floor, and it takes no more than its value off an added
        one's loss.
        """
        if not (leaf.tips and place.history.may_have_passed):
            return 0
        weight = self._weight(leaf, j, place.holder, 1) if (j, place.holder, 1) in leaf.tips else 0
        return (
            leaf.tips.get((j, place.holder, -1), 0)
            + weight * self.paper_values(place, leaf.transfer_values)[1]
        )

    def _weight(self, leaf: Leaf, j: int, c: int, sign: int) -> int:
        """Of that tally in the sum. In what a winner keeps, only the share that does not go on
        counts.

        Under the law's own transfer value, all of it counts where what they keep is subtracted.
        Past the stop for sure winners it does not, since a parcel's other papers may then hand on
        its credit.
        """
        one, weight = self.question.one, 0
        for times, _, _, kept in leaf.tallies.get((j, c), ()):
            if sign * times > 0:
                partly = kept and (sign > 0 or self._may_have_stopped(leaf.forced[j]))
                weight += (
                    abs(times) * (one - leaf.transfer_values[j][1]) // one if partly else abs(times)
                )
        return weight

    def _may_have_stopped(self, tallied: Tallied) -> bool:
        """Whether the rest, with every surplus, may trail the leaders for the seats that are left.

        Once that is so it stays so, since nobody past the stop hands on more than they lose.
        """
        stage, reach, left = (
            tallied.stage,
            tallied.reach,
            self.question.election.seats - len(tallied.elected),
        )
        highs = sorted((reach.high[c] for c in stage.continuing | stage.undecided), reverse=True)
        if not 0 < left < len(highs):
            return True
        quota = tallied.quotas[1] * self.question.one
        rest = sum(sorted(reach.low[c] for c in stage.continuing)[:-left])
        rest += sum(max(0, reach.low[w] - quota) for w in stage.arrived | stage.waiting)
        return rest - reach.down < highs[left - 1] + reach.up

    def _if_removed(self, group: list[Part]) -> Iterator[tuple[int, int]]:
        """Numbers of papers, each with how much less than a vote the group then loses.

        It lies in one true parcel.
        """
        one, papers = self.question.one, sum(part.papers for part in group)
        low, high = (
            min(part.low if part.sure else 0 for part in group),
            max(part.high for part in group),
        )
        if papers * low < one:
            yield 0, 0
            return
        first = papers * low % one // low + 1
        for removed in (0, *range(first, first + TRIES + 1)):
            left = max(0, papers - removed)
            credit = left * low // one * one if removed < first + TRIES else 0
            yield removed, max(0, one - (left * high - credit))

    def _if_added(self, bundle: list[Part]) -> Iterator[tuple[int, int]]:
        """Numbers of papers, each with what the bundle then surely loses.

        Each true parcel lies in one bundle.
        """
        one, least = self.question.one, sum(papers * low for papers, low, _, sure in bundle if sure)
        most = sum(papers * high for papers, _, high, _ in bundle)
        low, high = min(part.low for part in bundle), max(part.high for part in bundle)
        first = over(one - most % one, max(1, high))
        for added in (0, *range(first, first + TRIES)):
            yield added, max(0, least + added * low - (most + added * high) // one * one)
        yield first + TRIES, 0
