"""A comparison audit's assertions and forecast, in words."""

from typing import Any

from margin.audit import kinds
from margin.audit.folder import Opened
from margin.audit.rounds import Verdict
from margin.checker.family import Family, Kind
from margin.checker.last.price import Weighed
from margin.counting.record import Count
from margin.counting.summary import names
from margin.report.words import percent

_MOST_NAMED = 6


def plan_text(opened: Opened, report: dict[str, Any]) -> list[list[str]]:
    plan, limit = opened.choice.plan, percent(report["risk_limit"])
    kind = "This is a mismatch audit."
    if plan:
        kind = (
            f"This is a comparison audit. Its checked plan has {len(plan.assertions):,} "
            f"assertion(s), which hold up to {plan.loose - 1:,} cards that differ."
        )

    def cards(number: int | None) -> str:
        return "no plan" if not number else f"{number:,}" if number < opened.cards.total else "all"

    rows = (
        f"  {percent(row['rate']):>17}" + "".join(f"{cards(row[name]):>12}" for name in kinds.Kind)
        for row in report["forecast"]
    )
    size = f"Check {report['sample_size']:,} cards. If none differs, that will do at {limit} risk."
    return [
        [kind, size],
        [
            "The median number of cards, if each error is one slip at a random rank:",
            "  cards that differ    mismatch  comparison",
            *rows,
        ],
    ]


def nearest(opened: Opened, verdict: Verdict) -> list[str]:
    """The assertion that is nearest to failing."""
    plan, index = opened.choice.plan, verdict.evidence.nearest
    if not plan or index is None:
        return []
    assertion, bet = plan.assertions[index], verdict.evidence.bets[index]
    many = f"There is less evidence still that fewer than {plan.loose:,} cards differ in all."
    return [
        f"The assertion nearest to failing is that {denial(opened.real, assertion.counts)}.",
        f"To break it takes errors worth {int(assertion.need):,} cards changed in the worst way.",
        *[many] * (verdict.evidence.mismatch_risk > bet.risk),
    ]


def denial(real: Count, counts: Family | Weighed) -> str:
    """That no count goes as these do."""
    return _of_family(real, counts) if isinstance(counts, Family) else _of_last_round(real, counts)


def _of_last_round(real: Count, weighed: Weighed) -> str:
    facts = weighed.facts
    if facts.victim is None:  # the plan first narrows down what becomes of the winners
        priced = [w for w in facts.winners if weighed.prices[w] or weighed.firsts[w]]
        return f"the votes for {names(real, priced)} are near enough to those reported"
    rivals = [
        names(real, group[:1]) + f" or one of {len(group) - 1} others" * bool(group[1:])
        for group in facts.continuing
        if weighed.prices[group[0]]
    ]
    still_in = f" while {', and '.join(rivals)} {'are' if rivals[1:] else 'is'} still in"
    return f"{names(real, [facts.victim])} is not excluded" + still_in * bool(rivals)


def _of_family(real: Count, family: Family) -> str:
    *earlier, last = family.stages
    who, rivals = names(real, [last.who]), sorted(last.continuing - {last.who})
    seated = names(real, [stage.who for stage in earlier if stage.kind == Kind.SEAT])
    deed = {Kind.QUOTA: "does not reach the quota", Kind.SEAT: "is not the next to be elected"}
    others = names(real, rivals) if len(rivals) <= _MOST_NAMED else f"{len(rivals)} others"
    return "".join(
        (
            f"{who} {deed.get(last.kind, 'is not excluded')}",
            f" while {others} {'is' if len(rivals) == 1 else 'are'} still in" * bool(rivals),
            f", after the election of {seated}" * bool(seated),
        )
    )
