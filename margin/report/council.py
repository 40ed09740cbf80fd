"""A council's margins, as text and as a page."""

from collections.abc import Sequence
from typing import NamedTuple

from margin.councils.answer import Answer, Range
from margin.councils.chamber import Chamber, Swing
from margin.councils.folder import Checked
from margin.counting.summary import names
from margin.laws.changes import Changes
from margin.report import terminal, words

NO_PARTY = "Independents"
_STOPPED = {
    "timeout": "The time limit was reached; a longer --timeout may narrow the ranges.",
    "interrupted": "The search was interrupted; these are the ranges found so far.",
}


class WardRow(NamedTuple):
    number: int
    title: str
    seats: int
    margin: str
    closest: str


def coverage(chamber: Chamber) -> str:
    """Nothing in the files shows that a ward is missing, so this comes first."""
    unopposed = sum(chamber.uncontested.values())
    more = f", {unopposed} of them uncontested" if unopposed else ""
    return (
        f"This covers {len(chamber.wards)} ward(s) and {chamber.seats} seats{more}. "
        "If the council has more, its margin of control is not this one."
    )


def span(bounds: Range) -> str:
    lower, upper = bounds
    if lower is None:
        return "impossible"
    if upper is None:
        return f"at least {lower:,}"
    return f"{upper:,}" if lower == upper else f"{lower:,} to {upper:,}"


def control(chamber: Chamber, bounds: Range, changes: str) -> list[str]:
    party, done = chamber.majority(chamber.held), words.DONE[Changes(changes)]
    if party:
        state = f"{party} has a majority, with {chamber.held[party]} of {chamber.seats} seats."
        deed, obstacle = "end it", "too few others stood"
    else:
        state = f"No party has a majority, which takes {chamber.seats // 2 + 1} seats."
        deed, obstacle = "give a party one", "no party stood enough candidates"
    if bounds.lower is None:
        return [state, f"No change of the ballots can {deed}: {obstacle}."]
    known = f"exactly {span(bounds)}" if bounds.lower == bounds.upper else span(bounds)
    unfound = " No change that does it was found." * (bounds.upper is None)
    return [state, f"The fewest {done} ballots that could {deed}: {known}.{unfound}"]


def verdict(answer: Answer) -> list[str]:
    found = answer.control
    lines = control(answer.chamber, Range(found.lower, found.upper), answer.settings.changes)
    if found.lower is None:
        return lines
    if found.proved is not None and found.proved >= found.lower:
        return [*lines, "The lower bound has been checked."]
    part = f" beyond {found.proved:,}" if found.proved else ""
    return [*lines, f"The lower bound has not been checked{part}, and rests on the search."]


def changed_wards(answer: Answer) -> list[str]:
    chamber, changes = answer.chamber, answer.settings.changes
    lines = [
        f"{chamber.wards[w].title}: {words.consequence(chamber.wards[w].real, witness, changes)}"
        for w, witness in answer.control.witnesses.items()
    ]
    after = answer.seats_after
    moved = [f"{party} {seats}" for party, seats in after.items() if seats != chamber.held[party]]
    return [*lines, f"The seats would then be: {', '.join(moved)}."] if lines else []


def party_rows(answer: Answer) -> list[tuple[str, int, str, str]]:
    return [
        (party, seats, span(answer.swings[Swing(party, -1)]), span(answer.swings[Swing(party, 1)]))
        for party, seats in answer.chamber.held.items()
    ]


def ward_rows(answer: Answer) -> list[WardRow]:
    """The closest first."""
    rows = []
    for w, ward in enumerate(answer.chamber.wards):
        result, real = answer.result_of(w), ward.real
        before, after = set(real.winners), set(result.changed.winners)
        swap = f"{names(real, sorted(before - after))} to {names(real, sorted(after - before))}"
        margin = span(Range(result.lower, result.upper))
        rows.append((result.upper, WardRow(w + 1, ward.title, real.election.seats, margin, swap)))
    return [row for _, row in sorted(rows)]


def caveats(answer: Answer) -> list[str]:
    law = answer.settings.law
    return [
        f"Counted under {law.name} rules: {law.summary}.",
        f"Every figure is in {words.DONE[answer.settings.changes]} ballots. The parties' lower "
        "bounds rest on the search.",
        *filter(None, [_STOPPED.get(answer.stopped)]),
    ]


def ward_notes(answer: Answer) -> list[str]:
    return [
        f"{ward.title}: {note}"
        for ward in answer.chamber.wards
        for note in (*words.policies(ward.real.election), *ward.real.election.notes)
    ]


def council_text(answer: Answer) -> str:
    parties = [("Party", "Seats", "To lose one", "To gain one"), *party_rows(answer)]
    wards = [
        ("Ward", "Seats", "Margin", "The seat would pass from"),
        *(r[1:] for r in ward_rows(answer)),
    ]
    return terminal.paragraphs(
        [coverage(answer.chamber)],
        [f"WARNING: {text}" for text in answer.warnings],
        verdict(answer),
        changed_wards(answer),
        _columns(parties, "<>>>"),
        _columns(wards, "<>><"),
        [*ward_notes(answer), *caveats(answer), f"{answer.seconds:.2f} s of search."],
    )


def checked_text(checked: Checked) -> str:
    chamber = checked.chamber
    state, margin = control(chamber, Range(checked.lower, checked.upper), checked.changes)
    given = [f"{name} is {', '.join(labels)}." for name, labels in chamber.joins.items()]
    given += [f"{name} has {seats} uncontested." for name, seats in chamber.uncontested.items()]
    return terminal.paragraphs(
        [coverage(chamber)],
        [f"Verified, under {checked.rules} rules. {state}", margin],
        ["These were given, and cannot be checked from the ballots:", *given] if given else [],
        [f"{ward.title}: SHA-256 {ward.real.election.digest}" for ward in chamber.wards],
    )


def council_page(answer: Answer, linked: bool = False) -> str:
    """It is `linked` to the wards' pages only where it lies beside them."""
    from margin.report import page

    chamber = answer.chamber
    benches = [(party, seats) for party, seats in chamber.held.items() if seats]
    if others := chamber.seats - sum(chamber.held.values()):
        benches.append((NO_PARTY, others))
    return page.render(
        "council.html",
        title="How close was control of the council?",
        coverage=coverage(chamber),
        alerts=answer.warnings,
        verdict=verdict(answer),
        changed=changed_wards(answer),
        benches=benches,
        majority=chamber.seats // 2 + 1,
        parties=party_rows(answer),
        wards=ward_rows(answer),
        linked=linked,
        notes=[*caveats(answer), *ward_notes(answer)],
    )


def _columns(rows: Sequence[Sequence[object]], sides: str) -> list[str]:
    widths = [max(len(str(row[i])) for row in rows) for i in range(len(sides))]
    layout = "  " + "  ".join(
        f"{{!s:{side}{width}}}" for side, width in zip(sides, widths, strict=True)
    )
    return [layout.format(*row).rstrip() for row in rows]
