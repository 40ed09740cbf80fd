"""Who stood for which party.

A file gives each candidate a *label*, and may spell one party in several ways. Labels are joined
only where the user says so, since a wrong join would change who controls a council.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from margin.election import Election
from margin.support.errors import InputError, excerpt

Joins = Mapping[str, Sequence[str]]  # each party's name, and the labels that it stands for

_NO_PARTY = re.compile(r"(independents?( candidate)?|ind|ungrouped|ug|none)?|(.* )?\(ind\)")
_COMMON_WORDS = frozenset(
    ("a", "and", "for", "of", "our", "party", "scotland", "scottish", "the", "your", "australian")
)


def labels_of(election: Election) -> dict[int, str]:
    """For each candidate who can win: their party in the file, or else their group's name."""
    groups = {c: name for name, members in election.groups for c in members}
    parties = election.parties or ("",) * len(election.candidates)
    labels = {c: parties[c] or groups.get(c, "") for c in election.running}
    return {c: label for c, label in labels.items() if c not in election.barred}


def party_of(label: str, joins: Joins) -> str | None:
    """None for an independent."""
    for name, labels in joins.items():
        if _folded(label) in map(_folded, (name, *labels)):
            return name
    return None if _NO_PARTY.fullmatch(_folded(label)) else label


def members_by_party(election: Election, joins: Joins) -> dict[str, tuple[int, ...]]:
    found: dict[str, tuple[int, ...]] = {}
    for c, label in labels_of(election).items():
        if party := party_of(label, joins):
            found[party] = (*found.get(party, ()), c)
    return found


def find_party(name: str, parties: Iterable[str]) -> str:
    """By its name, or by whole words that only its name has."""
    listed, wanted = sorted(parties), _folded(name)
    part = re.compile(rf"(?<!\w){re.escape(wanted)}(?!\w)")
    found = [party for party in listed if party == name]
    found = found or [party for party in listed if _folded(party) == wanted]
    found = found or [party for party in listed if part.search(_folded(party))]
    if len(found) == 1:
        return found[0]
    if not listed:
        raise InputError("the file gives no candidate a party or a group")
    if found:
        raise InputError(
            f"{excerpt(name)} fits several labels: {_quoted(found)}. Give one in full, or join "
            "them with --parties"
        )
    cause = "independents are no party" if party_of(name, {}) is None else "no party has that name"
    raise InputError(f"{excerpt(name)}: {cause}. The parties are {_quoted(listed)}")


def alike(parties: Iterable[str]) -> list[list[str]]:
    """Sets of names that may be one party's. It is a guess, and is only ever suggested."""
    sets: list[list[str]] = []
    for party in sorted(parties):
        near = [names for names in sets if any(_are_alike(party, other) for other in names)]
        sets = [names for names in sets if names not in near]
        sets.append([*(name for names in near for name in names), party])
    return [sorted(names) for names in sets if names[1:]]


def suggestion(names: Sequence[str]) -> str:
    return f"{_quoted(names)} were taken as different parties. If they are one, give --parties."


def _are_alike(one: str, other: str) -> bool:
    """The first word of note in either name is in the other."""
    ours, theirs = _words(one), _words(other)
    return bool(ours and theirs) and (ours[0] in theirs or theirs[0] in ours)


def _words(name: str) -> list[str]:
    words = re.findall(r"\w+", _folded(name))
    return [word.removesuffix("s") for word in words if word not in _COMMON_WORDS]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)
