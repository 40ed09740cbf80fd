"""Every candidate's margin."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from margin.counting import summary
from margin.counting.witness import Witness
from margin.search.result import Result, versions, witness_to_dict


class Entry(NamedTuple):
    """The fewest changes after which a winner loses, or a loser wins."""

    candidate: int
    won: bool
    lower: int
    witness: Witness | None
    proved: int | None = None

    @property
    def upper(self) -> int | None:
        return self.witness.size if self.witness else None

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    def answer(self, asked: int) -> str:
        """Is this margin at least that?"""
        return (
            "yes"
            if self.lower >= asked
            else "no"
            if self.witness and self.witness.size < asked
            else "undecided"
        )


@dataclass(frozen=True)
class Table:
    whole: Result  # the election's own margin, which is the least on either side
    entries: list[Entry]  # the closest first
    stopped: str  # finished, timeout or interrupted
    seconds: float
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """It has no `lower` or `upper` of its own, so it cannot be taken for a result."""
        real, settings = self.whole.real, self.whole.settings
        margins = [
            {
                "candidate": entry.candidate + 1,
                "won": entry.won,
                "lower": entry.lower,
                "upper": entry.upper,
                "exact": entry.exact,
                "proved": entry.proved,
                "answer": None if settings.at_least is None else entry.answer(settings.at_least),
                "witness": entry.witness and witness_to_dict(real.election, entry.witness),
            }
            for entry in self.entries
        ]
        return summary.describe(real) | {
            "notes": self.notes,
            "changes": settings.changes,
            "margins": margins,
            "stopped": self.stopped,
            "seconds": round(self.seconds, 4),
            "settings": settings.to_dict(),
            "versions": versions(),
        }
