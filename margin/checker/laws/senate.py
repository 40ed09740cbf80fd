"""The Senate's two mechanisms: a surplus that gives every paper one value, and a ledger that moves papers by value."""

from fractions import Fraction

import numpy as np

from margin.checker.family import Row, Rows
from margin.checker.laws.turns import arrival
from margin.checker.moment import Moment, Past, Spot
from margin.checker.plain import Factors, Plain, Term
from margin.checker.question import NOBODY, Array, Set
from margin.checker.reach import Reach

# Notes on a ballot's past. A surplus of nothing moves no paper, so one that may have been in such a pile is DOUBTFUL
# from the next pile on, and one that surely was is KEPT. See `Steps` for ASTRAY.
DOUBTFUL, KEPT, ASTRAY = "d", "k", "a"


class Flat(Plain):
    """Every paper leaves with the one value `t` at which the pile keeps the quota, so a paper can rise.

    A changed ballot that enters worth `v` pushes `v - t` onto the real papers of the pile, and that never grows. So
    each change adds the most that a paper can have risen to both `a` and `r`.
    """

    in_value = False

    def spot(self, moment: Moment, spot: Spot, fact: int) -> Spot:
        if KEPT in spot.past.note:
            return Spot(self.question.nobody, True, spot.past)
        return super().spot(moment, spot._replace(sure=False) if DOUBTFUL in spot.past.note else spot, fact)

    def seat(self, moment: Moment, up: int) -> None:
        question, reach, w, one = self.question, moment.reach, moment.row.who, self.question.one
        changes, keeps = moment.sizes[1], moment.quotas[1] * one + moment.lost[w]
        pile = {
            i: spot.sure and not self._may_be_kept(spot, moment.factors)
            for i, spot in enumerate(moment.spots)
            if spot.holder == w or spot.astray
        }
        lows = [(moment.spots[i].past.least, moment.papers[i], sure) for i, sure in pile.items()]
        highs = [(self._most(moment.spots[i]), moment.papers[i], sure) for i, sure in pile.items()]
        cheapest = min([one, *(low for j, (low, _) in moment.factors.items() if j < arrival(moment.rows, w))])

        # No paper is worth more than a vote, so the value is at most what dividing by the tally gives.
        top = moment.narrow(0, self.ratio(reach.high[w] + up - reach.quota, reach.high[w] + up, True))[1]
        top = min(top, self._even(highs, reach.quota - up - question.removes * changes * max(0, top - cheapest), True))
        if cheapest == one:
            tally = reach.low[w] - reach.down
            bottom = self.ratio(tally - moment.quotas[1] * one, tally + moment.lost[w], False)
        else:
            bottom = self._even(lows, keeps + reach.down + question.adds * changes * max(0, top - cheapest), False)
        moment.narrow(bottom, top)
        moment.next_drift = moment.next_drift._replace(rise=moment.drift.rise + max(0, top - cheapest))

        low, high = self._even(lows, keeps, False), self._even(highs, reach.quota, True)
        empty = top * (question.election.ballots + changes) < one  # a surplus of one vote would give more
        for i, inside in pile.items():
            spot, past = moment.spots[i], moment.spots[i].past
            least, most = low if inside else min(low, past.least), high if spot.sure else max(high, past.most)
            if spot.astray:
                past = past._replace(
                    least=least, most=most, most_if_held=most, may_have_passed=(*past.may_have_passed, moment.j)
                )
            else:
                past = self.through(moment.j, past, spot.sure, least, most, high)
            doubt = DOUBTFUL if self._may_be_kept(spot, moment.factors) and DOUBTFUL not in past.note else ""
            moment.onward[i] = Past(0, 0, 0, note=KEPT) if inside and empty else past._replace(note=past.note + doubt)

    def _most(self, spot: Spot) -> int:
        return spot.past.most if spot.astray else spot.past.most_if_held

    def _may_be_kept(self, spot: Spot, factors: Factors) -> bool:
        return spot.past.note != "added" and any(factors[j][0] == 0 for j in spot.past.may_have_passed)

    def _even(self, pile: list[tuple[int, int, bool]], keeps: int, greatest: bool) -> int:
        """A value beyond which no pile of the sure papers and some doubtful ones keeps `keeps`.

        What the best pile keeps only falls as the value rises, and is linear between the papers' own values.
        """
        best, one = max if greatest else min, self.question.one

        def kept(t: int) -> int:
            return sum(papers * (worth - t if sure else best(0, worth - t)) for worth, papers, sure in pile)

        marks = sorted({0, one, *(worth for worth, _, sure in pile if not sure)})
        within = [t for t in marks if kept(t) > keeps or (greatest and kept(t) == keeps)]
        if not within or within[-1] == one:
            return one if within else 0
        low, high = within[-1], marks[len(within)]
        return min(high, low + (high - low) * (kept(low) - keeps) // (kept(low) - kept(high)) + (1 if greatest else 0))

    def worth(self, moment: Moment, spot: Spot, greatest: bool, kept: bool, factors: Factors) -> list[Term]:
        """The value of its last seating, less the winner's own if it is what they keep."""
        one, past, end = self.question.one, spot.past, 1 if greatest else 0
        last = max(past.passed_if_held, default=-1)
        options = [j for j in past.may_have_passed if j >= last]
        values = [factors[j] for j in options] + ([(one, one)] if last < 0 else [])
        least, most = min(low for low, _ in values), max(high for _, high in values)
        terms = [Term(one, (last,))] if options == [last] else [Term((least, most)[end])]
        if kept:
            terms.append(Term(-one, (moment.j,)))
            least, most = least - factors[moment.j][1], most - factors[moment.j][0]
        if spot.sure and not (kept and self._may_be_kept(spot, factors)):
            return terms
        # It may be elsewhere and give nothing, so take the best that either can give.
        return terms if (least >= 0 if greatest else most <= 0) else [Term(max(0, most) if greatest else min(0, least))]


class Steps(Plain):
    """An exclusion takes a count for each value, and a winner who reaches the quota in one is passed by in the rest.

    Such papers are astray until no surplus waits; after that they are in the same place either way. A reported loser
    who reaches the quota meanwhile is taken to go on receiving, and is noticed then.
    """

    exact_tallies = False

    def _in_steps(self, rows: Rows, j: int) -> bool:
        return any(row.kind == "seat" for row in rows[:j]) and (rows[j].gap or rows[j - 1].kind == "exclude")

    def notices_losers(self, row: Row) -> bool:
        return not row.waiting

    def short(self, row: Row) -> Set:
        return row.continuing & self.question.sits if row.kind == "seat" else super().short(row)

    def next_to_move(self, rows: Rows) -> tuple[Set, Set]:
        ready, rivals = super().next_to_move(rows)
        return ready, NOBODY if ready and self._in_steps(rows, arrival(rows, min(ready))) else rivals

    def may_arrive_with(self, rows: Rows, reach: Reach) -> int:
        """What passes one winner by may bring another to the quota."""
        row, question = rows[-1], self.question
        sitting = (row.continuing | row.undecided) & question.sits
        return sum(max(0, reach.high[w] - reach.quota) for w in sitting) if self._in_steps(rows, len(rows) - 1) else 0

    def facts(self, moment: Moment) -> Array | int:
        """1 for a ballot that may have come from whoever was excluded last."""
        if not self._in_steps(moment.rows, moment.j):
            return 0
        before = moment.rows[-2]
        return np.where(
            self.question.first_of((before.continuing | before.undecided) - moment.row.present) < moment.at, 1, 0
        )

    def spot(self, moment: Moment, spot: Spot, fact: int) -> Spot:
        """Papers that have passed no seating move in the first step."""
        past, row = spot.past, moment.row
        astray = (fact == 1 and spot.holder in row.arrived and bool(past.may_have_passed)) or (
            ASTRAY in past.note and bool(row.waiting)
        )
        note = past.note.replace(ASTRAY, "") + (ASTRAY if astray else "")
        past = past._replace(note=note, most_if_held=past.most) if astray else past._replace(note=note)
        return Spot(spot.holder, spot.sure and not astray, past, astray=astray)

    def lost(self, moment: Moment, factors: Factors | None) -> list[int]:
        """A vote for each surplus, and for each exclusion since, at each value."""
        question, row, before = self.question, moment.row, moment.before
        stay = question.kept | moment.elected | (NOBODY if row.kind == "next" else row.continuing)
        credits = sum(
            1 + len((earlier.continuing | earlier.undecided) - stay)
            for earlier in moment.rows[:-1]
            if earlier.kind == "seat"
        )
        return [before.lost[c] if before and c in row.waiting else credits * question.one for c in range(question.base)]

    def most_lost(self, changes: int) -> Fraction:
        return Fraction(self.question.election.seats * (1 + len(self.question.running - self.question.kept)))
