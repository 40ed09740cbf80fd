"""The last few exclusions before a goal, bounded together.

Settle the changed ballots exactly at each, with whoever goes there held at 1. Those tallies meet
the conditions of `_prices`, and at fixed keep factors each ballot adds its own score to their
weighted sum. That is linear in each factor, so it is greatest and least at corners of their ranges.
"""

import math
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.invariants import check_stage
from margin.checker.meek.limits import allowance, can_be_lowest, over_quota
from margin.checker.question import NOBODY, Array, Invalid, Question, Set, require, totals
from margin.laws.changes import Changes

ONE = 10**6  # a keep factor of 1
UNCAPPED = ONE + 1  # as the top of its range: they may be short of the quota
MOST_OPEN = 8  # factors that may be below 1 at one stage
MOST_WEIGHT = 10**10  # times two more than the seats, for sums to stay within 64 bits
Met = tuple[
    tuple[Set, Set], ...
]  # in any round on the way, one of these sets continued, and perhaps some of its second


class Exclusion(NamedTuple):
    continuing: Set
    lowest: int
    # once they are limited. Anyone else's factor is 1.
    ranges: dict[int, tuple[int, int]] | None = None


class Path(NamedTuple):
    """The counts that end in these stages, the goal first."""

    question: Question
    sizes: tuple[int, int]
    met: Met
    stages: tuple[Exclusion, ...]

    def validate(self) -> None:
        for j, stage in enumerate(self.stages):
            check_stage(self.question, stage, is_goal=j == 0)

    def apply(self, step: steps.Step) -> list[Case]:
        stages, earliest = self.stages, self.stages[-1]
        match step:
            case steps.SplitSizes():
                return [self._replace(sizes=sizes) for sizes in halves(self.sizes, step)]
            case steps.GoBack(out) if earliest.continuing != self.question.running:
                require(
                    set(self.may_have_gone()) <= set(out),
                    "it leaves out one who may have gone just before",
                )
                require(earliest.continuing.isdisjoint(out), "it names one who has not gone")
                return [
                    self._replace(stages=(*stages, Exclusion(earliest.continuing | {c}, c)))
                    for c in out
                ]
            case steps.LimitKeeps(limits) if earliest.ranges is None:
                return [self._having(len(stages) - 1, self._limited(limits))]
            case steps.CutKeep(j, w, cuts) if j < len(stages) and w in (
                ranges := stages[j].ranges or {}
            ):
                parts = list(pairwise((ranges[w][0], *cuts, ranges[w][1])))
                require(all(a < b for a, b in parts), "it cuts a factor outside its range")
                return [self._having(j, ranges | {w: part}) for part in parts]
            case steps.ClosePath(multipliers):
                require(
                    self._greatest_sum(multipliers) < 0, "its multipliers do not close the path"
                )
                return []
        raise misplaced()

    def may_have_gone(self) -> list[int]:
        """Just before the earliest stage."""
        question, now = self.question, self.stages[-1].continuing
        return [
            c
            for c in sorted(question.running - now - question.targets)
            if any(sure <= now | {c} <= sure | undecided for sure, undecided in self.met)
            and can_be_lowest(question, now | {c}, NOBODY, c, self.sizes[1])
        ]

    def _having(self, j: int, ranges: dict[int, tuple[int, int]]) -> "Path":
        return self._replace(
            stages=(*self.stages[:j], self.stages[j]._replace(ranges=ranges), *self.stages[j + 1 :])
        )

    def _limited(self, ranges: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
        """At the least factors all are short of the quota by more than the changes, and at the
        greatest as far over.
        """
        (continuing, lowest, _), most = self.stages[-1], self.sizes[1]
        require(
            ranges.keys() <= continuing - {lowest} and len(ranges) <= MOST_OPEN,
            "it limits the wrong factors",
        )
        require(
            all(low < high <= UNCAPPED for low, high in ranges.values()), "a range is malformed"
        )
        lows, highs = ({w: min(ONE, ends[end]) for w, ends in ranges.items()} for end in (0, 1))
        least, greatest = (
            over_quota(self.question, continuing, keeps, ONE) for keeps in (lows, highs)
        )
        require(
            all(least[w] < -most for w in continuing - {lowest} if lows.get(w, ONE)),
            "a factor may be lower",
        )
        require(
            all(greatest[w] > most for w in ranges if ranges[w][1] < ONE), "a factor may be higher"
        )
        require(all(high != ONE for _, high in ranges.values()), "a factor may be 1")
        return ranges

    def _greatest_sum(self, terms: tuple[steps.Multiplier, ...]) -> int:
        question, most, shares = self.question, self.sizes[1], self.question.election.seats + 1
        require(all(term.about[0] < len(self.stages) for term in terms), "a term names no stage")
        require(
            sum(term.weight for term in terms) * (shares + 1) <= MOST_WEIGHT,
            "a multiplier is out of range",
        )
        total, added, gains = 0, 0, np.zeros(len(question.election.counts), np.int64)
        for j, stage in enumerate(self.stages):
            here = [(name, c, weight) for name, (stage_at, c), weight in terms if stage_at == j]
            prices, (names, class_of, papers) = (
                _prices(question, stage, here),
                classes(question, stage),
            )
            slack = allowance(question, stage.continuing, stage.lowest, most)
            total += math.ceil(
                shares * slack * sum(weight for name, _, weight in here if name == "above")
            )
            keeps = corners(question, stage)
            scores = np.zeros((len(keeps), len(papers)), np.int64)
            for who in names[::-1]:  # each level rounds down, by less than 1
                scores += (prices[who] - scores) * keeps[:, who] // ONE
            total += int(((scores + len(names)) @ papers).max())
            gains -= scores.min(axis=0)[class_of]
            # a new ballot's vote is shared among those who continue, and nobody
            added += int(prices.max())
        if question.changes != Changes.REWRITE:
            total, added = total + question.adds * most * added, 0
        best = np.argsort(-gains)
        taken = np.diff(
            np.minimum(np.cumsum(question.election.counts[best]), question.removes * most),
            prepend=0,
        )
        return total + int(np.maximum(0, gains[best] + added) @ taken)


def _prices(question: Question, stage: Exclusion, terms: list[tuple[str, int, int]]) -> Array:
    """Of a vote held by each, times one more than the seats.

    The quota is that share of all the votes held.
    """
    prices, shares = np.zeros(question.base, np.int64), question.election.seats + 1
    for name, c, weight in terms:
        require(c in stage.continuing - {stage.lowest}, "it names no rival")
        if name == "above":
            prices[c] += shares * weight
            prices[stage.lowest] -= shares * weight
        else:
            on_quota = name == "quota" and (stage.ranges or {}).get(c, (ONE, UNCAPPED))[1] <= ONE
            require(
                on_quota or name == "keeps", f"the path does not imply the condition {[name, c]}"
            )
            prices[c] += shares * (sign := weight if on_quota else -weight)
            prices[list(stage.continuing)] -= sign
    return prices


def corners(question: Question, stage: Exclusion) -> Array:
    """Everyone's factor, at each corner of the ranges."""
    if stage.ranges is None:
        raise Invalid("a stage's factors are not limited")
    ends = list(product(*(sorted({low, min(ONE, high)}) for low, high in stage.ranges.values())))
    keeps = np.full((len(ends), question.base), ONE)
    keeps[:, list(stage.ranges)] = ends
    return keeps


def classes(question: Question, stage: Exclusion) -> tuple[Array, Array, Array]:
    """Ballots by their names as far as the first whose factor is 1: the names, each ranking's
    class, the papers.
    """
    return _classes(question, stage.continuing, frozenset(stage.ranges or ()))


@lru_cache(16)
def _classes(question: Question, continuing: Set, open_: Set) -> tuple[Array, Array, Array]:
    end = question.first_of(continuing - open_)
    entries = np.minimum(np.sort([*question.order[list(open_)], end], axis=0), end)
    names, class_of = np.unique(question.named(entries), axis=1, return_inverse=True)
    return (
        names,
        class_of.ravel(),
        np.array(totals(class_of.ravel(), question.election.counts, names.shape[1])),
    )
