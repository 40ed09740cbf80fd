"""A witness under any law and any restriction: move one winner's ballots to one loser."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from margin.counting.record import Count
from margin.counting.restriction import changeable, first_preference
from margin.counting.simple import first_choices, naming, simple_witness, take
from margin.counting.target import Target
from margin.counting.witness import Witness, confirm
from margin.laws.changes import Changes

_MOST_NAMES_COUNTED = 30_000_000  # in all the recounts together
_RECOUNTS = range(120, 400)
_WORN = 0.2  # roughly what a ballot is worth once it has gone through a surplus


def first_if_restricted(real: Count, changes: Changes, target: Target) -> Witness | None:
    """Only added ballots are sure to do it."""
    adds = changes in (Changes.ADD, Changes.ANY)
    return simple_witness(real, Changes.ADD, target) if adds else None


def least_move(
    real: Count,
    changes: Changes,
    target: Target,
    best: Witness | None,
    has_time: Callable[[], object],
) -> Witness | None:
    """One that is smaller than the `best` so far, or else that."""
    recounts = _MOST_NAMES_COUNTED // len(real.election.choices)
    recounts = min(max(recounts, _RECOUNTS.start), _RECOUNTS.stop)
    for victim, rival in _pairs(real, target):
        move = _Move(real, changes, target, victim, rival)
        most = min(move.ballots, best.size - 1) if best else move.ballots
        if most >= 0 and (found := move.least(most, has_time)):
            best = found
        if (recounts := recounts - move.recounts) <= 0 or not has_time():
            break
    return best


def _pairs(real: Count, target: Target) -> list[tuple[int, int]]:
    """A winner and a loser, those who lasted longest first."""
    election, exits, last = real.election, real.exits, len(real.rounds)
    people = sorted(set(election.running) - election.barred, key=lambda c: -exits.get(c, last))
    victims = target.victims(real)
    winners = [c for c in people if c in real.winners and c in victims]
    losers = target.elect or [c for c in people if c not in real.winners and c not in victims]
    pairs = [(i + j, w, c) for i, w in enumerate(winners) for j, c in enumerate(losers)]
    return [(w, c) for _, w, c in sorted(pairs)]


class _Move:
    def __init__(
        self, real: Count, changes: Changes, target: Target, victim: int, rival: int
    ) -> None:
        self._real, self._changes, self._target, self._rival = real, changes, target, rival
        self._pile = self._most_harmful_first(victim)
        self.ballots, self.recounts = int(changeable(real.election)[self._pile].sum()), 0

    def _most_harmful_first(self, victim: int) -> NDArray[np.int64]:
        election, rival = self._real.election, self._rival
        places = np.full((2, len(election.counts)), len(election.candidates))
        for row, c in zip(places, (victim, rival), strict=True):
            rankings, place = naming(election, c)
            row[rankings] = place
        harm = (places[0] < places[1]) + (places[0] <= places[1]) * float(
            self._changes != Changes.REMOVE
        )
        firsts = first_choices(election)
        harm[np.isin(firsts, self._real.winners) & (firsts != victim)] *= _WORN
        if election.restriction and election.restriction.keep_first:
            harm[firsts == victim] *= _WORN**2
        order = np.lexsort((-election.counts, places[0], -harm))
        return order[(harm * changeable(election))[order] > 0]

    def least(self, most: int, has_time: Callable[[], object]) -> Witness | None:
        found = [self._tried(most)]

        def works(size: int) -> bool:
            if has_time() and (witness := self._tried(size)):
                found.append(witness)
                return True
            return False

        if found[0]:
            bisect_left(range(most), True, key=works)
        return found[-1]

    def _tried(self, size: int) -> Witness | None:
        election, self.recounts = self._real.election, self.recounts + 1
        keeps = election.restriction and election.restriction.keep_first
        removed = take(election, self._pile, size)
        added = [
            ((*(first_preference(election, ranking) if keeps else ()), self._rival), amount)
            for ranking, amount in (removed if self._changes != Changes.REMOVE else ())
        ]
        distinct = [(tuple(dict.fromkeys(ranking)), amount) for ranking, amount in added]
        removed = removed if self._changes != Changes.ADD else ()
        return confirm(self._real, removed, distinct, target=self._target)
