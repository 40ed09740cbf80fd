"""The Senate's two mechanisms: a surplus that gives every paper one value, and a ledger that moves
papers by value.
"""

from fractions import Fraction

import numpy as np

from margin.checker.family import Kind, Stage, Stages
from margin.checker.laws.turns import arrival
from margin.checker.plain import Plain, Term, TransferValues
from margin.checker.question import NOBODY, Array, Set
from margin.checker.reach import Reach
from margin.checker.tallied import History, Place, Tallied

# Notes on a ballot's past. A surplus of nothing moves no paper, so one that may have been in such a
# pile is DOUBTFUL from the next pile on, and one that surely was is KEPT. See `Steps` for UNPLACED.
DOUBTFUL, KEPT, UNPLACED = "d", "k", "a"


class Flat(Plain):
    """Every paper leaves with the one value `t` at which the pile keeps the quota, so a paper can
    rise.

    A changed ballot that enters worth `v` pushes `v - t` onto the real papers of the pile, and that
    never grows. So each change adds the most that a paper can have risen to both `a` and `r`.
    """

    in_value = False

    def place(self, tallied: Tallied, place: Place, fact: int) -> Place:
        if KEPT in place.history.note:
            return Place(self.question.nobody, True, place.history)
        return super().place(
            tallied, place._replace(sure=False) if DOUBTFUL in place.history.note else place, fact
        )

    def seat(self, tallied: Tallied, up: int) -> None:
        question, reach, w, one = self.question, tallied.reach, tallied.stage.who, self.question.one
        changes, keeps = tallied.sizes[1], tallied.quotas[1] * one + tallied.lost[w]
        pile = {
            i: place.sure and not self._may_be_kept(place, tallied.transfer_values)
            for i, place in enumerate(tallied.places)
            if place.holder == w or place.unplaced
        }
        lows = [
            (tallied.places[i].history.least, tallied.papers[i], sure) for i, sure in pile.items()
        ]
        highs = [
            (self._most(tallied.places[i]), tallied.papers[i], sure) for i, sure in pile.items()
        ]
        cheapest = min(
            [
                one,
                *(
                    low
                    for j, (low, _) in tallied.transfer_values.items()
                    if j < arrival(tallied.stages, w)
                ),
            ]
        )

        # No paper is worth more than a vote, so the value is at most what dividing by the tally
        # gives.
        top = tallied.narrow(
            0, self.ratio(reach.high[w] + up - reach.quota, reach.high[w] + up, True)
        )[1]
        top = min(
            top,
            self._even(
                highs, reach.quota - up - question.removes * changes * max(0, top - cheapest), True
            ),
        )
        if cheapest == one:
            tally = reach.low[w] - reach.down
            bottom = self.ratio(tally - tallied.quotas[1] * one, tally + tallied.lost[w], False)
        else:
            bottom = self._even(
                lows, keeps + reach.down + question.adds * changes * max(0, top - cheapest), False
            )
        tallied.narrow(bottom, top)
        tallied.next_drift = tallied.next_drift._replace(
            rise=tallied.drift.rise + max(0, top - cheapest)
        )

        low, high = self._even(lows, keeps, False), self._even(highs, reach.quota, True)
        # a surplus of one vote would give more
        empty = top * (question.election.ballots + changes) < one
        for i, inside in pile.items():
            place, history = tallied.places[i], tallied.places[i].history
            least, most = (
                low if inside else min(low, history.least),
                high if place.sure else max(high, history.most),
            )
            if place.unplaced:
                history = history._replace(
                    least=least,
                    most=most,
                    most_if_held=most,
                    may_have_passed=(*history.may_have_passed, tallied.j),
                )
            else:
                history = self.through(tallied.j, history, place.sure, least, most, high)
            doubt = (
                DOUBTFUL
                if self._may_be_kept(place, tallied.transfer_values)
                and DOUBTFUL not in history.note
                else ""
            )
            tallied.onward[i] = (
                History(0, 0, 0, note=KEPT)
                if inside and empty
                else history._replace(note=history.note + doubt)
            )

    def _most(self, place: Place) -> int:
        return place.history.most if place.unplaced else place.history.most_if_held

    def _may_be_kept(self, place: Place, transfer_values: TransferValues) -> bool:
        return place.history.note != "added" and any(
            transfer_values[j][0] == 0 for j in place.history.may_have_passed
        )

    def _even(self, pile: list[tuple[int, int, bool]], keeps: int, greatest: bool) -> int:
        """A value beyond which no pile of the sure papers and some doubtful ones keeps `keeps`.

        What the best pile keeps only falls as the value rises, and is linear between the papers'
        own values.
        """
        best, one = max if greatest else min, self.question.one

        def kept(t: int) -> int:
            return sum(
                papers * (worth - t if sure else best(0, worth - t)) for worth, papers, sure in pile
            )

        marks = sorted({0, one, *(worth for worth, _, sure in pile if not sure)})
        within = [t for t in marks if kept(t) > keeps or (greatest and kept(t) == keeps)]
        if not within or within[-1] == one:
            return one if within else 0
        low, high = within[-1], marks[len(within)]
        return min(
            high,
            low
            + (high - low) * (kept(low) - keeps) // (kept(low) - kept(high))
            + (1 if greatest else 0),
        )

    def worth(
        self,
        tallied: Tallied,
        place: Place,
        greatest: bool,
        kept: bool,
        transfer_values: TransferValues,
    ) -> list[Term]:
        """The value of its last seating, less the winner's own if it is what they keep."""
        one, history, end = self.question.one, place.history, 1 if greatest else 0
        last = max(history.passed_if_held, default=-1)
        options = [j for j in history.may_have_passed if j >= last]
        values = [transfer_values[j] for j in options] + ([(one, one)] if last < 0 else [])
        least, most = min(low for low, _ in values), max(high for _, high in values)
        terms = [Term(one, (last,))] if options == [last] else [Term((least, most)[end])]
        if kept:
            terms.append(Term(-one, (tallied.j,)))
            least, most = (
                least - transfer_values[tallied.j][1],
                most - transfer_values[tallied.j][0],
            )
        if place.sure and not (kept and self._may_be_kept(place, transfer_values)):
            return terms
        # It may be elsewhere and give nothing, so take the best that either can give.
        return (
            terms
            if (least >= 0 if greatest else most <= 0)
            else [Term(max(0, most) if greatest else min(0, least))]
        )


class Steps(Plain):
    """An exclusion takes a count for each value, and a winner who reaches the quota in one is
    passed by in the rest.

    Such papers are unplaced until no surplus waits; after that they are in the same place either
    way. A reported loser who reaches the quota meanwhile is taken to go on receiving, and is
    noticed then.
    """

    excludes_at_once = False
    exact_tallies = False

    def _in_steps(self, stages: Stages, j: int) -> bool:
        return any(stage.kind == Kind.SEAT for stage in stages[:j]) and (
            stages[j].gap or stages[j - 1].kind == Kind.EXCLUDE
        )

    def notices_losers(self, stage: Stage) -> bool:
        return not stage.waiting

    def short(self, stage: Stage) -> Set:
        return (
            stage.continuing & self.question.may_be_seated
            if stage.kind == Kind.SEAT
            else super().short(stage)
        )

    def next_to_move(self, stages: Stages) -> tuple[Set, Set]:
        ready, rivals = super().next_to_move(stages)
        return ready, NOBODY if ready and self._in_steps(
            stages, arrival(stages, min(ready))
        ) else rivals

    def may_arrive_with(self, stages: Stages, reach: Reach) -> int:
        """What passes one winner by may bring another to the quota."""
        stage, question = stages[-1], self.question
        sitting = (stage.continuing | stage.undecided) & question.may_be_seated
        return (
            sum(max(0, reach.high[w] - reach.quota) for w in sitting)
            if self._in_steps(stages, len(stages) - 1)
            else 0
        )

    def facts(self, tallied: Tallied) -> Array | int:
        """1 for a ballot that may have come from whoever was excluded last."""
        if not self._in_steps(tallied.stages, tallied.j):
            return 0
        before = tallied.stages[-2]
        return np.where(
            self.question.first_of((before.continuing | before.undecided) - tallied.stage.present)
            < tallied.at,
            1,
            0,
        )

    def place(self, tallied: Tallied, place: Place, fact: int) -> Place:
        """Papers that have passed no seating move in the first step."""
        history, stage = place.history, tallied.stage
        unplaced = (
            fact == 1 and place.holder in stage.arrived and bool(history.may_have_passed)
        ) or (UNPLACED in history.note and bool(stage.waiting))
        note = history.note.replace(UNPLACED, "") + (UNPLACED if unplaced else "")
        history = (
            history._replace(note=note, most_if_held=history.most)
            if unplaced
            else history._replace(note=note)
        )
        return Place(place.holder, place.sure and not unplaced, history, unplaced=unplaced)

    def lost(self, tallied: Tallied, transfer_values: TransferValues | None) -> list[int]:
        """A vote for each surplus, and for each exclusion since, at each value."""
        question, stage, before = self.question, tallied.stage, tallied.before
        stay = (
            question.targets
            | tallied.elected
            | (NOBODY if stage.kind == Kind.NEXT else stage.continuing)
        )
        credits = sum(
            1 + len((earlier.continuing | earlier.undecided) - stay)
            for earlier in tallied.stages[:-1]
            if earlier.kind == Kind.SEAT
        )
        return [
            before.lost[c] if before and c in stage.waiting else credits * question.one
            for c in range(question.base)
        ]

    def most_lost(self, changes: int) -> Fraction:
        return Fraction(
            self.question.election.seats * (1 + len(self.question.running - self.question.targets))
        )
