"""Restricted changes: only ballots of some types, or only later preferences.

A restriction only takes changes away, so every bound that ignores it stays valid.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from margin.election import ORDINARY, Ballots, Election, Ranking
from margin.formats.box import type_named
from margin.laws.changes import Changes
from margin.support.errors import InputError, excerpt


@dataclass(frozen=True, eq=False)
class Restriction:
    keep_first: bool
    only: tuple[str, ...]
    # for each ranking, its ballots that may be removed or rewritten
    changeable: NDArray[np.int64] = field(repr=False)
    # and those of them that must keep their first choice
    keeping: NDArray[np.int64] = field(repr=False)

    @cached_property
    def ballots(self) -> int:
        return int(self.changeable.sum())

    @cached_property
    def digest(self) -> str:
        """Of which ballots may change, and how. The election's own digest leaves that out."""
        both = np.concatenate((self.changeable, self.keeping))
        return hashlib.sha256(both.astype("<i8").tobytes()).hexdigest()


def restricted(election: Election, keep_first: bool, only: Sequence[str]) -> Election:
    if not (keep_first or only):
        return replace(election, restriction=None) if election.restriction else election
    wanted, found = tuple(sorted(set(map(type_named, only)))), ballots_by_type(election)
    if only and list(found) == [ORDINARY]:
        raise InputError("only: this file gives no types of ballot; for a table, see --type-column")
    if unknown := [name for name in wanted if name not in found]:
        listed = ", ".join(f"{name} ({number:,})" for name, number in found.items())
        raise InputError(
            f"only: no ballot is of the type {excerpt(unknown[0])}; there are {listed}"
        )
    changeable, keeping = np.zeros_like(election.counts), np.zeros_like(election.counts)
    for name, first_passed_over, counts in _by_kind(election):
        if not wanted or name in wanted:
            changeable += counts
            # The mark that is kept counts for nobody, so a later one decides where it starts.
            keeping += counts * (keep_first and not first_passed_over)
    return replace(election, restriction=Restriction(keep_first, wanted, changeable, keeping))


def _by_kind(election: Election) -> list[tuple[str, bool, NDArray[np.int64]]]:
    kinds = [(*kind, counts) for kind, counts in election.kinds]
    return [(ORDINARY, False, election.counts - sum(counts for *_, counts in kinds)), *kinds]


def ballots_by_type(election: Election) -> dict[str, int]:
    found: Counter[str] = Counter()
    for name, _, counts in _by_kind(election):
        found[name] += int(counts.sum())
    return dict(sorted((+found).items()))


def changeable(election: Election) -> NDArray[np.int64]:
    """For each ranking, its ballots that may be removed or rewritten."""
    return election.restriction.changeable if election.restriction else election.counts


def most_changes(election: Election, changes: Changes) -> int | None:
    """The size of the largest change that there is. Ballots can be added without end."""
    is_limited = changes in (Changes.REWRITE, Changes.REMOVE)
    return int(changeable(election).sum()) if is_limited else None


def first_preference(election: Election, ranking: Ranking) -> Ranking:
    """The names that a first preference stands for: above the line, a whole group."""
    boxes = election.as_groups(ranking) if election.groups else ()
    return election.groups[boxes[0]][1] if boxes else ranking[:1]


def breach(election: Election, removed: Ballots, added: Ballots) -> str | None:
    """What the election's restriction forbids in this change, if anything.

    Two first preferences are nested or apart. So every removed ballot can be paired with an added
    one that keeps its first preference, if for each first preference there are enough.
    """
    if not (restriction := election.restriction):
        return None
    taken, owed = Counter[Ranking](), Counter[Ranking]()
    for ranking, amount in removed:
        taken[ranking] += amount
    for ranking, amount in taken.items():
        index, found = election.place_of(ranking)
        if amount > (there := int(restriction.changeable[index]) if found else 0):
            shown = [c + 1 for c in ranking]
            return f"it changes {amount:,} ballots ranked {shown}, and only {there:,} may change"
        free = there - int(restriction.keeping[index]) if found else 0
        owed[first_preference(election, ranking)] += max(0, amount - free)
    for first in +owed:
        wanted, given = (
            sum(amount for ranking, amount in side if ranking[: len(first)] == first)
            for side in (owed.items(), added)
        )
        if given < wanted:
            return f"it takes first preferences from {election.candidates[first[0]]}"
    return None


def stored_fields(election: Election) -> dict[str, Any]:
    """What a result, a checkpoint and a proof say of the restriction, and are bound to."""
    if not (restriction := election.restriction):
        return {"restrictions": None, "changeable": None}
    return {
        "restrictions": {
            "keep_first": restriction.keep_first,
            "only": list(restriction.only) or None,
        },
        "changeable": {"ballots": restriction.ballots, "digest": restriction.digest},
    }
