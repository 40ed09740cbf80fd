"""margin sweep"""

import argparse
import time
from collections import Counter
from functools import cache

from actors.sweep import run_sweep
from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.report.progress import Progress
from margin.report.sweep import sweep_page, sweep_text
from margin.support import interrupt, storage
from margin.support.locks import locked
from margin.sweeps.plan import load_plan
from margin.sweeps.runs import Runs


def run(arguments: argparse.Namespace) -> int:
    plan = load_plan(arguments.plan, flags(arguments))
    progress, started = Progress(), time.monotonic()
    runs = Runs(plan, cache(progress.say))  # the command and its driver may both come upon the same thing

    def tick(done: int, total: int, solvers: int) -> None:
        progress.runs(done, total, solvers, time.monotonic() - started)

    with locked(runs.folder.path("results.parquet"), "sweep"), interrupt.catching():
        try:
            rows, total, skipped = run_sweep(runs, tick)
        finally:
            progress.clear()
        answer(sweep_text(rows, plan.varied, total, skipped), plan.settings)
        ways = Counter(row["read_as"].partition(":")[0].rstrip(".") for row in rows if row["read_as"])
        answer(
            "; ".join(f"{way} in {number:,} run(s)" for way, number in ways.items()) + "." * bool(ways), plan.settings
        )
        try:
            runs.folder.write_tables(rows)
            answer(f"Results are in {runs.folder.path('results.parquet')}.", plan.settings)
        finally:
            storage.write(plan.settings.html or runs.folder.path("index.html"), sweep_page(rows, plan.varied).encode())
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED
