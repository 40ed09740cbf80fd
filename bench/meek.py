"""Margins under Meek's method."""

import csv
from functools import partial
from pathlib import Path

import margin
from bench.common import Options, check, header, of, row, solved, upper_of


def meek(options: Options) -> None:
    """Societies' and Stack Exchange's files, the Scottish wards and Portland, searched and checked
    under `meek`.
    """
    sets = [
        ("counted by Meek", options.files("../meek/*.blt"), 10.0),
        ("Scottish wards", options.wards(), 10.0),
        ("Portland", options.statutory("portland/*.stv"), 60.0),
    ]
    with open(options.data.parent / "meek" / "margins.csv", encoding="utf-8") as file:
        references = {entry["file"]: entry for entry in csv.DictReader(file)}
    header("set", "limit, s", "exact", "widest gap", "checked", "longest search, s")
    for name, paths, seconds in sets:
        found = list(options.each(partial(_solve, options.timeout or seconds), paths))
        for path, (lower, upper, _, _) in zip(paths, found, strict=True):
            check(lower, upper, references.get(path.name))
        gaps = [upper - lower for lower, upper, _, _ in found]
        checked, longest = of(outcome[2] for outcome in found), max(outcome[3] for outcome in found)
        row(
            name,
            round(options.timeout or seconds),
            of(not gap for gap in gaps),
            max(gaps),
            checked,
            longest,
        )


def _solve(seconds: float, path: Path) -> tuple[int, int, bool, float]:
    result = solved(margin.read(path), rules="meek", timeout=seconds, check="on")
    return result.lower, upper_of(result), result.proved == result.lower, result.seconds
