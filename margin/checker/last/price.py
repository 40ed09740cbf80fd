"""Close a last round by a Lagrangian bound.

Claim: in the changed count each ballot's one vote ends up shared among winners and one holder. The
multipliers put a price on a vote that each candidate holds, and the conditions' weighted sum is
then the ballots' total score plus a multiple of the quota. At fixed prices the lumps are
independent, so one pass from the leaves gives the most that the real ballots can score. If the
changes cannot bring the sum up to 0, there is no such round. Any non-negative multipliers are
valid.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from margin.checker.last.facts import SHARE, Facts
from margin.checker.last.lumps import Level, Lumps, levels
from margin.checker.plain import Plain
from margin.checker.question import Array, Invalid, require
from margin.checker.steps import Multiplier
from margin.laws.changes import Changes

MOST_FLAT_SEATS = 10
_NEVER = -(2**62)


class Weighed(NamedTuple):
    """A last round, and a sum of its conditions, each of which is at least 0."""

    facts: Facts
    timing: dict[int, str]
    prices: Array  # of a vote that each candidate holds in the last round
    firsts: Array  # and of one that they held at the first exclusion
    real: Fraction  # the most that it comes to with the real ballots
    change: Fraction  # the most that one change adds
    ballot: Fraction  # what one more ballot adds by way of the quota


def greatest_sum(law: Plain, facts: Facts, most: int, terms: Sequence[Multiplier]) -> Fraction:
    """The most that the conditions can come to with these multipliers after `most` changes."""
    weighed = weigh(law, facts, most, terms)
    return weighed.real + most * weighed.change


def weigh(law: Plain, facts: Facts, most: int, terms: Sequence[Multiplier]) -> Weighed:
    question, timing = law.question, timings(law, facts, most)
    prices, firsts, quota, weights = (
        np.zeros(question.base, np.int64),
        np.zeros(question.base, np.int64),
        0,
        0,
    )
    for name, (c,), weight in terms:
        weights += weight
        require(
            weights * question.election.ballots * SHARE * question.election.seats < 2**61,
            "a multiplier is out of range",
        )
        winner = facts.winners.get(c)
        if (
            name == "above"
            and facts.victim is not None
            and (winner or c in [group[0] for group in facts.continuing])
        ):
            prices[c] += weight
            prices[facts.victim] -= weight
        elif name == "quota" and winner and winner.state == "seated":
            prices[c], quota = prices[c] + weight, quota - weight
        elif name == "keeps" and winner:
            prices[c], quota = prices[c] - weight, quota + weight
        elif name == "late" and winner and timing[c] == "late":
            firsts[c], quota = firsts[c] - weight, quota + weight
        else:
            raise Invalid(f"the last round does not imply the condition {[name, c]}")

    subproblem = _Subproblem(law, facts, timing, prices, firsts)
    found = levels(law, facts, timing)
    total = (subproblem.scaled if law.in_value else subproblem.flat)(
        found
    ) + weights * law.most_lost(most)
    added, removed = (subproblem.changed(sign) for sign in (1, -1))
    if question.changes == Changes.REWRITE:
        total += quota * question.quotas(0, 0)[0]
        return Weighed(facts, timing, prices, firsts, total, added + removed, Fraction(0))
    # The quota lies between (ballots + 1) / shares and (ballots + shares) / shares.
    shares = question.election.seats + 1
    total += Fraction(quota * (question.election.ballots + (shares if quota > 0 else 1)), shares)
    ballot = Fraction(quota, shares)
    added, removed = max(Fraction(0), added + ballot), max(Fraction(0), removed - ballot)
    change = question.adds * added + question.removes * removed
    return Weighed(facts, timing, prices, firsts, total, change, ballot)


def timings(law: Plain, facts: Facts, most: int) -> dict[int, str]:
    """Where there are defeats, a winner receives past the quota and a surplus can wait, so none of
    this is known.
    """
    question, found = law.question, {}
    for w, winner in facts.winners.items():
        first = (
            question.first[w] // question.one - question.removes * most
            >= question.quotas(0, most)[1]
        )
        found[w] = (
            "unknown"
            if len(law.ways_to_go) > 1
            else "first"
            if first
            else "late"
            if winner.state == "short"
            else winner.timing
        )
    return found


class _Subproblem:
    def __init__(
        self, law: Plain, facts: Facts, timing: dict[int, str], prices: Array, firsts: Array
    ) -> None:
        self.law, self.facts, self.timing, self.prices, self.firsts = (
            law,
            facts,
            timing,
            prices,
            firsts,
        )
        self.nobody = law.question.nobody
        self.low, self.high = np.zeros(len(prices), np.int64), np.zeros(len(prices), np.int64)
        for w, winner in facts.winners.items():
            self.low[w], self.high[w] = winner.low, winner.high

    def _stopped(self, lumps: Lumps) -> Array:
        """The best price that anyone pays who may hold each lump on its way, and whether there is
        anyone.
        """
        best = np.full(len(lumps.who), _NEVER)
        for may, c in zip(
            lumps.stops, (self.nobody, *(group[0] for group in self.facts.continuing)), strict=True
        ):
            best = np.where(may, np.maximum(best, self.prices[c]), best)
        return best

    def _or_stopped(self, lumps: Lumps, score: Array, papers: Array) -> Array:
        price = self._stopped(lumps).reshape(-1, *[1] * (score.ndim - 1))
        return np.where(
            price > _NEVER, np.maximum(score, np.where(price > _NEVER, price, 0) * papers), score
        )

    def scaled(self, found: list[Level]) -> Fraction:
        """A lump that is in time goes on at its winner's transfer value, and one that is not goes
        on whole.
        """
        # Where a ballot with no next choice takes no share, one that ends with nobody may stay with
        # any on its way.
        dearest = [np.zeros(1, np.int64)]
        for meeting, _ in found:
            dearest.append(
                np.maximum(
                    dearest[-1][meeting.parent],
                    0 if self.law.all_share else self.prices[meeting.who],
                )
            )
        onward = np.zeros(0, np.int64)
        for (meeting, stopping), spent in reversed(list(zip(found, dearest, strict=False))):
            kept = self.prices[meeting.who] * meeting.papers
            share = np.where(
                onward <= kept,
                self.low[meeting.who],
                np.where(meeting.sure, self.high[meeting.who], SHARE),
            )
            passing = kept - (kept - onward) * share // SHARE
            held = (
                np.where(
                    stopping.who == self.nobody, spent[stopping.parent], self.prices[stopping.who]
                )
                * stopping.papers
            )
            onward = np.zeros(len(spent), np.int64)
            for lumps, score in ((meeting, passing), (stopping, held)):
                score = score + np.where(lumps.at_first, self.firsts[lumps.who], 0) * lumps.papers
                np.add.at(onward, lumps.parent, self._or_stopped(lumps, score, lumps.papers))
        return Fraction(int(onward[0]))

    def flat(self, found: list[Level]) -> Fraction:
        """A lump goes on at the value that it came with, or at its winner's.

        So it has a score for each such value.
        """
        values = np.unique([SHARE, *self.low, *self.high])
        onward = np.zeros((0, len(values)), np.int64)
        for depth, (meeting, stopping) in reversed(list(enumerate(found))):
            rows, kept = np.arange(len(meeting.who)), self.prices[meeting.who] * meeting.papers
            ends = (np.searchsorted(values, end[meeting.who]) for end in (self.low, self.high))
            in_time = (
                kept[:, None] * values
                + np.maximum(*(onward[rows, at] - kept * values[at] for at in ends))[:, None]
            )
            passing = np.where(meeting.sure[:, None], in_time, np.maximum(in_time, onward))
            held = (self.prices[stopping.who] * stopping.papers)[:, None] * values
            onward = np.zeros(
                (len(found[depth - 1].meeting.who) if depth else 1, len(values)), np.int64
            )
            for lumps, score in ((meeting, passing), (stopping, held)):
                worth = lumps.papers[:, None] * values
                score = score + np.where(lumps.at_first, self.firsts[lumps.who], 0)[:, None] * worth
                np.add.at(onward, lumps.parent, self._or_stopped(lumps, score, worth))
        return Fraction(int(onward[0, -1]), SHARE)

    def changed(self, sign: int) -> Fraction:
        """The most that one added ballot can score, or with -1 the most that removing
        one can gain.
        """
        facts, gains = self.facts, (sign * self.prices).tolist()
        # for having lain with a late winner
        lay = [-first if sign < 0 else 0 for first in self.firsts.tolist()]
        if self.law.in_value:
            # Its vote is shared among holders. If it lay with a late winner, they kept all but
            # their transfer value.
            best = max(gains)
            shares = {
                w: Fraction(0 if winner.state == "short" else winner.high, SHARE)
                for w, winner in facts.winners.items()
            }
            return max(
                Fraction(best),
                *(lay[w] + gains[w] + share * (best - gains[w]) for w, share in shares.items()),
            )
        require(len(facts.winners) <= MOST_FLAT_SEATS, "there are too many seats for this rule")
        passing = [w for w, winner in facts.winners.items() if winner.state != "short"]
        ends = [
            c
            for c in (*facts.winners, *(group[0] for group in facts.continuing))
            if c not in passing
        ]

        @cache
        def route(passed: frozenset[int], value: int, prompt: bool) -> int:
            """It may name any winner whom it has not passed.

            It is `prompt` while none of those was late.
            """
            best = max([0, *((gains[c] + (lay[c] if prompt else 0)) * value for c in ends)])
            for w in (
                w for w in passing if w not in passed and not (passed and self.timing[w] == "first")
            ):
                for t in (facts.winners[w].low, facts.winners[w].high):
                    rest = route(passed | {w}, t, prompt and self.timing[w] != "late")
                    best = max(
                        best, gains[w] * (value - t) + (lay[w] * value if prompt else 0) + rest
                    )
            return best

        return Fraction(route(frozenset(), SHARE, True), SHARE)
