"""An audit's plan and its verdict, in words."""

import textwrap
from typing import Any

from margin.report.words import ballots, percent


def audit_text(title: str, report: dict[str, Any]) -> list[list[str]]:
    limit, cards = percent(report["risk_limit"]), report["total_cards"]
    share = percent(report["full_count_rate"])
    basis = f"the margin is at least {ballots(report['lower'])}, which is {share} of {cards:,} cards."
    blocks = [
        [f"WARNING: {warning}" for warning in report["warnings"]],
        [f"{title}: {basis}" if title else basis.capitalize()],
    ]
    if "risk" in report:
        blocks.append(_verdict(report, limit))
    else:
        table = [f"  {percent(row['rate']):>17}  {row['sample_size']:>11,}" for row in report["by_error_rate"]]
        blocks.append([f"Check {report['sample_size']:,} cards. If none differs, the winners stand at {limit} risk."])
        blocks.append(
            [
                "  cards that differ  sample size",
                *table,
                f"  {share + ' or more':>17}   full count",
            ]
        )
    if pull := report.get("cards", [])[report.get("checked", 0) :]:
        blocks.append(
            [f"Pull these, in this order (seed {report['seed']}):", *textwrap.wrap(" ".join(map(str, pull)), 100)]
        )
    return blocks


def _verdict(report: dict[str, Any], limit: str) -> list[str]:
    found = f"Of {report['checked']:,} cards, {report['mismatches']:,} differed."
    found += f" The measured risk is {percent(report['risk'])}."
    if report["confirmed"]:
        return [found, f"The winners are confirmed, within the risk limit of {limit}."]
    if report["more"] is None:
        return [found, "As many differ as could change the winners, so only a full count can settle it."]
    rate_too_high = report["mismatches"] >= report["checked"] * report["full_count_rate"] > 0
    doubt = ["If cards go on differing at this rate, only a full count will do."] * rate_too_high
    return [
        found,
        f"That is above the limit of {limit}. Pull {report['more']:,} more, which suffices if none differs.",
        *doubt,
    ]
