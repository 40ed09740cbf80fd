"""The test of one assertion: do the cards' harms, each at most 1, add up to its need?

Suppose that they do. With `left` cards undrawn, which still hold `need` or more, the next card's
1 - harm is at most `1 - need / left` on average. So a gambler who stakes a share of their wealth on
the ratio of the two cannot gain on average, and by Ville's inequality the chance that the wealth
ever reaches 1 / risk is at most the risk. The wealth is split at the start among several stakes:
the boldest is best where no card does harm, and the others survive some that do.

A harm that is overstated only lowers the wealth, then and later.
"""

import bisect
import math
from typing import NamedTuple

# each stake, and its share of the wealth at the start
_STAKES = (
    (1.0, 0.5),
    (0.9, 0.15),
    (0.7, 0.11),
    (0.5, 0.09),
    (0.3, 0.07),
    (0.15, 0.05),
    (0.05, 0.03),
)
_CAUTION = 1e-5  # in a need and in a logarithm, more than floating point can lose


class Bet(NamedTuple):
    left: int
    need: float
    logs: tuple[float, ...]  # of each stake's wealth
    risk: float  # 1 over the most that the wealth has been

    @classmethod
    def on(cls, cards: int, need: float) -> "Bet":
        logs = tuple(math.log(share) for _, share in _STAKES)
        return cls(cards, need - _CAUTION, logs, 1.0).after_harmless(0)

    def after_harmless(self, cards: int) -> "Bet":
        left, need = self.left, self.need
        if not self.risk or left - cards < need:  # too few are left to hold the need
            return self._replace(left=left - cards, risk=0.0)
        # Each multiplies the wealth by (left - (1 - stake) * need) / (left - need).
        below = _log_falling(left - need, cards)
        logs = tuple(
            log + _log_falling(left - (1 - stake) * need, cards) - below
            for log, (stake, _) in zip(self.logs, _STAKES, strict=True)
        )
        return self._having(left - cards, need, logs)

    def after(self, harm: float) -> "Bet":
        left, need = self.left, self.need
        if not self.risk or left - 1 < need - harm:
            return self._replace(left=left - 1, risk=0.0)
        ratio = (1 - harm) / (1 - need / left) if harm < 1 else 0.0
        factors = (1 - stake + stake * ratio for stake, _ in _STAKES)
        logs = tuple(
            log + math.log(factor) if factor > 0 else -math.inf
            for log, factor in zip(self.logs, factors, strict=True)
        )
        return self._having(left - 1, need - harm, logs)

    def _having(self, left: int, need: float, logs: tuple[float, ...]) -> "Bet":
        top = max(logs)
        wealth = top + math.log(sum(math.exp(log - top) for log in logs))
        return Bet(left, need, logs, min(self.risk, math.exp(min(0.0, _CAUTION - wealth))))

    def more(self, limit: float, least: int = 0) -> int | None:
        """The harmless cards, `least` or more, after which the risk is within the limit. None if
        the harm so far has reached the need.
        """
        if self.after_harmless(least).risk <= limit:
            return least
        if self.need <= 0:
            return None
        sizes = range(least, self.left + 1)
        enough = bisect.bisect_left(sizes, True, key=lambda n: self.after_harmless(n).risk <= limit)
        return sizes[enough]


def _log_falling(top: float, terms: int) -> float:
    return math.lgamma(top + 1) - math.lgamma(top - terms + 1)
