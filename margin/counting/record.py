"""What a count leaves behind."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from margin.election import Election
from margin.laws import Law


@dataclass(frozen=True)
class Tie:
    """A tie that the rules leave to a lot. `chosen` is the one who is then seated or excluded."""

    round: int
    among: tuple[int, ...]
    chosen: int

    def to_dict(self) -> dict[str, Any]:
        return {
            "round": self.round,
            "among": [c + 1 for c in self.among],
            "chosen": self.chosen + 1,
        }


@dataclass(frozen=True)
class TieBreak:
    """Any tie, and what settled it."""

    tie: Tie
    looked_back_to: int | None  # the round whose tallies decided; None for a lot


@dataclass(frozen=True)
class Round:
    """The tallies at a round's start, and what followed.

    Under a statute, they are those of one official count.
    """

    units: tuple[int, ...]  # tallies, in votes times `unit`
    unit: int
    seated: tuple[int, ...] = ()
    excluded: tuple[int, ...] = ()  # the lowest first
    surpluses: tuple[int, ...] = ()  # whose were moved
    # of the last of those, or the value of the papers in a step of an exclusion
    factor: Fraction | None = None
    quota: int | None = None  # under Meek, in units
    keeps: tuple[int, ...] = ()  # and the keep factors that gave these tallies
    exhausted: int | None = None  # where values are cut: the units of the papers that nobody holds

    @property
    def tallies(self) -> list[float]:
        return [amount / self.unit for amount in self.units]

    def to_dict(self) -> dict[str, Any]:
        return {
            "tallies": self.tallies,
            "seated": [c + 1 for c in self.seated],
            "excluded": self.excluded[0] + 1 if self.excluded else None,
            "all_excluded": [c + 1 for c in self.excluded],
            "surpluses": [c + 1 for c in self.surpluses],
            "transfer_value": None if self.factor is None else float(self.factor),
        } | (
            {"quota": self.quota / self.unit, "keep_factors": [k / self.unit for k in self.keeps]}
            if self.quota
            else {}
        )


@dataclass(frozen=True)
class Count:
    election: Election
    law: Law
    rounds: tuple[Round, ...]
    tie_breaks: tuple[TieBreak, ...]
    law_was_chosen: bool = True  # false if it is only the default

    @property
    def ties(self) -> tuple[Tie, ...]:
        """Those that needed a lot."""
        return tuple(each.tie for each in self.tie_breaks if each.looked_back_to is None)

    @cached_property
    def announced(self) -> tuple[Round, ...]:
        """The rounds as officials give them. Some laws elect a candidate on reaching the quota,
        though the surplus may move only rounds later.
        """
        if not self.law.elects_at_the_quota:
            return self.rounds
        found, elected = [], set[int]()
        for round_ in self.rounds:
            quota = self.election.quota * round_.unit
            new = [c for c in self.winners if round_.units[c] >= quota or c in round_.seated]
            new = sorted(set(new) - elected, key=lambda c: (-round_.units[c], c))
            found.append(replace(round_, seated=tuple(new)))
            elected.update(new)
        return tuple(found)

    @cached_property
    def winners(self) -> tuple[int, ...]:
        return tuple(sorted(c for round_ in self.rounds for c in round_.seated))

    @property
    def quotas(self) -> list[float]:
        """In each round."""
        return [
            round_.quota / round_.unit if round_.quota else self.election.quota
            for round_ in self.rounds
        ]

    @property
    def events(self) -> list[tuple[int, bool]]:
        """Each candidate whose surplus moved (True) or who was excluded (False), in order; then the
        other winners.
        """
        events: dict[int, bool] = {}
        for round_ in self.rounds:
            events |= dict.fromkeys(round_.surpluses, True) | dict.fromkeys(round_.excluded, False)
        events |= {c: True for round_ in self.rounds for c in round_.seated}
        return [event for event in events.items() if event[0] not in self.election.barred]

    @property
    def exits(self) -> dict[int, int]:
        """The round, from 0, in which each candidate was elected or excluded."""
        return {
            c: j for j, round_ in enumerate(self.rounds) for c in (*round_.seated, *round_.excluded)
        }
