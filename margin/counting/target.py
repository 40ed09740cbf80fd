"""What a change must bring about."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from margin.counting.record import Count
from margin.election import find_candidate
from margin.support.errors import InputError


class Target(NamedTuple):
    """Any of `unseat` loses, or the one of `elect` wins.

    With neither, the winners are any other set.
    """

    unseat: tuple[int, ...] = ()
    elect: tuple[int, ...] = ()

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
        return cls(*found)

    @property
    def is_whole(self) -> bool:
        return not (self.unseat or self.elect)

    def candidates(self, real: Count) -> tuple[int, ...]:
        """Those whose exclusion settles the question, one way or the other."""
        return self.unseat or self.elect or real.winners

    def sitters(self, real: Count) -> tuple[int, ...]:
        """Those whom a count may seat and go on.

        Anyone else who reaches the quota settles the question.
        """
        if self.candidates(real) == real.winners:
            return real.winners
        return tuple(
            c
            for c in real.election.running
            if c not in real.election.barred and c not in self.elect
        )

    def is_met(self, real: Count, winners: tuple[int, ...]) -> bool:
        return (
            set(self.candidates(real)) <= set(winners)
            if self.elect
            else not set(self.candidates(real)) <= set(winners)
        )

    def to_dict(self) -> dict[str, Any] | None:
        return {
            name: [c + 1 for c in group] for name, group in self._asdict().items() if group
        } or None


WHOLE = Target()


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
