"""Choose where a sweep runs. If Ray is lost, the runs that are left go on in this process."""

from collections.abc import Callable
from functools import partial

from actors.driver import RayLost, driving
from actors.link import Link
from margin.problem import open_method
from margin.search.loop import Search
from margin.support import interrupt
from margin.support.errors import InputError
from margin.sweeps.plan import Plan
from margin.sweeps.runs import Outcome, Runs

Tick = Callable[[int, int, int], None]
"""Told the runs that are done, the runs in all, and the solvers at work."""


def run_sweep(runs: Runs, tick: Tick) -> Outcome:
    settings = runs.plan.settings
    if settings.engine != "inline" and (first := runs.take()):  # if all were done before, no cluster is needed
        runs.put_back(first)
        outcome, began = None, False
        try:
            with driving(settings, partial(_work_through, runs.plan)) as driver:
                for kind, *carried in driver.messages():
                    began = True
                    if kind == "final":
                        outcome = carried[0]
                    elif kind == "tick":
                        tick(*carried)
                    elif kind == "row":
                        runs.adopt(*carried)
                    else:
                        runs.say(*carried)
        except RayLost as error:
            if settings.engine == "ray" and not began:
                raise
            if outcome is None:
                runs.say(f"Warning: {error}. Going on in one process; finished runs are kept.")
        if outcome is not None:
            return outcome
    _sweep_here(runs, tick)
    return runs.outcome()


def _work_through(plan: Plan, link: Link, most: int) -> None:
    from actors.driven_sweep import work_through  # imports Ray

    work_through(plan, link, most)


def _sweep_here(runs: Runs, tick: Tick) -> None:
    while not interrupt.requested.is_set() and (run := runs.take()):
        try:
            method = open_method(run.problem)
            search = Search(runs.checkpointed(run), lambda *_: tick(runs.done, runs.total, 1), runs.say)
            result = search.finish(search.run_here(method, search.begin(method)), keep_finished=False)
        except InputError as error:
            runs.fail(run, str(error))
        except Exception as error:  # one failed run must not cost the rest
            runs.fail(run, f"{type(error).__name__}: {error}")
        else:
            runs.succeed(run, result)
