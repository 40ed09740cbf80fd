"""A witness that always exists: hand the strongest loser a quota outright (the paper's Simple-STV bound)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from margin.count.record import Count
from margin.count.witness import Witness, confirm
from margin.election import Ballots, Election


def simple_witness(real: Count, changes: str) -> Witness:
    election = real.election
    first = real.rounds[0].tallies
    loser = max((c for c in election.running if c not in (*real.winners, *election.barred)), key=first.__getitem__)
    votes, seats, ballots = int(first[loser]), election.seats, election.ballots
    if changes in ("rewrite", "any"):
        size = election.quota - votes
    elif changes == "add":  # the least size with (seats + 1) * (votes + size) > ballots + size
        size = (ballots - (seats + 1) * votes) // seats + 1
    else:  # likewise for ballots - size; with no votes at all, the empty election is one great tie
        size = min(ballots, ballots - (seats + 1) * votes + 1)
    others = np.flatnonzero(first_choices(election) != loser)
    removed = () if changes == "add" else take(election, largest_first(election, others), size)
    witness = confirm(real, removed, () if changes == "remove" else (((loser,), size),))
    if witness is None:
        raise AssertionError("a loser with a quota of first preferences did not win")
    return witness


def first_choices(election: Election) -> NDArray[np.int16]:
    return election.choices[election.starts[:-1]]


def largest_first(election: Election, indices: NDArray[np.int64]) -> NDArray[np.int64]:
    return indices[np.argsort(-election.counts[indices], kind="stable")]


def take(election: Election, indices: Iterable[int], size: int) -> Ballots:
    """Up to `size` ballots from these rankings, using each up before the next."""
    taken = []
    for index in indices:
        if size <= 0:
            break
        amount = min(size, int(election.counts[index]))
        taken.append((election.ranking(index), amount))
        size -= amount
    return tuple(taken)
