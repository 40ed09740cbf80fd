"""What the Python calls return, beside `Result`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from margin.counting import summary
from margin.counting.record import Count
from margin.counting.restriction import stored_fields
from margin.counting.summary import describe
from margin.report import terminal, words
from margin.report.seats import seats_page, seats_text
from margin.report.sheet import sheet_page
from margin.report.sweep import sweep_page, sweep_text
from margin.report.terminal import count_text
from margin.search.method import Problem
from margin.search.table import Table
from margin.support.showing import Record, Shown

if TYPE_CHECKING:
    import pyarrow


def _arrow(rows: list[dict[str, Any]]) -> "pyarrow.Table":
    import pyarrow  # slow to import

    return pyarrow.Table.from_pylist(rows)


@dataclass(frozen=True)
class Counted(Shown):
    """A count. `winners` are names, and `rounds` are as in the JSON."""

    real: Count = field(repr=False)

    @property
    def winners(self) -> list[str]:
        return [self.real.election.candidates[c] for c in self.real.winners]

    @property
    def rounds(self) -> list[Record]:
        return [Record(round_.to_dict()) for round_ in self.real.announced]

    def to_dict(self) -> dict[str, Any]:
        return describe(self.real) | {"rounds": self.rounds}

    def to_table(self) -> "pyarrow.Table":
        """A row for each candidate in each round."""
        names = self.real.election.candidates
        return _arrow(
            [
                {"round": number, "candidate": c + 1, "name": names[c], "tally": tallies[c]}
                | {"elected": c in round_.seated, "excluded": c in round_.excluded}
                for number, round_ in enumerate(self.real.announced, 1)
                for tallies in [round_.tallies]
                for c in self.real.election.running
            ]
        )

    def to_html(self) -> str:
        return sheet_page(self.real)

    def to_text(self) -> str:
        return count_text(self.real)


@dataclass(frozen=True)
class SeatMargins(Shown):
    """Every candidate's margin. `margins` are as in the JSON, the closest first."""

    table: Table = field(repr=False)

    @property
    def margins(self) -> list[Record]:
        return [Record(entry) for entry in self.to_dict()["margins"]]

    def to_dict(self) -> dict[str, Any]:
        return self.table.to_dict()

    def to_table(self) -> "pyarrow.Table":
        """Without the witnesses."""
        names = self.table.whole.real.election.candidates
        rows = [{"name": names[entry.candidate - 1], **entry} for entry in self.margins]
        return _arrow(rows).drop_columns("witness")

    def to_html(self) -> str:
        return seats_page(self.table)

    def to_text(self) -> str:
        return seats_text(self.table)


@dataclass(frozen=True)
class Swept(Shown):
    """A sweep's rows, as in its `results.parquet`."""

    table: "pyarrow.Table" = field(repr=False)
    rows: list[dict[str, Any]] = field(repr=False)
    varied: tuple[str, ...]
    total: int
    skipped: int

    def to_dict(self) -> dict[str, Any]:
        return {"runs": self.table.to_pylist(), "total": self.total, "skipped": self.skipped}

    def to_table(self) -> "pyarrow.Table":
        return self.table

    def to_html(self) -> str:
        return sweep_page(self.rows, self.varied)

    def to_text(self) -> str:
        return sweep_text(self.rows, self.varied, self.total, self.skipped)


@dataclass(frozen=True)
class Verdict(Shown):
    """Whether a result holds. `lower` is None without a proof."""

    accepted: bool
    reason: str | None
    lower: int | None
    upper: int | None
    about: dict[str, Any] = field(repr=False)
    text: str = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "accepted": self.accepted,
            "reason": self.reason,
            "lower": self.lower,
            "upper": self.upper,
            **self.about,
        }

    def to_text(self) -> str:
        return self.text


@dataclass(frozen=True)
class RuledOut(Shown):
    """What `solve` answers when no change can meet the target, because of who stood."""

    problem: Problem = field(repr=False)
    obstacle: str
    possible = exact = False
    lower = upper = proved = witness = None

    def to_dict(self) -> dict[str, Any]:
        real, settings, target = self.problem.real, self.problem.settings, self.problem.target
        return summary.describe(real) | {
            "format_version": summary.version_for(real, target),
            **stored_fields(real.election),
            "target": target.to_dict(),
            "changes": settings.changes,
            "possible": False,
            "reason": self.obstacle,
            **dict.fromkeys(("lower", "upper", "proved", "witness")),
            "settings": settings.to_dict(),
        }

    def to_text(self) -> str:
        real, target = self.problem.real, self.problem.target
        verdict = f"No change of the ballots can {words.aim(real, target)}: {self.obstacle}."
        notes = terminal.footnotes(real, list(real.election.notes))
        return terminal.paragraphs(*terminal.heading(real), [verdict], notes)
