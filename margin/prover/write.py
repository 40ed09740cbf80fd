"""From a result to its proof on disk."""

from collections.abc import Callable
from dataclasses import replace

from margin.search.method import Clock
from margin.search.result import Result
from margin.solvers import open_solver
from margin.support import interrupt, storage

LEAST_SECONDS = 900.0
TIMES_THE_SEARCH = 40  # if it takes longer than both, what has been proved by then is written


def write_proof(result: Result, progress: Callable[[int], None] = lambda steps: None) -> Result:
    """The result, saying what was proved. It does nothing unless the settings ask for a proof."""
    settings = result.settings
    if not settings.proof:
        return result
    from margin.prover.prove import Prover

    prover = Prover(result.real, settings.changes, open_solver(settings.solver), result.upper)
    clock = Clock(max(LEAST_SECONDS, TIMES_THE_SEARCH * result.seconds))
    proof = prover.prove(result.lower, clock, progress)
    if interrupt.requested.is_set() and prover.lower < result.lower:
        return result  # a proof that was cut short must not replace a good one
    storage.write(settings.proof, proof)
    return replace(result, proved=prover.lower)
