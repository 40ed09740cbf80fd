"""margin distance"""

import argparse

from margin.api.work import read_checked
from margin.cli import ANSWERED, INTERRUPTED
from margin.cli.arguments import settings_of
from margin.cli.output import answer, config_of, unused
from margin.counting import summary
from margin.orders.order import parse, show
from margin.orders.price import Price, price
from margin.problem import pose
from margin.report import terminal, words
from margin.report.outputs import write_json
from margin.report.progress import Progress
from margin.support import interrupt
from margin.support.errors import InputError


def run(arguments: argparse.Namespace) -> int:
    if arguments.method not in (None, "orders"):
        raise InputError("margin distance prices one order, so its method is always orders")
    settings = settings_of(arguments).updated({"method": "orders"})
    notes = unused(settings, "distance", list(vars(arguments))) + settings.unused()
    problem = pose(
        read_checked(None, settings, config_of(arguments), Progress()),
        settings.updated({"fixed_rounds": None, "changes": None}),
    )
    real = problem.real
    with interrupt.catching():
        cost = price(problem, parse(real.election, arguments.order))
        status = INTERRUPTED if interrupt.requested.is_set() else ANSWERED
    notes = summary.notes(real) + notes
    changed = terminal.changed_ballots(real.election, *cost.ballots) if cost.ballots else []
    footnotes = [*terminal.footnotes(real, notes), f"Model: {problem.settings.relaxation}."]
    answer(
        terminal.paragraphs(*terminal.heading(real), [_sentence(cost)], changed, footnotes),
        settings,
    )
    if settings.json:
        extra = {"notes": notes, "settings": problem.settings.to_dict()}
        write_json(settings.json, summary.describe(real) | cost.to_dict() | extra)
    return status


def _sentence(cost: Price) -> str:
    order = f"the order {show(cost.order)}"
    if cost.lower is None:
        return f"No rewriting of the ballots gives {order}."
    if cost.upper is None:
        return (
            f"It takes at least {words.ballots(cost.lower)} to give {order}; no recount has "
            "confirmed a way."
        )
    amount = "exactly" if cost.lower == cost.upper else f"between {cost.lower:,} and"
    return f"It takes {amount} {words.ballots(cost.upper)} to give {order}."
