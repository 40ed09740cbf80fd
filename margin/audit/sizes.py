"""How many cards an audit is likely to need, if some share of them differ from their records."""

import bisect
from typing import Any

import numpy as np

from margin.audit.risk import Audit

_SHARES = (0.0, 0.1, 0.25, 0.5, 0.75)  # of the rate at which only a full count will do
_NEGLIGIBLE = 1e-4  # a chance of going on that is no longer followed


def by_error_rate(audit: Audit, limit: float) -> list[dict[str, Any]]:
    rows = []
    stops = [audit.sample(limit) or audit.cards]
    for share in _SHARES:
        mean, high = _sizes(audit, limit, min(round(share * audit.margin), audit.margin - 1), stops)
        rate = share * audit.margin / audit.cards
        rows.append({"rate": rate, "sample_size": mean, "mean": mean, "percentile_90": high})
    return rows


def _sizes(audit: Audit, limit: float, bad: int, stops: list[int]) -> tuple[int, int]:
    """The mean and the 90th percentile, with `bad` cards that differ.

    An audit that has met `k` ends at `stops[k]`.
    """
    going = np.ones(1)  # the chance of each number of mismatches so far, with the audit not over
    drawn, mean, high = 0, 0.0, 0
    for k in range(bad + 1):
        if k == len(stops):
            stops.append(_next_stop(audit, limit, stops))
        going = _after(going, audit.cards - drawn, bad - k, stops[k] - drawn)
        drawn, mean, going = stops[k], mean + going[0] * stops[k], going[1:]
        high = high or (drawn if going.sum() <= 0.1 else 0)
        if going.sum() < _NEGLIGIBLE:
            break
    return round(mean + going.sum() * drawn), high


def _next_stop(audit: Audit, limit: float, stops: list[int]) -> int:
    """Each mismatch costs about as many cards as the last did, which narrows the search."""
    k, last = len(stops), stops[-1]
    near = min(audit.cards, 3 * last - 2 * stops[-2] + 1) if k > 1 else audit.cards
    sizes = range(last, (near if audit.risk(near, k) <= limit else audit.cards) + 1)
    return sizes[bisect.bisect_left(sizes, True, key=lambda size: audit.risk(size, k) <= limit)]


def _after(going: np.ndarray, cards: int, bad: int, draws: int) -> np.ndarray:
    """Draw so many more of `cards`.

    Entry `i` has `bad - i` bad ones left, and each number found is hypergeometric.
    """
    most = min(bad, draws, 40 + 4 * draws * bad // max(1, cards))
    left, found = bad - np.arange(len(going))[:, None], np.arange(most + 1)
    logs = np.concatenate(([0.0], np.cumsum(np.log(np.arange(1, bad + most + 2)))))  # of factorials
    possible = (found <= left) & (draws - found <= cards - left)
    # The ways to leave the other bad cards among those not drawn, as a falling product.
    undrawn = np.concatenate(
        ([0.0], np.cumsum(np.log(np.maximum(1, cards - draws - np.arange(bad)))))
    )
    drawn = np.concatenate(([0.0], np.cumsum(np.log(draws - np.arange(most)))))
    rest = np.maximum(0, left - found)
    weights = np.where(possible, drawn[found] + undrawn[rest] - logs[found] - logs[rest], -1e9)
    weights = np.exp(weights - weights.max(axis=1, keepdims=True))
    chances = going[:, None] * weights / weights.sum(axis=1, keepdims=True)
    total = np.bincount((np.arange(len(going))[:, None] + found).ravel(), chances.ravel())[
        : bad + 1
    ]
    return total[: 1 + int(np.flatnonzero(total > 1e-12).max(initial=0))]
