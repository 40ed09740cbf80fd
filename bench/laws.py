"""Margins under the statutes."""

import statistics
from functools import partial
from pathlib import Path

from bench.common import Bounds, Options, bounds_of, check, header, of, row, short, span

_TERRITORIES = ("paper/ACT201?_ballots.txt", "formats/*NT.json", "formats/*ACT.json", "../statutory/senate/[an]*.stv")


def councils(options: Options) -> None:
    """The 452 New South Wales contests under their law."""
    header(
        "seats", "limit, s", "gap within 10 or a tenth", "gap within half", "median gap", "median margin", "median, s"
    )
    longer = options.timeout or 60.0
    solved: dict[Path, Bounds] = {}  # the last row's contests are among those of the row before
    for fewest, most, seconds in ((2, 4, 10.0), (5, 15, longer), (7, 15, longer)):
        paths = options.councils(fewest, most)
        new = [path for path in paths if path not in solved]
        solved.update(zip(new, options.each(partial(bounds_of, timeout=seconds), new), strict=True))
        found = [solved[path] for path in paths]
        close, half = (
            of(own.gap <= max(10, own.upper / 10) for own in found),
            of(2 * own.gap <= own.upper for own in found),
        )
        gap, upper = (statistics.median_low(getattr(own, name) for own in found) for name in ("gap", "upper"))
        row(
            f"{fewest} to {most}",
            round(seconds),
            close,
            half,
            gap,
            upper,
            statistics.median(own.seconds for own in found),
        )


def ivote(options: Options) -> None:
    """Added ballots in the councils of 2021, against Conway and Teague's witnesses."""
    options.files()
    theirs = {
        name: own for (name, rules), own in options.expected("published_margins").items() if rules == "nsw-council"
    }
    solve = partial(bounds_of, changes="add", timeout=options.timeout or 10)
    pairs = list(
        zip(options.each(solve, [options.data.parent / name for name in theirs]), theirs.values(), strict=True)
    )
    for own, reference in pairs:
        check(own.lower, own.upper, {"lower": "0", "upper": reference["upper"]})
    header("our witness is no larger", "is smaller")
    row(
        of(own.upper <= int(other["upper"]) for own, other in pairs),
        of(own.upper < int(other["upper"]) for own, other in pairs),
    )


def statutes(options: Options) -> None:
    """The Senate's territories, Portland and Minneapolis under their laws."""
    header("contest", "margin", "gap", "seconds")
    cities = options.statutory("portland/*d[124]*.stv", "minneapolis/*.stv")
    for paths, settings in (
        (options.files(*_TERRITORIES), {"rules": "senate", "timeout": 120}),
        (cities, {"timeout": 10}),
    ):
        for path, own in zip(paths, options.each(partial(bounds_of, **settings), paths), strict=True):
            row(short(path), span(own.lower, own.upper), own.gap, own.seconds)
