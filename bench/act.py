"""The ACT's Assembly, under its own law."""

from functools import partial
from pathlib import Path

from bench.common import Options, header, row, solved, upper_of

SECONDS = 60.0


def _solved(path: Path, rules: str, seconds: float) -> tuple[str, int, int, float]:
    result = solved(path, rules=rules, timeout=seconds, check="on", engine="inline")
    winners = " ".join(str(c + 1) for c in result.real.winners)
    return winners, result.proved or 0, upper_of(result), result.seconds


def act(options: Options) -> None:
    """The six ACT elections: their winners, and their checked margins under both versions."""
    paths, expected = options.files("act-assembly/*_ballots.txt"), options.expected("act_winners")
    header("election", "rules", "winners", "checked", "witness", "known witness", "seconds")
    for rules in ("act-2016", "act"):
        solve = partial(_solved, rules=rules, seconds=options.timeout or SECONDS)
        for path, (winners, *bounds, seconds) in zip(
            paths, options.each(solve, paths), strict=True
        ):
            known = expected.get((path.name, rules), {})
            if known and winners != known["winner_numbers"]:
                raise SystemExit(f"{path.name}: the winners are {winners}")
            agree, name = "agree" if known else "", path.stem.removesuffix("_ballots")
            row(name, rules, agree, *bounds, known.get("rewrites_that_work", ""), seconds)
