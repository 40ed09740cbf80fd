"""The plain count, `wigm`.

A statute's mechanisms, in `laws/`, each override the few answers that they change.
"""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from margin.checker.family import Kind, Stage, Stages
from margin.checker.question import Array, Invalid, Question, Set, over
from margin.checker.reach import Reach
from margin.checker.tallied import SHARES, STAYS, History, Place, Seatings, Tallied

if TYPE_CHECKING:
    from margin.checker.leaf import Condition, Leaf

TransferValues = dict[int, tuple[int, int]]  # each seating's range, by its stage


class Term(NamedTuple):
    """A part of a paper's worth: `value`, times these transfer values, times 1 less the transfer
    value `kept` if there is one.
    """

    value: int
    transfer_values: Seatings = ()
    kept: int | None = None


class Plain:
    ways_to_go: tuple[Kind, ...] = (Kind.EXCLUDE,)
    all_share = True  # a ballot with no next choice takes its share of a surplus too
    exact_tallies = True  # a tally is the value of its papers
    in_value = True  # a paper's worth onward is in proportion to its value
    excludes_at_once = True  # all of an excluded candidate's papers move before anyone is elected

    def __init__(self, question: Question) -> None:
        self.question = question
        # the latest family's stages, with which the next often begins
        self.counted: list[Tallied] = []

    # Who moves next.

    def may_elect(self, stage: Stage) -> bool:
        return True

    def short(self, stage: Stage) -> Set:
        """Those who cannot have the quota in this round."""
        return (
            stage.continuing
            if stage.kind in (Kind.EXCLUDE, Kind.PAUSE)
            or (stage.kind == Kind.SEAT and self.may_elect(stage))
            else frozenset()
        )

    def notices_losers(self, stage: Stage) -> bool:
        return True

    def next_to_move(self, stages: Stages) -> tuple[Set, Set]:
        """In the last of these stages: whose surplus may move, and those whom they must at least
        equal.
        """
        return stages[-1].arrived | stages[-1].waiting, stages[-1].arrived | stages[-1].waiting

    def may_arrive_with(self, stages: Stages, reach: Reach) -> int:
        """Votes that may bring someone to the quota, beyond those of their forced tally and the
        changes.
        """
        return 0

    def can_be_defeated(self, tallied: Tallied, stage: Stage, reach: Reach, c: int) -> bool:
        return False

    # Where the ballots are.

    def facts(self, tallied: Tallied) -> Array | int:
        """For each ranking, a number from 0 to 2 that `place` is then given."""
        return 0

    def place(self, tallied: Tallied, place: Place, fact: int) -> Place:
        return place

    def lost(self, tallied: Tallied, transfer_values: TransferValues | None) -> list[int]:
        """What each tally may lack of its papers' value: in the forced count, or at any of these
        transfer values.
        """
        return [0] * self.question.base

    def by_credits(self, tallied: Tallied) -> Reach | None:
        """A second account of a stage of a true count, if the law has one.

        It may narrow the stage's transfer value too.
        """
        return None

    def lost_ahead(self, tallied: Tallied) -> tuple[list[int], Array | None]:
        """The same after more exclusions: for each candidate, and for each candidate and ranking if
        they hold it.
        """
        return tallied.lost, None

    # A surplus.

    def seat(self, tallied: Tallied, up: int) -> None:
        """A transfer value only rises with the pile, and more if what joins it cannot move on."""
        reach, w, one = tallied.reach, tallied.stage.who, self.question.one
        pile = [
            (place, papers)
            for place, papers in zip(tallied.places, tallied.papers, strict=True)
            if place.holder == w
        ]
        low_base = sum(
            papers * place.history.least
            for place, papers in pile
            if place.sure and place.shares != STAYS
        )
        stays = sum(
            papers * place.history.most_if_held for place, papers in pile if place.shares != SHARES
        )
        high_base = reach.high[w] - stays
        low_surplus, high_surplus = (
            reach.low[w] - tallied.quotas[1] * one,
            reach.high[w] - reach.quota,
        )
        low, high = (
            self.ratio(low_surplus, low_base, False),
            min(one, self.ratio(high_surplus, high_base, True)),
        )
        for index, (holder, sure, history, _, _) in enumerate(tallied.places):
            if holder == w:
                values = (
                    history.least * low // one,
                    over(history.most * high, one) if sure else history.most,
                )
                tallied.onward[index] = self.through(
                    tallied.j, history, sure, *values, over(history.most_if_held * high, one)
                )
        if self.all_share:
            low_base, high_base = low_base - reach.down, high_base + up
        least = self.least_transfer_value(self.ratio(low_surplus - reach.down, low_base, False))
        least, most = tallied.narrow(least, self.ratio(high_surplus + up, high_base, True))
        if least < one and most > 0:
            step = self.step_after(tallied.drift.step, max(one, reach.high[w] + up))
            tallied.next_drift = tallied.next_drift._replace(step=step)

    def through(
        self, j: int, history: History, sure: bool, least: int, most: int, most_if_held: int
    ) -> History:
        passed = (*history.passed, j) if sure else history.passed
        return History(
            least,
            most,
            most_if_held,
            passed,
            (*history.passed_if_held, j),
            (*history.may_have_passed, j),
            history.note,
        )

    def ratio(self, surplus: int, base: int, greatest: bool) -> int:
        one = self.question.one
        if surplus <= 0 or surplus > base:
            return 0 if surplus <= 0 else self.question.capped if greatest else one
        return over(surplus * one, base) if greatest else surplus * one // base

    def least_transfer_value(self, exact: int) -> int:
        return exact

    def step_after(self, step: int, tally: int) -> int:
        """With values in units of 1/d, a transfer value's denominator is at most d
        times the tally.
        """
        return step * step // tally

    # A paper's worth in a leaf.

    def worth(
        self,
        tallied: Tallied,
        place: Place,
        greatest: bool,
        kept: bool,
        transfer_values: TransferValues,
    ) -> list[Term]:
        """The most, or least, that one paper gives to its holder's tally; or to what they keep, if
        they are seated.
        """
        if not (greatest or place.sure):
            return []
        shares = kept and (place.shares == SHARES if greatest else place.shares != STAYS)
        passed = place.history.passed_if_held if greatest else place.history.may_have_passed
        return [
            term._replace(kept=tallied.j if shares else None)
            for term in self.value(passed, greatest, transfer_values)
        ]

    def value(
        self, passed: Seatings, greatest: bool, transfer_values: TransferValues
    ) -> list[Term]:
        return [Term(self.question.one, passed)]

    def counts_added(self, worn: bool) -> bool:
        """Whether an added ballot is surely credited with its value.

        It is `worn` once it has passed a seating.
        """
        return True

    def rounded_with(self, tallied: Tallied) -> Array | None:
        """If the law's rounding depends on more than a ballot's place: for each ranking, a number
        that those share which it treats alike.
        """
        return None

    def cut_from_added(self, seatings: int) -> int:
        return 0

    def least_rounding_loss(self, leaf: "Leaf", j: int, c: int, sign: int, price: int) -> int:
        """The least weighted value that `c` loses to rounding at stage `j`, charging `price` for
        each changed ballot that alters a parcel's rounding.
        """
        return 0

    def save(self, leaf: "Leaf", weight: int, j: int, c: int, sign: int, price: int) -> None:
        """Take into a leaf what the rounding of `c`'s parcels must come to, at stage `j`."""

    def loss_undone_by_removal(self, leaf: "Leaf", j: int, place: Place) -> int:
        """The most of that loss which removing one ballot from this place can undo."""
        return 0

    def left_behind(self, tallied: Tallied) -> int:
        """What a winner may keep over the quota."""
        return 0

    def most_lost(self, changes: int) -> Fraction:
        """The most by which a tally, at the end of any count, can fall short of its share of the
        ballots.
        """
        return Fraction(0)

    def condition(self, forced: list[Tallied], term: list[Any]) -> "Condition":
        """A condition that only this law implies."""
        raise Invalid(f"the family does not imply the condition {term}")
