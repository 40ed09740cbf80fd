"""An audit's report, for the public."""

import shlex

from margin.audit.folder import Opened
from margin.audit.rounds import Verdict
from margin.report import audit, charts, words
from margin.report.page import render

_POINTS = 200  # of the plot, beside those at a mismatch


def audit_page(opened: Opened, verdict: Verdict, folder: str) -> str:
    real, statement, checked, mismatches = (
        opened.real,
        opened.statement,
        verdict.rounds[-1],
        verdict.mismatches,
    )
    steps = (step for at in mismatches[:_POINTS] for step in (at - 1, at))
    cards = sorted({*range(0, checked, 1 + checked // _POINTS), *steps, *verdict.rounds})
    risks = verdict.evidence.risks(cards)
    limit = statement["request"]["risk_limit"]
    if verdict.confirmed:
        headline = f"Confirmed: {audit.claim(opened)}."
    else:
        headline = "Not confirmed: " + (
            "more cards must be checked." if verdict.more else "a full count is needed."
        )
    return render(
        "audit.html",
        title=f"Audit of {real.election.title}",
        headline=headline,
        outcome=audit.outcome(opened, verdict),
        alerts=[*audit.uncovered(opened), *audit.alerts(opened, verdict)],
        facts=words.facts(real),
        claim=audit.claim(opened),
        limit=words.percent(limit),
        chart=charts.risk_chart(cards, risks, limit, verdict.rounds),
        verdict=verdict,
        discrepancies=[audit.discrepancy(opened, found) for found in verdict.discrepancies],
        statement=statement,
        commitment=opened.commitment,
        notes=[*audit.reading(opened), *real.election.notes, *audit.cautions(opened)],
        command=f"margin audit judge {shlex.quote(folder)}",
    )
