"""Close a family by multipliers: a weighted sum of its conditions is below 0 whatever is changed.

At fixed transfer values each ballot adds its own score to that sum. So the best that a change can
do is to remove the ballots that score least, and add the ranking that scores most. The real
ballots' total is linear in each transfer value, so it is greatest with every transfer value at an
end of its range.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from margin.checker.corners import Corners, Sum
from margin.checker.family import Kind, after
from margin.checker.plain import Term, TransferValues
from margin.checker.question import ANYONE, kinds, over, require
from margin.checker.steps import Multiplier, Pile
from margin.checker.tallied import MAY_SHARE, SHARES, STAYS, History, Place, Seatings, Tallied
from margin.laws.changes import Changes

MOST_TRACKED = 8  # seatings through which an added ballot is followed as a paper
Limits = dict[tuple[Pile | None, int], int]
"""What branches have fixed: sign * (the net change in a pile's papers, or with None the quota) is
at least this.
"""


class Tally(NamedTuple):
    """A candidate's greatest tally if it is added, and their least if it is subtracted."""

    times: int
    j: int
    who: int
    kept: bool = False  # only what they keep when they are seated in this stage


class Condition(NamedTuple):
    """A sum that is at least 0. `constant` and the tallies are in units, and the rest are whole
    votes or papers.
    """

    constant: int = 0
    tallies: tuple[Tally, ...] = ()
    quota: int = 0
    net: int = 0  # times the ballots added less those removed
    pile: tuple[int, Pile] | None = None
    tips: tuple[int, int, int] | None = None  # a stage, a holder and a sign; see `laws/floors.py`
    saving: tuple[int, int, int, int] | None = None  # those, and a price; see `laws/sawtooth.py`


Weighted = list[tuple[int, Condition]]


def pile_kind(place: Place) -> int:
    return place.shares if place.sure else MAY_SHARE


def add_term(total: Sum, times: int, term: Term) -> None:
    total[term.transfer_values] += times * term.value
    if term.kept is not None:
        total[*term.transfer_values, term.kept] -= times * term.value


class Leaf:
    def __init__(self, forced: list[Tallied], limits: Limits) -> None:
        self.forced, self.limits, self.law, self.question = (
            forced,
            limits,
            forced[0].law,
            forced[0].question,
        )
        self.one = self.question.one
        self.transfer_values: TransferValues = {
            j: (low, min(self.one, high)) for j, (low, high) in forced[-1].transfer_values.items()
        }
        self.corners = Corners(self.transfer_values, self.one)
        self.tallies: dict[tuple[int, int], list[Tally]] = defaultdict(list)
        self.piles: Counter[Pile] = Counter()
        self.tips: dict[tuple[int, int, int], int] = {}  # the price of a paper that tips a floor
        # for each tally that has savings: their weight, and that times their prices
        self.savings: dict[tuple[int, int, int], tuple[int, int]] = {}
        self.rounded_away: Sum = defaultdict(int)  # what those add to the real ballots' score

    def condition(self, term: list[Any]) -> Condition:
        """The condition that a proof names, if the family does imply it."""
        election, one = self.question.election, self.one
        match term:
            case "droop", 1 | -1 as sign:  # 1 <= (seats + 1) * quota - ballots <= seats + 1
                edge = election.ballots + (1 if sign > 0 else election.seats + 1)
                return Condition(-sign * one * edge, quota=sign * (election.seats + 1), net=-sign)
            case "pile", sign, j, c, kind, *passed:
                pile = Pile(j, c, kind, tuple(passed))
                require((pile, sign) in self.limits, "no branch has limited that pile")
                return Condition(-one * self.limits[pile, sign], pile=(sign, pile))
        require(term[1] < len(self.forced), "a condition names no stage")
        stage = (tallied := self.forced[term[1]]).stage
        match term:
            case "quota", j, c if c in stage.arrived or (stage.kind, stage.who) == (Kind.QUOTA, c):
                return Condition(tallies=(Tally(1, j, c),), quota=-1)
            case "short", j, c if c in self.law.short(stage):
                return Condition(-tallied.drift.step, (Tally(-1, j, c),), quota=1)
            case "lowest", j, c if stage.kind == Kind.EXCLUDE and c in stage.continuing:
                return Condition(tallies=(Tally(1, j, c), Tally(-1, j, stage.who)))
            case "largest", j, c if (
                stage.kind == Kind.SEAT and c in self.law.next_to_move(tallied.stages)[1]
            ):
                return Condition(tallies=(Tally(1, j, stage.who), Tally(-1, j, c)))
            case "outlasts", j, c, i, d if (
                i < j and c in stage.continuing and d in self.forced[i].stage.continuing
            ):
                excluded = (
                    d not in stage.present | stage.undecided | tallied.elected
                    and len(self.law.ways_to_go) == 1
                )
                require(excluded, "it names one who need not have been lowest")
                return Condition(tallies=(Tally(1, j, c), Tally(-1, i, d)))
            case "keeps", j if stage.kind == Kind.SEAT:
                return Condition(tallies=(Tally(1, j, stage.who, True),), quota=-1)
            case "passes", j if stage.kind == Kind.SEAT and tallied.transfer_values[j][1] <= one:
                return Condition(
                    self.law.left_behind(tallied), (Tally(-1, j, stage.who, True),), quota=1
                )
        return self.law.condition(self.forced, term)

    def conditions(self, multipliers: Iterable[Multiplier]) -> Weighted:
        return [(weight, self.condition([name, *about])) for name, about, weight in multipliers]

    def weigh(self, weighted: Weighted) -> tuple[int, int]:
        """Take in the sum. Returns the most that it has besides the ballots' scores, and its
        coefficient of the ballots added less those removed.
        """
        total, one, (least, most) = 0, self.one, self.forced[0].quotas
        lost = cache(lambda j: self.law.lost(self.forced[j], self.transfer_values))
        for weight, condition in weighted:
            total += weight * condition.constant
            for times, j, who, kept in condition.tallies:
                self.tallies[j, who].append(Tally(weight * times, j, who, kept))
                total += weight * -times * lost(j)[who] if times < 0 else 0
            if condition.pile:
                self.piles[condition.pile[1]] += weight * condition.pile[0] * one
            if condition.tips:
                self.tips[condition.tips] = weight * one
        for weight, condition in weighted:
            if condition.saving:
                require(not self.tips, "it counts on the same rounding twice")
                self.law.save(self, weight, *condition.saving)
        total -= sum(
            self.law.least_rounding_loss(self, *tally, price) for tally, price in self.tips.items()
        )
        quota, net = (
            one * sum(weight * getattr(condition, part) for weight, condition in weighted)
            for part in ("quota", "net")
        )
        total += max(
            quota * max(least, self.limits.get((None, 1), 0)),
            quota * min(most, -self.limits.get((None, -1), -most)),
        )
        return total, net

    def best_additions(self) -> Iterator[dict[int, int]]:
        """Bounds on an added ballot's score, one for each way in which it can be followed."""
        if self.law.in_value and not self.piles:
            yield self._best_added(as_paper=False)
        if len(self.transfer_values) <= MOST_TRACKED or not self.law.in_value:
            yield self._best_added(as_paper=True)

    def closes(self, weighted: Weighted) -> bool:
        total, net = self.weigh(weighted)
        real, gains = self.real_scores()
        for best in self.best_additions() if self.question.adds else [{ANYONE: 0}]:
            # A ballot that keeps its first choice can become only the best of those that start so.
            removals = [
                (gain - net + best.get(first, best[ANYONE]) - best[ANYONE], papers)
                for gain, first, papers in gains
            ]
            added = best[ANYONE] + net if self.question.adds else 0
            if self.corners.is_below(real, -total - self._best_change(removals, added)):
                return True
        return False

    def real_scores(self) -> tuple[Sum, list[tuple[int, int, int]]]:
        """The real ballots' score; and, by class, the most that removing one gains, the first
        choice that it must keep, and how many there are that may change.
        """
        real: Sum = defaultdict(int, self.rounded_away)
        gains, class_of = [0], np.zeros(len(self.question.election.counts), np.int64)
        for j in sorted({j for j, _ in self.tallies} | {pile[0] for pile in self.piles}):
            tallied, by_place = self.forced[j], []
            for place, papers in zip(tallied.places, tallied.papers, strict=True):
                gain = self.law.loss_undone_by_removal(self, j, place) - self._in_pile(j, place)
                for times, term in self.terms(j, place):
                    add_term(real, papers * times, term)
                    gain += self._greatest(-times, term)
                by_place.append(gain)
            codes, class_of = kinds(class_of * len(by_place) + tallied.place_of)
            gains = [
                gains[code // len(by_place)] + by_place[code % len(by_place)] for code in codes
            ]
        return real, [
            (gains[k], first, papers) for k, first, papers in self.question.changeable(class_of)
        ]

    def terms(self, j: int, place: Place) -> list[tuple[int, Term]]:
        """What one ballot there gives to the sum's tallies of a stage, with each one's weight."""
        holders = self.question.running if place.unplaced else [place.holder]
        tallies = [tally for c in holders for tally in self.tallies.get((j, c), ())]
        worth, tallied = self.law.worth, self.forced[j]
        return [
            (times, term)
            for times, _, _, kept in tallies
            for term in worth(tallied, place, times > 0, kept, self.transfer_values)
        ]

    def _in_pile(self, j: int, place: Place) -> int:
        return (
            self.piles[Pile(j, place.holder, pile_kind(place), place.history.may_have_passed)]
            if self.piles
            else 0
        )

    def _greatest(self, times: int, term: Term) -> int:
        value = times * term.value
        end = 1 if value > 0 else 0
        for j in term.transfer_values:
            value = over(value * self.transfer_values[j][end], self.one)
        return (
            value
            if term.kept is None
            else over(value * (self.one - self.transfer_values[term.kept][1 - end]), self.one)
        )

    def _best_change(self, gains: list[tuple[int, int]], added: int) -> int:
        """Remove the lowest scores first: as many as must be, and then more while that helps."""
        changes, (fewest, most), total = self.question.changes, self.forced[0].sizes, 0
        if changes in (Changes.ADD, Changes.ANY):
            total, added = max(added * most, added * fewest if changes == Changes.ADD else 0), 0
        must, may = 0 if changes == Changes.ANY else fewest, most * self.question.removes
        for gain, papers in sorted(gains, reverse=True):
            if not (taken := min(papers, may, may if gain + added > 0 else max(0, must))):
                break
            total, must, may = total + (gain + added) * taken, must - taken, may - taken
        return total

    def _best_added(self, as_paper: bool) -> dict[int, int]:
        """The best score of any ranking at all, and if first choices are kept, of any that starts
        with each candidate in the first stage. Whenever a new ballot must move, it may name anyone
        next.

        It is followed either as a paper, by the seatings that it has passed, or as a unit of value.
        """
        question, law, one = self.question, self.law, self.one
        stages = self.forced[-1].stages[
            : 1 + max([-1, *(j for j, _ in self.tallies), *(pile[0] for pile in self.piles)])
        ]

        dearest = Counter[int]()  # of the savings that it may undo at a stage, with one holder
        for (j, _, sign), (_, price) in self.savings.items():
            dearest[j] = max(dearest[j], price if sign > 0 else 0)

        def score(j: int, c: int, passed: Seatings, shares: int) -> int:
            followed = passed if as_paper else ()
            place = Place(c, True, History(0, 0, 0, followed, followed, followed, "added"), shares)
            terms = [
                pair
                for pair in self.terms(j, place)
                if pair[0] > 0 or law.counts_added(bool(passed))
            ]
            if passed and (j, c, 1) in self.savings:  # it pays for tips only beyond its value
                worth = law.worth(self.forced[j], place, False, False, self.transfer_values)
                terms += [(-self.savings[j, c, 1][1], term) for term in worth]
            return sum(self._greatest(times, term) for times, term in terms) + self._in_pile(
                j, place
            )

        @cache
        def free(j: int, passed: Seatings) -> int:
            if j == len(stages):
                return 0
            stage, came, before = (
                stages[j],
                stages[j - 1].kind if j else "",
                after(question, stages[:j]),
            )
            ways = [held(j, c, passed) for c in stage.continuing | stage.arrived] + (
                [free(j + 1, passed)] if stage.undecided else []
            )
            went = came in (Kind.EXCLUDE, Kind.DEFEAT) or (
                stage.gap and not before.continuing | before.undecided <= stage.present
            )
            ends = (
                went
                or (came == Kind.SEAT and law.all_share)
                or (not j and question.election.barred)
            )
            return max([*ways, 0] if ends or not ways else ways)

        @cache
        def held(j: int, c: int, passed: Seatings) -> int:
            if (stages[j].kind, stages[j].who) != (Kind.SEAT, c):
                stays = j + 1 < len(stages) and c in stages[j + 1].present
                return score(j, c, passed, SHARES) + (
                    held(j + 1, c, passed) if stays else free(j + 1, passed)
                )
            if as_paper:
                best = score(j, c, passed, SHARES) + free(
                    j + 1, (*passed, j) if law.in_value else (j,)
                )
            else:
                # the share that goes on is not kept, and is worth what a worn unit is from the next
                # stage
                kept = [times for times, _, _, kept in self.tallies.get((j, c), ()) if kept]
                gain = free(j + 1, (0,)) - one * sum(
                    times for times in kept if times > 0 or law.counts_added(bool(passed))
                )
                best = score(j, c, passed, STAYS) + max(
                    over(gain * end, one) for end in self.transfer_values[j]
                )
            if not passed:  # from here on it may tip a floor
                best += sum(
                    price for (i, _, sign), price in self.tips.items() if i > j and sign > 0
                )
                best += one * sum(price for i, price in dearest.items() if i > j)
            return best if law.all_share else max(best, score(j, c, passed, STAYS))

        least = [
            tally
            for terms in self.tallies.values()
            for tally in terms
            if tally.times < 0 and not as_paper
        ]
        cuts = sum(
            -times * law.cut_from_added(sum(1 for i in self.transfer_values if i < j))
            for times, j, _, _ in least
        )
        firsts = stages[0].continuing | stages[0].arrived if stages and question.keeps_first else ()
        return {ANYONE: free(0, ()) + cuts} | {c: held(0, c, ()) + cuts for c in firsts}
