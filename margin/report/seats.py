"""Every candidate's margin, as text and as a page."""

from margin.counting import summary
from margin.report import terminal, words
from margin.search.table import Entry, Table

_STOPPED = {
    "timeout": "The time limit was reached; a longer --timeout may narrow the ranges.",
    "interrupted": "The search was interrupted; these are the ranges proved so far.",
}


def span(entry: Entry) -> str:
    if entry.upper is None:
        return f"at least {entry.lower:,}"
    return f"{entry.upper:,}" if entry.exact else f"{entry.lower:,} to {entry.upper:,}"


def meaning(table: Table) -> str:
    done = words.DONE[table.whole.settings.changes]
    return f"The fewest {done} ballots after which each winner would lose, or each loser win."


def verdicts(table: Table) -> list[str]:
    """What --at-least asked."""
    real, asked = table.whole.real, table.whole.settings.at_least
    if asked is None:
        return []
    fewer, lines = f"Fewer than {words.ballots(asked)}", []
    for won, answer, text in (
        (True, "no", f"{fewer} could unseat {{}}."),
        (False, "no", f"{fewer} could elect {{}}."),
        (True, "yes", f"{fewer} cannot unseat {{}}."),
        (True, "undecided", "It is undecided whether they could unseat {}."),
        (False, "undecided", "It is undecided whether they could elect {}."),
    ):
        if people := [
            entry.candidate
            for entry in table.entries
            if (entry.won, entry.answer(asked)) == (won, answer)
        ]:
            lines.append(text.format(summary.names(real, people)))
    return lines


def caveats(table: Table) -> list[str]:
    checked, rows = sum(entry.proved == entry.lower for entry in table.entries), len(table.entries)
    some = (
        f"{checked} of the {rows} lower bounds have been checked; the rest are not, and rest on "
        "the search."
    )
    return [
        "Every lower bound has been checked." if checked == rows else some,
        *filter(None, [_STOPPED.get(table.stopped)]),
    ]


def rows(table: Table) -> list[tuple[str, str, str, str]]:
    """The name, the result, the margin, and who changes places with them in the witness."""
    real, found = table.whole.real, []
    for entry in table.entries:
        after = set(entry.witness.winners if entry.witness else real.winners)
        others = sorted(after - set(real.winners) if entry.won else set(real.winners) - after)
        swap = f"{'to' if entry.won else 'from'} {summary.names(real, others)}" if others else ""
        found.append(
            (
                real.election.candidates[entry.candidate],
                "won" if entry.won else "lost",
                span(entry),
                swap,
            )
        )
    return found


def seats_text(table: Table) -> str:
    cells = [("Candidate", "Result", "Margin", "The seat would pass"), *rows(table)]
    name, margin = (max(len(row[column]) for row in cells) for column in (0, 2))
    lines = [f"  {a:<{name}}  {b:<6}  {c:>{margin}}  {d}".rstrip() for a, b, c, d in cells]
    return terminal.paragraphs(
        *terminal.heading(table.whole.real),
        verdicts(table),
        [meaning(table), *lines],
        [*summary.other_law(table.whole.real), *caveats(table)],
        [*terminal.footnotes(table.whole.real, table.notes), f"{table.seconds:.2f} s of search."],
    )


def seats_page(table: Table) -> str:
    from margin.report import charts, page  # matplotlib is slow to import

    real = table.whole.real
    election = real.election
    bars = [
        (election.candidates[entry.candidate], entry.won, entry.lower, entry.upper, span(entry))
        for entry in table.entries
    ]
    return page.render(
        "seats.html",
        title=election.title or "STV margins",
        facts=words.facts(real),
        meaning=meaning(table),
        verdicts=verdicts(table),
        alerts=[*summary.warnings(real), *summary.other_law(real)],
        caveats=caveats(table),
        chart=charts.seats_chart(bars, f"Ballots {words.DONE[table.whole.settings.changes]}"),
        rows=rows(table),
        real=real,
        notes=[*filter(None, [election.read_as]), *words.policies(election), *table.notes],
    )
