"""margin audit open, draw and judge"""

import argparse
from typing import Any

from margin.audit import folder, rounds
from margin.audit.plan import by_error_rate
from margin.cli import ANSWERED, REJECTED
from margin.cli.arguments import flags
from margin.cli.audit import risk_limit, whole_flag
from margin.cli.output import answer
from margin.count.verify import Rejected
from margin.report import audit as words
from margin.report.outputs import check_outputs, write_json
from margin.report.progress import Progress
from margin.report.terminal import paragraphs
from margin.settings import Settings
from margin.stored import load_result, reading_flags
from margin.support import limits, storage
from margin.support.errors import InputError

# These change whom a mark is for, so a result cannot bring them in by itself.
_CONFIRMED = ["aliases", "blank_labels", "overvote_labels", "withdrawn", "ignore_columns", "ignore_lines"]
Outcome = tuple[list[list[str]], dict[str, Any]]


def run(arguments: argparse.Namespace) -> int:
    output, progress = Settings().updated({"json": arguments.json}), Progress()
    given = {role: getattr(arguments, role, None) for role in ("file", "result", "proof", "manifest")}
    own = {name: storage.join(arguments.folder, name) for name in (folder.STATEMENT, rounds.DRAW)}
    check_outputs(output, {f"the {role}": path for role, path in given.items()} | own)
    try:
        text, fields = {"open": _open, "draw": _draw, "judge": _judge}[arguments.step](arguments, progress)
    except Rejected as error:
        progress.say(f"Rejected: {error}.")
        return REJECTED
    progress.clear()
    answer(paragraphs(*text), output)
    if output.json:
        write_json(output.json, fields)
    return ANSWERED


def _open(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    _, used = load_result(arguments.result)
    typed = {key: value for key, value in flags(arguments).items() if key not in ("file", "json", "proof")}
    if unconfirmed := reading_flags(used, [name for name in _CONFIRMED if name not in typed] or ["file"]):
        raise InputError(
            f"it was solved with {' '.join(unconfirmed)}, which changes whom a mark is for. "
            "If that is how the election was counted, give the same here",
            arguments.result,
        )
    request = folder.Request(
        ballots=arguments.file,
        result=arguments.result,
        proof=arguments.proof,
        manifest=arguments.manifest,
        cards=whole_flag(arguments, "cards", 1, limits.AUDITED_CARDS),
        risk_limit=risk_limit(arguments.risk),
        reading=folder.reading_of(used.updated(typed)),
    )
    opened = folder.create(arguments.folder, request, progress.checking)
    fields = {
        "commitment": opened.commitment,
        "lower": opened.statement["lower"],
        **_scope(opened),
        "total_cards": opened.cards.total,
        "risk_limit": request.risk_limit,
        "sample_size": rounds.first_size(opened),
        "by_error_rate": by_error_rate(opened.audit, request.risk_limit),
        "full_count_rate": opened.audit.margin / opened.cards.total,
        "warnings": words.cautions(opened),
    }
    return words.opened_text(opened, fields, arguments.folder), fields


def _draw(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    opened = folder.load(arguments.folder, progress.checking)
    sheet, cards = rounds.draw(arguments.folder, opened, arguments.seed)
    return words.drawn_text(opened, sheet, len(cards), arguments.folder), {"sheet": sheet, "cards": cards}


def _judge(arguments: argparse.Namespace, progress: Progress) -> Outcome:
    from margin.report.audit_page import audit_page  # matplotlib is slow to import

    opened = folder.load(arguments.folder, progress.checking)
    verdict, report = rounds.judge(arguments.folder, opened), storage.join(arguments.folder, "report.html")
    storage.write(report, audit_page(opened, verdict, storage.name_of(arguments.folder.rstrip("/"))).encode())
    return words.judged_text(opened, verdict, report), verdict.to_dict() | _scope(opened)


def _scope(opened: folder.Opened) -> dict[str, list[int]]:
    covered = opened.paper.covered
    return {
        "covered": [c + 1 for c in sorted(covered)],
        "not_covered": [c + 1 for c in opened.real.winners if c not in covered],
    }
