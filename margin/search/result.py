"""What a search returns."""

import platform
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from typing import TYPE_CHECKING, Any

from margin.counting import summary
from margin.counting.record import Count
from margin.counting.restriction import most_changes, stored_fields
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness
from margin.election import Election
from margin.settings import Settings
from margin.support.showing import Shown
from margin.version import __version__

if TYPE_CHECKING:
    import pyarrow

RESUMABLE = ("interrupted", "faults")  # ways of stopping after which a sweep takes the run up again
_LIBRARIES = ("numba", "numpy", "ortools", "pyscipopt", "ray")


@dataclass(frozen=True)
class Result(Shown):
    """The margin of one election, or the range that it lies in."""

    real: Count = field(repr=False)
    settings: Settings = field(repr=False)
    lower: int
    upper: int | None  # restricted changes may have no witness
    witness: Witness | None = field(repr=False)
    stopped: str  # finished, timeout, interrupted, faults, memory or unsettled
    seconds: float
    history: list[tuple[float, int, int | None]] = field(repr=False)
    work: dict[str, int] = field(repr=False)
    fault: str | None = field(default=None, repr=False)
    target: Target = WHOLE
    proved: int | None = None  # the lower bound that the checker confirmed, if it was asked
    # the search's lower bound, where `lower` has been cut to what was proved
    refused: int | None = None

    @property
    def possible(self) -> bool:
        """False once the lower bound lies beyond every change that there is."""
        most = most_changes(self.real.election, self.settings.changes)
        return most is None or self.lower <= most

    @property
    def winners(self) -> list[str]:
        return [self.real.election.candidates[c] for c in self.real.winners]

    @property
    def new_winners(self) -> list[str]:
        """After the witness's changes."""
        winners = self.witness.winners if self.witness else self.real.winners
        return [self.real.election.candidates[c] for c in winners]

    @cached_property
    def changed(self) -> Count:
        """The count after the witness's changes."""
        return self.witness.recount(self.real) if self.witness else self.real

    @property
    def searched(self) -> int:
        """The search's own lower bound."""
        return self.lower if self.refused is None else self.refused

    def checked(self, proved: int, binding: bool) -> "Result":
        """With what the checker confirmed. If that is `binding`, no output may claim more."""
        if not binding or proved >= self.lower:
            return replace(self, proved=proved)
        history = [(at, min(lower, proved), upper) for at, lower, upper in self.history]
        return replace(self, lower=proved, proved=proved, refused=self.lower, history=history)

    @property
    def assumptions(self) -> list[str]:
        rounds = self.settings.fixed_rounds
        if not rounds:
            return []
        return [
            f"The lower bound is conditional: it assumes that the first {rounds} round(s) seat and "
            "exclude "
            "the same candidates as the real count. The witness holds without that assumption."
        ]

    @property
    def exact(self) -> bool:
        """Whether the margin is known.

        A lower bound that rests on an assumption never settles it.
        """
        return self.lower == self.upper and not self.assumptions

    @property
    def answer(self) -> str | None:
        """Is the margin at least `at_least`? None if that was not asked."""
        asked = self.settings.at_least
        if asked is None:
            return None
        if not self.possible:
            return "yes"
        if self.upper is not None and self.upper < asked:
            return "no"
        return "yes" if self.lower >= asked and not self.assumptions else "undecided"

    @property
    def notes(self) -> list[str]:
        fault = [f"The last fault was: {self.fault}"] if self.fault else []
        return [*summary.notes(self.real), *self.settings.unused(), *fault]

    def to_table(self) -> "pyarrow.Table":
        """The changed ballots."""
        import pyarrow  # slow to import

        names, witness = self.real.election.candidates, self.witness
        sides = {"remove": witness.removed, "add": witness.added} if witness else {}
        rows = [
            {"change": change, "ballots": amount, "ranking": [names[c] for c in ranking]}
            for change, ballots in sides.items()
            for ranking, amount in ballots
        ]
        types = {
            "change": pyarrow.string(),
            "ballots": pyarrow.int64(),
            "ranking": pyarrow.list_(pyarrow.string()),
        }
        return pyarrow.Table.from_pylist(rows, pyarrow.schema(types))

    def to_html(self) -> str:
        from margin.report.page import result_page

        return result_page(self)

    def to_text(self) -> str:
        from margin.report.terminal import result_text

        return result_text(self)

    def to_dict(self) -> dict[str, Any]:
        asked = self.settings.at_least
        return summary.describe(self.real) | {
            "format_version": summary.version_for(self.real, self.target),
            **stored_fields(self.real.election),
            "target": self.target.to_dict(),
            "possible": self.possible,
            "notes": self.notes,
            "changes": self.settings.changes,
            "method": self.settings.method,
            "lower": self.lower,
            "searched": self.searched,
            "upper": self.upper,
            "exact": self.exact,
            "proved": self.proved,
            "assumptions": self.assumptions,
            "at_least": None if asked is None else {"ballots": asked, "answer": self.answer},
            "witness": self.witness and witness_to_dict(self.real.election, self.witness),
            "changed_tie_breaks": summary.tie_breaks(self.changed) if self.witness else [],
            "stopped": self.stopped,
            "seconds": round(self.seconds, 4),
            "history": [
                {"seconds": round(at, 4), "lower": low, "upper": high}
                for at, low, high in self.history
            ],
            "work": dict(sorted(self.work.items())),
            "settings": self.settings.to_dict(),
            "versions": versions(),
        }


def witness_to_dict(election: Election, witness: Witness) -> dict[str, Any]:
    """With the groups of each vote above the line."""
    stored = witness.to_dict()
    for row in stored["removed"] + stored["added"] if election.groups else ():
        if boxes := election.as_groups(tuple(c - 1 for c in row["ranking"])):
            row["groups"] = [box + 1 for box in boxes]
    return stored


@cache
def versions() -> dict[str, str]:
    found = {"margin-stv": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found
