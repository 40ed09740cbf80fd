"""The test behind a mismatch audit: do at least `margin` of the cards differ from their records?

Cards are drawn without replacement. The evidence is how much likelier the draws are if fewer cards
differ, averaged over how many, than if exactly `margin` do. If `margin` or more do, each draw
multiplies that ratio by at most 1 on average. So by Ville's inequality the chance that it ever
reaches 1 / risk is at most the risk, however often anyone looks. It depends on the draws only
through their number and the number of mismatches.
"""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from margin.support.errors import InputError, excerpt

_ON_NONE = 0.7  # the weight of "no card differs"; the rest is spread evenly up to the margin
_MOST_POINTS = 200
_CAUTION = 1e-5  # more than the error of the logarithms, for any number of cards that is accepted


@dataclass(frozen=True)
class Audit:
    cards: int
    margin: int

    def risk(self, checked: int, mismatches: int) -> float:
        cards, margin, good = self.cards, self.margin, checked - mismatches
        if mismatches >= margin:
            return 1.0
        if good > cards - margin:  # too few are left to hold the rest
            return 0.0

        def likelihood(bad: int) -> float:
            return _log_falling(bad, mismatches) + _log_falling(cards - bad, good)

        points = range(1, margin, -(-margin // _MOST_POINTS))
        weights = {0: _ON_NONE if points else 1.0} | {
            bad: (1 - _ON_NONE) / len(points) for bad in points
        }
        logs = [
            math.log(weight) + likelihood(bad)
            for bad, weight in weights.items()
            if bad >= mismatches
        ]
        if not logs:
            return 1.0
        top = max(logs)
        evidence = top + math.log(sum(math.exp(term - top) for term in logs)) - likelihood(margin)
        return math.exp(min(0.0, _CAUTION - evidence))

    @lru_cache(4_096)  # noqa: B019 - a forecast asks the same in every run, and an audit is small
    def sample(self, risk: float, checked: int = 0, mismatches: int = 0) -> int | None:
        """The cards in all that confirm the winners if no more differ. None if no number would."""
        if mismatches >= self.margin:
            return None
        sizes = range(checked, self.cards + 1)
        return sizes[
            bisect.bisect_left(sizes, True, key=lambda size: self.risk(size, mismatches) <= risk)
        ]


def recorded_cards(ballots: int, policies: Iterable[tuple[str, str, int]]) -> int:
    """The ballots, and the records that were discarded as blank or overvoted."""
    return ballots + sum(touched for _, action, touched in policies if action == "discard")


def _log_falling(top: int, terms: int) -> float:
    return math.lgamma(top + 1) - math.lgamma(top - terms + 1)


def _share(given: str | float) -> float:
    """From a share or a percentage."""
    text = str(given)
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return math.nan


def error_rate(given: str | float | None) -> float | None:
    if given is not None and not 0 <= _share(given) < 1:
        cause = "--error-rate is the share of cards that may differ, such as 0.01"
        raise InputError(f"{cause}, and not {excerpt(given)}")
    return None if given is None else _share(given)


def risk_limit(given: str | float | None) -> float:
    """It is 5% unless given."""
    if not 0 < (risk := 0.05 if given is None else _share(given)) < 1:
        raise InputError(f"--risk must lie between 0 and 1, such as 0.05, and not {excerpt(given)}")
    return risk
