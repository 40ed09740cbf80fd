"""The two kinds of audit, and the choice between them."""

from enum import StrEnum
from typing import Any, NamedTuple

from margin.audit.forecast import RATES, Forecast
from margin.audit.paper import Paper
from margin.audit.risk import Audit
from margin.checker.assertions import AuditPlan
from margin.checker.question import Question
from margin.support.errors import InputError
from margin.support.loading import loading

NO_PLAN = "no plan of assertions was found for this election in the time allowed"


class Kind(StrEnum):
    MISMATCH = "mismatch"
    COMPARISON = "comparison"


class Choice(NamedTuple):
    stored: bytes | None = None  # the plan, if the audit is a comparison audit
    plan: AuditPlan | None = None
    forecast: tuple[dict[str, Any], ...] = ()  # for each rate of errors, each kind's cards
    warnings: tuple[str, ...] = ()


def mismatch_test(audit: Audit, plan: AuditPlan | None) -> Audit:
    """With a plan, mismatches need only be fewer than its loose budget."""
    return Audit(audit.cards, min(plan.loose, audit.cards)) if plan else audit


def choose(
    question: Question,
    paper: Paper,
    audit: Audit,
    limit: float,
    kind: Kind | None,
    error_rate: float | None,
) -> Choice:
    """The kind that is named, or else the one that needs fewer cards at that rate of errors."""
    if kind != Kind.COMPARISON and error_rate is None:
        return Choice()
    with loading():
        from margin.prover.audit_plan import write_plan  # numba is slow to import

    stored, plan = write_plan(question, audit.margin, audit.cards) or (None, None)
    law, warnings = question.law, list[str]()
    cause = (
        NO_PLAN if law.has_families else f"there is no plan of assertions under {law.name} rules"
    )
    forecasts = {Kind.MISMATCH: Forecast(question.real, paper, audit, None)}
    if plan:
        forecasts[Kind.COMPARISON] = Forecast(
            question.real, paper, mismatch_test(audit, plan), plan
        )
    elif kind == Kind.COMPARISON:
        raise InputError(f"{cause}. A mismatch audit needs none: give --kind mismatch")
    elif not kind:
        warnings.append(f"This is a mismatch audit, because {cause}.")
    cards = {
        rate: {name: forecast.cards(rate, limit) for name, forecast in forecasts.items()}
        for rate in sorted({*RATES, error_rate or 0.0})
    }
    expected = cards[error_rate or 0.0]
    rows = tuple({"rate": rate, **dict.fromkeys(Kind), **row} for rate, row in cards.items())
    if (kind or min(expected, key=expected.__getitem__)) == Kind.MISMATCH:
        stored = plan = None
    return Choice(stored, plan, rows, tuple(warnings))
