"""ConcreteSTV's JSON, with votes above the line, group tickets and excluded candidates."""

from dataclasses import replace
from typing import Any

from margin.election import ORDINARY, Election
from margin.formats.box import type_named, with_groups
from margin.formats.file import File
from margin.formats.trees import field, parse_json
from margin.support.errors import InputError, excerpt


def read(file: File) -> Election:
    data, notes = parse_json(file.text()), file.notes
    if not (isinstance(data, dict) and data.keys() & {"metadata", "atl", "btl"}):
        seen = f"has the keys {excerpt(', '.join(data))}" if isinstance(data, dict) else "is a list"
        raise InputError(
            f"this JSON {seen}, and is of no kind that is read: those are ConcreteSTV's, "
            "Dominion's and NIST's. Save it as a table with a column of names for each rank"
        )
    metadata = field(data, "metadata", dict, "the file")
    for name in ("atl_transfer_values", "btl_transfer_values"):
        if data.get(name):
            raise InputError(f"{name} gives ballots starting weights, which are not supported")
    people = field(metadata, "candidates", list, "metadata")
    groups = field(metadata, "parties", list, "metadata", [])
    names = [field(person, "name", str, f"candidates[{c}]") for c, person in enumerate(people)]
    parties = []
    for c, person in enumerate(people):
        party = (
            []
            if person.get("party") is None
            else _indices([person["party"]], groups, f"candidates[{c}].party")
        )
        parties.append(field(groups[party[0]], "name", str, "a party", "") if party else "")

    def listed(holder: Any, name: str, where: str, default: list | None = None) -> tuple[int, ...]:
        return _indices(field(holder, name, list, where, default), people, f"{where}.{name}")

    box = file.box(names, listed(metadata, "excluded", "metadata", []))
    members = [listed(group, "candidates", f"parties[{p}]") for p, group in enumerate(groups)]
    above, below = field(data, "atl", list, "the file", []), field(data, "btl", list, "the file")
    for index, (vote, box.type) in enumerate(zip(above, _types(data, "atl", above), strict=True)):
        where = f"atl[{index}]"
        chosen = _indices(field(vote, "parties", list, where), groups, where)
        if vote.get("ticket_index") is None:
            ranking = tuple(c for party in chosen for c in members[party])
        else:
            tickets = (
                field(groups[chosen[0]], "tickets", list, f"the party of {where}") if chosen else []
            )
            (ticket,) = _indices([vote["ticket_index"]], tickets, f"{where}.ticket_index")
            ranking = _indices(tickets[ticket], people, f"the ticket of {where}")
        box.add_ranking(ranking, field(vote, "n", int, where), None)
    for index, (vote, box.type) in enumerate(zip(below, _types(data, "btl", below), strict=True)):
        box.add_ranking(
            listed(vote, "candidates", f"btl[{index}]"),
            field(vote, "n", int, f"btl[{index}]"),
            None,
        )
    box.add([], field(data, "informal", int, "the file", 0), None)
    if metadata.get("tie_resolutions"):
        notes.append("The file's tie resolutions were not applied; give a real draw with --lot.")
    name = field(metadata, "name", dict, "metadata", {})
    title = " ".join(str(name[part]) for part in ("name", "electorate", "year") if name.get(part))
    seats = (
        None if metadata.get("vacancies") is None else field(metadata, "vacancies", int, "metadata")
    )
    election = box.close(seats, notes, title, parties, listed(metadata, "results", "metadata", []))
    boxes = [
        (str(group.get("name") or f"Group {group.get('column_id', p + 1)}"), members[p])
        for p, group in enumerate(groups)
        if group.get("atl_allowed") and not group.get("tickets")
    ]
    return replace(with_groups(election, boxes), law=_whose(name, metadata.get("source")))


def _types(data: dict[str, Any], side: str, votes: list) -> list[str]:
    """The type of each vote on one side of the line. The file gives them as ranges."""
    types, taken = [ORDINARY] * len(votes), 0
    ranges = field(data, f"{side}_types", list, "the file", [])
    ends = ("first_index_inclusive", "last_index_exclusive")
    for start, end, name in sorted(
        (
            *(field(entry, key, int, f"{side}_types") for key in ends),
            field(entry, "vote_type", str, f"{side}_types"),
        )
        for entry in ranges
    ):
        if start < end and not taken <= start < end <= len(votes):
            raise InputError(
                f"the range of {excerpt(name)} in {side}_types overlaps another, or lies beyond "
                f"the {len(votes):,} votes"
            )
        types[start:end], taken = [type_named(name)] * (end - start), max(taken, end)
    return types


def _whose(name: dict[str, Any], source: Any) -> str | None:
    said, year = " ".join(map(str, name.values())).lower(), str(name.get("year"))
    if "federal senate" in said:
        return "senate"
    if "nsw local government" in said and year >= "2021":
        # before that, surpluses were drawn at random
        return "nsw-council"
    if "act legislative assembly" in said:
        return "act" if year >= "2020" else "act-2016"
    if "portland city council" in said:
        return "portland"
    return "minneapolis" if "minneapolis" in f"{said} {source}".lower() else None


def _indices(values: Any, into: list, where: str) -> tuple[int, ...]:
    for value in values if isinstance(values, list) else [None]:
        if type(value) is not int or not 0 <= value < len(into):
            raise InputError(
                f"unknown candidate or party {excerpt(value)} in {where}; there are {len(into)}, "
                "from 0"
            )
    return tuple(values)
