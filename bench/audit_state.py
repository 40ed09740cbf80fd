"""A whole state's audit, from the commission's file to the verdict, on simulated paper."""

import csv
import random
import tempfile
import time
from pathlib import Path

import margin
from bench.common import Options, header, row
from margin.audit.folder import RECORDS
from margin.audit.paper import OWN_COLUMNS
from margin.audit.slips import misread
from margin.counting.record import Count
from margin.election import Ranking

RATE, SEED = 0.02, "27182818284590452353"


def audit_state(options: Options) -> None:
    """Tasmania 2019 with a slip on 2% of its cards. `--timeout` is for the search."""
    (file,) = options.files("../exports/aec-senate-formalpreferences-24310-TAS.csv.gz")
    with tempfile.TemporaryDirectory() as place:
        result, proof, folder = (Path(place) / name for name in ("result.json", "proof", "audit"))
        seconds = options.timeout or 60
        solved = margin.solve(
            file, seats=6, rules="senate", changes="any", timeout=seconds, json=result, proof=proof
        )
        started = time.monotonic()
        opened = margin.audit.open(folder, file=file, result=result, proof=proof, error_rate=RATE)
        with open(folder / RECORDS, encoding="utf-8") as listing:
            records = {line["card"]: line["ranking"] for line in csv.DictReader(listing)}
        step, rounds = margin.audit.draw(folder, seed=SEED), 0
        while step.sheet:
            _fill(folder / step.sheet, solved.real, records)
            step, rounds = margin.audit.judge(folder), rounds + 1
    (forecast,) = (line for line in opened.forecast if line["rate"] == RATE)
    header("lower bound", "kind", "forecast", "by mismatches", "cards", "differ", "rounds", "s")
    expected = forecast["comparison"], forecast["mismatch"]
    used = step.checked, step.mismatches, rounds, round(time.monotonic() - started)
    row(opened.lower, step.kind, *expected, *used)
    print(f"The advice is: {step.advice}. {step.nearest}")


def _fill(sheet: Path, real: Count, records: dict[str, str]) -> None:
    with open(sheet, encoding="utf-8-sig", newline="") as file:
        headings, *lines = csv.reader(file)
    for line in lines:
        paper, rng = tuple(int(c) - 1 for c in records[line[0]].split()), random.Random(line[0])
        if paper and rng.random() < RATE:
            paper = misread(real, paper, rng)
        line[OWN_COLUMNS.index("status")] = "read"
        for rank, box in enumerate(_boxes(real, paper), 1):
            line[len(OWN_COLUMNS) + box] = str(rank)
    with open(sheet, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([headings, *lines])


def _boxes(real: Count, paper: Ranking) -> list[int]:
    """The groups' boxes come before the candidates'."""
    election = real.election
    return list(election.as_groups(paper)) or [len(election.groups) + c for c in paper]
