"""Margins under the statutes."""

import statistics
from functools import partial
from pathlib import Path

from bench.common import Bounds, Options, bounds_of, check, header, of, row, short, span

SHORT_SEARCH = 3.0  # seconds
_TERRITORIES = (
    "paper/ACT201?_ballots.txt",
    "formats/*NT.json",
    "formats/*ACT.json",
    "../statutory/senate/[an]*.stv",
)


def wards(options: Options) -> None:
    """The 295 New South Wales contests of two to four seats, under their law."""
    seconds = options.timeout or 10.0
    found = list(options.each(partial(bounds_of, timeout=seconds), options.councils(2, 4)))
    header("limit, s", "exact", "gap at most 1", "within a tenth", "median gap", "median margin")
    row(
        round(seconds),
        of(not bounds.gap for bounds in found),
        of(bounds.gap <= 1 for bounds in found),
        of(10 * bounds.gap <= bounds.upper for bounds in found),
        *(
            statistics.median_low(getattr(bounds, name) for bounds in found)
            for name in ("gap", "upper")
        ),
    )


def councils(options: Options) -> None:
    """The 157 of five or more seats.

    Only those that are not within half after a short search get the whole time.
    """
    paths, found = options.councils(5, 15), dict[Path, Bounds]()
    header("limit, s", "within half", "at 1 below a witness over 5")
    for seconds in (SHORT_SEARCH, options.timeout or 60.0):
        found.update(
            zip(paths, options.each(partial(bounds_of, timeout=seconds), paths), strict=True)
        )
        paths = [path for path, bounds in found.items() if 2 * bounds.gap > bounds.upper]
        stuck = sum(bounds.lower <= 1 and bounds.upper > 5 for bounds in found.values())
        row(round(seconds), of(path not in paths for path in found), stuck)


def ivote(options: Options) -> None:
    """Added ballots in the councils of 2021, against Conway and Teague's witnesses."""
    options.files()
    theirs = {
        name: published
        for (name, rules), published in options.expected("published_margins").items()
        if rules == "nsw-council"
    }
    solve = partial(bounds_of, changes="add", timeout=options.timeout or 10)
    pairs = list(
        zip(
            options.each(solve, [options.data.parent / name for name in theirs]),
            theirs.values(),
            strict=True,
        )
    )
    for ours, reference in pairs:
        check(ours.lower, ours.upper, {"lower": "0", "upper": reference["upper"]})
    header("our witness is no larger", "is smaller")
    row(
        of(ours.upper <= int(other["upper"]) for ours, other in pairs),
        of(ours.upper < int(other["upper"]) for ours, other in pairs),
    )


def statutes(options: Options) -> None:
    """The Senate's territories, Portland and Minneapolis under their laws."""
    header("contest", "margin", "gap", "seconds")
    cities = options.statutory("portland/*d[124]*.stv", "minneapolis/*.stv")
    for paths, settings in (
        (options.files(*_TERRITORIES), {"rules": "senate", "timeout": 120}),
        (cities, {"timeout": 10}),
    ):
        for path, bounds in zip(
            paths, options.each(partial(bounds_of, **settings), paths), strict=True
        ):
            row(short(path), span(bounds.lower, bounds.upper), bounds.gap, bounds.seconds)
