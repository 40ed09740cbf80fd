"""Start-up, and how time and memory grow with the input. These need no real elections."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import margin
from bench.common import Options, header, row
from margin.example import synthetic_ward

_LOAD = """
import sys, time, margin.formats.tables
from bench.common import peak_megabytes
before, started = peak_megabytes(), time.monotonic()
rankings = len(margin.read(sys.argv[1], 3).counts)
print(rankings, time.monotonic() - started, peak_megabytes() - before)
"""


def startup(options: Options) -> None:
    """Whole processes: the median of five once the kernels are compiled, and the first after an
    install.
    """
    header("command", "seconds")
    for word in ("--help", "solve"):
        seconds = []
        for _ in range(5):
            started = time.monotonic()
            subprocess.run([sys.executable, "-m", "margin", word], check=True, capture_output=True)
            seconds.append(time.monotonic() - started)
        row(f"`margin {word}`", statistics.median(seconds))
    with tempfile.TemporaryDirectory() as empty:
        started, fresh = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": empty}
        subprocess.run(
            [sys.executable, "-m", "margin", "solve"], check=True, capture_output=True, env=fresh
        )
        first = time.monotonic() - started
        row(
            f"the first `margin solve`, {first / statistics.median(seconds):.1f} times a later one",
            first,
        )
        while not any(Path(empty).rglob("ready")) and time.monotonic() < started + 300:
            time.sleep(0.2)
        row("compiling, in the background", time.monotonic() - started)


def ballots(options: Options) -> None:
    """Twenty synthetic wards, and the same with ten and a hundred times the ballots."""
    wards = [synthetic_ward(seed) for seed in range(20)]
    header("ballots a ward", "exact", "seconds", "ratio")
    first = None
    for scale in (1, 10, 100):
        results = [margin.solve(replace(ward, counts=ward.counts * scale)) for ward in wards]
        seconds = sum(result.seconds for result in results)
        first = first or seconds
        row(
            scale * wards[0].ballots,
            f"{sum(result.exact for result in results)} of 20",
            seconds,
            seconds / first,
        )


def loading(options: Options) -> None:
    """A CSV with a row for each ballot: an id, and up to six of twelve candidates
    ranked at random.
    """
    header("rows", "distinct rankings", "seconds", "MB")
    rng = np.random.default_rng(0)
    names = pa.array([*(f"Candidate {c}" for c in range(12)), "undervote"])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ballots.csv")
        for rows in (100_000, 1_000_000, 10_000_000):
            ranks = rng.permuted(np.tile(np.arange(12, dtype=np.int8), (rows, 1)), axis=1)[:, :6]
            ranks[np.arange(6) >= rng.integers(1, 7, (rows, 1))] = 12
            columns = {f"Rank {k + 1}": names.take(ranks[:, k].copy()) for k in range(6)}
            pyarrow.csv.write_csv(pa.table({"Ballot ID": np.arange(rows), **columns}), path)
            done = subprocess.run(
                [sys.executable, "-c", _LOAD, path], check=True, capture_output=True, text=True
            )
            rankings, seconds, megabytes = done.stdout.split()
            row(rows, int(rankings), float(seconds), int(megabytes))
