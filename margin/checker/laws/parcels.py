"""A ledger that rounds each parcel down, and never merges two.

Real ballots share a parcel, whatever the order of exclusions, if all who may have held them come in
the same order. Whoever is ranked first has held them, even if barred. A true parcel may unite
several such groups, and then loses less. Each loses less than a vote, and no more than it is worth.
An added ballot may be a parcel of its own.
"""

from collections.abc import Iterator
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from margin.checker.family import after
from margin.checker.plain import Plain, TransferValues
from margin.checker.question import Array, Invalid, Question, Set, kinds, over, totals
from margin.checker.tallied import Place, Tallied


class Parcels(Plain):
    exact_tallies = False

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._groups: WeakKeyDictionary[Tallied, Array] = WeakKeyDictionary()

    def step_after(self, step: int, tally: int) -> int:
        return step

    def counts_added(self, worn: bool) -> bool:
        return not worn

    def rounded_with(self, tallied: Tallied) -> Array | None:
        return self.groups_at(tallied)

    def most_lost(self, changes: int) -> Fraction:
        raise Invalid("nothing limits the number of parcels until the seatings are known")

    def lost(self, tallied: Tallied, transfer_values: TransferValues | None) -> list[int]:
        question = self.question
        values = [
            (
                self.paper_values(place, transfer_values)[1]
                if transfer_values
                else place.history.least
            )
            if place.sure and place.history.may_have_passed
            else 0
            for place in tallied.places
        ]
        if not any(values):
            return [0] * question.base
        groups = self.groups_at(tallied)
        holders = np.zeros(groups.max() + 1, np.int64)
        holders[groups] = tallied.holder
        worth = totals(
            groups, np.array(values)[tallied.place_of] * question.election.counts, len(holders)
        )
        return totals(holders, np.minimum(question.one, worth), question.base)

    def paper_values(self, place: Place, transfer_values: TransferValues) -> tuple[int, int]:
        """The least and the most that a paper is worth to its holder."""
        least = most = one = self.question.one
        for j in place.history.may_have_passed:
            least = least * transfer_values[j][0] // one
        for j in place.history.passed_if_held:
            most = over(most * transfer_values[j][1], one)
        return least, most

    def lost_ahead(self, tallied: Tallied) -> tuple[list[int], Array | None]:
        """One ranking of each group bears the group's loss, since all of it comes to a candidate or
        none does.
        """
        question, stage = self.question, tallied.stage
        worn = np.array([bool(place.history.may_have_passed) for place in tallied.places])[
            tallied.place_of
        ]
        losses, least = np.zeros((question.base, len(worn)), np.int64), tallied.worth("least")
        start, end = np.where(worn, -1, question.end), np.full(len(worn), question.end - 1)
        for which, names, groups in self._onward(
            self.groups_at(tallied), stage.continuing | stage.undecided, start, end
        ):
            one_of = np.zeros(groups.max() + 1, np.int64)
            one_of[groups] = np.arange(len(which))
            losses[names[one_of], which[one_of]] = np.minimum(
                question.one, totals(groups, least[which], len(one_of))
            )
        return [0] * question.base, losses

    def groups_at(self, tallied: Tallied) -> Array:
        if tallied not in self._groups:
            question, before = self.question, tallied.before
            first = question.first_of(range(question.nobody))
            groups = (
                self.groups_at(before).copy()
                if before
                else (first % question.base).astype(np.int64)
            )
            start = after(question, tallied.stages[:-1])
            for which, _, finer in self._onward(
                groups,
                start.continuing | start.undecided,
                before.at if before else first,
                tallied.at,
            ):
                groups[which] = groups.max() + 1 + finer
            self._groups[tallied] = kinds(groups * question.base + tallied.holder)[1]
        return self._groups[tallied]

    def _onward(
        self, groups: Array, among: Set, start: Array, end: Array
    ) -> Iterator[tuple[Array, Array, Array]]:
        """For each next name among these, after `start` and up to `end`: which go on, to whom, and
        in what groups.
        """
        question, which = self.question, np.flatnonzero(start < end)
        order = question.order[list(among)][:, which]
        order = np.sort(
            np.where((order > start[which]) & (order <= end[which]), order, question.end), axis=0
        )
        groups, columns = groups[which], np.arange(len(which))
        for entries in order:
            goes_on = entries[columns] < question.end
            if not len(columns := columns[goes_on]):
                return
            names = entries[columns] % question.base
            groups = kinds(groups[goes_on] * question.base + names)[1]
            yield which[columns], names, groups
