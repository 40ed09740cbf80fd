"""The cards that each kind of audit needs, at several rates of error."""

import statistics
import time
from pathlib import Path
from typing import NamedTuple

import margin
from bench.common import Options, header, row, solved
from margin.audit.forecast import RATES, Forecast
from margin.audit.kinds import mismatch_test
from margin.audit.paper import Paper
from margin.audit.risk import Audit
from margin.checker.question import Question
from margin.formats.records import Records
from margin.laws.changes import Changes
from margin.prover.audit_plan import write_plan

LIMIT, SEARCH_SECONDS, RUNS = 0.05, 20.0, 41


class Needed(NamedTuple):
    cards: int
    mismatch: list[int]  # at each rate
    comparison: list[int] | None
    seconds: float  # to write and check the plan


def _needed(path: Path) -> Needed:
    election = margin.read(path)
    rules, cards = election.law or "scottish", election.ballots
    result = solved(election, rules=rules, changes="any", timeout=SEARCH_SECONDS)
    if not result.lower:
        return Needed(cards, [cards] * len(RATES), None, 0.0)
    real, audit, started = result.real, Audit(cards, result.lower), time.monotonic()
    question, paper = (
        Question(real, Changes.ANY, result.target),
        Paper(real, Records(), real.winners, []),
    )
    _, plan = write_plan(question, result.lower, cards) or (None, None)
    seconds = time.monotonic() - started
    sizes = []
    for each in (None, plan)[: 1 + bool(plan)]:
        forecast = Forecast(real, paper, mismatch_test(audit, each), each, most_assertions=None)
        sizes.append([forecast.cards(rate, LIMIT, RUNS) for rate in RATES])
    return Needed(cards, sizes[0], sizes[1] if plan else None, seconds)


def audits(options: Options) -> None:
    """The median cards for a mismatch audit and a comparison audit, on simulated paper."""
    sets = {"Glasgow 2022": options.files("scotland/glasgow_2022_ward*.blt")}
    sets |= {
        path.stem: [path] for path in options.statutory("portland/*.stv", "senate/nt_2025.stv")
    }
    sets["NSW, 2 to 4 seats"] = options.councils(2, 4)[::25]
    header("contests", "cards", "kind", *(f"{rate:.1%}" for rate in RATES), "plans", "seconds")
    for name, paths in sets.items():
        found = list(options.each(_needed, paths))
        cards, times = sum(each.cards for each in found), [each.seconds for each in found]
        mismatch = map(sum, zip(*(each.mismatch for each in found), strict=True))
        # Where there is no plan, the audit is a mismatch audit.
        best = map(sum, zip(*(each.comparison or each.mismatch for each in found), strict=True))
        plans = f"{sum(bool(each.comparison) for each in found)} of {len(found)}"
        seconds = f"median {statistics.median(times):.1f}, most {max(times):.1f}"
        row(name, cards, "mismatch", *mismatch, "", "")
        row("", "", "comparison", *best, plans, seconds)
