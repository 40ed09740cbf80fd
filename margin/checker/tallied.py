"""The forced count: the real ballots, counted along a family's stages whether or not they justify
them.

Claim: for every sequence of events in the family, each candidate's forced tally lies between `low`
and `high`. A least tally takes only the ballots that surely arrive, at every transfer value that
may apply. A greatest takes all that may arrive, at only those that must. `reach.py` says how far
the changed count can be from those.

It holds under every law in `laws/`, each of which says where its ballots are and what a seating
does to them. Amounts are whole units, of which a vote has `question.one`. Least ones are rounded
down, and greatest ones up.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from margin.checker.family import Kind, Stage, Stages
from margin.checker.question import NOBODY, Array, kinds, totals, worth_ahead
from margin.checker.reach import Reach

if TYPE_CHECKING:
    from margin.checker.count import Decided
    from margin.checker.plain import Plain

# whether a ballot in the pile of whoever is seated takes a share of the surplus
SHARES, MAY_SHARE, STAYS = range(3)
Seatings = tuple[int, ...]  # by their stages
_NONE = np.zeros(0, np.int64)


class History(NamedTuple):
    """What is known of some ballots' way to a stage."""

    least: int  # their forced value
    most: int
    most_if_held: int  # if their holder has them
    passed: Seatings = ()
    passed_if_held: Seatings = ()
    may_have_passed: Seatings = ()  # and no others
    note: str = ""  # for a law's own use


class Place(NamedTuple):
    """Where some ballots are in one stage."""

    holder: int  # their first choice who surely can hold them
    sure: bool  # false if someone else may have them instead
    history: History
    shares: int = SHARES
    unplaced: bool = False  # they may be with anyone


class Drift(NamedTuple):
    """What has built up before a stage."""

    step: int  # a tally that is short of the quota is short by this much
    deficit: int = 0  # what those with the quota lacked of it
    cut: int = 0  # the most value that the law has destroyed
    rise: int = 0  # the most that a paper has gained in value


class Tallied:
    reach: Reach
    next_drift: Drift
    decided: "Decided | None"  # set by `count`

    def __init__(
        self, law: "Plain", sizes: tuple[int, int], before: "Tallied | None", stage: Stage
    ) -> None:
        question = law.question
        self.law, self.question, self.sizes, self.before, self.stage = (
            law,
            question,
            sizes,
            before,
            stage,
        )
        self.stages: Stages = (*before.stages, stage) if before else (stage,)
        self.j, self.quotas = len(self.stages) - 1, question.quotas(*sizes)
        self.drift: Drift = before.next_drift if before else Drift(question.one)
        self.transfer_values: dict[int, tuple[int, int]] = (
            dict(before.transfer_values) if before else {}
        )  # each seating's true range
        self.elected: frozenset[int] = stage.arrived | (before.elected if before else NOBODY)
        self._place()
        self._tally()
        lacks = sum(max(0, self.reach.quota - self.reach.high[c]) for c in stage.arrived)
        self.next_drift = self.drift._replace(deficit=self.drift.deficit + lacks)
        self.onward = [place.history for place in self.places]
        if stage.kind == Kind.SEAT:
            # What the winner lacks is theirs to receive; what the others lacked is spent.
            winner_lacks = max(0, self.reach.quota - self.reach.high[stage.who])
            law.seat(self, self.reach.up - self.next_drift.deficit + winner_lacks)

    def _place(self) -> None:
        """`at` gives each ranking's `holder` as an entry of `order`, and `place_of` its place."""
        question, stage, before, one = self.question, self.stage, self.before, self.question.one
        self.at: Array = question.first_of(stage.continuing | stage.arrived)
        if before and stage.waiting:
            waits = np.array([c in stage.waiting for c in range(question.base)])
            self.at = np.where(waits.take(before.holder), before.at, self.at)
        self.holder: Array = question.named(self.at)
        histories, history_of = (
            (before.after_a_gap if stage.gap else before.at_once)
            if before
            else ([History(one, one, one)], 0)
        )
        codes = (history_of * question.base + self.holder) * 6 + self.law.facts(self)
        self._hidden = _NONE
        if stage.undecided:
            self._hidden = (question.first_of(stage.undecided) < self.at).nonzero()[0]
            codes[self._hidden] += 3
        distinct, code_of = kinds(codes)
        places: dict[Place, int] = {}
        numbers = []
        for code in distinct:
            index, holder = divmod(code // 6, question.base)
            place = self.law.place(self, Place(holder, code % 6 < 3, histories[index]), code % 3)
            numbers.append(places.setdefault(place, len(places)))
        self.places: list[Place] = list(places)
        self.place_of: Array = (
            code_of if len(places) == len(numbers) else np.array(numbers).take(code_of)
        )
        self.papers = totals(self.place_of, question.election.counts, len(places))

    def _tally(self) -> None:
        question, drift = self.question, self.drift
        low, high, stray = [0] * question.base, [0] * question.base, 0
        for place, papers in zip(self.places, self.papers, strict=True):
            if place.unplaced:
                stray += papers * place.history.most
            else:
                high[place.holder] += papers * place.history.most_if_held
                low[place.holder] += papers * place.history.least if place.sure else 0
        if undecided := list(self.stage.undecided):
            held = worth_ahead(question.order[undecided], self.at, self.worth("most"), self._hidden)
            for c, votes in zip(undecided, held, strict=True):
                high[c] = votes
        if (before := self.before) and self.law.exact_tallies:
            for c in self.stage.waiting:
                high[c] = min(high[c], before.reach.high[c])
            # One who was short a round before was at most `down` over the quota, and has had only
            # what moved then.
            for c in () if self.stage.gap else self.stage.arrived & self.law.short(before.stage):
                pile = before.reach.high[before.stage.who]
                moved = {Kind.EXCLUDE: pile, Kind.SEAT: max(0, pile - before.reach.quota)}.get(
                    before.stage.kind, 0
                )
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
    def at_once(self) -> tuple[list[History], Array]:
        """The distinct pasts with which ballots enter the next round, and which of them each
        ranking has.
        """
        distinct: dict[History, int] = {}
        numbers = [distinct.setdefault(history, len(distinct)) for history in self.onward]
        return list(distinct), np.array(numbers).take(self.place_of)

    @cached_property
    def after_a_gap(self) -> tuple[list[History], Array]:
        """The same after a gap.

        Someone ahead of a ballot may have gone in it, and passed it on whole.
        """
        histories, history_of = self.at_once
        return [
            history._replace(most_if_held=history.most, passed_if_held=history.passed)
            for history in histories
        ], history_of

    def worth(self, end: str) -> Array:
        """The `least` or `most` forced value of all the ballots of each ranking."""
        values = np.array([getattr(place.history, end) for place in self.places], np.int64)
        return np.asarray(values.take(self.place_of) * self.question.election.counts)

    def narrow(self, low: int, high: int) -> tuple[int, int]:
        """Record the range of this stage's true transfer value: what the changes allow of the
        family's.
        """
        allowed = self.stage.transfer_value or (0, self.question.capped)
        self.transfer_values[self.j] = max(low, allowed[0]), min(high, allowed[1])
        return self.transfer_values[self.j]
