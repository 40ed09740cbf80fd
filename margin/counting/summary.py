"""A count as JSON, and what a reader must be told about it."""

from typing import Any

from margin.counting.record import Count
from margin.counting.target import Target
from margin.formats.names import is_bare_write_in
from margin.laws import proper_law

FORMAT_VERSION = 1
VERSION_WITH_A_TARGET = 2
VERSION_WITH_A_PARTY = 3


def names(real: Count, candidates: tuple[int, ...] | list[int]) -> str:
    """Candidates' names as a phrase."""
    listed = [real.election.candidates[c] for c in candidates]
    comma = "; " if any("," in name for name in listed) else ", "
    return " and ".join(filter(None, (comma.join(listed[:-1]), *listed[-1:])))


def warnings(real: Count) -> list[str]:
    declared = real.election.declared
    misread = _read_against_the_law(real)
    if not declared or declared == real.winners:
        return misread
    return [
        *misread,
        f"The declared winners ({names(real, declared)}) differ from the winners of this count "
        f"({names(real, real.winners)}). Every figure here is about this count, not the declared "
        "result. "
        "Check the rules, the ballots and any lot that was drawn.",
    ]


def _read_against_the_law(real: Count) -> list[str]:
    election, wanted, found = real.election, dict(real.law.policies), []
    for name, action, touched in election.policies:
        if name == "write_ins" and action in ("keep", "exclude"):  # only a bare one differs
            touched *= any(is_bare_write_in(election.candidates[c]) for c in election.write_ins)
        if touched and wanted.get(name, action) != action:
            flag = f"--{name.replace('_', '-')}"
            found.append(
                f"{touched:,} ballot(s) were read with {flag} {action}, which {real.law.name} "
                f"rules do not allow. To follow the law, give {flag} {wanted[name]}."
            )
    return found


def other_law(real: Count) -> list[str]:
    """What must be said beside any answer, if the file says whose election it is and these are not
    its rules.
    """
    if not (proper := proper_law(real.election.law, real.law.name)):
        return []
    return [
        f"This is an election for {proper.place}, and {real.law.name} rules are not its law, so "
        "the figures here "
        f"do not hold for the legal count. Use --rules {proper.name}."
    ]


def notes(real: Count) -> list[str]:
    ties = [
        f"Round {tie.round} has a tie between {names(real, tie.among)}; "
        f"the lot was taken to fall on {names(real, [tie.chosen])}."
        for tie in real.ties
    ]
    if len(ties) > 3:
        ties = [f"{len(ties)} ties needed a lot; the JSON lists them."]
    return [*real.election.notes, *ties]


def describe(real: Count) -> dict[str, Any]:
    """The fields that a count's JSON and a result's share."""
    election = real.election
    return {
        "format_version": FORMAT_VERSION,
        "title": election.title,
        "rules": real.law.name,
        "election_rules": election.law,
        "seats": election.seats,
        "ballots": election.ballots,
        "quota": real.quotas[0],
        "candidates": list(election.candidates),
        "parties": list(election.parties),
        "groups": [
            {"name": name, "candidates": [c + 1 for c in members]}
            for name, members in election.groups
        ],
        "barred": [c + 1 for c in sorted(election.barred)],
        "withdrawn": [c + 1 for c in sorted(election.withdrawn)],
        "winners": [c + 1 for c in real.winners],
        "declared_winners": [c + 1 for c in election.declared] or None,
        "ties": [tie.to_dict() for tie in real.ties],
        "digest": election.digest,
        "read_as": election.read_as,
        "policies": {
            name: {"action": action, "ballots": touched}
            for name, action, touched in election.policies
        },
        "warnings": warnings(real),
        "notes": notes(real),
    }


def version_for(target: Target) -> int:
    """Of a result. No earlier release may take its margin for that of another question."""
    if target.party:
        return VERSION_WITH_A_PARTY
    return FORMAT_VERSION if target.is_whole else VERSION_WITH_A_TARGET
