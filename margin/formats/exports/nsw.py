"""The NSW Electoral Commission's preference data for a council: a row for each mark."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from margin.election import Election
from margin.formats.box import type_named, with_groups
from margin.formats.delimited import columns, padded
from margin.formats.exports.line import expanded, in_sequence
from margin.formats.file import File
from margin.formats.names import clean, key, look_alike
from margin.formats.text import whole_number
from margin.support.errors import InputError, excerpt

_COLUMNS = ["VoteType", "Venue/VoteSubType", "VCBallotPaperID", "PreferenceNumber", "CandidateName"]
_UNGROUPED = ("", "UG")
Who = tuple[str, str]  # a group and a name; above the line the name is empty


def read(file: File) -> Election:
    rows = file.rows()
    (_, header), places = columns(rows, [*_COLUMNS, "Formality", "Type"], file.notes)
    # A mayor's paper has no groups.
    draw, coded = (
        next((i for i, heading in enumerate(header) if key(heading) == name), None)
        for name in ("draworder", "groupcode")
    )
    papers: dict[tuple[str, ...], list[tuple[int, Who, int]]] = defaultdict(list)
    drawn: dict[Who, int | None] = {}
    for row in rows:
        cells, line = padded(row, len(header)), row[0]
        *paper, number, name, formality, kind = (cells[place] for place in places)
        group = "" if coded is None else cells[coded]
        marks, who = (
            papers[tuple(paper)],
            (group.upper(), clean(name) if kind.upper() == "BTL" else ""),
        )
        if formality.lower() not in ("formal", "informal"):
            raise InputError(f"expected Formal or Informal, found {excerpt(formality)}", line=line)
        if who[1] and who not in drawn:
            drawn[who] = (
                whole_number(cells[draw], "the draw order", line)
                if draw is not None and cells[draw]
                else None
            )
        if formality.lower() == "formal" and number:
            if kind.upper() not in ("BTL", "SATL", "RATL") or not any(who):
                raise InputError(
                    f"expected a candidate's or a group's mark, found the type {excerpt(kind)}",
                    line=line,
                )
            marks.append((whole_number(number, "a preference", line), who, line))
    for one, two in combinations([] if file.settings.candidate_file else drawn, 2):
        if (
            one[0] == two[0]
            and drawn[one] == drawn[two]
            and (drawn[one] or look_alike(one[1], two[1]))
        ):
            raise InputError(
                f"{excerpt(one[1])} and {excerpt(two[1])} seem to be one candidate; spell them "
                "alike"
            )
    above = any(not who[1] for marks in papers.values() for _, who, _ in marks)
    people = _listed(file) if file.settings.candidate_file else _by_draw(drawn, above)
    groups = {
        g: tuple(c for c, person in enumerate(people) if person[0] == g)
        for g, _ in people
        if g not in _UNGROUPED
    }
    choices = {(g, ""): members for g, members in groups.items()}
    choices |= {("", key(name)): (c,) for c, (_, name) in enumerate(people)}
    if len(choices) < len(groups) + len(people):
        raise InputError("two candidates have the same name, so their marks cannot be told apart")
    box = file.box([name for _, name in people])
    for paper_id, marks in papers.items():
        named = [
            (number, ("", key(who[1])) if who[1] else who, line) for number, who, line in marks
        ]
        for _, who, line in named:
            if who not in choices or bool(who[1]) != bool(named[0][1][1]):
                cause = (
                    "is on both sides of the line"
                    if who in choices
                    else f"marks {excerpt(''.join(who))}, who is not listed"
                )
                raise InputError(f"this paper {cause}; see --candidate-file", line=line)
        if marks and min(marks)[0] > 1:
            raise InputError(
                "this formal paper has no first preference; is one of its rows damaged?",
                line=marks[0][2],
            )
        box.card, box.type = "/".join(paper_id), type_named(paper_id[0])
        box.add_ranking(
            expanded(in_sequence((number, choices[who]) for number, who, _ in named)), 1, None
        )
    election = with_groups(
        box.close(None, file.notes),
        ((f"Group {g}", members) for g, members in groups.items() if above),
    )
    return replace(election, law="nsw-council")


def _by_draw(drawn: dict[Who, int | None], above: bool) -> list[Who]:
    """The order of the paper. A vote above the line needs every group whole."""
    people = sorted(
        drawn, key=lambda who: (who[0] in _UNGROUPED, len(who[0]), who[0], drawn[who] or 0)
    )
    for before, who in zip([("", ""), *people], people if above else [], strict=False):
        follows = (drawn.get(before) or 0) + 1
        if who[0] not in _UNGROUPED and drawn[who] not in (
            follows,
            follows if who[0] == before[0] else 1,
        ):
            cause = (
                f"votes above the line need the order of group {who[0]}, and this file does not "
                "give all of it"
            )
            raise InputError(
                f"{cause}; give --candidate-file, with the columns Group and Candidate in the "
                "paper's order"
            )
    return people


def _listed(file: File) -> list[Who]:
    with File.at(file.settings.candidate_file or "", file.settings).named_in_errors() as listing:
        rows = listing.rows()
        (_, header), (group, name) = columns(rows, ["Group", "Candidate"], [])
        return [
            (cells[group].upper(), cells[name])
            for cells in (padded(row, len(header)) for row in rows)
        ]
