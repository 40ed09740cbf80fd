"""The tallies once the keep factors have settled, for any set of candidates who continue."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.election import Election
from margin.solvers.model import Floats, Indices

Set = frozenset[int]
TOLERANCE = 1e-7  # votes
MOST_ITERATIONS = 2_000


class Tallies(NamedTuple):
    votes: Floats
    keeps: Floats
    quota: float  # an exact share of the votes
    capped: int  # how many keep less than all
    # how far, in all, tallies are from the quota where they should be on it or below
    residual: float


class _Groups(NamedTuple):
    """Ballots that meet the same capped candidates in the same order, and then the same holder."""

    # by group, capped or the holder, then capped: whether the ballot meets the latter first
    ahead: NDArray[np.bool_]
    meets: NDArray[np.bool_]  # by group and capped
    holder: Indices
    of_ranking: Indices


class Settler:
    def __init__(self, election: Election) -> None:
        self._size, self._seats, self._counts = (
            len(election.candidates),
            election.seats,
            election.counts,
        )
        ranking = np.repeat(np.arange(len(election.counts)), np.diff(election.starts))
        self._base = self._size + 1
        self._end = self._size * self._base + self._size
        # A candidate's place on a ballot and then their number, so that the least says both who is
        # first and where.
        self._order = np.full((self._size, len(election.counts)), self._end + 1, np.int32)
        places = np.arange(len(ranking)) - election.starts[ranking]
        self._order[election.choices, ranking] = places * self._base + election.choices
        self._settled = lru_cache(50_000)(self._settle)
        self.meetings = lru_cache(50_000)(self._meetings)

    def tallies(self, continuing: Set, held: int) -> Tallies:
        """`held` keeps all that comes, even above the quota."""
        plain = self._settled(continuing, -1)
        return (
            plain
            if plain.keeps[held] == 1 or held not in continuing
            else self._settled(continuing, held)
        )

    def shifted(self, continuing: Set, held: int, shift: float) -> Floats:
        """The keep factors, if each were held to this much more than the quota."""
        return self._settle(continuing, held, shift).keeps

    def _meetings(self, continuing: Set, c: int) -> list[int]:
        """For 0, 1, 2... the real ballots' names ahead of `c`, counting no more than that many on
        each.
        """
        ahead = np.count_nonzero(self._order[list(continuing)] < self._order[c], axis=0)
        ballots = np.bincount(np.minimum(ahead, self._seats), self._counts, self._seats + 1)
        return [0, *np.cumsum(np.cumsum(ballots[::-1])[-2::-1]).astype(np.int64).tolist()]

    def effects(self, continuing: Set, held: int) -> tuple[Floats, Floats]:
        """Each real ranking's shares of a vote; and the matrix that turns shares into their effect
        on the tallies.
        """
        tallies, size = self.tallies(continuing, held), self._size
        capped = [c for c in sorted(continuing) if tallies.keeps[c] < 1]
        groups = self._groups(continuing, capped)
        papers, keeps = np.bincount(groups.of_ranking, self._counts), tallies.keeps[capped]
        shares, effect = self._shares(groups, capped, keeps), np.eye(size)
        if capped:  # tallies are linear in each keep factor, and the capped stay on the quota
            slopes = np.array(
                [
                    papers @ (self._shares(groups, capped, keeps + step) - shares)
                    for step in np.eye(len(capped))
                ]
            ).T
            excess = effect[capped] - 1 / (self._seats + 1)
            effect -= slopes @ np.linalg.lstsq(excess @ slopes, excess)[0]
        return shares[groups.of_ranking], effect

    def _shares(self, groups: _Groups, capped: list[int], keeps: Floats) -> Floats:
        reach, shares = (
            np.where(groups.ahead, 1 - keeps, 1).prod(axis=2),
            np.zeros((len(groups.holder), self._base)),
        )
        shares[:, capped] = reach[:, :-1] * groups.meets * keeps
        shares[np.arange(len(shares)), groups.holder] = reach[:, -1]
        return shares[:, :-1]

    def _groups(self, continuing: Set, capped: list[int]) -> _Groups:
        end = self._order[list(continuing.difference(capped))].min(axis=0, initial=self._end)
        places, key, span = self._order[capped], (end % self._base).astype(np.int64), self._base
        for place in places:
            if span > 2**40:
                key, span = np.unique(key, return_inverse=True)[1], len(key)
            key, span = (
                key * (len(capped) + 1) + (place < end) * (places <= place).sum(axis=0),
                span * (len(capped) + 1),
            )
        if span > 8 * len(key):
            _, one, of_ranking = np.unique(key, return_index=True, return_inverse=True)
        else:
            last = np.full(span, -1)
            last[key] = np.arange(len(key))
            one, of_ranking = last[last >= 0], np.cumsum(last >= 0)[key] - 1
        met = np.vstack((places[:, one], end[one])).T
        return _Groups(
            met[:, None, :-1] < met[:, :, None],
            met[:, :-1] < met[:, -1:],
            end[one] % self._base,
            of_ranking,
        )

    def _settle(self, continuing: Set, held: int, shift: float = 0.0) -> Tallies:
        capped, keeps = list[int](), np.ones(self._size)
        while True:
            groups = self._groups(continuing, capped)
            papers, lowered = np.bincount(groups.of_ranking, self._counts), keeps[capped]
            weights = papers[:, None] * np.column_stack((groups.meets, groups.holder < self._size))
            for _ in range(MOST_ITERATIONS if capped else 0):
                reach = (np.where(groups.ahead, 1 - lowered, 1).prod(axis=2) * weights).sum(axis=0)
                quota = max(0.0, (reach[:-1] @ lowered + reach[-1]) / (self._seats + 1) + shift)
                if abs(reach[:-1] * lowered - quota).sum() < TOLERANCE:
                    break
                lowered = np.minimum(lowered, quota / np.maximum(reach[:-1], TOLERANCE))
            keeps[capped], votes = lowered, papers @ self._shares(groups, capped, lowered)
            quota = votes.sum() / (self._seats + 1) + shift
            over = [
                c
                for c in sorted(continuing)
                if votes[c] > quota + TOLERANCE and c != held and c not in capped
            ]
            if not over or (shift >= 0 and len(capped) + len(over) > self._seats):
                others = votes[[c for c in continuing if c != held and c not in capped]]
                residual = abs(votes[capped] - quota).sum() + np.maximum(0.0, others - quota).sum()
                return Tallies(votes, keeps, float(quota), len(capped), float(residual))
            capped += over
