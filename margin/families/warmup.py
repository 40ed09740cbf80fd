"""Have the kernels compiled: here and now, or by another process while this one searches without
them.
"""

import gc
import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from margin.counting.rounds import count
from margin.election import Election
from margin.families.bounds.intervals import count_intervals
from margin.families.bounds.tree import grow_tree
from margin.families.branches.pauses import sure_states
from margin.families.branches.pricer import Pricer
from margin.families.contest import make_contest
from margin.families.family import Family, row_after
from margin.families.guides.anneal import anneal, needs_of, parcels_of
from margin.families.kernels import cache
from margin.families.kernels.compiled import KERNELS, interpret_until, is_interpreting
from margin.families.last.explorer import Explorer
from margin.families.last.last_round import Rule, Split
from margin.families.mechanisms import credits
from margin.families.mechanisms.floors import find_stakes
from margin.families.mechanisms.sawtooth import find_savings
from margin.families.method import Families
from margin.families.programs.savings import merged_columns
from margin.laws import LAWS
from margin.laws.changes import Changes
from margin.search.method import Clock, Problem
from margin.settings import Settings
from margin.solvers import open_solver
from margin.solvers.base import Solver

MOST_INTERPRETED = 20_000  # distinct rankings; with more, waiting for the compiler is quicker
MOST_WAIT = 240.0  # seconds for another process to compile, before this one does it

# An election in which moving first preferences helps, so that the hunt's kernels run too.
_BALLOTS = {(0, 2): 12, (1, 4): 12, (2, 1): 4, (3,): 3, (4,): 9}
_BUDGET = 6
_MOST_NODES = 60
_BACKGROUND = (
    "import sys; sys.path[:] = sys.argv[1:]; from margin.families.warmup import warm_up; "
    "warm_up(wait=False)"
)


def prepare(election: Election) -> None:
    """Be ready to search, as soon as can be."""
    if _is_warm():
        return
    if cache.is_ready() or cache.folder() is None or len(election.counts) > MOST_INTERPRETED:
        warm_up()
    elif not is_interpreting():
        _say(
            "Compiling the search's kernels in the background. Until that ends, in a minute or so, "
            "it runs slowly."
        )
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            words = [
                sys.executable,
                "-c",
                _BACKGROUND,
                str(Path(__file__).parents[2]),
                *filter(None, sys.path),
            ]
            subprocess.Popen(
                words, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True
            )
            end = time.monotonic() + MOST_WAIT
            interpret_until(lambda: cache.is_ready() or time.monotonic() > end)


def warm_up(wait: bool = True) -> None:
    """Load or compile every kernel.

    Only one process on a machine compiles; the others `wait` for it, or leave.
    """
    interpret_until(None)
    if _is_warm():
        return
    with ExitStack() as stack:
        if not cache.is_ready():
            import filelock  # slow to import

            _say("Compiling the search's kernels. This happens once, and takes a minute or so.")
            gc.enable()  # unlike loading, compiling makes a great deal of garbage
            try:
                if place := cache.folder():
                    stack.enter_context(
                        filelock.FileLock(place / "lock", timeout=MOST_WAIT if wait else 0)
                    )
            except OSError:  # a timeout is one
                if not wait:
                    return
            if not wait and hasattr(os, "nice"):
                os.nice(5)  # with one core, the search that someone is waiting for comes first
        _run_every_kernel()
        cache.mark_ready()


def _run_every_kernel() -> None:
    """Search a tiny election, with more budget than it needs."""
    real = count(Election.of(_BALLOTS, tuple("abcde"), 3), Settings().law)
    method, clock = Families(Problem(real, Settings()), _any_solver()), Clock(None)
    method.hunt(clock)
    root = Family.everything(0, _BUDGET, 5)
    first = root.inserted(
        0, row_after(root.table, -1, (contest := make_contest(real, Changes.REWRITE)).running)
    )
    # Only more seats, or another law, would call these from Python.
    counted = count_intervals(contest, first.table, first.transfer_values, 0, _BUDGET)
    Pricer(contest).for_family(counted, ahead=True)(first.table[0], 0.0)
    find_stakes(contest, counted)
    find_savings(contest, counted, np.full((2, 1, 5), -1, np.int64))
    merged_columns(np.zeros((1, 1)), np.ones(1), _BUDGET)
    sure_states(contest, counted, grow_tree(contest, counted), first.table[0], first.table[0])
    credits.narrow(contest, counted)
    parcels = parcels_of(contest, first.table, contest.counts)
    anneal(
        contest,
        first.table,
        parcels,
        needs_of(contest, first.table),
        np.zeros((3, len(parcels.papers))),
        0,
    )
    for rules in ("wigm", "senate"):
        scaled = count(replace(real.election, counts=1_000 * real.election.counts), LAWS[rules])
        explorer = Explorer(scaled, make_contest(scaled, Changes.REWRITE), method.solver)
        last_round = explorer.root(scaled.election.ballots)
        last = Split(Rule.VICTIM).children(
            last_round._replace(undecided=(), continuing=(last_round.undecided,))
        )[0]
        explorer.examine(last, scaled.election.ballots, 0)
    queue = [(0, root.encode())]
    for _ in range(_MOST_NODES):
        if queue and not _is_warm():
            queue += method.visit(queue.pop(0), _BUDGET, clock).children


def _any_solver() -> Solver:
    """Whichever is loaded already."""
    return open_solver("ortools" if "ortools" in sys.modules else "scip")


def _is_warm() -> bool:
    return all(function.overloads for function in KERNELS)


def _say(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr)
