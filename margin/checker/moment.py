"""The forced count: the real ballots, counted along every sequence of events in a family at once, a row at a time."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from margin.checker.family import Row, Rows
from margin.checker.question import NOBODY, Array, kinds, totals, worth_ahead
from margin.checker.reach import Reach

if TYPE_CHECKING:
    from margin.checker.count import Decided
    from margin.checker.plain import Plain

SHARES, MAY_SHARE, STAYS = range(3)  # whether a ballot in the pile of whoever is seated takes a share of the surplus
Seatings = tuple[int, ...]  # by their rows
_NONE = np.zeros(0, np.int64)


class Past(NamedTuple):
    """What is known of some ballots' way to a row."""

    least: int  # their forced value
    most: int
    most_if_held: int  # if their holder has them
    passed: Seatings = ()
    passed_if_held: Seatings = ()
    may_have_passed: Seatings = ()  # and no others
    note: str = ""  # for a law's own use


class Spot(NamedTuple):
    """Where some ballots are in one row."""

    holder: int  # their first choice who surely can hold them
    sure: bool  # false if someone else may have them instead
    past: Past
    shares: int = SHARES
    astray: bool = False  # they may be with anyone


class Drift(NamedTuple):
    """What has built up before a row."""

    step: int  # a tally that is short of the quota is short by this much
    deficit: int = 0  # what those with the quota lacked of it
    cut: int = 0  # the most value that the law has destroyed
    rise: int = 0  # the most that a paper has gained in value


class Moment:
    reach: Reach
    next_drift: Drift
    decided: "Decided | None"  # set by `count`

    def __init__(self, law: "Plain", sizes: tuple[int, int], before: "Moment | None", row: Row) -> None:
        question = law.question
        self.law, self.question, self.sizes, self.before, self.row = law, question, sizes, before, row
        self.rows: Rows = (*before.rows, row) if before else (row,)
        self.j, self.quotas = len(self.rows) - 1, question.quotas(*sizes)
        self.drift: Drift = before.next_drift if before else Drift(question.one)
        self.factors: dict[int, tuple[int, int]] = dict(before.factors) if before else {}  # each seating's true range
        self.elected: frozenset[int] = row.arrived | (before.elected if before else NOBODY)
        self._place()
        self._tally()
        lacks = sum(max(0, self.reach.quota - self.reach.high[c]) for c in row.arrived)
        self.next_drift = self.drift._replace(deficit=self.drift.deficit + lacks)
        self.onward = [spot.past for spot in self.spots]
        if row.kind == "seat":
            # What the winner lacks is theirs to receive; what the others lacked is spent.
            winner_lacks = max(0, self.reach.quota - self.reach.high[row.who])
            law.seat(self, self.reach.up - self.next_drift.deficit + winner_lacks)

    def _place(self) -> None:
        """`at` gives each ranking's `holder` as an entry of `order`, and `spot_of` its spot."""
        question, row, before, one = self.question, self.row, self.before, self.question.one
        self.at: Array = question.first_of(row.continuing | row.arrived)
        if before and row.waiting:
            waits = np.array([c in row.waiting for c in range(question.base)])
            self.at = np.where(waits.take(before.holder), before.at, self.at)
        self.holder: Array = question.named(self.at)
        pasts, past_of = (before.after_a_gap if row.gap else before.at_once) if before else ([Past(one, one, one)], 0)
        codes = (past_of * question.base + self.holder) * 6 + self.law.facts(self)
        self._hidden = _NONE
        if row.undecided:
            self._hidden = (question.first_of(row.undecided) < self.at).nonzero()[0]
            codes[self._hidden] += 3
        distinct, code_of = kinds(codes)
        spots: dict[Spot, int] = {}
        places = []
        for code in distinct:
            index, holder = divmod(code // 6, question.base)
            spot = self.law.spot(self, Spot(holder, code % 6 < 3, pasts[index]), code % 3)
            places.append(spots.setdefault(spot, len(spots)))
        self.spots: list[Spot] = list(spots)
        self.spot_of: Array = code_of if len(spots) == len(places) else np.array(places).take(code_of)
        self.papers = totals(self.spot_of, question.election.counts, len(spots))

    def _tally(self) -> None:
        question, drift = self.question, self.drift
        low, high, stray = [0] * question.base, [0] * question.base, 0
        for spot, papers in zip(self.spots, self.papers, strict=True):
            if spot.astray:
                stray += papers * spot.past.most
            else:
                high[spot.holder] += papers * spot.past.most_if_held
                low[spot.holder] += papers * spot.past.least if spot.sure else 0
        if undecided := list(self.row.undecided):
            held = worth_ahead(question.order[undecided], self.at, self.worth("most"), self._hidden)
            for c, votes in zip(undecided, held, strict=True):
                high[c] = votes
        if (before := self.before) and self.law.exact_tallies:
            for c in self.row.waiting:
                high[c] = min(high[c], before.reach.high[c])
            # One who was short a round before was at most `down` over the quota, and has had only what moved then.
            for c in () if self.row.gap else self.row.arrived & self.law.short(before.row):
                pile = before.reach.high[before.row.who]
                moved = {"exclude": pile, "seat": max(0, pile - before.reach.quota)}.get(before.row.kind, 0)
                high[c] = min(high[c], self.quotas[1] * question.one + before.reach.down + moved)
        self.lost: list[int] = self.law.lost(self, None)
        spill = (question.adds + question.removes) * drift.rise
        self.reach = Reach(
            low=[max(0, tally - lost) for tally, lost in zip(low, self.lost, strict=True)],
            high=[tally + stray for tally in high],
            up=(question.adds * question.one + spill) * self.sizes[1],
            down=(question.removes * question.one + spill) * self.sizes[1] + drift.cut,
            deficit=drift.deficit,
            quota=self.quotas[0] * question.one,
            below=self.quotas[1] * question.one - drift.step,
        )

    @cached_property
    def at_once(self) -> tuple[list[Past], Array]:
        """The distinct pasts with which ballots enter the next round, and which of them each ranking has."""
        distinct: dict[Past, int] = {}
        places = [distinct.setdefault(past, len(distinct)) for past in self.onward]
        return list(distinct), np.array(places).take(self.spot_of)

    @cached_property
    def after_a_gap(self) -> tuple[list[Past], Array]:
        """The same after a gap. Someone ahead of a ballot may have gone in it, and passed it on whole."""
        pasts, past_of = self.at_once
        return [past._replace(most_if_held=past.most, passed_if_held=past.passed) for past in pasts], past_of

    def worth(self, end: str) -> Array:
        """The `least` or `most` forced value of all the ballots of each ranking."""
        values = np.array([getattr(spot.past, end) for spot in self.spots], np.int64)
        return np.asarray(values.take(self.spot_of) * self.question.election.counts)

    def narrow(self, low: int, high: int) -> tuple[int, int]:
        """Record the range of this row's true factor: what the changes allow of the family's."""
        allowed = self.row.factor or (0, self.question.capped)
        self.factors[self.j] = max(low, allowed[0]), min(high, allowed[1])
        return self.factors[self.j]
