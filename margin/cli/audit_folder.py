"""margin audit open, draw and judge"""

import argparse

from margin.api.audit import AuditStep, draw_cards, judge_rounds, open_audit, preview_round
from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.counting.verify import Rejected
from margin.report.progress import Progress
from margin.settings import Settings
from margin.support.errors import InputError


def run(arguments: argparse.Namespace) -> int:
    progress = Progress()
    try:
        step = _take_step(arguments, progress)
    except Rejected as error:
        progress.say(f"Rejected: {error}.")
        return REJECTED
    finally:
        progress.clear()
    answer(step.to_text(), Settings(json=arguments.json))
    if step.failures:
        raise InputError("; ".join(step.failures))
    return ANSWERED


def _take_step(given: argparse.Namespace, progress: Progress) -> AuditStep:
    if given.step == "draw":
        return draw_cards(given.folder, given.seed, given.json, progress)
    if given.step == "judge":
        return (preview_round if given.preview else judge_rounds)(
            given.folder, given.json, progress
        )
    options = {key: value for key, value in flags(given).items() if key not in ("file", "proof")}
    inputs = given.file, given.result, given.proof, given.manifest
    return open_audit(
        given.folder,
        *inputs,
        given.cards,
        given.risk,
        options,
        progress,
        given.readings,
        given.kind,
        given.error_rate,
    )
