"""What the cards drawn so far show, for either kind of audit.

Wrong winners need many mismatches, or else they break one of a plan's assertions. They are
confirmed only if every one of those tests rejects, and so the one that is true among them. So each
test may use the whole risk limit. A mismatch audit is one that has no assertions.
"""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from margin.audit.bets import Bet
from margin.audit.risk import Audit
from margin.checker import assertions
from margin.checker.assertions import AuditPlan, Difference

Harms = NDArray[np.float64]  # by assertion, and then by card


def harms_of(plan: AuditPlan | None, differences: Sequence[Difference | None]) -> Harms:
    """None stands for a card whose paper is unknown, which may do any harm."""
    harms = np.ones((len(plan.assertions) if plan else 0, len(differences)))
    known = [at for at, difference in enumerate(differences) if difference]
    if plan and known:
        scored = assertions.harms(plan.question, plan.assertions, [*filter(None, differences)])
        for row, exact in zip(harms, scored, strict=True):
            row[known] = [_rounded(harm, 1.0) if harm else 0.0 for harm in exact]
    return harms


def _rounded(exact: Fraction, towards: float) -> float:
    return math.nextafter(float(exact), towards)


@dataclass(frozen=True)
class Evidence:
    audit: Audit
    bets: tuple[Bet, ...]  # one for each assertion
    checked: int = 0
    mismatches: tuple[int, ...] = ()  # the draws, from 1
    earlier: "tuple[Evidence, Harms] | None" = None  # before the last round, and that one's harms

    @classmethod
    def of(cls, audit: Audit, plan: AuditPlan | None) -> "Evidence":
        beyond = Fraction(audit.cards + 1)
        needs = (min(each.need, beyond) for each in (plan.assertions if plan else ()))
        return cls(audit, tuple(Bet.on(audit.cards, _rounded(need, 0.0)) for need in needs))

    def after(self, checked: int, mismatches: Sequence[int], harms: Harms) -> "Evidence":
        """Once so many cards have been checked in all, with these further mismatches."""
        bets = tuple(
            _advanced(bet, self.checked, checked, mismatches, row)
            for bet, row in zip(self.bets, harms.tolist(), strict=True)
        )
        return Evidence(self.audit, bets, checked, (*self.mismatches, *mismatches), (self, harms))

    @cached_property
    def mismatch_risk(self) -> float:
        return self.audit.risk(self.checked, len(self.mismatches))

    @cached_property
    def risk(self) -> float:
        return max([self.mismatch_risk, *(bet.risk for bet in self.bets)])

    @property
    def nearest(self) -> int | None:
        """The assertion for which there is the least evidence."""
        ranks = [(-bet.risk, bet.need) for bet in self.bets]
        return ranks.index(min(ranks)) if ranks else None

    def more(self, limit: float) -> int | None:
        """The further cards that suffice if none differs. None if only a full count will do."""
        total = self.audit.sample(limit, self.checked, len(self.mismatches))
        more = None if total is None else total - self.checked
        for bet in sorted({bet for bet in self.bets if bet.risk > limit}, key=lambda bet: bet.need):
            more = None if more is None else bet.more(limit, more)
        return more

    def risks(self, sizes: Sequence[int]) -> list[float]:
        """The risk as it was after each of these numbers of cards, in rising order."""
        first, rounds = self, list[Harms]()
        while first.earlier:
            first, harms = first.earlier
            rounds.insert(0, harms)
        risks = [self.audit.risk(n, bisect.bisect_right(self.mismatches, n)) for n in sizes]
        floor = max((bet.risk for bet in self.bets), default=0.0)
        for bet, row in zip(first.bets, np.hstack(rounds).tolist(), strict=True):
            for at, (start, end) in enumerate(zip((0, *sizes), sizes, strict=False)):
                span = slice(*(bisect.bisect_right(self.mismatches, n) for n in (start, end)))
                bet = _advanced(bet, start, end, self.mismatches[span], row[span])
                if bet.risk < floor:  # it only falls, and another stays higher
                    break
                risks[at] = max(risks[at], bet.risk)
        return risks


def _advanced(bet: Bet, start: int, end: int, draws: Sequence[int], harms: list[float]) -> Bet:
    for draw, harm in zip(draws, harms, strict=True):
        if harm:
            bet, start = bet.after_harmless(draw - 1 - start).after(harm), draw
    return bet.after_harmless(end - start)
