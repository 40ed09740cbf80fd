"""The most by which a card's paper can outscore its record, in a weighted sum on a last round.

A ballot's *route* is each place where some of its vote may stay. Claim: as far as two routes agree,
the count treats the two ballots alike, for the reason that `lumps.py` gives. So up to there their
scores cancel, and both go on at one value. From there, take the best that can befall the paper and
the worst that can befall the record. A score is linear in each transfer value, so the ends of the
ranges will do.

That fails where a ballot with no next choice takes no share of a surplus.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from margin.checker.last.facts import SHARE
from margin.checker.last.price import Weighed
from margin.checker.plain import Plain
from margin.checker.question import NOBODY, Set, over
from margin.election import Ranking


class Halt(NamedTuple):
    who: int  # a winner, a loser who may continue, or nobody
    ends: bool = False  # it surely goes no further
    waited: Set = NOBODY  # the losers who must go before it meets this winner
    sure: bool = False  # it comes before they have the quota
    at_first: bool = False  # it lies with them at the first exclusion, and they are late


Route = tuple[Halt, ...]


class Harms:
    def __init__(self, law: Plain, weighed: Weighed) -> None:
        self._law, self._weighed, facts = law, weighed, weighed.facts
        self._group_of = {c: group for group in facts.continuing for c in group}
        self._prices, self._firsts = weighed.prices.tolist(), weighed.firsts.tolist()
        for c, group in self._group_of.items():
            self._prices[c] = self._prices[group[0]]
        self._most = cache(self._difference)

    def of(self, record: Ranking, paper: Ranking) -> Fraction:
        """No valid vote is ()."""
        scores = Fraction(self._most(tuple(self._route(paper)), tuple(self._route(record)), SHARE))
        return scores / SHARE + self._weighed.ballot * (bool(paper) - bool(record))

    def _route(self, ranking: Ranking) -> Iterator[Halt]:
        question, facts = self._law.question, self._weighed.facts
        losers, waited, met = set[int](), set[int](), list[str]()
        for place, c in enumerate(c for c in ranking if c in question.running):
            if (winner := facts.winners.get(c)) is None:
                losers.add(c)
                waited.add(c)
                if c in self._group_of and losers.issuperset(self._group_of[c]):
                    yield Halt(c, ends=True)
                    return
                if c in self._group_of or c in facts.undecided:
                    yield Halt(c)
                continue
            timing = self._weighed.timing[c]
            at_first = timing == "late" and not losers and set(met) <= {"early", "first"}
            if winner.state == "short":
                yield Halt(c, ends=True, at_first=at_first)
                return
            comes_too_late = (
                (timing == "first" and place > 0)
                or (timing == "early" and bool(losers))
                or any(losers >= waited_for for waited_for in winner.not_out)
            )
            if not comes_too_late:
                waited -= winner.out if self._law.excludes_at_once or not met else NOBODY
                yield Halt(c, False, frozenset(waited), not (met or waited), at_first)
                waited, met = set(), [*met, timing]
        yield Halt(question.nobody, ends=True)

    def _difference(self, paper: Route, record: Route, value: int) -> int:
        """One of the two may be absent. Values and scores are in 4,096ths, rounded up."""
        if paper == record:
            return 0
        if self._law.in_value and value != SHARE:
            return over(value * self._most(paper, record, SHARE), SHARE)
        if paper and record and paper[0] != record[0]:
            return self._most(paper, (), value) + self._most((), record, value)
        halt, sign = (paper or record)[0], bool(paper) - bool(record)
        price: int = sign * self._prices[halt.who]
        early: int = sign * self._firsts[halt.who] * value * halt.at_first
        if halt.ends:
            return early + price * value
        if (winner := self._weighed.facts.winners.get(halt.who)) is None:
            return max(price * value, self._most(paper[1:], record[1:], value))
        return early + max(
            price * (value - onward) + self._most(paper[1:], record[1:], onward)
            for onward in (winner.low, winner.high, *[value] * (not halt.sure))
        )
