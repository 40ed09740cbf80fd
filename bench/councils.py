"""Whole Scottish councils of 2022."""

import tempfile
import time
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import yaml

import margin
from bench.common import Options, header, of, row
from margin.counting.parties import labels_of

# The labels of one party hold one of these, and no other party's do.
WORDS = {
    "SNP": ("scottish national party",),
    "Conservative": ("conservative",),
    "Labour": ("scottish labour", "glasgow labour", "aberdeen labour", "labour and co"),
    "Liberal Democrat": ("liberal democrat",),
    "Green": ("scottish green",),
}


def control(options: Options) -> None:
    """Each council's margin of control. `--timeout` is for each council."""
    councils = defaultdict(list)
    for path in options.files("scotland/*_2022_*.blt"):
        if "by_election" not in path.name:
            councils[path.name.partition("_2022_")[0]].append(path)
    names, started = sorted(councils)[:: options.every], time.monotonic()
    job = partial(_council, options.timeout or 20)
    header("council", "wards", "seats", "majority", "control", "checked", "losses exact")
    open_, losses = [], []
    for name, found in zip(names, options.each(job, map(councils.get, names)), strict=True):
        if isinstance(found, str):
            row(name, len(councils[name]), found, *"----")
            continue
        bounds = found["control"]
        open_ += [bounds] * bounds["possible"]
        own = [party["loses"] for party in found["parties"] if party["loses"]["possible"]]
        losses += (exact := [loss["lower"] == loss["upper"] for loss in own])
        known = f"{bounds['lower']}-{bounds['upper']}" if bounds["possible"] else "cannot change"
        shown = bounds["party"] or "none", known, bounds["proved"] or "-", of(exact)
        row(name, len(found["wards"]), found["seats"], *shown)
    print(f"Exact and checked: {of(bounds['proved'] == bounds['upper'] for bounds in open_)}.")
    near = (bounds["upper"] and bounds["proved"] >= 0.9 * bounds["upper"] for bounds in open_)
    print(f"Checked to within a tenth: {of(map(bool, near))}. Losses exact: {of(losses)}.")
    print(f"{time.monotonic() - started:.0f} s in all.")


def _council(seconds: float, wards: list[Path]) -> dict[str, Any] | str:
    """The answer, or why it was refused."""
    elections = [margin.read(path) for path in wards]
    labels = {label for election in elections for label in labels_of(election).values()}
    joins = {
        party: sorted(label for label in labels if any(word in label.lower() for word in words))
        for party, words in WORDS.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "parties.yaml").write_text(yaml.safe_dump(joins))
        try:
            return margin.council(
                elections, rules="scottish", parties=file, timeout=seconds
            ).to_dict()
        except margin.InputError as error:
            return str(error)
