"""Margins under the statutes."""

import statistics
from functools import partial

from bench.common import Options, bounds_of, check, header, of, row, short, span

_TERRITORIES = ("paper/ACT201?_ballots.txt", "formats/*NT.json", "formats/*ACT.json", "../statutory/senate/[an]*.stv")


def councils(options: Options) -> None:
    """The 452 New South Wales contests under their law."""
    header(
        "seats",
        "limit, s",
        "gap at most 1",
        "within half",
        "at 1 below over 5",
        "unfinished",
        "median gap",
        "median margin",
    )
    for fewest, most, seconds in ((2, 4, 10.0), (5, 15, options.timeout or 60.0)):
        found = list(options.each(partial(bounds_of, timeout=seconds), options.councils(fewest, most)))
        row(
            f"{fewest} to {most}",
            round(seconds),
            of(own.gap <= 1 for own in found),
            of(2 * own.gap <= own.upper for own in found),
            sum(own.lower <= 1 and own.upper > 5 for own in found),
            sum(own.stopped == "timeout" for own in found),
            *(statistics.median_low(getattr(own, name) for own in found) for name in ("gap", "upper")),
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
