"""A witness that always exists: hand the strongest loser a quota outright (the paper's Simple-STV
bound).
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from margin.counting.record import Count
from margin.counting.restriction import changeable
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness, confirm, total
from margin.election import Ballots, Election
from margin.laws.changes import Changes
from margin.support.errors import InputError


class NoWitness(InputError):
    """Perhaps no change of this kind can meet the target."""


def simple_size(real: Count, changes: Changes, target: Target) -> int:
    """The size of `simple_witness`, without its recount where that can be spared."""
    if target.party or _names_some_winners(real, target):
        return simple_witness(real, changes, target).size
    election = real.election
    votes, seats, ballots = (
        int(real.rounds[0].tallies[_loser(real, target)]),
        election.seats,
        election.ballots,
    )
    if changes in (Changes.REWRITE, Changes.ANY):
        return election.quota - votes
    if changes == Changes.ADD:  # the least size with (seats + 1) * (votes + size) > ballots + size
        return (ballots - (seats + 1) * votes) // seats + 1
    # Likewise for ballots - size; with no votes at all, the empty election is one great tie.
    return min(ballots, ballots - (seats + 1) * votes + 1)


def simple_witness(real: Count, changes: Changes, target: Target = WHOLE) -> Witness:
    if target.party:
        return _outvoted(real, changes, target)
    if _names_some_winners(real, target):
        return _forsaken(real, changes, target)
    election, loser, size = real.election, _loser(real, target), simple_size(real, changes, target)
    others = np.flatnonzero(first_choices(election) != loser)
    removed = (
        () if changes == Changes.ADD else take(election, largest_first(election, others), size)
    )
    witness = confirm(
        real, removed, () if changes == Changes.REMOVE else (((loser,), size),), target=target
    )
    if witness is None and real.law.is_meek and not real.rounds[0].tallies[loser]:
        # nobody is seated without a vote
        unnamed = np.setdiff1d(np.arange(len(election.counts)), naming(election, loser)[0])
        if not (
            witness := confirm(real, take(election, unnamed, election.ballots), (), target=target)
        ):
            raise NoWitness(
                f"{election.candidates[loser]} has no first preference, and no removal was found "
                "to elect them"
            )
    if witness is None:
        raise AssertionError("a loser with a quota of first preferences did not win")
    return witness


def _names_some_winners(real: Count, target: Target) -> bool:
    return bool(target.unseat) and target.unseat != real.winners


def _strongest_first(real: Count) -> list[int]:
    election, first = real.election, real.rounds[0].tallies
    return sorted(
        (c for c in election.running if c not in election.barred), key=lambda c: -first[c]
    )


def _loser(real: Count, target: Target) -> int:
    return next(c for c in target.elect or _strongest_first(real) if c not in real.winners)


def _forsaken(real: Count, changes: Changes, target: Target) -> Witness:
    """Take away every ballot that names a winner; or add more than all the ballots, for others to
    fill each seat.
    """
    election, first, people = real.election, real.rounds[0].tallies, _strongest_first(real)
    victim = next(c for c in reversed(people) if c in target.unseat)
    others = tuple(c for c in people if c != victim)
    if changes == Changes.ADD:
        removed: Ballots = ()
        added: Ballots = tuple(
            ((c,), election.ballots + 1 - int(first[c])) for c in others[: election.seats]
        )
    else:
        removed = take(election, naming(election, victim)[0], election.ballots)
        added = (
            ()
            if changes == Changes.REMOVE
            else ((others[: real.law.formality.most], total(removed)),)
        )
    witness = confirm(real, removed, added, target=target)
    if witness is None:
        raise AssertionError(
            "a winner whom nobody names, or whom others leave no seat, did not lose"
        )
    return witness


def _outvoted(real: Count, changes: Changes, target: Target) -> Witness:
    """Give quotas to enough of the strongest outside a bloc; or take away all that name it."""
    election, first = real.election, real.rounds[0].tallies
    members, most_left = target.bloc(real)
    others = [c for c in _strongest_first(real) if c not in members]
    chosen = tuple(others[: election.seats - most_left + 1])
    tries: list[tuple[Ballots, Ballots]]
    if changes == Changes.ADD:
        tries = [((), tuple(((c,), election.ballots + 1) for c in chosen))]
    elif changes == Changes.REMOVE:
        named = np.unique(np.concatenate([naming(election, c)[0] for c in members]))
        tries = [(take(election, named, election.ballots), ())]
    else:
        lacking = tuple(((c,), election.quota - int(first[c])) for c in chosen)
        lacking = tuple((ranking, lack) for ranking, lack in lacking if lack > 0)
        spare = largest_first(election, np.flatnonzero(~np.isin(first_choices(election), chosen)))
        share, more = divmod(election.ballots, len(chosen))
        evenly = tuple(((c,), share + (i < more)) for i, c in enumerate(chosen))
        tries = [
            (take(election, spare, total(lacking)), lacking),
            (tuple(election.rankings()), evenly),
            (
                tuple(election.rankings()),
                ((tuple(_ranking_last(real, members)), election.ballots),),
            ),
        ]
        tries = [(out, into) for out, into in tries if total(out) == total(into)]
    for removed, added in tries:
        if witness := confirm(real, removed, added, target=target):
            return witness
    raise NoWitness("no change of this kind was found that does it, and none is ruled out")


def _ranking_last(real: Count, members: frozenset[int]) -> list[int]:
    """A ranking of everyone, with these at its end."""
    ranking = sorted(_strongest_first(real), key=members.__contains__)
    return ranking[: real.law.formality.most]


def naming(election: Election, c: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rankings that name a candidate, and the candidate's place in each."""
    entries = np.flatnonzero(election.choices == c)
    rankings = np.searchsorted(election.starts, entries, "right") - 1
    return rankings, entries - election.starts[rankings]


def first_choices(election: Election) -> NDArray[np.int16]:
    return election.choices[election.starts[:-1]]


def largest_first(election: Election, indices: NDArray[np.int64]) -> NDArray[np.int64]:
    return indices[np.argsort(-election.counts[indices], kind="stable")]


def take(election: Election, indices: Iterable[int], size: int) -> Ballots:
    """Up to `size` ballots that may change, from these rankings, using each up before the next."""
    taken, supply = [], changeable(election)
    for index in indices:
        if size <= 0:
            break
        if amount := min(size, int(supply[index])):
            taken.append((election.ranking(index), amount))
            size -= amount
    return tuple(taken)
