"""An audit's plan and its verdict, in words."""

import shlex
import textwrap
from typing import Any

from margin.audit.folder import Opened
from margin.audit.rounds import Discrepancy, Verdict
from margin.counting.summary import names, other_law, warnings
from margin.counting.verify import SAME_BALLOTS
from margin.election import Ranking
from margin.report import assertions, words
from margin.report.words import ballots, percent
from margin.stored import reading_flags

_USUAL_RISK = 0.2  # at most; a greater limit is nearly always a confidence, given by mistake
_MOST_SHOWN = 10  # discrepancies in the terminal; the report has them all
_MEANINGS = {
    "missing": "mismatch: the card was not found",
    "phantom": "mismatch: the manifest has no card for this record",
    "unlocated": "mismatch: with no manifest, nothing says which card this is",
    "unlisted": "mismatch: it has a mark for someone whom the records lack",
    "differs": "mismatch",
    "harmless": "no mismatch: they part only after naming every winner",
}


def calculator_text(title: str, report: dict[str, Any]) -> list[list[str]]:
    basis = _basis(report)
    blocks = [
        [f"WARNING: {warning}" for warning in report["warnings"]],
        [f"{title}: {basis}" if title else basis.capitalize()],
        *(
            [_verdict(report, report["risk_limit"], report["full_count_rate"])]
            if "risk" in report
            else _plan(report)
        ),
    ]
    if pull := report.get("cards", [])[report.get("checked", 0) :]:
        listed = textwrap.wrap(" ".join(map(str, pull)), 100)
        blocks.append([f"Pull these, in this order (seed {report['seed']}):", *listed])
    scope = [
        "This is a calculator. It rests on the result's JSON, which it does not check, and on your "
        "figures.",
        "For an audit that checks the proof and commits to the records, use margin audit open.",
    ]
    return [*blocks, scope]


def opened_text(opened: Opened, report: dict[str, Any], folder: str) -> list[list[str]]:
    real, part = opened.real, "for those seats, " if uncovered(opened) else ""
    return [
        [f"WARNING: {warning}" for warning in report["warnings"]],
        [
            f"{real.election.title}: {words.facts(real)}",
            _to_confirm(opened),
            *uncovered(opened),
            f"The proof was checked under {real.law.name} rules: {part}{_basis(report)}",
            *reading(opened),
        ],
        *(
            assertions.plan_text(opened, report)
            if report["forecast"]
            else _plan(report, _whom(opened))
        ),
        ["Publish this commitment before the seed is rolled:", f"  {opened.commitment}"],
        [f"Then: margin audit draw {shlex.quote(folder)} --seed DIGITS"],
    ]


def drawn_text(opened: Opened, sheet: str, size: int, folder: str) -> list[list[str]]:
    return [
        [f"Commitment {opened.commitment}", f"Pull the {size:,} cards in {sheet}."],
        [
            "For each, enter read or missing as its status, and in each box the number that is "
            "marked there.",
            "If the paper has a name that the sheet lacks, add a column for it.",
            "Beside it are a page for entering them, and a list to print for those who pull them.",
            f"Then: margin audit judge {shlex.quote(folder)}",
        ],
    ]


def judged_text(opened: Opened, verdict: Verdict, report: str | None) -> list[list[str]]:
    rows = [discrepancy(opened, found) for found in verdict.discrepancies]
    shown = [
        f"  card {card}: recorded {recorded}; read {read} ({meaning})"
        for card, _, recorded, read, meaning in rows
    ]
    more = [f"  and {len(rows) - _MOST_SHOWN:,} more"] if len(rows) > _MOST_SHOWN else []
    return [
        [f"WARNING: {alert}" for alert in alerts(opened, verdict)],
        [f"Note: {note}" for note in opened.real.election.notes if note.startswith(SAME_BALLOTS)],
        [
            f"Commitment {opened.commitment}",
            f"Seed {verdict.seed}",
            _to_confirm(opened),
        ],
        [*outcome(opened, verdict), *uncovered(opened)],
        [*shown[:_MOST_SHOWN], *more],
        [
            *([f"The next sheet is {verdict.sheet}."] if verdict.sheet else []),
            *([f"The report is {report}."] if report else []),
        ],
    ]


def covered(opened: Opened) -> str:
    return names(opened.real, sorted(opened.paper.covered))


def claim(opened: Opened) -> str:
    """What the audit confirms."""
    if not (party := opened.target.party):
        return f"{covered(opened)} won"
    seats = len(set(party.members) & set(opened.real.winners)) + party.gain
    bound = f"at most {seats - 1}" if party.gain > 0 else f"at least {seats + 1}"
    return f"{party.name} won {bound} seat(s)"


def _to_confirm(opened: Opened) -> str:
    if opened.target.party:
        return f"To confirm: {claim(opened)}"
    return f"Winners to confirm: {covered(opened)}"


def uncovered(opened: Opened) -> list[str]:
    if opened.target.party:
        return ["This audit is of the party's number of seats, and confirms no one winner."]
    others = [c for c in opened.real.winners if c not in opened.paper.covered]
    return (
        [f"This audit does not cover the seat(s) of {names(opened.real, others)}."]
        if others
        else []
    )


def _whom(opened: Opened) -> str:
    if opened.target.party:
        return "party's seats"
    return "named winners" if uncovered(opened) else "winners"


def outcome(opened: Opened, verdict: Verdict) -> list[str]:
    limit, test = opened.statement["request"]["risk_limit"], verdict.evidence.audit
    said = _verdict(verdict.to_dict(), limit, test.margin / test.cards, _whom(opened))
    return [*said, *assertions.nearest(opened, verdict)]


def reading(opened: Opened) -> list[str]:
    given = " ".join(reading_flags(opened.settings))
    return [opened.real.election.read_as, f"Settings for reading: {given or 'the defaults'}."]


def lax_limit(limit: float) -> list[str]:
    if limit <= _USUAL_RISK:
        return []
    return [
        f"The risk limit is {percent(limit)}: wrong winners could be confirmed that often. "
        f"For a confidence of {percent(limit)}, the limit is {1 - limit:.3g}; 0.05 is usual."
    ]


def alerts(opened: Opened, verdict: Verdict | None = None) -> list[str]:
    """What could make a confirmation worth less than it seems."""
    real, unlocated = opened.real, len(opened.cards.unlocated)
    found = [*lax_limit(opened.statement["request"]["risk_limit"]), *other_law(real)]
    if out := sorted(real.election.withdrawn | real.election.barred):
        found.append(
            f"No mark on the paper can elect {names(real, out)}, who are out before the count. "
            "Check that."
        )
    if unlocated:
        lost = (
            f"{unlocated:,} card(s) have no record, and with no manifest nothing says which they "
            "are."
        )
        if opened.statement["format_version"] == 1:
            found.append(
                f"{lost} This audit takes them on trust, so a blank card could have been shown "
                "twice."
            )
        else:
            found.append(f"{lost} Each is a mismatch if it is drawn.")
    if others := sorted(
        {
            name
            for difference in (verdict.discrepancies if verdict else ())
            for name in difference.others
        }
    ):
        found.append(
            f"The paper has marks for {', '.join(others)}, whom the records lack. The proof knows "
            "only the records' "
            "candidates, so if another stood, mend the records and audit afresh."
        )
    return found


def cautions(opened: Opened) -> list[str]:
    cards, real = opened.cards, opened.real
    found = [*warnings(real), *cards.notes]
    if cards.phantoms:
        found.append(
            f"{cards.phantoms:,} record(s) have no card in the manifest. Each is a mismatch if it "
            "is drawn."
        )
    if cards.unrecorded and not cards.unlocated:
        found.append(
            f"{cards.unrecorded:,} card(s) have no record. Each is a mismatch if it holds a valid "
            "vote."
        )
    if not real.law.place:
        found.append(
            f"The {real.law.name} rules are no statute's. Check that the election used them."
        )
    return found


def discrepancy(opened: Opened, found: Discrepancy) -> tuple[int, str, str, str, str]:
    """The card, where it lies, its record, what was read, and what that means."""

    def shown(ranking: Ranking | None) -> str:
        if ranking is None:
            return "an irregular ballot" if found.kind == "differs" else "nothing"
        return " > ".join(words.choices(opened.real.election, ranking)) or "no valid vote"

    batch, place, record, _ = opened.cards.slot(found.card)
    parts = [
        batch,
        f"place {place}" if place else "",
        f"id {record.id}" if record and record.id else "",
    ]
    where = ", ".join(filter(None, parts))
    return (
        found.card,
        where,
        shown(record.ranking if record else ()),
        " and ".join([shown(found.read), *found.others]),
        _MEANINGS[found.kind],
    )


def _basis(report: dict[str, Any]) -> str:
    share = percent(report["full_count_rate"])
    return (
        f"the margin is at least {ballots(report['lower'])}, which is {share} of "
        f"{report['total_cards']:,} cards."
    )


def _plan(report: dict[str, Any], whom: str = "winners") -> list[list[str]]:
    limit, share = percent(report["risk_limit"]), percent(report["full_count_rate"])
    rows = (
        f"  {percent(r['rate']):>17}  {r['mean']:>10,}  {r['percentile_90']:>15,}"
        for r in report["by_error_rate"]
    )
    return [
        [
            f"Check {report['sample_size']:,} cards. If none differs, the {whom} stand at {limit} "
            "risk."
        ],
        [
            "  cards that differ  mean cards  90th percentile",
            *rows,
            f"  {share + ' or more':>17}  full count",
        ],
    ]


def _verdict(
    report: dict[str, Any], limit: float, full_count_rate: float, whom: str = "winners"
) -> list[str]:
    found = f"Of {report['checked']:,} cards, {report['mismatches']:,} differed."
    found += f" The measured risk is {percent(report['risk'])}."
    if report["confirmed"]:
        return [found, f"The {whom} are confirmed, within the risk limit of {percent(limit)}."]
    if report["more"] is None:
        return [
            found,
            "Those differences could change the winners, so only a full count can settle it.",
        ]
    rate_too_high = report["mismatches"] >= report["checked"] * full_count_rate > 0
    doubt = ["If cards go on differing at this rate, only a full count will do."] * rate_too_high
    more = f"Pull {report['more']:,} more, which suffices if none differs."
    return [found, f"That is above the limit of {percent(limit)}. {more}", *doubt]
