"""A count as JSON, and what a reader must be told about it."""

from contextlib import suppress
from typing import Any

from margin.counting.record import Count
from margin.counting.rounds import count
from margin.counting.target import Target
from margin.formats.names import is_bare_write_in
from margin.laws import LAWS, proper_law
from margin.support.errors import InputError

FORMAT_VERSION = 1
VERSION_WITH_A_TARGET = 2
VERSION_WITH_A_PARTY = 3
VERSION_WITH_A_RESTRICTION = 4
_COMMON_LAWS = ("wigm", "scottish", "meek")
_MOST_RECOUNTED = 20_000  # distinct rankings; a larger election takes seconds under each law
_MOST_TIES = 3  # that get a sentence each


def names(real: Count, candidates: tuple[int, ...] | list[int]) -> str:
    """Candidates' names as a phrase."""
    listed = [real.election.candidates[c] for c in candidates]
    comma = "; " if any("," in name for name in listed) else ", "
    return " and ".join(filter(None, (comma.join(listed[:-1]), *listed[-1:])))


def warnings(real: Count) -> list[str]:
    declared = real.election.declared
    misread = [*_read_against_the_law(real), *_depends_on_the_law(real)]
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


def _depends_on_the_law(real: Count) -> list[str]:
    """If nobody chose the rules, and the file does not say whose election it is."""
    election = real.election
    if real.law_was_chosen or election.law or len(election.counts) > _MOST_RECOUNTED:
        return []
    others: dict[tuple[int, ...], list[str]] = {}
    for name in _COMMON_LAWS:
        with suppress(InputError):  # it cannot count this election
            others.setdefault(count(election, LAWS[name]).winners, []).append(f"--rules {name}")
    return [
        f"No rules were given, and they matter here: {' or '.join(flags)} elects "
        f"{names(real, winners)}. Give the rules that the election used."
        for winners, flags in others.items()
        if winners != real.winners
    ]


def tie_breaks(real: Count) -> list[dict[str, Any]]:
    return [
        each.tie.to_dict()
        | {"tally": real.rounds[min(each.tie.round, len(real.rounds)) - 1].tallies[each.tie.chosen]}
        | {"by": "lot" if each.looked_back_to is None else "looking back"}
        | {"looked_back_to": each.looked_back_to}
        for each in real.tie_breaks
    ]


def looks_back(real: Count, which: str = "The count") -> list[str]:
    """The ties that the law settled by an earlier round."""
    found = [tie for tie in tie_breaks(real) if tie["looked_back_to"]]
    if len(found) > _MOST_TIES:
        return [
            f"{which} has {len(found)} ties that an earlier round settled; the JSON lists them."
        ]
    return [
        f"{which} has a tie at {tie['tally']:,.10g} in round {tie['round']} between "
        f"{names(real, [c - 1 for c in tie['among']])}. The tallies of round "
        f"{tie['looked_back_to']} settle it on {names(real, [tie['chosen'] - 1])}."
        for tie in found
    ]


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
    if len(ties) > _MOST_TIES:
        ties = [f"{len(ties)} ties needed a lot; the JSON lists them."]
    return [*real.election.notes, *ties, *looks_back(real)]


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
        "tie_breaks": tie_breaks(real),
        "digest": election.digest,
        "read_as": election.read_as,
        "policies": {
            name: {"action": action, "ballots": touched}
            for name, action, touched in election.policies
        },
        "warnings": warnings(real),
        "notes": notes(real),
    }


def version_for(real: Count, target: Target) -> int:
    """Of a result. No earlier release may take its margin for that of another question."""
    if real.election.restriction:
        return VERSION_WITH_A_RESTRICTION
    if target.party:
        return VERSION_WITH_A_PARTY
    return FORMAT_VERSION if target.is_whole else VERSION_WITH_A_TARGET
