"""margin solve"""

import argparse
from importlib import resources

from actors.engine import run_search
from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import settings_of
from margin.cli.output import answer, read_election
from margin.problem import pose
from margin.prover.write import check_result, store_proof
from margin.report.outputs import write_outputs
from margin.report.progress import Progress
from margin.report.terminal import result_text
from margin.support import interrupt
from margin.support.errors import InputError
from margin.support.locks import locked


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments).resolved()
    settings = settings.updated({"check": settings.check or "auto"})
    example = {} if settings.file else {"file": str(resources.files("margin") / "example.blt")}
    problem = pose(read_election(arguments, settings.updated(example)), settings)
    progress, failures = Progress(), list[str]()
    with locked(settings.checkpoint, "checkpoint"), interrupt.catching():
        try:
            result = run_search(problem, progress.bounds, progress.say)
        finally:
            progress.clear()
        proof = None
        try:
            result, proof = check_result(result, progress.checking)
            store_proof(result, proof)
        except InputError as error:
            proof, failures = None, [str(error)]
        finally:  # whatever became of the check, the search's result is not lost
            progress.clear()
            answer(result_text(result), settings)
            failures += write_outputs(result)
        if proof:
            answer(f"The proof is in {settings.proof}; margin verify --proof repeats its check.", settings)
        if result.fault and not result.work.get("faults"):  # actors that keep dying give a range, which is an answer
            failures.append(result.fault)
        if failures:
            raise InputError("; ".join(failures))
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED
