"""Many seats, and whole states."""

from functools import partial
from pathlib import Path
from typing import Any

import margin
from bench.common import Options, bounds_of, header, of, peak_megabytes, row, span
from bench.synthetic_state import synthetic_state

_HARD: list[tuple[str, str, dict[str, Any]]] = [
    ("Tasmania 2019", "../statutory/senate/tas_2019.stv", {"rules": "wigm", "timeout": 600}),
    ("Tasmania 2019", "../statutory/senate/tas_2019.stv", {"rules": "senate", "timeout": 600}),
    ("NSW Legislative Council 2023", "../statutory/large/*.zip", {"rules": "scottish", "timeout": 600}),
    ("a synthetic state", "", {"rules": "wigm", "timeout": 600}),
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
    """The New South Wales contests of seven or more seats, under the rules that have no ledger."""
    paths, seconds = options.councils(7, 15), options.timeout or 60
    header("rules", "limit, s", "exact, 2021", "exact, 2024", "gap within a tenth")
    for rules in ("wigm", "inclusive-gregory"):
        found = dict(zip(paths, options.each(partial(bounds_of, rules=rules, timeout=seconds), paths), strict=True))
        years = (of(not own.gap for path, own in found.items() if year in path.name) for year in ("2021", "2024"))
        row(f"`{rules}`", round(seconds), *years, of(10 * own.gap <= own.upper for own in found.values()))


def hard(options: Options) -> None:
    """The largest and hardest elections, each on one core. `--timeout` shortens the longer limits."""
    jobs = [
        (
            options.files(pattern)[0] if pattern else None,
            settings | {"timeout": min(settings["timeout"], options.timeout or 600)},
        )
        for _, pattern, settings in _HARD
    ]
    header("election", "settings", "distinct rankings", "margin", "seconds", "peak MB")
    for (name, _, settings), job in zip(_HARD, options.each(_solve, jobs), strict=True):
        row(name, ", ".join(f"`{value}`" for key, value in settings.items() if key != "timeout"), *job)


def _solve(job: tuple[Path | None, dict[str, Any]]) -> tuple[object, ...]:
    """The peak is its process's, so it may be an earlier election's."""
    path, settings = job
    election = margin.read(path) if path else synthetic_state()
    result = margin.solve(election, **settings)
    return len(election.counts), span(result.lower, result.upper), round(result.seconds), peak_megabytes()
