"""What a proof is about."""

from collections.abc import Callable, Collection
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from margin.counting.record import Count
from margin.counting.target import Target
from margin.laws.changes import Changes
from margin.laws.tested import require_tested

Array = NDArray[Any]  # of whole numbers or truth values, never of floating point
Set = frozenset[int]
NOBODY: Set = frozenset()
ANYONE = -1  # as the first choice that a rewritten ballot must have
_REMEMBERED_ENTRIES = 2**21  # of four bytes each


class Invalid(Exception):
    """The proof does not hold. The message says why."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Invalid(reason)


def over(numerator: int, denominator: int) -> int:
    """Division, rounded up."""
    return -(-numerator // denominator)


class Question:
    """Can `changes` of a given size meet the target, for some way of drawing the lots?"""

    def __init__(self, real: Count, changes: Changes, target: Target) -> None:
        require_tested(real.law)
        self.real, self.election, self.law, self.changes, self.target = (
            real,
            real.election,
            real.law,
            changes,
            target,
        )
        election = real.election
        self.nobody = len(election.candidates)
        self.running = frozenset(election.running) - election.barred
        # whose exclusion is never an ordinary step of the count
        self.targets = frozenset(target.candidates(real))
        self.bloc, self.victims = target.bloc(real), target.victims(real)
        self.may_be_seated = frozenset(target.sitters(real))  # anyone else's quota is a goal
        self.adds, self.removes = (
            (0 if changes == Changes.REMOVE else 1),
            (0 if changes == Changes.ADD else 1),
        )
        self.keeps_first = bool(election.restriction and election.restriction.keep_first)
        # a vote; all the ballots, twice over, fit in 64 bits
        self.one = 10 ** (18 - len(str(election.ballots)))
        # as the top of a transfer value's range: the surplus may be more than what can move
        self.capped = self.one + 1

        self.base = self.nobody + 1
        self.end = self.nobody * self.base + self.nobody

    @cached_property
    def order(self) -> Array:
        """`order[c]` gives, for each ranking, c's place in it times `base`, plus c.

        So the least of several such rows says who of them comes first, and where. Nobody is ranked
        last by all, and the unranked come after that.
        """
        election, rankings = self.election, len(self.election.counts)
        ranking = np.repeat(np.arange(rankings), np.diff(election.starts))
        order = np.full((self.nobody, rankings), self.end + 1, np.int32)
        places = np.arange(len(ranking)) - election.starts[ranking]
        order[election.choices, ranking] = places * self.base + election.choices
        return order

    @cached_property
    def first(self) -> list[int]:
        """First preferences."""
        return [self.one * papers for papers in self.papers_with(self.running)]

    @cached_property
    def _names(self) -> Array:
        return np.arange(self.end + 2) % self.base

    def first_of(self, among: Collection[int], order: Array | None = None) -> Array:
        """For each ranking, its first choice among these, as an entry of `order`."""
        if order is None:
            return self._first_of(frozenset(among))
        return np.asarray(order.take(list(among), axis=0).min(axis=0, initial=self.end))

    @cached_property
    def _first_of(self) -> Callable[[Set], Array]:
        """Neighbouring cases ask about the same sets."""

        @lru_cache(max(1, _REMEMBERED_ENTRIES // max(1, len(self.election.counts))))
        def first(among: Set) -> Array:
            entries = self.first_of(among, self.order)
            entries.flags.writeable = False
            return entries

        return first

    def named(self, entries: Array) -> Array:
        """Whom these entries of `order` name. Looking that up is quicker than dividing."""
        return self._names.take(entries)

    def papers_with(self, continuing: Collection[int]) -> list[int]:
        """How many real ballots each holds, and last of all nobody, if these continue and none has
        the quota.
        """
        return totals(self.named(self.first_of(continuing)), self.election.counts, self.base)

    def changeable(self, class_of: Array) -> list[tuple[int, int, int]]:
        """The ballots that may change: a class, the first choice that they keep, and how many."""
        election, classes = self.election, int(class_of.max()) + 1
        free, lots = election.counts, []
        if restriction := election.restriction:
            free = restriction.changeable - restriction.keeping
            codes, lot_of = kinds(class_of * self.base + election.choices[election.starts[:-1]])
            kept = zip(codes, totals(lot_of, restriction.keeping, len(codes)), strict=True)
            lots = [(*divmod(code, self.base), papers) for code, papers in kept if papers]
        papers_of = enumerate(totals(class_of, free, classes))
        return [*((k, ANYONE, papers) for k, papers in papers_of if papers), *lots]

    def leaves_too_many(self, left: Set) -> bool:
        """Whether an exclusion from among these would leave the bloc with too many for a goal."""
        return len(left & self.bloc.members) > self.bloc.most_left

    def quotas(self, fewest: int, most: int) -> tuple[int, int]:
        """The least and greatest quota, in whole votes, after that many changes."""
        more = {
            Changes.REWRITE: (0, 0),
            Changes.ADD: (fewest, most),
            Changes.REMOVE: (-most, -fewest),
            Changes.ANY: (-most, most),
        }
        low, high = (
            max(0, self.election.ballots + net) // (self.election.seats + 1) + 1
            for net in more[self.changes]
        )
        return low, high


def totals(index: Array, amounts: Array, length: int) -> list[int]:
    sums = np.zeros(length, np.int64)
    np.add.at(sums, index, amounts)
    listed: list[int] = sums.tolist()
    return listed


def worth_ahead(entries: Array, at: Array, worth: Array, among: Array) -> list[int]:
    """For each of some rows of `order`, the worth of the rankings `among` these that name them
    ahead of `at`.
    """
    return list(
        np.where(entries.take(among, axis=1) < at[among], worth[among], 0).sum(axis=1).tolist()
    )


def kinds(codes: Array) -> tuple[list[int], Array]:
    """The distinct codes in rising order, and for each entry its place among them."""
    if (size := int(codes.max(initial=0)) + 1) > 20 * len(codes):
        distinct, place = np.unique(codes, return_inverse=True)
        return distinct.tolist(), place
    places = np.zeros(size, np.int64)
    places[codes] = 1
    distinct = places.nonzero()[0]
    places[distinct] = np.arange(len(distinct))
    return distinct.tolist(), places.take(codes)
