"""The plain count, `wigm`. A statute's mechanisms, in `laws/`, each override the few answers that they change."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from margin.checker.family import Row, Rows
from margin.checker.moment import SHARES, STAYS, Moment, Past, Seatings, Spot
from margin.checker.question import Array, Invalid, Question, Set, over
from margin.checker.reach import Reach

if TYPE_CHECKING:
    from margin.checker.leaf import Condition, Leaf

Factors = dict[int, tuple[int, int]]  # each seating's range, by its row


class Term(NamedTuple):
    """A part of a paper's worth: `value`, times these factors, times 1 less the factor `kept` if there is one."""

    value: int
    factors: Seatings = ()
    kept: int | None = None


class Plain:
    ways_to_go: tuple[str, ...] = ("exclude",)
    all_share = True  # a ballot with no next choice takes its share of a surplus too
    exact_tallies = True  # a tally is the value of its papers
    in_value = True  # a paper's worth onward is in proportion to its value

    def __init__(self, question: Question) -> None:
        self.question = question
        self.counted: list[Moment] = []  # the latest family's rows, with which the next often begins

    # Who moves next.

    def may_elect(self, row: Row) -> bool:
        return True

    def short(self, row: Row) -> Set:
        """Those who cannot have the quota in this round."""
        return (
            row.continuing
            if row.kind in ("exclude", "pause") or (row.kind == "seat" and self.may_elect(row))
            else frozenset()
        )

    def notices_losers(self, row: Row) -> bool:
        return True

    def next_to_move(self, rows: Rows) -> tuple[Set, Set]:
        """In the last of these rows: whose surplus may move, and those whom they must at least equal."""
        return rows[-1].arrived | rows[-1].waiting, rows[-1].arrived | rows[-1].waiting

    def may_arrive_with(self, rows: Rows, reach: Reach) -> int:
        """Votes that may bring someone to the quota, beyond those of their forced tally and the changes."""
        return 0

    def can_be_defeated(self, moment: Moment, row: Row, reach: Reach, c: int) -> bool:
        return False

    # Where the ballots are.

    def facts(self, moment: Moment) -> Array | int:
        """For each ranking, a number from 0 to 2 that `spot` is then given."""
        return 0

    def spot(self, moment: Moment, spot: Spot, fact: int) -> Spot:
        return spot

    def lost(self, moment: Moment, factors: Factors | None) -> list[int]:
        """What each tally may lack of its papers' value: in the forced count, or at any of these factors."""
        return [0] * self.question.base

    def by_credits(self, moment: Moment) -> Reach | None:
        """A second account of a row of a true count, if the law has one. It may narrow the row's factor too."""
        return None

    def lost_ahead(self, moment: Moment) -> tuple[list[int], Array | None]:
        """The same after more exclusions: for each candidate, and for each candidate and ranking if they hold it."""
        return moment.lost, None

    # A surplus.

    def seat(self, moment: Moment, up: int) -> None:
        """A factor only rises with the pile, and more if what joins it cannot move on."""
        reach, w, one = moment.reach, moment.row.who, self.question.one
        pile = [(spot, papers) for spot, papers in zip(moment.spots, moment.papers, strict=True) if spot.holder == w]
        low_base = sum(papers * spot.past.least for spot, papers in pile if spot.sure and spot.shares != STAYS)
        stays = sum(papers * spot.past.most_if_held for spot, papers in pile if spot.shares != SHARES)
        high_base = reach.high[w] - stays
        low_surplus, high_surplus = reach.low[w] - moment.quotas[1] * one, reach.high[w] - reach.quota
        low, high = self.ratio(low_surplus, low_base, False), min(one, self.ratio(high_surplus, high_base, True))
        for index, (holder, sure, past, _, _) in enumerate(moment.spots):
            if holder == w:
                values = past.least * low // one, over(past.most * high, one) if sure else past.most
                moment.onward[index] = self.through(moment.j, past, sure, *values, over(past.most_if_held * high, one))
        if self.all_share:
            low_base, high_base = low_base - reach.down, high_base + up
        least = self.least_factor(self.ratio(low_surplus - reach.down, low_base, False))
        least, most = moment.narrow(least, self.ratio(high_surplus + up, high_base, True))
        if least < one and most > 0:
            step = self.step_after(moment.drift.step, max(one, reach.high[w] + up))
            moment.next_drift = moment.next_drift._replace(step=step)

    def through(self, j: int, past: Past, sure: bool, least: int, most: int, most_if_held: int) -> Past:
        passed = (*past.passed, j) if sure else past.passed
        return Past(least, most, most_if_held, passed, (*past.passed_if_held, j), (*past.may_have_passed, j), past.note)

    def ratio(self, surplus: int, base: int, greatest: bool) -> int:
        one = self.question.one
        if surplus <= 0 or surplus > base:
            return 0 if surplus <= 0 else self.question.capped if greatest else one
        return over(surplus * one, base) if greatest else surplus * one // base

    def least_factor(self, exact: int) -> int:
        return exact

    def step_after(self, step: int, tally: int) -> int:
        """With values in units of 1/d, a factor's denominator is at most d times the tally."""
        return step * step // tally

    # A paper's worth in a leaf.

    def worth(self, moment: Moment, spot: Spot, greatest: bool, kept: bool, factors: Factors) -> list[Term]:
        """The most, or least, that one paper gives to its holder's tally; or to what they keep, if they are seated."""
        if not (greatest or spot.sure):
            return []
        shares = kept and (spot.shares == SHARES if greatest else spot.shares != STAYS)
        passed = spot.past.passed_if_held if greatest else spot.past.may_have_passed
        return [term._replace(kept=moment.j if shares else None) for term in self.value(passed, greatest, factors)]

    def value(self, passed: Seatings, greatest: bool, factors: Factors) -> list[Term]:
        return [Term(self.question.one, passed)]

    def counts_added(self, worn: bool) -> bool:
        """Whether an added ballot is surely credited with its value. It is `worn` once it has passed a seating."""
        return True

    def cut_from_added(self, seatings: int) -> int:
        return 0

    def firm(self, leaf: "Leaf", j: int, c: int, sign: int, price: int) -> int:
        """What floors surely take off a leaf's sum, through one tally, if each paper that tips one has this price."""
        return 0

    def tips_if_removed(self, leaf: "Leaf", j: int, spot: Spot) -> int:
        """And what a removed paper gives back."""
        return 0

    def left_behind(self, moment: Moment) -> int:
        """What a winner may keep over the quota."""
        return 0

    def most_lost(self, changes: int) -> Fraction:
        """The most by which a tally, at the end of any count, can fall short of its share of the ballots."""
        return Fraction(0)

    def condition(self, moments: list[Moment], term: list[Any]) -> "Condition":
        """A condition that only this law implies."""
        raise Invalid(f"the family does not imply the condition {term}")
