"""Choose how to split a family, from where its relaxed solution broke the rules."""

from collections.abc import Sequence

import numpy as np

from margin.families import tuning
from margin.families.branches.splits import Rule, Split
from margin.families.contest import Contest
from margin.families.counted import STRAY, Counted
from margin.families.family import GAP, KIND, OUT, SEAT, UNCAPPED, UNDECIDED, WHO, Family, row_after
from margin.families.guides.piles import LEVEL
from margin.families.guides.trial import Trial, chosen_factors, is_coarse
from margin.families.mechanisms import cuts, surplus, ties
from margin.families.programs.assemble import LINEAR, Kind


class Chooser:
    def __init__(self, contest: Contest, patience: int = 1) -> None:
        """`patience` multiplies the limits on splits that may gain nothing."""
        self._contest, self._patience = contest, patience
        self._fine, self._for_floors = patience * tuning.MOST_FINE, 0

    def refine(
        self, family: Family, counted: Counted, trial: Trial, kind: Kind, room: int
    ) -> Split | None:
        """Mend the latest large miss.

        None if nothing is left to refine. `room` is what the bound has to rise.
        """
        contest, misses = self._contest, trial.misses
        if kind.tipped:
            return self._show_floors(family, counted, trial, room)
        if misses.worst <= (tuning.SMALL_VIOLATION if kind.tracked == LINEAR else LEVEL) or (
            kind.clearance and is_coarse(contest, counted)
        ):
            return None
        at, early, turn = (
            misses.at.tolist(),
            misses.early_quota.tolist(),
            misses.out_of_turn.tolist(),
        )
        latest_first = range(len(at) - 1, -1, -1)
        # Keeping a winner below the quota takes changes that serve nothing else, so that prunes
        # best.
        for j in latest_first:
            if early[j] >= max(room, *at):
                return Split(Rule.PEEL, j)
        for j in latest_first:
            if turn[j] >= tuning.OVERWHELMING * max(room, *at):
                return self._open_gap(family, j, int(misses.culprit[j]))
        large = tuning.LARGE_VIOLATION * min(misses.worst, room)
        for j in latest_first:
            if at[j] >= large and (split := self._sharpen(family, counted, trial, kind, j)):
                return split
            if early[j] >= large:
                return Split(Rule.PEEL, j)
            if turn[j] >= large:
                return self._open_gap(family, j, int(misses.culprit[j]))
        return None

    def show_stage_before(self, family: Family, counted: Counted) -> Split | None:
        """Where a tie at the goal goes by the stage before, make that a stage, fully decided."""
        last = len(family.table) - 1
        if not ties.could_bind(self._contest, counted, last):
            return None
        if family.table[last, GAP]:
            return Split(Rule.PEEL, last)
        undecided = np.flatnonzero(family.table[last, :GAP] == UNDECIDED)
        return Split(Rule.DECIDE, last, int(undecided[0])) if len(undecided) else None

    def narrow(self, family: Family) -> Split | None:
        """For a program that seems to have no whole solution: narrower transfer values make that
        easier to prove.
        """
        widths = (family.transfer_values[:, 1] - family.transfer_values[:, 0]) * (
            family.table[:, KIND] == SEAT
        )
        if not self._fine or widths.max() < 1e-4:
            return None
        self._fine -= 1
        return halves(family, int(widths.argmax()))

    def _show_floors(
        self, family: Family, counted: Counted, trial: Trial, room: int
    ) -> Split | None:
        """A parcel's floor is known once its transfer values are narrow, and the order of
        exclusions says who is in it.
        """
        table, seats = family.table, family.table[:, KIND] == SEAT
        if self._for_floors >= self._patience * splits_for_floors(room, counted.budget):
            return None
        self._for_floors += 1
        tallies = np.maximum(1.0, counted.high[np.arange(len(table)), table[:, WHO]])
        votes = (
            (np.minimum(1.0, family.transfer_values[:, 1]) - family.transfer_values[:, 0])
            * tallies
            * seats
        )
        j, gaps = (
            int(votes.argmax()),
            [i for i in np.flatnonzero(table[:, GAP]).tolist() if i > seats.argmax()],
        )
        if votes[j] > (tuning.WIDE if gaps else tuning.NARROW):
            at, reach = (
                chosen_factors(counted, trial)[j],
                max(0.45 * tuning.NARROW, votes[j] / 10) / tallies[j],
            )
            return halves(family, j, (at - reach, at + reach))
        if gaps:
            return Split(Rule.PEEL, gaps[-1])
        return halves(family, j) if room > 1 and votes[j] > tuning.NARROWEST_SURPLUS else None

    def _sharpen(
        self, family: Family, counted: Counted, trial: Trial, kind: Kind, j: int
    ) -> Split | None:
        """A stage's own conditions were in the program, so an undecided candidate or a transfer
        value misled it.
        """
        contest, coarse = self._contest, is_coarse(self._contest, counted)
        doubt = counted.withheld[: j + 1] + 1e-3 * (counted.high[: j + 1] + 1.0)
        doubt[j] = counted.high[j] + 1e-3
        doubt *= family.table[: j + 1, :GAP] == UNDECIDED
        place, candidate = divmod(int(doubt.argmax()), doubt.shape[1])
        worst, widest = (
            max(
                tuning.DECIDE_FIRST * doubt[place, candidate],
                tuning.TRIVIAL_ROUNDING * max(1.0, trial.excused) * coarse,
            ),
            None,
        )
        # Only a range of a few decimals mends a miss that truncation can explain, so whole numbers
        # come first.
        fine = (
            not coarse
            and not kind.clearance
            and trial.misses.at[j] <= trial.excused + contest.rounding
        )
        suspects = (
            0
            if fine and (kind.tracked == LINEAR or not cuts.apply(contest.rules) or not self._fine)
            else j
        )
        for i, (least, most) in enumerate(family.transfer_values[:suspects].tolist()):
            if (
                family.table[i, KIND] == SEAT
                and least < 1.0
                and most - least > tuning.NARROWEST_RANGE
            ):
                # While a transfer value may or may not be capped, nothing ties it to the surplus
                # from below.
                loose = counted.most_quota * (1.0 - least) if most == UNCAPPED else 0.0
                error = trial.errors[i] + loose + 1e-3 * (most - least)
                if error > worst:
                    worst, widest = error, i
        # Ballots are unplaced for want of knowing who was excluded last.
        strays = counted.drift[: j + 1, STRAY] * (family.table[: j + 1, GAP] != 0)
        if strays.max() > worst:
            return Split(Rule.PEEL, int(strays.argmax()))
        if widest is None:
            return Split(Rule.DECIDE, place, candidate) if doubt[place, candidate] else None
        if not fine:
            return halves(family, widest, surplus.rare_ends(contest, counted, widest))
        self._fine -= 1
        return halves(
            family, widest, cuts.marks_around(contest.rules, chosen_factors(counted, trial)[widest])
        )

    def _open_gap(self, family: Family, j: int, culprit: int) -> Split | None:
        contest = self._contest
        start = row_after(family.table, j - 1, contest.running)
        if np.count_nonzero((start[:GAP] != OUT) & (family.table[j, :GAP] <= UNDECIDED)) <= 2:
            return Split(Rule.PEEL, j)
        if family.table[j, culprit] == UNDECIDED:
            return Split(Rule.DECIDE, j, culprit)
        if start[culprit] == UNDECIDED:
            return Split(Rule.DECIDE, j - 1, culprit)
        return Split(Rule.PIN, j, culprit)


def splits_for_floors(room: int, budget: int) -> int:
    """Few for the last ballot, and many where much of the margin is in doubt."""
    if room <= 1:
        return tuning.MOST_FOR_FLOORS // tuning.FLOORS_FACTOR
    if room > budget / tuning.MUCH_IN_DOUBT:
        return tuning.MOST_FOR_FLOORS * tuning.FLOORS_FACTOR
    return tuning.MOST_FOR_FLOORS


def halves(family: Family, j: int, marks: Sequence[float] = ()) -> Split:
    """Cut a transfer value's range at the marks that lie in it, or else in the middle.

    A cap is settled first.
    """
    least, most = family.transfer_values[j].tolist()
    inner = (
        [1.0]
        if most == UNCAPPED
        else [mark for mark in marks if least < mark < most] or [(least + most) / 2]
    )
    return Split(Rule.TRANSFER_VALUE, j, marks=tuple(inner))
