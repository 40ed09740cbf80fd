"""What a proof is about."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from margin.election import Election
from margin.laws.law import Credit, Divisor, Law, Surpluses

Array = NDArray[Any]  # of whole numbers or truth values, never of floating point
UNRANKED = 30_000


class Invalid(Exception):
    """The proof does not hold. The message says why."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Invalid(reason)


def over(numerator: int, denominator: int) -> int:
    """Division, rounded up."""
    return -(-numerator // denominator)


class Question:
    """Can `changes` of a given size make the winners other than `winners`, for some way of drawing the lots?"""

    def __init__(self, election: Election, law: Law, winners: tuple[int, ...], changes: str) -> None:
        self.election, self.law, self.winners, self.changes = election, law, frozenset(winners), changes
        self.candidates = range(len(election.candidates))
        self.nobody = len(election.candidates)
        self.out = election.withdrawn | election.barred
        self.adds, self.removes = changes != "remove", changes != "add"
        # One vote. All the ballots together, and as many again, stay within 64 bits.
        self.one = 10**5 << (2**61 // (10**5 * election.ballots)).bit_length() - 1
        self.capped = self.one + 1  # as the top of a factor's range: the surplus may be more than what can move
        self.cut = self.one // law.unit if law.decimals else 0
        self.ratio_cut = self.cut * law.cuts_ratio
        self.flat, self.gregory = law.divisor is Divisor.PAPERS, law.divisor is Divisor.MOVING
        self.ledger, self.parcels = law.credit is not Credit.EXACT, law.credit is Credit.BY_PARCEL
        self.together, self.batches = law.surpluses is Surpluses.TOGETHER, law.surpluses is Surpluses.AFTER_DEFEATS
        self.queue = law.surpluses is Surpluses.QUEUE

    @cached_property
    def place(self) -> Array:
        """By ranking and candidate, where they stand in it. Nobody has a last column, just before all the unranked."""
        election = self.election
        place = np.full((len(election.counts), self.nobody + 1), UNRANKED, np.int16)
        ranking = np.repeat(np.arange(len(election.counts)), np.diff(election.starts))
        place[ranking, election.choices] = np.arange(len(ranking)) - election.starts[ranking]
        place[:, self.nobody] = UNRANKED - 1
        return place

    @cached_property
    def first(self) -> list[int]:
        """First preferences among those who are not out from the start."""
        holder = first_of(self.place, [c for c in self.candidates if c not in self.out] + [self.nobody])[0]
        return [self.one * papers for papers in totals(holder, self.election.counts, self.nobody + 1)]

    def quotas(self, fewest: int, most: int) -> tuple[int, int]:
        """The least and greatest quota, in whole votes, after that many changes."""
        low, high = {"rewrite": (0, 0), "add": (fewest, most), "remove": (-most, -fewest), "any": (-most, most)}[
            self.changes
        ]
        ballots, shares = self.election.ballots, self.election.seats + 1
        return max(0, ballots + low) // shares + 1, max(0, ballots + high) // shares + 1


def first_of(place: Array, among: list[int]) -> tuple[Array, Array]:
    """For each ranking, its first choice among these, and where that stands."""
    if not among:
        return np.zeros(len(place), np.int64), np.full(len(place), UNRANKED)
    theirs = place[:, among]
    return np.array(among)[theirs.argmin(axis=1)], theirs.min(axis=1)


def totals(index: Array, amounts: Array, length: int) -> list[int]:
    sums = np.zeros(length, np.int64)
    np.add.at(sums, index, amounts)
    return list(sums.tolist())


def alike(rows: Array) -> tuple[Array, Array]:
    """One row of each kind, by its index, and each row's kind."""
    rows = np.ascontiguousarray(rows)
    _, chosen, kind = np.unique(rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel(), True, True)
    return chosen, kind
