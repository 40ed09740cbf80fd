"""What the benchmarks share: the data folder, the reference values, and Markdown rows."""

import csv
import resource
import sys
from dataclasses import dataclass
from pathlib import Path

from margin import Result


@dataclass(frozen=True)
class Options:
    data: Path
    timeout: float | None

    def files(self, *patterns: str) -> list[Path]:
        if not self.data.is_dir():
            print(f"Skipped: there are no real elections at {self.data}; give --data.")
            raise SystemExit
        return [path for pattern in patterns for path in sorted(self.data.glob(pattern))]

    def expected(self, name: str) -> dict[tuple[str, str], dict[str, str]]:
        """The rows of a reference table, by file and rules."""
        with open(self.data.parent / "expected" / f"{name}.csv", encoding="utf-8") as file:
            return {(row["file"], row["rules"]): row for row in csv.DictReader(file)}


def header(*cells: str) -> None:
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def row(*cells: object) -> None:
    shown = (f"{c:,.2f}" if isinstance(c, float) else f"{c:,}" if isinstance(c, int) else str(c) for c in cells)
    print(f"| {' | '.join(shown)} |")


def span(lower: int | str, upper: int | str) -> str:
    return f"{int(lower):,}" if lower == upper else f"{int(lower):,}-{int(upper):,}"


def short(path: Path) -> str:
    return path.stem.removesuffix("_ballots").replace("GCC_07_", "Glasgow ")


def check(lower: int, upper: int, reference: dict[str, str] | None) -> None:
    """A benchmark that gives a wrong answer must not pass for a fast one."""
    if reference and (lower > int(reference["upper"]) or upper < int(reference["lower"])):
        raise SystemExit(f"{span(lower, upper)} contradicts the reference: {reference}")


def seconds_to(result: Result, lower: int) -> float:
    """When a search first proved this lower bound."""
    return next(seconds for seconds, proved, _ in result.history if proved >= lower)


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)
