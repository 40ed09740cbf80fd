"""margin audit RESULT.json: a calculator of sample sizes and risks."""

import argparse
import os
from typing import Any

from margin.audit import sample
from margin.audit.basis import basis_of
from margin.audit.risk import Audit, risk_limit
from margin.audit.sizes import by_error_rate
from margin.cli import ANSWERED
from margin.cli.arguments import flags
from margin.cli.output import answer
from margin.report import audit as words
from margin.report.outputs import check_outputs, write_json
from margin.report.terminal import paragraphs
from margin.settings import Settings
from margin.settings.kinds import whole
from margin.stored import load_result, read_records
from margin.support import limits, storage
from margin.support.errors import InputError, excerpt


def run(arguments: argparse.Namespace) -> int:
    stored, settings = load_result(arguments.result)
    settings = settings.updated(flags(arguments))
    try:
        basis = basis_of(stored)
    except InputError as error:
        raise error.within(arguments.result) from None
    check_outputs(settings, {"the result": arguments.result})
    cards, limit = (
        whole_flag(arguments, "cards", basis.ballots, 2 * limits.BALLOTS) or basis.records,
        risk_limit(arguments.risk),
    )
    if cards < basis.records:
        raise InputError(
            f"the file has {basis.records:,} records, informal ones too, so --cards cannot be fewer"
        )
    audit = Audit(cards, min(basis.lower, cards))
    size = audit.sample(limit) or cards
    report: dict[str, Any] = {
        "lower": basis.lower,
        "total_cards": cards,
        "risk_limit": limit,
        "sample_size": size,
        "by_error_rate": by_error_rate(audit, limit),
        "full_count_rate": audit.margin / cards,
        "warnings": [*words.lax_limit(limit), *basis.warnings],
    }
    if arguments.checked is not None or arguments.mismatches is not None:
        report |= _judged(arguments, audit, limit)
        size = report["checked"] + (report["more"] or 0)
    files = []
    if arguments.seed is not None:
        if not (arguments.seed.isascii() and arguments.seed.isdigit()):
            raise InputError(
                "--seed must be digits, such as twenty rolls of a ten-sided die, not "
                f"{excerpt(arguments.seed)}"
            )
        report |= {"seed": arguments.seed, "cards": sample.draw(arguments.seed, cards, size)}
    if settings.file or arguments.csv:
        files = _write_records(arguments, stored, settings, report)
    answer(
        paragraphs(*words.calculator_text(str(stored.get("title") or ""), report), files), settings
    )
    if settings.json:
        write_json(settings.json, report)
    return ANSWERED


def _judged(arguments: argparse.Namespace, audit: Audit, limit: float) -> dict[str, Any]:
    checked = whole_flag(arguments, "checked", 0, audit.cards)
    mismatches = whole_flag(arguments, "mismatches", 0, audit.cards if checked is None else checked)
    if checked is None or mismatches is None:
        raise InputError("give both --checked and --mismatches")
    risk, needed = audit.risk(checked, mismatches), audit.sample(limit, checked, mismatches)
    more = None if needed is None else needed - checked
    return {
        "checked": checked,
        "mismatches": mismatches,
        "risk": risk,
        "confirmed": risk <= limit,
        "more": more,
    }


def _write_records(
    arguments: argparse.Namespace,
    stored: dict[str, Any],
    settings: Settings,
    report: dict[str, Any],
) -> list[str]:
    if not settings.file or "cards" not in report:
        raise InputError("a CSV of the cards needs both --seed and --file")
    path = (
        arguments.csv
        or f"{os.path.splitext(storage.split_query(arguments.result)[0])[0]}-cards.csv"
    )
    check_outputs(settings, inputs := {"the result": arguments.result}, more={"csv": path})
    election, found = read_records(stored, settings)
    check_outputs(settings, inputs, election, {"csv": path})
    cards = found.cards
    if election.digest != stored.get("digest"):
        raise InputError(
            "these are not the ballots of that result: the digests differ", settings.file
        )
    if (records := sum(card.number for card in cards)) > report["total_cards"]:
        raise InputError(
            f"it has {records:,} records, informal ones too, so --cards cannot be fewer",
            settings.file,
        )
    storage.write(path, sample.records(election, cards, report["cards"]).encode())
    unnamed = [
        "It has no ids, so cards are numbered in its order; the paper must be in that order too."
    ]
    return [
        f"Each card's record is in {path}.",
        election.read_as,
        *unnamed * (not any(card.id for card in cards)),
    ]


def whole_flag(arguments: argparse.Namespace, name: str, least: int, most: int) -> int | None:
    given = getattr(arguments, name)
    try:
        return None if given is None else int(whole(least, most=most).parse(given))
    except InputError as error:
        hint = ". There cannot be fewer cards than ballots" * (
            name == "cards" and "nearest" in error.cause
        )
        raise InputError(f"--{name}: {error}{hint}") from None
