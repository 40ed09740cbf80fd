"""A council's seats, as its wards' counts and its uncontested seats fill them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from margin.counting import parties
from margin.counting.record import Count
from margin.counting.target import Party, Target
from margin.support.errors import InputError, excerpt


class Swing(NamedTuple):
    """A party's net gain of seats, or with a negative number its loss."""

    party: str
    gain: int


class Ward:
    def __init__(self, file: str, real: Count, joins: parties.Joins) -> None:
        self.file, self.real = file, real
        self.title = real.election.title or file
        self.members = parties.members_by_party(real.election, joins)

    def seats_of(self, party: str, winners: Sequence[int] | None = None) -> int:
        won = self.real.winners if winners is None else winners
        return len(set(self.members.get(party, ())).intersection(won))

    def target(self, swing: Swing) -> Target:
        members = self.members.get(swing.party, ())
        return Target(party=Party(swing.party, members, swing.gain))

    def steps(self, swing: Swing) -> list[Swing]:
        """The swings of 1, 2 and more that lead towards this one, while who stood allows them."""
        sign = 1 if swing.gain > 0 else -1
        most = min(abs(swing.gain), self.real.election.seats)
        steps = (Swing(swing.party, sign * seats) for seats in range(1, most + 1))
        return [step for step in steps if not self.target(step).obstacle(self.real)]


class Chamber:
    def __init__(
        self,
        counts: Sequence[tuple[str, Count]],
        joins: parties.Joins,
        uncontested: Mapping[str, int],
    ) -> None:
        _refuse_repeats(counts)
        self.joins, self.uncontested = joins, uncontested
        self.wards = [Ward(file, real, joins) for file, real in counts]
        self.seats = sum(real.election.seats for _, real in counts) + sum(uncontested.values())
        self.labels: dict[str, set[str]] = {}
        for _, real in counts:
            for label in parties.labels_of(real.election).values():
                if party := parties.party_of(label, joins):
                    self.labels.setdefault(party, set()).add(label)
        self._unopposed: Counter[str] = Counter()
        for name, seats in uncontested.items():
            if party := self._party_named(name):
                self._unopposed[party] += seats
        self.held = self.seats_after({})

    def _party_named(self, name: str) -> str | None:
        """A party with no candidate in any ward must be in the joins, since it may be a slip."""
        if (party := parties.party_of(name, self.joins)) is None or party in self.joins:
            return party
        try:
            return parties.find_party(party, self.labels)
        except InputError as error:
            advice = "A party that stood in no ward must be named in --parties"
            raise InputError(f"uncontested: {error}. {advice}") from None

    def seats_after(self, winners: Mapping[int, Sequence[int]]) -> dict[str, int]:
        """Each party's seats, the most first, if the wards of these numbers had these winners."""
        held = {
            party: self._unopposed[party]
            + sum(ward.seats_of(party, winners.get(w)) for w, ward in enumerate(self.wards))
            for party in {*self.labels, *self._unopposed}
        }
        return dict(sorted(held.items(), key=lambda pair: (-pair[1], pair[0])))

    def majority(self, held: Mapping[str, int]) -> str | None:
        """The party with more than half of the seats."""
        return next((party for party, seats in held.items() if 2 * seats > self.seats), None)

    def changes_of_control(self) -> list[Swing]:
        """Control changes just if one of these swings happens. Each is one that who stood allows.

        If a party has a majority, it is the swing that ends that. Otherwise it is any that gives
        a party one.
        """
        half = self.seats // 2
        if party := self.majority(self.held):
            swings = [Swing(party, half - self.held[party])]
        else:
            swings = [Swing(party, half + 1 - seats) for party, seats in self.held.items()]
        return [swing for swing in swings if self.allows(swing)]

    def allows(self, swing: Swing) -> bool:
        return sum(len(ward.steps(swing)) for ward in self.wards) >= abs(swing.gain)


def _refuse_repeats(counts: Sequence[tuple[str, Count]]) -> None:
    seen: dict[tuple[str, str], str] = {}
    for file, real in counts:
        title = " ".join(real.election.title.casefold().split())
        for what, value in (("ballots", real.election.digest), ("title", title)):
            if value and (what, value) in seen:
                cause = f"it has the same {what} as {excerpt(seen[what, value])}"
                raise InputError(f"{cause}, so one ward would count twice", file)
            seen[what, value] = file
