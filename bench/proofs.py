"""Checking: how much of each lower bound is confirmed, and how long that takes beside
the search.
"""

import statistics
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import NamedTuple

import margin
from bench.common import Options, header, of, proved, row, solved
from margin.checker.reference import Refused, check, read_blt
from margin.jobs.solve import UNASKED_SECONDS


class Checked(NamedTuple):
    in_full: bool
    search: float
    checking: float


def sets_of(options: Options) -> list[tuple[str, list[Path], str, str]]:
    """Each set's name, files, rules and kind of change."""
    return [
        ("Scottish wards", options.wards(), "scottish", "rewrite"),
        ("the paper's", options.files("paper/*_ballots.txt"), "inclusive-gregory", "rewrite"),
        ("NT 2019, `any`", options.files("formats/*2019NT.json"), "senate", "any"),
        ("NSW, 7 or more seats, where exact", options.councils(7, 15), "wigm", "rewrite"),
    ]


def proofs(options: Options) -> None:
    """Search four sets, and write and check each proof. `--timeout` limits each search."""
    header(
        "set",
        "proved in full",
        "unasked",
        "in 10 times the search or 60 s",
        "search, s",
        "check, s",
        "ratio",
    )
    for name, paths, rules, changes in sets_of(options):
        job = partial(_check, rules, changes, options.timeout or 60, "exact" in name)
        found = list(filter(None, options.each(job, paths)))
        search, checking = (
            sum(timed.search for timed in found),
            sum(timed.checking for timed in found),
        )
        row(
            f"{name}, `{rules}`",
            of(timed.in_full for timed in found),
            sum(
                timed.in_full and timed.checking <= max(UNASKED_SECONDS, timed.search)
                for timed in found
            ),
            sum(timed.in_full and timed.checking <= max(60, 10 * timed.search) for timed in found),
            round(search),
            round(checking),
            f"{checking / search:.1f}",
        )


def reference(options: Options) -> None:
    """The reference checker, on the proofs that a plain `--proof` writes for the Scottish wards."""
    found = list(options.each(partial(_second_opinion, options.timeout or 10), options.wards()))
    seconds = [taken for taken, _ in found]
    header("accepted", "median, s", "longest, s")
    row(of(not refusal for _, refusal in found), statistics.median(seconds), max(seconds))
    for refusal, times in Counter(
        refusal.partition("fails: ")[2] for _, refusal in found if refusal
    ).items():
        print(f"Refused {times}: {refusal}")


def _second_opinion(seconds: float, path: Path) -> tuple[float, str | None]:
    """The time that it took, and its reason if it refused."""
    with tempfile.TemporaryDirectory() as folder:
        result = solved(
            path, rules="scottish", timeout=seconds, proof=(proof := Path(folder) / "proof")
        )
        started = time.monotonic()
        try:
            _, lower = check(read_blt(path.read_text("utf-8-sig", "replace")), proof.read_bytes())
        except Refused as reason:
            return time.monotonic() - started, str(reason)
    if lower != result.proved:
        raise SystemExit(f"{path.name}: the two checkers disagree")
    return time.monotonic() - started, None


def _check(
    rules: str, changes: str, seconds: float, only_exact: bool, path: Path
) -> Checked | None:
    result = solved(margin.read(path), rules=rules, changes=changes, timeout=seconds)
    if only_exact and not result.exact:
        return None
    started, limit = time.monotonic(), max(60, 10 * result.seconds) if only_exact else None
    return Checked(
        proved(result, limit) == result.lower, result.seconds, time.monotonic() - started
    )
