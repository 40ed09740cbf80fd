"""margin sweep"""

import argparse
import time
from collections.abc import Callable

from margin import interrupt, storage
from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import flags
from margin.errors import InputError
from margin.problem import open_method
from margin.report.progress import Progress
from margin.report.sweep import sweep_page, sweep_text
from margin.search.loop import Search
from margin.sweep.plan import load_plan
from margin.sweep.runs import Runs


def run(arguments: argparse.Namespace) -> int:
    plan = load_plan(arguments.plan, flags(arguments))
    runs, progress, started = Runs(plan), Progress(), time.monotonic()

    def tick(solvers: int) -> None:
        progress.runs(runs.done, runs.total, solvers, time.monotonic() - started)

    with interrupt.catching():
        try:
            if plan.settings.engine == "inline":
                _sweep_here(runs, tick)
            else:
                from actors.sweep import sweep_on_ray

                sweep_on_ray(runs, tick)
        finally:
            progress.clear()
            runs.folder.write_tables(runs.rows)
        print(sweep_text(runs.rows, plan.varied, runs.total, runs.skipped))
        print(f"Results are in {runs.folder.path('results.parquet')}.", flush=True)
        page = plan.settings.html or runs.folder.path("index.html")
        storage.write(page, sweep_page(runs.rows, plan.varied).encode())
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED


def _sweep_here(runs: Runs, tick: Callable[[int], None]) -> None:
    while not interrupt.requested.is_set() and (run := runs.take()):
        try:
            method = open_method(run.problem)
            search = Search(runs.checkpointed(run), lambda *_: tick(1))
            result = search.finish(search.run_here(method, search.begin(method)), keep_finished=False)
        except InputError as error:
            runs.fail(run, str(error))
        except Exception as error:  # one failed run must not cost the rest
            runs.fail(run, f"{type(error).__name__}: {error}")
        else:
            runs.succeed(run, result)
