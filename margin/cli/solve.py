"""margin solve"""

import argparse
from importlib import resources

from actors.engine import run_search
from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import settings_of
from margin.cli.output import answer
from margin.formats import detect
from margin.problem import pose
from margin.prover.write import write_proof
from margin.report import words
from margin.report.outputs import check_outputs, write_outputs
from margin.report.progress import Progress
from margin.report.terminal import result_text
from margin.support import interrupt
from margin.support.errors import InputError


def run(arguments: argparse.Namespace) -> int:
    settings = settings_of(arguments).resolved()
    check_outputs(settings)
    example = {} if settings.file else {"file": str(resources.files("margin") / "example.blt")}
    problem = pose(detect.read(settings.updated(example)), settings)
    progress, failures = Progress(), []
    with interrupt.catching():
        try:
            result = run_search(problem, progress.bounds, progress.say)
        finally:
            progress.clear()
        try:
            answer(result_text(result), settings)
            result = write_proof(result, lambda steps: progress.show(f"writing step {steps:,} of the proof"))
        except InputError as error:
            failures.append(str(error))
        finally:
            progress.clear()
            failures += write_outputs(result)
        if result.proved is not None:
            answer(f"{words.checked(result)} The proof is in {settings.proof}.", settings)
        if result.fault and not result.work.get("faults"):  # actors that keep dying give a range, which is an answer
            failures.append(result.fault)
        if failures:
            raise InputError("; ".join(failures))
        return INTERRUPTED if interrupt.requested.is_set() else ANSWERED
