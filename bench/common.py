"""What the benchmarks share: the data folder, the reference values, and Markdown rows."""

import csv
import json
import resource
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import margin
from margin import Election, Result
from margin.jobs.executor import Job
from margin.jobs.inline import Inline
from margin.jobs.prove import Prove, prove
from margin.jobs.solve import LEAST_SECONDS, TIMES_THE_SEARCH

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    data: Path
    timeout: float | None
    jobs: int = 1
    every: int = 1  # of a set of many elections, take each so many

    def files(self, *patterns: str) -> list[Path]:
        if not self.data.is_dir():
            print(f"Skipped: there are no real elections at {self.data}; give --data.")
            raise SystemExit
        return [path for pattern in patterns for path in sorted(self.data.glob(pattern))]

    def statutory(self, *patterns: str) -> list[Path]:
        return self.files(*(f"../statutory/{pattern}" for pattern in patterns))

    def councils(self, fewest: int, most: int) -> list[Path]:
        """The New South Wales contests with this many seats."""
        paths = self.statutory("nsw-councils/*.stv")
        return [
            path
            for path in paths
            if fewest <= json.loads(path.read_bytes())["metadata"]["vacancies"] <= most
        ][:: self.every]

    def wards(self) -> list[Path]:
        return self.files("scotland/*.blt")[:: self.every]

    def each(self, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """In order, with `jobs` at a time."""
        with ProcessPoolExecutor(self.jobs) as pool:
            yield from pool.map(function, items)

    def expected(self, name: str) -> dict[tuple[str, str], dict[str, str]]:
        """The rows of a reference table, by file and rules."""
        with open(self.data.parent / "expected" / f"{name}.csv", encoding="utf-8") as file:
            return {(row["file"], row["rules"]): row for row in csv.DictReader(file)}


class Bounds(NamedTuple):
    lower: int
    upper: int
    seconds: float
    stopped: str

    @property
    def gap(self) -> int:
        return self.upper - self.lower


def bounds_of(path: Path, **settings: Any) -> Bounds:
    """Under the file's own law, unless the settings name rules."""
    election = margin.read(path)
    return bounds_in(solved(election, rules=settings.pop("rules", election.law), **settings))


def solved(election: Election | Path, **settings: Any) -> Result:
    """A search that reports a fault stops the benchmark, or its range would pass for a slow one."""
    result = margin.solve(election, **settings)
    if result.stopped == "faults":
        raise SystemExit(f"{result.real.election.title}: {result.fault}")
    return result


def bounds_in(result: Result) -> Bounds:
    return Bounds(result.lower, upper_of(result), result.seconds, result.stopped)


def upper_of(result: Result) -> int:
    """Only restricted changes may have no witness."""
    assert result.upper is not None
    return result.upper


def proved(result: Result, seconds: float | None = None) -> int:
    """What the checker confirms of a result, in this process."""
    job, seconds = Job(Inline()), seconds or max(LEAST_SECONDS, TIMES_THE_SEARCH * result.seconds)
    return job.complete(prove(job, Prove.of(result, seconds), seconds)).lower


def of(passing: Iterable[bool]) -> str:
    listed = list(passing)
    return f"{sum(listed):,} of {len(listed):,}"


def header(*cells: str) -> None:
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def row(*cells: object) -> None:
    shown = (
        f"{c:,.2f}" if isinstance(c, float) else f"{c:,}" if isinstance(c, int) else str(c)
        for c in cells
    )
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
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (
        2**20 if sys.platform == "darwin" else 2**10
    )
