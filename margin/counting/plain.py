"""Make a witness easier to read without making it larger."""

from collections.abc import Iterator

import numpy as np

from margin.counting.record import Count
from margin.counting.simple import first_choices, largest_first, take
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness, confirm, total
from margin.election import Ballots, Election

_MOST_RECOUNTS = 40
# rankings recounted; a limit on time would give other machines other witnesses
_MOST_WORK = 1_000_000


def plainer(real: Count, witness: Witness, target: Target = WHOLE) -> Witness:
    """Try fewer and shorter rankings, and keep each change that an exact recount confirms."""
    most = min(
        _MOST_RECOUNTS, _MOST_WORK // (len(real.election.counts) + 20 * len(witness.removed))
    )
    tried: set[tuple[Ballots, Ballots]] = set()
    while True:
        for attempt in _attempts(real.election, witness):
            if len(tried) >= most:
                return witness
            if attempt not in tried:
                tried.add(attempt)
                other = confirm(
                    real, *attempt, order=[tie.chosen for tie in witness.ties], target=target
                )
                if other and other.rank < witness.rank:
                    witness = other
                    break
        else:
            return witness


def _attempts(election: Election, witness: Witness) -> Iterator[tuple[Ballots, Ballots]]:
    removed, added = witness.removed, witness.added
    if any(len(ranking) > 1 for ranking, _ in added):
        yield removed, tuple((ranking[:1], amount) for ranking, amount in added)
    firsts = first_choices(election)
    for candidate in dict.fromkeys(ranking[0] for ranking, _ in removed):
        theirs = [row for row in removed if row[0][0] == candidate]
        rest = tuple(row for row in removed if row[0][0] != candidate)
        size = sum(amount for _, amount in theirs)
        piles = largest_first(election, np.flatnonzero(firsts == candidate))
        ample = piles[election.counts[piles] >= size]
        shortest = ample[np.argsort(np.diff(election.starts)[ample], kind="stable")]
        for order in (shortest[:1], piles):
            other = take(election, order, size)
            if total(other) == size and _clutter(other) < _clutter(tuple(theirs)):
                yield rest + other, added
    for index, (ranking, amount) in reversed(list(enumerate(added))):
        rest = added[:index] + added[index + 1 :]
        for host, _ in rest[:2]:
            yield removed, (*rest, (host, amount))
        if len(ranking) > 1:
            yield removed, (*rest, (ranking[:-1], amount))
            yield removed, (*rest, (ranking[1:], amount))


def _clutter(ballots: Ballots) -> tuple[int, int]:
    return len(ballots), sum(len(ranking) for ranking, _ in ballots)
