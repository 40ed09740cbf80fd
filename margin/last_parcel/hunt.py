"""Witnesses made of a few moves, each of which turns one close round of an exact count.

A move has another candidate excluded, or has one elected a count sooner or later, which changes
their last parcel. The count that follows has close rounds of its own. The smallest sums of moves
are tried first.
"""

import heapq
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import count as numbering
from typing import NamedTuple

import numpy as np

from margin.counting.moves import least_move
from margin.counting.record import Count
from margin.counting.rounds import count
from margin.counting.simple import first_choices, largest_first, simple_witness, take
from margin.counting.witness import Witness, confirm
from margin.election import Ballots
from margin.last_parcel import tuning
from margin.laws.changes import Changes
from margin.search.method import Clock, Problem


class Shift(NamedTuple):
    """First preferences that each candidate loses, and ballots for them alone that each gains."""

    losses: Counter[int]
    gains: Counter[int]
    moves: int

    @property
    def size(self) -> int:
        return max(self.losses.total(), self.gains.total())

    def then(self, losses: dict[int, int], gains: dict[int, int]) -> "Shift":
        lost, gained = self.losses + Counter(losses), self.gains + Counter(gains)
        return Shift(lost - gained, gained - lost, self.moves + 1)


class PrimalHeuristic:
    def __init__(self, problem: Problem) -> None:
        self._real, self._target, election = problem.real, problem.target, problem.real.election
        self._changes = problem.settings.changes
        self._adds, self._removes = self._changes != Changes.REMOVE, self._changes != Changes.ADD
        firsts = first_choices(election)
        self._piles = {
            c: largest_first(election, np.flatnonzero(firsts == c)) for c in election.running
        }

    def best(self, clock: Clock) -> Witness:
        best, order = simple_witness(self._real, self._changes, self._target), numbering()
        best = least_move(self._real, self._changes, self._target, best, lambda: clock.left) or best
        queue, counts, shifts = [(0, next(order), Shift(Counter(), Counter(), 0))], set(), set()
        names = len(self._real.election.choices)
        for _ in range(min(tuning.MOST_RECOUNTS, tuning.MOST_NAMES_COUNTED // names)):
            while queue and queue[0][2].size >= best.size:
                heapq.heappop(queue)
            if not queue or not clock.left:
                break
            shift = heapq.heappop(queue)[2]
            changed, witness = self._tried(shift)
            if witness:
                best = witness
            elif changed and shift.moves < tuning.MOST_MOVES and _course(changed) not in counts:
                counts.add(_course(changed))
                for other in (shift.then(*move) for move in self._moves(changed)):
                    key = tuple(frozenset(side.items()) for side in other[:2])
                    if other.size < best.size and key not in shifts:
                        shifts.add(key)
                        heapq.heappush(
                            queue, (other.size * tuning.DEARER**other.moves, next(order), other)
                        )
        return best

    def _ballots(self, shift: Shift) -> tuple[Ballots, Ballots] | None:
        election = self._real.election
        removed = tuple(
            row
            for c, number in shift.losses.items()
            for row in take(election, self._piles[c], number)
        )
        if sum(number for _, number in removed) < shift.losses.total():
            return None
        return removed, tuple(((c,), number) for c, number in shift.gains.items())

    def _tried(self, shift: Shift) -> tuple[Count | None, Witness | None]:
        real = self._real
        if not (ballots := self._ballots(shift)):
            return None, None
        changed = count(real.election.changed(*ballots), real.law)
        may_do = changed.ties or self._target.is_met(real, changed.winners)
        return changed, confirm(real, *ballots, target=self._target) if may_do else None

    def _moves(self, changed: Count) -> Iterator[tuple[dict[int, int], dict[int, int]]]:
        election, quota = changed.election, changed.election.quota
        continuing = set(election.running) - election.barred
        for round_ in changed.rounds:
            votes = {c: round_.units[c] // round_.unit for c in continuing}
            continuing -= set(round_.seated)
            rising = sorted(continuing, key=votes.__getitem__)
            for w in round_.seated if rising else ():  # elect them later
                yield self._move(w, {rising[0]: votes[w] - quota + 1})
            for w in rising[-2:] if len(rising) > 1 else ():  # elect them now
                for source in dict.fromkeys((rising[0], *changed.winners[:1], *rising[-2:])):
                    if source != w:
                        yield self._move(source, {w: quota - votes[w]})
            is_late = len(rising) <= election.seats + tuning.LAST_EXCLUSIONS
            for victim in rising[1:] if round_.excluded and is_late else ():
                below = {c: votes[c] for c in rising if votes[c] <= votes[victim] and c != victim}
                yield from self._sinking(victim, votes[victim], below)
            continuing -= set(round_.excluded)

    def _move(self, source: int, gains: dict[int, int]) -> tuple[dict[int, int], dict[int, int]]:
        return {source: sum(gains.values()) * self._removes}, gains if self._adds else {}

    def _sinking(
        self, victim: int, votes: int, below: dict[int, int]
    ) -> Iterator[tuple[dict[int, int], dict[int, int]]]:
        """The least that leaves the victim lowest: by a tie, and outright."""
        for lead in (0, 1):

            def lacking(size: int, lead: int = lead) -> dict[int, int]:
                level = votes - size * self._removes + lead
                return {c: level - tally for c, tally in below.items() if tally < level}

            size = bisect_left(
                range(len(below) * (votes + 1) + 1),
                True,
                key=lambda size: sum(lacking(size).values()) <= size * self._adds,
            )
            gains = Counter(lacking(size))
            gains[min(below, key=below.__getitem__)] += size - gains.total()
            yield self._move(victim, gains)


def _course(changed: Count) -> tuple[object, ...]:
    """What decides how a count goes on: who is elected, at which step of whose exclusion, with whom
    left; and the last exclusions.
    """
    course, out, last, step = [], frozenset[int](), tuple[int, ...](), 0
    for round_ in changed.rounds:
        if round_.seated:
            course.append((round_.seated, out, last, step))
        out, step = out.union(round_.excluded), 0 if round_.excluded else step + 1
        last = round_.excluded or last
    exclusions = [c for c, seated in changed.events if not seated]
    return *course, tuple(exclusions[-tuning.LAST_EXCLUSIONS :])
