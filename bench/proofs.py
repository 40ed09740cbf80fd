"""Proofs: how much of each lower bound they establish, how large they are, and how long they take."""

import statistics
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import margin
from bench.common import Options, header, of, row, short
from margin.checker.check import check
from margin.checker.question import Question
from margin.prover.prove import Prover
from margin.search.method import Clock
from margin.solvers import open_solver


class Proof(NamedTuple):
    lower: int
    proved: int
    size: int
    search: float
    writing: float
    checking: float


def proofs(options: Options) -> None:
    """Search, prove and check four sets. `--timeout` limits each search and each proof."""
    sets = [
        ("the paper's, Glasgow's among them", options.files("paper/*_ballots.txt"), "inclusive-gregory"),
        ("NSW, 2 to 4 seats", options.councils(2, 4), "nsw-council"),
        ("Scottish wards", options.files("scotland/*.blt"), "scottish"),
        ("Tasmania 2019", options.statutory("senate/tas_2019.stv"), "wigm"),
    ]
    header(
        "set",
        "proved in full",
        "bytes: median, most",
        "check, s: median, most",
        "writing / search",
        "check / search",
        "short",
    )
    for name, paths, rules in sets:
        found = list(options.each(partial(_prove, rules, options.timeout or 600), paths))
        sizes, checks, search = (
            [own.size for own in found],
            [own.checking for own in found],
            sum(own.search for own in found),
        )
        partial_ = [
            f"{short(path)} {own.proved:,} of {own.lower:,}"
            for path, own in zip(paths, found, strict=True)
            if own.proved < own.lower
        ]
        row(
            f"{name}, `{rules}`",
            of(own.proved == own.lower for own in found),
            f"{statistics.median_low(sizes):,}, {max(sizes):,}",
            f"{statistics.median(checks):.2f}, {max(checks):.0f}",
            *(f"{total / search:.1f}" for total in (sum(own.writing for own in found), sum(checks))),
            "; ".join(partial_),
        )


def _prove(rules: str, seconds: float, path: Path) -> Proof:
    result = margin.solve(margin.read(path), rules=rules, timeout=seconds)
    real, started = result.real, time.monotonic()
    proof = Prover(real, "rewrite", open_solver("scip"), result.upper).prove(result.lower, Clock(seconds))
    written = time.monotonic()
    proved = check(Question(real.election, real.law, real.winners, "rewrite"), proof)
    return Proof(result.lower, proved, len(proof), result.seconds, written - started, time.monotonic() - written)
