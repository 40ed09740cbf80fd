"""Witnesses: changed ballots that an exact recount has shown to change the winners."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from margin.counting.formal import formal_versions, is_formal
from margin.counting.record import Count, Tie
from margin.counting.restriction import breach
from margin.counting.rounds import count, count_with_lots
from margin.counting.target import WHOLE, Target
from margin.election import Ballots, Ranking


@dataclass(frozen=True)
class Witness:
    removed: Ballots
    added: Ballots
    ties: tuple[Tie, ...]
    winners: tuple[int, ...]

    @cached_property
    def size(self) -> int:
        return max(total(self.removed), total(self.added))

    @cached_property
    def rank(self) -> tuple[int, int, int]:
        """Lower is better: the size, then how many rankings a reader must check, then
        their length.
        """
        rows = self.removed + self.added
        return self.size, len(rows), sum(len(ranking) for ranking, _ in rows)

    def recount(self, real: Count) -> Count:
        changed = real.election.changed(self.removed, self.added)
        return count_with_lots(changed, real.law, [tie.chosen for tie in self.ties])

    def to_dict(self) -> dict[str, Any]:
        return {
            "removed": ballots_to_list(self.removed),
            "added": ballots_to_list(self.added),
            "winners": [c + 1 for c in self.winners],
            "ties": [tie.to_dict() for tie in self.ties],
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Witness":
        """A stored witness. It is a claim until `verify.check_witness` has passed it."""

        def indices(numbers: list[int]) -> tuple[int, ...]:
            return tuple(_whole(number) - 1 for number in numbers)

        removed, added = (
            tuple((indices(row["ranking"]), _whole(row["count"])) for row in stored[side])
            for side in ("removed", "added")
        )
        ties = tuple(
            Tie(_whole(tie["round"]), indices(tie["among"]), _whole(tie["chosen"]) - 1)
            for tie in stored.get("ties", [])
        )
        return cls(removed, added, ties, tuple(sorted(indices(stored["winners"]))))


def confirm(
    real: Count,
    removed: Iterable[tuple[Ranking, int]],
    added: Iterable[tuple[Ranking, int]],
    order: Sequence[int] = (),
    target: Target = WHOLE,
) -> Witness | None:
    """Recount exactly, and return a witness if the target is met. Every upper bound comes from
    here.

    A tie goes to whoever comes first in `order`, and failing that the target's way. An added ballot
    that the law would refuse is made formal, and counted again.
    """
    place = {candidate: index for index, candidate in enumerate(order)}
    victims, removed, added = target.victims(real), tuple(removed), tuple(added)

    def draw(tied: list[int], seating: bool) -> int:
        return min(tied, key=lambda c: (place.get(c, len(place)), c not in victims))

    def attempt(added: Ballots) -> tuple[Count, Witness | None]:
        out, into = _net(removed, added)
        recount = count(real.election.changed(out, into), real.law, draw)
        return recount, Witness(out, into, recount.ties, recount.winners) if target.is_met(
            real, recount.winners
        ) else None

    def is_allowed(witness: Witness) -> bool:
        return not breach(real.election, witness.removed, witness.added)

    recount, witness = attempt(added)
    if witness is None or all(
        is_formal(real.election, real.law, ranking) for ranking, _ in witness.added
    ):
        return witness if witness and is_allowed(witness) else None
    formal = filter(None, (attempt(version)[1] for version in formal_versions(recount, added)))
    return next(filter(is_allowed, formal), None)


def _net(removed: Ballots, added: Ballots) -> tuple[Ballots, Ballots]:
    """Without what is both removed and added, and the largest first."""
    net: Counter[Ranking] = Counter()
    for sign, ballots in ((-1, removed), (1, added)):
        for ranking, amount in ballots:
            net[ranking] += sign * amount
    rows = sorted(net.items(), key=lambda row: (-abs(row[1]), row[0]))
    return tuple((ranking, -n) for ranking, n in rows if n < 0), tuple(
        (ranking, n) for ranking, n in rows if n > 0
    )


def total(ballots: Ballots) -> int:
    return sum(amount for _, amount in ballots)


def ballots_to_list(ballots: Ballots) -> list[dict[str, Any]]:
    return [{"ranking": [c + 1 for c in ranking], "count": amount} for ranking, amount in ballots]


def _whole(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int):
        raise TypeError(f"{value!r} is not a whole number")
    return value


class Witnesses:
    """Those found so far in one election. Each serves every target that its winners meet."""

    def __init__(self, real: Count) -> None:
        self._real, self._by_winners = real, dict[tuple[int, ...], Witness]()

    def add(self, witness: Witness | None) -> None:
        if witness is None:
            return
        known = self._by_winners.get(witness.winners, witness)
        self._by_winners[witness.winners] = min(known, witness, key=lambda found: found.rank)

    def best(self, target: Target) -> Witness | None:
        found = self._by_winners.values()
        serving = (witness for witness in found if target.is_met(self._real, witness.winners))
        return min(serving, key=lambda witness: witness.rank, default=None)
