"""Methods and back ends side by side, in one run."""

import itertools
from typing import Any

import margin
from bench.common import Options, check, header, row, seconds_to, short, solved, span, upper_of
from bench.elections import GLASGOW

# The published method's best settings differ from ward to ward, so it runs under each and keeps its
# best.
RIVALS: list[dict[str, Any]] = [
    {"pieces": 2, "solver": "ortools", "group_exclusions": True},
    {"pieces": 10, "solver": "scip", "group_exclusions": True},
]


def baseline(options: Options) -> None:
    """The default method against the published one, to the same lower bound, on the
    Glasgow wards.
    """
    paths, references = options.files(GLASGOW), options.expected("paper_margins")
    header("ward", "lower bound", "`orders`, s", "`families`, s", "ratio")
    theirs = ours = 0.0
    for path in paths:
        election = margin.read(path)
        tries = [
            solved(election, method="orders", timeout=options.timeout or 25, **rival)
            for rival in RIVALS
        ]
        best = min(tries, key=lambda result: (-result.lower, seconds_to(result, result.lower)))
        check(best.lower, upper_of(best), references[path.name, "inclusive-gregory"])
        slow = seconds_to(best, best.lower)
        fast = seconds_to(solved(election, at_least=best.lower), best.lower)
        if not best.lower:
            row(short(path), 0, "", "", "")
            continue
        theirs, ours = theirs + slow, ours + fast
        row(short(path), best.lower, slow, f"{fast:.3f}", round(slow / fast))
    row("all", "", theirs, f"{ours:.3f}", round(theirs / ours))


def published(options: Options) -> None:
    """The published method's bounds here, beside the best that the paper gives."""
    us = options.files(
        *(
            f"paper/{city}*_ballots.txt"
            for city in ("Aspen", "Berkeley", "Oakland", "Pierce", "San")
        )
    )
    references = options.expected("paper_margins")
    runs: list[tuple[Any, dict[str, Any]]] = [
        (path, {}) for path in us if len(margin.read(path).candidates) <= 7
    ]
    runs += [
        (path, {"K": k})
        for path in options.files("paper/*Newlands_ballots.txt")
        for k in (5, 15, 25)
    ]
    runs += [
        (path, {"K": 5, "R": 20, "group_exclusions": True})
        for path in options.files("paper/ACT2013_ballots.txt")
    ]
    header("election", "model", "bounds here", "seconds", "solves", "the paper's best")
    for path, settings in runs:
        result = solved(
            margin.read(path), method="orders", timeout=options.timeout or 120, **settings
        )
        reference = references[path.name, "inclusive-gregory"]
        check(0 if result.assumptions else result.lower, upper_of(result), reference)
        model = ", ".join(f"{key} = {settings[key]}" for key in "KR" if key in settings) or "MINLP"
        bounds = span(result.lower, upper_of(result)) + " (conditional)" * bool(result.assumptions)
        best = span(reference["published_lower"], reference["published_upper"])
        row(short(path), model, bounds, result.seconds, result.work.get("mips", 0), best)


def solvers(options: Options) -> None:
    """SCIP against OR-Tools, and warm models against cold, for both methods."""
    glasgow = [margin.read(path) for path in options.files(GLASGOW)]
    small = [
        margin.read(path)
        for path in options.files("paper/Berkeley*_ballots.txt", "paper/Pierce*_ballots.txt")
    ]
    ways = list(itertools.product(("scip", "ortools"), (True, False)))
    header(
        "work",
        *(f"{solver}, {'warm' if warm else 'cold'}" for solver, warm in ways),
        "solves that were warm",
    )
    jobs: list[tuple[str, list[margin.Election], dict[str, Any]]] = [
        ("`families`, Glasgow", glasgow, {}),
        ("`families`, Glasgow, `remove`", glasgow, {"changes": "remove"}),
        ("`orders`, K = 10, 8 US elections", small, {"method": "orders", "K": 10}),
    ]
    for name, elections, settings in jobs:
        seconds, warmed, solves = [0.0] * len(ways), 0, 0
        for election in elections:
            # in turn, so that a drift in the machine's speed falls on all alike
            for index, (solver, warm) in enumerate(ways):
                result = solved(election, solver=solver, warm=warm, **settings)
                seconds[index] += result.seconds
                warmed += result.work.get("warm_solves", 0)
                solves += warm * (result.work.get("lps", 0) + result.work.get("mips", 0))
        row(name, *(f"{value / seconds[0]:.2f}" for value in seconds), f"{warmed / solves:.0%}")
