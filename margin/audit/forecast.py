"""How many cards each kind of audit is likely to need, by running it on simulated paper."""

import random
from collections.abc import Sequence

import numpy as np

from margin.audit.evidence import Evidence, harms_of
from margin.audit.paper import Paper
from margin.audit.risk import Audit
from margin.audit.slips import slips
from margin.checker.assertions import AuditPlan
from margin.counting.record import Count

RATES = (0.0, 0.003, 0.01, 0.02)
_SLIPS, _RUNS = 600, 15
_MOST_ASSERTIONS = 250  # those with the least need; the others seldom decide


class Forecast:
    """It is seeded, so the same audit always gets the same figures."""

    def __init__(
        self,
        real: Count,
        paper: Paper,
        audit: Audit,
        plan: AuditPlan | None,
        most_assertions: int | None = _MOST_ASSERTIONS,
    ) -> None:
        pool = slips(real, _SLIPS, random.Random(0))
        if plan:
            needs = [assertion.need for assertion in plan.assertions]
            neediest = sorted(range(len(needs)), key=needs.__getitem__)
            kept = sorted(neediest[:most_assertions])  # in their order, which is quicker to count
            plan = plan._replace(assertions=[plan.assertions[i] for i in kept])
        self._counts = np.array([not paper.is_harmless(*difference) for difference in pool])
        self._start, self._harms = Evidence.of(audit, plan), harms_of(plan, pool)

    def cards(self, rate: float, limit: float, runs: int = _RUNS) -> int:
        """The median, if that share of the cards have a slip."""
        rng, cards = np.random.default_rng(0), self._start.audit.cards
        sizes = []
        for _ in range(runs if rate else 1):
            draws = np.sort(rng.choice(cards, round(rate * cards), replace=False)) + 1
            which = rng.integers(len(self._counts), size=len(draws))
            draws, which = draws[self._counts[which]], which[self._counts[which]]
            sizes.append(audited(self._start, limit, draws.tolist(), self._harms, which) or cards)
        return int(np.median(sizes))


def audited(
    evidence: Evidence, limit: float, draws: Sequence[int], harms: np.ndarray, which: np.ndarray
) -> int | None:
    """The cards after which an audit confirms, or None if it goes to a full count.

    The mismatches come at these draws, and `which` gives each one's column of `harms`.
    """
    while more := evidence.more(limit):
        checked = evidence.checked + more
        span = slice(len(evidence.mismatches), int(np.searchsorted(draws, checked, "right")))
        evidence = evidence.after(checked, draws[span], harms[:, which[span]])
    return None if more is None else evidence.checked
