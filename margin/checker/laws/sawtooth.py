"""The rounding of all of one holder's parcels that share a value, taken together.

Parcels that passed the same seatings have one value v, at most `high`. Let f be the fraction in a
parcel's worth, and let a changed paper cost `price * (1 - v)`. Claim: net of that cost,

- a group loses at most max(f, 1 - price * max(1 - f, f * (1 - high) / high)). To lose more than f
  it needs over f / v papers removed, and each adds no more than 1 - v to the loss. A group that is
  worth less than a vote loses just its worth.
- a bundle loses at least min(f, price * max(f, (1 - f) * (1 - high) / high)), less the value that
  is removed from it. To lose less than f it needs new papers that are worth 1 - f, and each takes
  no more than 1 less its value off the loss.

Between the corners at which f is 0, `high` or 1 - `high`, the first is convex in v and the second
concave. So their sums are worst at a corner. A `saving` term puts some of a tally's weight on that.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from margin.checker.laws.floors import Floors
from margin.checker.leaf import Condition, Leaf
from margin.checker.question import Array, kinds, over, require, totals
from margin.checker.tallied import Place, Seatings, Tallied

VOTE, COARSE = 10**9, 10**4  # the units of v and of `high`, in which every product fits 64 bits
MOST_TEETH = 200  # of one parcel; with more it may lose anything
_CORNERS_AT_ONCE = 2_000


class Sawtooth(Floors):
    def condition(self, forced: list[Tallied], term: list[Any]) -> Condition:
        match term:
            case "saving", int(j), int(c), 1 | -1 as sign, int(price):
                return Condition(saving=(j, c, sign, price))
        return super().condition(forced, term)

    def save(self, leaf: Leaf, weight: int, j: int, c: int, sign: int, price: int) -> None:
        """The price is in hundredths. A tally's savings weigh no more in all than it does."""
        tallied, one, (used, priced) = (
            leaf.forced[j],
            self.question.one,
            leaf.savings.get((j, c, sign), (0, 0)),
        )
        if not (weight := min(weight, self._weight(leaf, j, c, sign) - used)):
            return
        leaf.savings[j, c, sign] = used + weight, priced + over(weight * price, 100)
        if sign < 0:
            leaf.rounded_away[()] -= weight * self.lost(tallied, leaf.transfer_values)[c]
        for passed, sizes in self._parts(tallied, c, sign).items():
            low = high = VOTE
            for i in passed:
                least, most = leaf.transfer_values[i]
                low, high = low * least // one, over(high * most, one)
            if sign < 0:
                leaf.rounded_away[passed] += weight * one * sum(n for n in sizes if n * high < VOTE)
                sizes = [n for n in sizes if n * high >= VOTE]
            worst = _worst(np.array(sizes, np.int64), low, high, sign, price) if high else 0
            leaf.rounded_away[()] += over(-sign * weight * worst * one, VOTE)

    def loss_undone_by_removal(self, leaf: Leaf, j: int, place: Place) -> int:
        undone, history = super().loss_undone_by_removal(leaf, j, place), place.history
        if leaf.savings and history.may_have_passed:
            low, high = self.paper_values(place, leaf.transfer_values)
            added, subtracted = (leaf.savings.get((j, place.holder, s), (0, 0)) for s in (1, -1))
            undone += added[0] * high * bool(history.passed_if_held)
            undone += subtracted[1] * (self.question.one - low) * place.sure
        return undone

    def _parts(self, tallied: Tallied, c: int, sign: int) -> dict[Seatings, list[int]]:
        """The papers in each of a holder's groups, or bundles, by the seatings that they passed."""
        places = tallied.places
        is_held = [
            p.holder == c and p.history.may_have_passed and (sign > 0 or p.sure) for p in places
        ]
        held = np.flatnonzero(np.array([bool(is_so) for is_so in is_held])[tallied.place_of])
        keys = (self.bundles_at(tallied) if sign > 0 else self.groups_at(tallied))[held]
        codes, code_of = kinds(keys.astype(np.int64) * len(places) + tallied.place_of[held])
        parcels: dict[int, dict[Seatings, int]] = defaultdict(lambda: defaultdict(int))
        in_doubt = set()
        counts = self.question.election.counts[held]
        for code, papers in zip(codes, totals(code_of, counts, len(codes)), strict=True):
            key, history = code // len(places), places[code % len(places)].history
            parcels[key][history.passed_if_held if sign > 0 else history.may_have_passed] += papers
            if history.passed_if_held != history.may_have_passed:
                in_doubt.add(key)
        parts: dict[Seatings, list[int]] = defaultdict(list)
        for key, by_value in parcels.items():
            # Papers that passed other seatings never share a parcel, if it is known which they did.
            if len(by_value) == 1 or (sign > 0 and key not in in_doubt):
                for passed, papers in by_value.items():
                    parts[passed] += [papers] * bool(passed)
            else:
                require(sign > 0, "a group's papers differ in value")
        return parts


def _worst(sizes: Array, low: int, high: int, sign: int, price: int) -> int:
    """The most that these groups lose, or the least that these bundles do, for v in that range."""
    is_open = sizes * (high - low) > MOST_TEETH * VOTE
    sizes, times = np.unique(sizes[~is_open], return_counts=True)
    top = over(high * COARSE, VOTE)
    bend = (top if sign < 0 else COARSE - top) * (VOTE // COARSE)
    corners = [np.array([low, high])]
    for n in sizes.tolist():
        wholes = VOTE * np.arange(n * low // VOTE, n * high // VOTE + 1)
        corners += [wholes // n, (wholes + bend) // n]
    values, losses = np.unique(np.clip(np.concatenate(corners), low, high)), list[int]()
    for start in range(0, len(values), _CORNERS_AT_ONCE):
        # Each true corner lies within a unit above one of these, so f is from `least` to `most`.
        worth = values[start : start + _CORNERS_AT_ONCE, None] * sizes
        least, most = worth % VOTE, worth % VOTE + sizes
        if sign > 0:
            tip = np.maximum(least, (VOTE - most) * (COARSE - top) // top)
            loss = np.where(most >= VOTE, 0, np.minimum(least, price * tip // 100))
        else:
            tip = np.maximum(VOTE - most, least * (COARSE - top) // top)
            loss = np.where(
                (most >= VOTE) | (least == 0), VOTE, np.maximum(most, VOTE - price * tip // 100)
            )
            loss = np.where(worth + sizes < VOTE, most, loss)
        losses += (loss @ times).tolist()
    return min(losses) if sign > 0 else max(losses) + VOTE * int(is_open.sum())
