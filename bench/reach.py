"""Many seats, and whole states."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import actors
import margin
from bench.common import (
    Options,
    bounds_of,
    header,
    of,
    peak_megabytes,
    proved,
    row,
    solved,
    span,
    upper_of,
)
from bench.synthetic_state import synthetic_state

CHECK_SECONDS = 600
Job = tuple[str, str, dict[str, Any]]
_TASMANIA = "../statutory/senate/tas_2019.stv"
_STATES: list[Job] = [
    ("a synthetic state", "", {"rules": "wigm", "timeout": 600}),
    ("Tasmania 2019, 7 seats", _TASMANIA, {"rules": "wigm", "seats": 7, "timeout": 600}),
    ("Tasmania 2019", _TASMANIA, {"rules": "wigm", "timeout": 120}),
    *(
        (f"Tasmania 2019, {n} seats", _TASMANIA, {"rules": "wigm", "seats": n, "timeout": 90})
        for n in (4, 5)
    ),
]
_HARD: list[Job] = [
    (
        "NSW Legislative Council 2023",
        "../statutory/large/*.zip",
        {"rules": "scottish", "timeout": 600},
    ),
    ("Portland 3", "../statutory/portland/*d3*", {"rules": "wigm", "timeout": 30}),
    ("Portland 3", "../statutory/portland/*d3*", {"rules": "portland", "timeout": 30}),
    ("Meath", "paper/Meath*ballots.txt", {"rules": "wigm", "changes": "remove", "timeout": 60}),
    (
        "Ginninderra 2008",
        "act-assembly/Ginninderra08_ballots.txt",
        {"rules": "wigm", "changes": "remove", "timeout": 60},
    ),
]


def seats(options: Options) -> None:
    """The New South Wales contests of seven or more seats, under rules that have no ledger."""
    paths, seconds = options.councils(7, 15), options.timeout or 60
    header("rules", "limit, s", "exact", "gap within a tenth")
    found = list(options.each(partial(bounds_of, rules="wigm", timeout=seconds), paths))
    row(
        "`wigm`",
        round(seconds),
        of(not bounds.gap for bounds in found),
        of(10 * bounds.gap <= bounds.upper for bounds in found),
    )


def states(options: Options) -> None:
    """Whole states, each on one core. `--timeout` shortens the longer limits."""
    _table(options, _STATES)


def senate(options: Options) -> None:
    """Tasmania under its own law, for any mix of changes: on two cores, and then proved on one.

    Starts Ray.
    """
    path, seconds = options.files(_TASMANIA)[0], options.timeout or 600
    result = actors.solve(
        margin.read(path), rules="senate", changes="any", workers=2, timeout=seconds, check="off"
    )
    header("step", "margin", "seconds")
    row("search", span(result.lower, upper_of(result)), round(result.seconds))
    started = time.monotonic()
    row(
        "write and check",
        span(proved(result, CHECK_SECONDS), upper_of(result)),
        round(time.monotonic() - started),
    )


def hard(options: Options) -> None:
    """Other hard elections, each on one core. `--timeout` shortens the longer limits."""
    _table(options, _HARD)


def _table(options: Options, listed: list[Job]) -> None:
    jobs = [
        (
            options.files(pattern)[0] if pattern else None,
            settings | {"timeout": min(settings["timeout"], options.timeout or 600)},
        )
        for _, pattern, settings in listed
    ]
    header("election", "settings", "distinct rankings", "margin", "seconds", "peak MB")
    for (name, _, settings), job in zip(listed, options.each(_solve, jobs), strict=True):
        row(
            name,
            ", ".join(
                f"`{value}`" for key, value in settings.items() if key not in ("timeout", "seats")
            ),
            *job,
        )


def _solve(job: tuple[Path | None, dict[str, Any]]) -> tuple[object, ...]:
    """The peak is its process's, so it may be an earlier election's."""
    path, settings = job
    election = margin.read(path) if path else synthetic_state()
    result = solved(election, **settings)
    return (
        len(election.counts),
        span(result.lower, upper_of(result)),
        round(result.seconds),
        peak_megabytes(),
    )
