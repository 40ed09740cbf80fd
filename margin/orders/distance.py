"""DistanceTo: the fewest rewritten ballots that make the count start with a given order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from margin.election import Ballots, Ranking
from margin.laws.law import Divisor, Law
from margin.orders.products import TransferValue
from margin.orders.signatures import Signatures
from margin.solvers.builder import Builder, Sum, combine
from margin.solvers.model import Floats


@dataclass
class Pile:
    """Ballots with one holder and the same choices still to come."""

    value: Sum = field(default_factory=dict)
    sure: int = 0  # real ballots that are here at full value unless they are rewritten
    papers: int = 0  # real ballots that may be here

    def add(self, other: "Pile") -> None:
        for column, scale in other.value.items():
            self.value[column] = self.value.get(column, 0.0) + scale
        self.sure += other.sure
        self.papers += other.papers


class Distance:
    """The model for one order.

    `pieces` is None for exact products, and otherwise the K of the relaxation.
    """

    def __init__(self, signatures: Signatures, law: Law, cutoff: int, pieces: int | None) -> None:
        budget = signatures.budget
        self._signatures, self._law, self._budget, self._pieces = signatures, law, budget, pieces
        self._quota, self._ballots = signatures.election.quota, signatures.election.ballots
        self._builder = builder = Builder()
        self._one = builder.variable(1.0, 1.0)
        self._piles: dict[Ranking, Pile] = defaultdict(Pile)
        self._added = {s: builder.variable(0, budget, whole=True) for s in signatures.new()}
        # A class with no ballots keeps its column, so that the solver's model need not be rebuilt.
        others = sorted(
            set(signatures.size) - set(self._added), key=lambda s: [signatures.place[c] for c in s]
        )
        sizes = {s: signatures.size.get(s, 0) for s in (*self._added, *others)}
        self._removed = {
            s: builder.variable(0, min(size, budget), whole=True) for s, size in sizes.items()
        }
        changes = builder.variable(0, cutoff, whole=True, cost=1.0)
        for side in (self._removed, self._added):
            builder.require(dict.fromkeys(side.values(), 1.0) | {changes: -1.0}, 0.0, 0.0)
        for signature, column in self._removed.items():
            size = sizes[signature]
            self._piles[signature].add(Pile({self._one: size, column: -1.0}, size, size))
        for signature, column in self._added.items():
            self._piles[signature].add(Pile({column: 1.0}))
        self._write_rounds()
        self.model = builder.model()

    def ballots(self, x: Floats, counts: Mapping[Ranking, int]) -> tuple[Ballots, Ballots]:
        """The ballots that a solution removes and adds."""
        removed = []
        for signature, column in self._removed.items():
            wanted = round(x[column])
            for ranking in sorted(
                self._signatures.members[signature], key=counts.__getitem__, reverse=True
            ):
                if wanted > 0:
                    removed.append((ranking, min(wanted, counts[ranking])))
                    wanted -= counts[ranking]
        return tuple(removed), tuple(
            (s, round(x[column])) for s, column in self._added.items() if round(x[column])
        )

    def _write_rounds(self) -> None:
        builder, signatures = self._builder, self._signatures
        # every tally is a multiple of some amount no smaller, so "below Q" is "at most Q - grain"
        grain = 1.0
        had_quota: dict[int, int] = {}
        grouped: list[int] = []
        for j, step in enumerate(signatures.steps):
            last = j == len(signatures.steps) - 1
            tallies = {
                c: self._total(pile for s, pile in self._piles.items() if s[0] == c)
                for c in signatures.standing(j)
            }
            # Each of a group was once no higher than everyone who outlasted it, and tallies only
            # grow.
            for member in grouped:
                for tally in tallies.values():
                    builder.require({tally: 1.0, member: -1.0}, least=0.0)
            grouped = [tallies[c] for c in step.who] if len(step.who) > 1 else []
            who = tallies[step.who[0]]
            has_quota = {}
            for c, tally in tallies.items():
                if step.seated and c in step.who:
                    builder.require({tally: 1.0}, least=self._quota)
                elif c in signatures.may_wait[j]:
                    builder.require({who: 1.0, tally: -1.0}, least=0.0)
                    if not last:
                        has_quota[c] = self._indicator(tally, grain, had_quota.get(c))
                else:
                    builder.require({tally: 1.0}, most=self._quota - grain)
                    if not step.seated and not grouped and tally != who:
                        builder.require({tally: 1.0, who: -1.0}, least=0.0)
            had_quota = has_quota
            if last:
                break
            leaving = {s: self._piles.pop(s) for s in list(self._piles) if s[0] in step.who}
            if step.seated:
                self._transfer_surplus(j, leaving, who, has_quota)
                # A transfer value's denominator is at most the tally divided by the grain.
                finer = (
                    grain**2 / builder.bounds(who)[1] if builder.bounds(who)[1] > 1 else grain**2
                )
                grain = finer if finer > 1e-5 and not self._law.decimals else 0.0
            else:
                for signature, pile in leaving.items():
                    if onward := self._onward(signature, j):
                        self._piles[onward].add(pile)

    def _indicator(self, tally: int, grain: float, before: int | None) -> int:
        """A binary that is 1 exactly when a tally has reached the quota."""
        builder = self._builder
        reached = builder.variable(0, 1, whole=True)
        builder.require({tally: 1.0, reached: -self._quota}, least=0.0)
        room = max(0.0, builder.bounds(tally)[1] - self._quota + grain)
        builder.require({tally: 1.0, reached: -room}, most=self._quota - grain)
        if before is not None:
            builder.require({reached: 1.0, before: -1.0}, least=0.0)
        return reached

    def _transfer_surplus(
        self, j: int, leaving: dict[Ranking, Pile], tally: int, has_quota: dict[int, int]
    ) -> None:
        builder = self._builder
        moving: dict[Ranking, Pile] = defaultdict(Pile)
        for signature, pile in leaving.items():
            for onward, share in self._skipping(self._onward(signature, j), pile, has_quota):
                moving[onward].add(share)
        factor = TransferValue(builder, self._pieces)
        out: Sum = {}
        for onward, pile in moving.items():
            if not onward and self._law.divisor is Divisor.MOVING:
                continue
            value = {factor.times(self._total([pile])): 1.0}
            out |= value
            if self._law.decimals:  # truncation takes under one unit from each paper
                value[builder.variable(0.0, (pile.papers + self._budget) / self._law.unit)] = -1.0
            if onward:
                self._piles[onward].add(Pile(value, 0, pile.papers))
        if self._pieces:  # as published, the value out is relaxed as a product of its own
            sharing = (
                pile
                for onward, pile in moving.items()
                if onward or self._law.divisor is Divisor.TALLY
            )
            out = {factor.times(self._total(sharing)): 1.0}
        kept = combine((1.0, {tally: 1.0}), (-1.0, out))
        builder.require(kept, least=self._quota)
        if self._law.divisor is Divisor.MOVING:
            # a winner keeps more than the quota only at a factor of 1
            capped = builder.variable(0, 1, whole=True)
            builder.require({factor.column: 1.0, capped: -1.0}, least=0.0)
            kept[capped] = -max(0.0, builder.bounds(tally)[1] - self._quota)
        builder.require(kept, most=self._quota)

    def _skipping(
        self, choices: Ranking, pile: Pile, has_quota: dict[int, int]
    ) -> list[tuple[Ranking, Pile]]:
        """Where a pile may land. All of it goes to the first choice who does not have the quota."""
        if not choices or choices[0] not in has_quota:
            return [(choices, pile)]
        builder, most = self._builder, pile.papers + self._budget
        lands, skips = builder.variable(0.0, most), builder.variable(0.0, most)
        builder.require(combine((1.0, pile.value), (-1.0, {lands: 1.0, skips: 1.0})), 0.0, 0.0)
        builder.require({lands: 1.0, has_quota[choices[0]]: most}, most=most)
        builder.require({skips: 1.0, has_quota[choices[0]]: -most}, most=0.0)
        rest = self._skipping(choices[1:], Pile({skips: 1.0}, 0, pile.papers), has_quota)
        return [(choices, Pile({lands: 1.0}, 0, pile.papers)), *rest]

    def _onward(self, signature: Ranking, j: int) -> Ranking:
        return tuple(c for c in signature if self._signatures.leaves.get(c, j + 1) > j)

    def _total(self, piles: Iterable[Pile]) -> int:
        """A variable for the value of some piles, with the bounds that the budget gives it."""
        total = Pile()
        for pile in piles:
            total.add(pile)
        most = min(self._ballots, total.papers + self._budget)
        return self._builder.define(total.value, max(0, total.sure - self._budget), most)
