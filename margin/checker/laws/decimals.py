"""Values that are cut to a few decimals, and ties that go by the round before: all that Scotland
adds to the core.
"""

from fractions import Fraction
from typing import Any

from margin.checker.family import Kind
from margin.checker.leaf import Condition, Tally
from margin.checker.plain import Plain, Term, TransferValues
from margin.checker.question import over, require
from margin.checker.tallied import Seatings, Tallied


class CutDecimals(Plain):
    """Cutting only destroys value, so it is more `r`.

    Where the transfer value is cut too, a whole vote loses nothing more.
    """

    @property
    def cut(self) -> int:
        return self.question.one // self.question.law.unit

    @property
    def ratio_cut(self) -> int:
        return self.cut if self.question.law.cuts_ratio else 0

    def seat(self, tallied: Tallied, up: int) -> None:
        super().seat(tallied, up)
        pile = [
            (place, papers)
            for place, papers in zip(tallied.places, tallied.papers, strict=True)
            if place.holder == tallied.stage.who
        ]
        papers = sum(
            papers for place, papers in pile if place.history.may_have_passed or not self.ratio_cut
        )
        destroyed = self.cut * (papers + self.question.adds * tallied.sizes[1]) + self.left_behind(
            tallied
        )
        tallied.next_drift = tallied.next_drift._replace(cut=tallied.drift.cut + destroyed)

    def least_transfer_value(self, exact: int) -> int:
        return exact - self.ratio_cut

    def step_after(self, step: int, tally: int) -> int:
        return self.cut

    def left_behind(self, tallied: Tallied) -> int:
        return over(
            self.ratio_cut * (tallied.reach.high[tallied.stage.who] + tallied.reach.up),
            self.question.one,
        )

    def value(
        self, passed: Seatings, greatest: bool, transfer_values: TransferValues
    ) -> list[Term]:
        """In narrow ranges the cut value is known.

        Otherwise it is at most the product, and lacks a cut for each.
        """
        one, cut = self.question.one, self.cut
        low = high = one
        for j in passed:
            low, high = (
                low * transfer_values[j][0] // one // cut * cut,
                high * transfer_values[j][1] // one // cut * cut,
            )
        if low == high:
            return [Term(low)]
        return (
            [Term(one, passed)]
            if greatest
            else [Term(one, passed), Term(-self.cut_from_added(len(passed)))]
        )

    def cut_from_added(self, seatings: int) -> int:
        return max(0, self.cut * seatings - self.ratio_cut)

    def most_lost(self, changes: int) -> Fraction:
        election = self.question.election
        return Fraction(
            election.seats * (self.cut + self.ratio_cut) * (election.ballots + changes),
            self.question.one,
        )


class LookBack(Plain):
    def condition(self, forced: list[Tallied], term: list[Any]) -> Condition:
        """Scottish tie-break: `times * lead + earlier_lead >= 0`.

        Tallies are whole votes, and `times` bounds the earlier deficit, so this binds only in a
        tie. There the law spares `c` only if they were not behind a round before.
        """
        match term:
            case "tie", j, c, times if j and c in forced[j].stage.continuing:
                now, before, who = forced[j], forced[j - 1], forced[j].stage.who
                lag = (
                    before.reach.high[who] - before.reach.low[c] + before.reach.up + now.reach.down
                )
                in_turn = now.stage.kind == before.stage.kind == Kind.EXCLUDE and not now.stage.gap
                whole = now.drift.step == self.question.one
                require(
                    in_turn and whole and times > 0 and times * self.question.one >= lag,
                    "a false 'tie'",
                )
                return Condition(
                    tallies=(
                        Tally(times, j, c),
                        Tally(-times, j, who),
                        Tally(1, j - 1, c),
                        Tally(-1, j - 1, who),
                    )
                )
        return super().condition(forced, term)
