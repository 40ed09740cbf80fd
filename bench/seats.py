"""Every candidate's margin."""

from functools import partial
from pathlib import Path
from typing import Any

import margin
from bench.common import Options, header, of, row
from bench.elections import GLASGOW
from margin.audit.risk import Audit, recorded_cards
from margin.report.seats import rows
from margin.search.table import Table

SAMPLE = 500  # cards


def glasgow(options: Options) -> None:
    """The table of each Glasgow ward."""
    seconds = options.timeout or 60
    tables = list(
        options.each(partial(_table, timeout=seconds), options.files(GLASGOW)[:: options.every])
    )
    sides = [
        [[entry for entry in table.entries if entry.won == won] for table in tables]
        for won in (True, False)
    ]
    header(
        "limit, s",
        "two closest winners exact",
        "closest loser exact",
        "every winner within half",
        "margins exact",
    )
    row(
        round(seconds),
        of(all(entry.exact for entry in winners[:2]) for winners in sides[0]),
        of(losers[0].exact for losers in sides[1]),
        of(
            all(entry.upper is not None and 2 * entry.lower >= entry.upper for entry in winners)
            for winners in sides[0]
        ),
        of(entry.exact for table in tables for entry in table.entries),
    )


def coverage(options: Options) -> None:
    """The seats that an audit of 500 cards can confirm, in the councils of seven or more seats."""
    seconds = options.timeout or 60
    found = list(options.each(partial(_confirmable, seconds), options.councils(7, 15)))
    header("limit, s", "councils", "seats", "confirmed all or none", "confirmed seat by seat")
    whole = sum(seats for seats, safe in found if safe == seats)
    row(
        round(seconds),
        len(found),
        sum(seats for seats, _ in found),
        whole,
        sum(safe for _, safe in found),
    )


def tasmania(options: Options) -> None:
    """Tasmania's table under `wigm`: its winners, and its closest losers."""
    table = _table(
        options.statutory("senate/tas_2019.stv")[0], rules="wigm", timeout=options.timeout or 600
    )
    header("candidate", "result", "margin")
    for place, (name, result, margin_, _) in enumerate(rows(table)):
        if result == "won" or place < 6:
            row(name, result, margin_)


def _table(path: Path, **settings: Any) -> Table:
    return margin.seats(path, **settings).table


def _confirmable(seconds: float, path: Path) -> tuple[int, int]:
    """The margin of several seats is the least of theirs, so one audit confirms all that pass
    alone.
    """
    election = margin.read(path)
    cards = recorded_cards(election.ballots, election.policies)
    needed = next(
        bound
        for bound in range(1, cards + 1)
        if (Audit(cards, bound).sample(0.05) or cards) <= SAMPLE
    )
    table = _table(path, rules="nsw-council", changes="any", at_least=needed, timeout=seconds)
    return election.seats, sum(entry.won and entry.lower >= needed for entry in table.entries)
