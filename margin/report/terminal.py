"""Answers as plain text. Nothing here interprets markup, so a name from a file stays as it is."""

import shutil

from margin.counting import summary
from margin.counting.record import Count
from margin.counting.witness import Witness
from margin.election import Ballots, Election
from margin.formats.names import clean
from margin.report import explanation, words
from margin.search.result import Result

_MOST_ROWS = 10  # of removed, or of added, rankings


def result_text(result: Result) -> str:
    real, settings = result.real, result.settings
    search = (
        f"Method {settings.method}: {result.work.get('nodes', 0):,} nodes in {result.seconds:.2f} "
        "s."
    )
    return paragraphs(
        *heading(real),
        [
            words.headline(result),
            words.checked(result),
            words.consequence(real, result.witness, settings.changes, result.possible),
            *words.caveats(result),
        ],
        [*explanation.why(real, result.changed), *words.changed_ties(result)]
        if result.witness
        else [],
        evidence(real, result.witness),
        [*footnotes(real, result.notes), search],
    )


def count_text(real: Count) -> str:
    """The tallies at the start of each round, in as many blocks as the terminal's width needs."""
    election = real.election
    name_width = max(len(election.candidates[c]) for c in election.running) + 6
    name_width, digits = (max(name_width, 20), 6) if real.law.is_meek else (name_width, 2)
    cell = len(f"{election.ballots:,.{digits}f}") + 2
    across = max(1, (shutil.get_terminal_size().columns - name_width) // cell)
    left = real.exits | {c: j for j, round_ in enumerate(real.rounds) for c in round_.surpluses}
    # they go on receiving
    left |= dict.fromkeys(real.winners if real.law.is_meek else (), len(real.rounds))
    label = {c: f"{c + 1:>3}  {election.candidates[c]}" for c in election.running}
    tallies = [round_.tallies for round_ in real.rounds]
    rows = [
        (label[c], [at_stage[c] for at_stage in tallies[: left.get(c, len(tallies)) + 1]])
        for c in election.running
    ]
    if real.law.is_meek:
        rows += [("     Quota", real.quotas), ("Keep factors", [])]
        rows += [
            (label[c], [round_.keeps[c] / round_.unit for round_ in real.rounds])
            for c in real.winners
        ]
    blocks = []
    for start in range(0, len(real.rounds), across):
        shown = range(start, min(start + across, len(real.rounds)))
        lines = ["Round".ljust(name_width) + "".join(f"{j + 1:>{cell}}" for j in shown)]
        for name, values in rows:
            cells = "".join(
                f"{value:>{cell},.{digits}f}" for value in values[start : start + across]
            )
            if cells or not values:
                lines.append((name.ljust(name_width) + cells).rstrip())
        blocks.append(lines)
    story = [
        f"Round {j}: {words.events(real, round_)}." for j, round_ in enumerate(real.announced, 1)
    ]
    return paragraphs(
        *heading(real),
        summary.other_law(real),
        *blocks,
        story,
        footnotes(real, summary.notes(real)),
    )


def heading(real: Count) -> list[list[str]]:
    title = f"{real.election.title}: " if real.election.title else ""
    return [
        [f"WARNING: {warning}" for warning in summary.warnings(real)],
        [f"{title}{words.facts(real)}", words.winners(real)],
        words.first_preferences(real),
    ]


def evidence(real: Count, witness: Witness | None) -> list[str]:
    if not witness:
        return []
    return [
        *changed_ballots(real.election, witness.removed, witness.added),
        *words.draws(real, witness),
    ]


def changed_ballots(election: Election, removed: Ballots, added: Ballots) -> list[str]:
    lines = []
    for verb, rows in (("remove", removed), ("add", added)):
        if len(rows) > _MOST_ROWS:
            lines += [f"  {verb:<6} {text}" for text in words.in_brief(election, rows)]
            continue
        lines += [
            f"  {verb:<6} {count:>7,}  {words.ranking(election, ranking)}"
            for ranking, count in rows
        ]
    return lines


def footnotes(real: Count, notes: list[str]) -> list[str]:
    return [
        *filter(None, [real.election.read_as]),
        f"Rules: {real.law.name} ({real.law.summary}).",
        *(f"Note: {note}" for note in (*words.policies(real.election), *notes)),
    ]


def paragraphs(*blocks: list[str]) -> str:
    """Lines in groups. A control character from a file never reaches the terminal."""
    safe = (
        [line if line.isprintable() else clean(line) for line in block] for block in blocks if block
    )
    return "\n\n".join("\n".join(block) for block in safe)
