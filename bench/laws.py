"""Margins under the statutes."""

import statistics
from dataclasses import replace
from functools import partial
from pathlib import Path

import margin
from bench.common import (
    Bounds,
    Options,
    bounds_in,
    bounds_of,
    check,
    header,
    of,
    proved,
    row,
    short,
    solved,
    span,
)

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


def _council(seconds: float, path: Path) -> tuple[Bounds, bool]:
    """Its bounds, and whether the checker confirms half of the upper."""
    election = margin.read(path)
    for limit in (SHORT_SEARCH, seconds):
        result = solved(election, rules="nsw-council", timeout=limit)
        bounds = bounds_in(result)
        if (half := -(-bounds.upper // 2)) <= bounds.lower:
            return bounds, proved(replace(result, lower=half), seconds) >= half
    return bounds, False


def councils(options: Options) -> None:
    """The 157 of five or more seats.

    Only those that are not within half after a short search get the whole time.
    """
    paths, seconds = options.councils(5, 15), options.timeout or 60.0
    found, checked = zip(*options.each(partial(_council, seconds), paths), strict=True)
    header("limit, s", "within half", "checked to half", "within a tenth or two ballots")
    row(
        round(seconds),
        of(2 * bounds.gap <= bounds.upper for bounds in found),
        of(checked),
        of(bounds.gap <= max(2, bounds.upper / 10) for bounds in found),
    )
    for path, bounds, is_checked in zip(paths, found, checked, strict=True):
        if not is_checked:
            print(f"{short(path)}: {span(bounds.lower, bounds.upper)}")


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
