"""What a change must bring about."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from margin.counting.record import Count
from margin.election import find_candidate
from margin.support.errors import InputError


class Party(NamedTuple):
    name: str
    members: tuple[int, ...]  # all of its candidates, winners or not
    gain: int  # the seats that it is to gain; or to lose, if this is negative


class Bloc(NamedTuple):
    """Every target is met by one kind of event: the exclusion of a member of some bloc, when no
    more than `most_left` of them, that one included, are elected or continuing.

    A count is taken to go on until no more are left than seats, so every loser is excluded. A bloc
    that ends with fewer than `most_left` seats therefore had such an exclusion, and the reverse.
    """

    members: frozenset[int]
    most_left: int


class Target(NamedTuple):
    """Any of `unseat` loses, or the one of `elect` wins, or `party` ends with other seats.

    With none of them, the winners are any other set.
    """

    unseat: tuple[int, ...] = ()
    elect: tuple[int, ...] = ()
    party: Party | None = None

    @classmethod
    def named(
        cls, real: Count, unseat: Sequence[str | int], elect: Sequence[str | int]
    ) -> "Target":
        """From names, or numbers from 1."""
        election, found = real.election, []
        for key, given in (("unseat", unseat), ("elect", elect)):
            try:
                found.append(_find(election.candidates, [str(name) for name in given]))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            for c in found[-1]:
                if c not in election.running or c in election.barred:
                    raise InputError(
                        f"{key}: {election.candidates[c]} is out before the count, and cannot win"
                    )
                if (c in real.winners) != (key == "unseat"):
                    state, other = (
                        ("won", "unseat") if c in real.winners else ("did not win", "elect")
                    )
                    raise InputError(
                        f"{key}: {election.candidates[c]} {state}; did you mean --{other}?"
                    )
        if found[1][1:] or all(found):
            raise InputError("a target is some winners, or one loser")
        return cls(found[0], found[1])

    @property
    def is_whole(self) -> bool:
        return not (self.unseat or self.elect or self.party)

    def bloc(self, real: Count) -> Bloc:
        everyone, seats = _people(real), real.election.seats
        if self.elect:  # without a quota, they are elected only by the last exclusion
            return Bloc(everyone, seats + 1)
        if not self.party:
            members = frozenset(self.unseat or real.winners)
            return Bloc(members, len(members))
        # A party gains just what all the others together lose.
        members = frozenset(self.party.members)
        members = members if self.party.gain < 0 else everyone - members
        return Bloc(members, len(members.intersection(real.winners)) - abs(self.party.gain) + 1)

    def victims(self, real: Count) -> frozenset[int]:
        """Those whose exclusion can meet it."""
        return self.bloc(real).members.difference(self.elect)

    def candidates(self, real: Count) -> tuple[int, ...]:
        """Those whose exclusion settles the question, one way or the other, whenever it comes.

        So they are never out or undecided on the way to a goal. A party usually has none such.
        """
        members, most_left = self.bloc(real)
        return self.elect or (tuple(sorted(members)) if len(members) == most_left else ())

    def sitters(self, real: Count) -> tuple[int, ...]:
        """Those whom a count may seat and go on.

        Anyone else who reaches the quota settles the question.
        """
        if self.candidates(real) == real.winners:
            return real.winners
        return tuple(sorted(_people(real).difference(self.elect)))

    def is_met(self, real: Count, winners: tuple[int, ...]) -> bool:
        """A seat that Meek's method leaves empty is no party's loss or gain."""
        if self.elect:
            return set(self.elect) <= set(winners)
        members, most_left = self.bloc(real)
        is_filled = len(winners) == real.election.seats or not self.party
        return is_filled and len(members.intersection(winners)) < most_left

    def obstacle(self, real: Count) -> str | None:
        """Why no change at all can meet it, if the list of candidates shows that."""
        if not (party := self.party):
            return None
        held, seats = len(set(party.members) & set(real.winners)), real.election.seats
        wanted, others = held + party.gain, len(_people(real)) - len(party.members)
        if not 0 <= wanted <= seats:
            return f"{party.name} holds {held} of the {seats} seat(s)"
        if wanted > len(party.members):
            return f"{party.name} holds {held} seat(s), and stood {len(party.members)} candidate(s)"
        if wanted + others < seats:
            return f"only {others} other candidate(s) stood for the {seats} seats"
        return None

    def to_dict(self) -> dict[str, Any] | None:
        if party := self.party:
            numbers, way = [c + 1 for c in party.members], "gains" if party.gain > 0 else "loses"
            return {"party": party.name, "candidates": numbers, way: abs(party.gain)}
        named = {"unseat": self.unseat, "elect": self.elect}
        return {name: [c + 1 for c in group] for name, group in named.items() if group} or None


WHOLE = Target()


def _people(real: Count) -> frozenset[int]:
    return frozenset(real.election.running) - real.election.barred


def _find(candidates: tuple[str, ...], names: list[str]) -> tuple[int, ...]:
    """One name with a comma in it has been split like a list."""
    joined = ", ".join(names)
    return tuple(
        sorted(
            {
                find_candidate(candidates, name)
                for name in ([joined] if joined in candidates else names)
            }
        )
    )
