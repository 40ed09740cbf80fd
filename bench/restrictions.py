"""Margins when only later preferences are rewritten."""

from functools import partial
from pathlib import Path

import margin
from bench.common import Options, header, of, row, solved

WARD_SECONDS, TERRITORY_SECONDS = 10.0, 60.0


def _solved(path: Path, seconds: float) -> tuple[int, int | None, bool, float]:
    election = margin.read(path)
    rules = election.law or "scottish"
    result = solved(election, rules=rules, keep_first=True, timeout=seconds, check="off")
    return result.lower, result.upper, result.possible, result.seconds


def keep_first(options: Options) -> None:
    """--keep-first on the Scottish wards and the Senate's territories."""
    wards = options.wards()
    found = list(options.each(partial(_solved, seconds=options.timeout or WARD_SECONDS), wards))
    header("wards", "settled", "exact", "shown impossible", "no witness, and not ruled out")
    row(
        len(wards),
        of(lower == upper or not possible for lower, upper, possible, _ in found),
        sum(lower == upper for lower, upper, _, _ in found),
        sum(not possible for _, _, possible, _ in found),
        sum(possible and upper is None for _, upper, possible, _ in found),
    )
    paths = options.statutory("senate/nt_*.stv", "senate/act_*.stv")
    ranges = options.each(partial(_solved, seconds=options.timeout or TERRITORY_SECONDS), paths)
    header("territory", "lower", "upper", "seconds")
    for path, (lower, upper, possible, seconds) in zip(paths, ranges, strict=True):
        row(path.stem, lower, upper or ("none found" if possible else "impossible"), seconds)
