"""The result sheet that officials publish: candidates by stages, as CSV and as a page."""

import csv
import io
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from margin.audit.cards import as_text
from margin.counting import summary
from margin.counting.record import Count, Round
from margin.counting.summary import names
from margin.laws.law import Credit
from margin.report import words


class Line(NamedTuple):
    label: str
    party: str
    totals: list[Fraction]  # at each stage
    outcome: str = ""

    @property
    def transfers(self) -> list[Fraction]:
        """Into each stage but the first."""
        return [after - before for before, after in pairwise(self.totals)]


def stages(real: Count) -> list[str]:
    """What brought about each stage's totals."""
    return ["First preferences", *(_moved(real, round_) for round_ in real.rounds[:-1])]


def _moved(real: Count, round_: Round) -> str:
    if round_.excluded:
        return f"Exclusion of {names(real, round_.excluded)}"
    return (
        f"Surplus of {names(real, round_.surpluses)}"
        if round_.surpluses
        else "Exclusion, continued"
    )


def candidates(real: Count) -> list[Line]:
    election = real.election
    ends = {
        c: f"Excluded at stage {j}" for j, r in enumerate(real.announced, 1) for c in r.excluded
    }
    ends |= {c: f"Elected at stage {j}" for j, r in enumerate(real.announced, 1) for c in r.seated}
    return [
        Line(
            election.candidates[c],
            election.parties[c] if election.parties else "",
            [Fraction(round_.units[c], round_.unit) for round_ in real.rounds],
            ends.get(c, "Not elected"),
        )
        for c in election.running
    ]


def remainders(real: Count) -> list[Line]:
    """What no candidate holds, and then the total.

    Where tallies are whole votes, and under Meek, the count does not keep the two losses apart.
    """
    ballots = Fraction(real.election.ballots)
    rest = [ballots - Fraction(sum(round_.units), round_.unit) for round_ in real.rounds]
    if real.law.is_meek or real.law.credit is not Credit.EXACT:
        lines = [Line("Non-transferable, and lost by rounding", "", rest)]
    else:
        spent = [
            whole if round_.exhausted is None else Fraction(round_.exhausted, round_.unit)
            for whole, round_ in zip(rest, real.rounds, strict=True)
        ]
        lost = [whole - part for whole, part in zip(rest, spent, strict=True)]
        lines = [Line("Non-transferable", "", spent), Line("Lost by rounding", "", lost)]
    return [*lines, Line("Total", "", [ballots] * len(rest))]


def sheet_csv(real: Count) -> bytes:
    """The mark at its start tells Excel that it is UTF-8."""
    header = ["Candidate", "Party", "Outcome"]
    for number, stage in enumerate(stages(real), 1):
        header += [f"Stage {number}: {stage}", f"Stage {number}: total"][: 1 if number == 1 else 2]
    writer = csv.writer(out := io.StringIO(), lineterminator="\n")
    writer.writerow(header)
    for line in (*candidates(real), *remainders(real)):
        later = (n for pair in zip(line.transfers, line.totals[1:], strict=True) for n in pair)
        numbers = (f"{float(n):.{_decimals(real)}f}" for n in (line.totals[0], *later))
        writer.writerow([as_text(line.label), as_text(line.party), line.outcome, *numbers])
    return out.getvalue().encode("utf-8" if out.getvalue().isascii() else "utf-8-sig")


def sheet_page(real: Count) -> str:
    from margin.report import page, sankey  # matplotlib is slow to import

    places = _decimals(real)
    return page.render(
        "count.html",
        title=real.election.title or "STV count",
        facts=words.facts(real),
        winners=words.winners(real),
        alerts=[*summary.warnings(real), *summary.other_law(real)],
        chart=sankey.sankey(real),
        stages=stages(real),
        people=candidates(real),
        remainders=remainders(real),
        total=lambda votes: f"{float(votes):,.{places}f}",
        transfer=lambda votes: f"{float(votes):+,.{places}f}" if votes else "",
        real=real,
        notes=[
            *filter(None, [real.election.read_as]),
            *words.policies(real.election),
            *summary.notes(real),
        ],
    )


def _decimals(real: Count) -> int:
    """The law's own. Exact fractions are shown to five."""
    return real.law.decimals or (5 if real.law.credit is Credit.EXACT else 0)
