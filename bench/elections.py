"""Margins and times on real elections."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet

import margin
from bench.common import Options, check, header, peak_megabytes, row, short, solved, span, upper_of

GLASGOW = "paper/GCC*_ballots.txt"


def paper(options: Options) -> None:
    """The paper's 44 elections on one core, beside its bounds and pymarginstv's times."""
    paths = options.files("paper/*_ballots.txt")
    references, peers = options.expected("paper_margins"), options.expected("peers")
    header(
        "election",
        "margin",
        "seconds",
        "the paper's best",
        "`wigm` margin",
        "`wigm` seconds",
        "pymarginstv seconds",
    )
    glasgow = 0.0
    for path in paths:
        election, reference = margin.read(path), references[path.name, "inclusive-gregory"]
        result = solved(election, timeout=options.timeout or 300)
        check(result.lower, upper_of(result), reference)
        glasgow += result.seconds * path.match(GLASGOW)
        others: list[object] = ["", "", ""]
        if peer := peers.get((path.name, "wigm")):
            wigm = solved(election, rules="wigm", timeout=options.timeout or 300)
            check(wigm.lower, upper_of(wigm), {"lower": "0", "upper": peer["starting_upper"]})
            others = [span(wigm.lower, upper_of(wigm)), wigm.seconds, peer["pymarginstv_seconds"]]
        published = span(reference["published_lower"], reference["published_upper"])
        row(short(path), span(result.lower, upper_of(result)), result.seconds, published, *others)
    print(f"\nThe Glasgow wards took {glasgow:.1f} s in all. Peak memory: {peak_megabytes()} MB.")


def large(options: Options) -> None:
    """The ACT Assembly and the later Senate contests on one core."""
    paths = options.files("act-assembly/*_ballots.txt", "formats/*.json")
    header(
        "election", "candidates", "seats", "ballots", "margin", "seconds", "lower bound after 1 s"
    )
    for path in paths:
        election = margin.read(path)
        result = solved(election, timeout=options.timeout or 600)
        early = max((lower for seconds, lower, _ in result.history if seconds <= 1), default=0)
        size = len(election.candidates), election.seats, election.ballots
        row(short(path), *size, span(result.lower, upper_of(result)), result.seconds, early)
    print(f"\nPeak memory: {peak_megabytes()} MB.")


def scotland(options: Options) -> None:
    """1,100 Scottish wards under three rule sets, as whole `margin sweep` processes on two cores.

    Starts Ray.
    """
    paths = [str(path.resolve()) for path in options.files("scotland/*.blt")]
    references = options.expected("scotland_margins")
    header(
        "rules", "exact", "widest gap", "median search, s", "longest search, s", "whole sweep, s"
    )
    for rules in ("inclusive-gregory", "wigm", "scottish"):
        with tempfile.TemporaryDirectory() as folder:
            plan = {
                "elections": paths,
                "output": "out",
                "rules": rules,
                "workers": 2,
                "timeout": options.timeout or 60,
            }
            Path(folder, "plan.yaml").write_text(json.dumps(plan))
            started = time.monotonic()
            subprocess.run(
                [sys.executable, "-m", "margin", "sweep", f"{folder}/plan.yaml"],
                check=True,
                capture_output=True,
            )
            whole = time.monotonic() - started
            runs = pyarrow.parquet.read_table(f"{folder}/out/results.parquet").to_pylist()
        for run in runs:
            check(run["lower"], run["upper"], references.get((run["election"], rules)))
        seconds = [run["seconds"] for run in runs]
        exact, gap = (
            sum(run["exact"] for run in runs),
            max(run["upper"] - run["lower"] for run in runs),
        )
        row(
            f"`{rules}`",
            f"{exact:,} of {len(runs):,}",
            gap,
            f"{statistics.median(seconds):.3f}",
            max(seconds),
            whole,
        )


def changes(options: Options) -> None:
    """Added and removed ballots, and a mix, on the Glasgow wards, on one core."""
    elections = [margin.read(path) for path in options.files(GLASGOW)]
    header("changes", "exact", "longest, s", "total, s")
    for kind in ("add", "remove", "any"):
        results = [
            solved(election, changes=kind, timeout=options.timeout or 60) for election in elections
        ]
        seconds = [result.seconds for result in results]
        row(
            f"`{kind}`",
            f"{sum(result.exact for result in results)} of {len(results)}",
            max(seconds),
            sum(seconds),
        )
