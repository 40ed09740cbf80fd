"""The greatest value of a sum of products of transfer values, each within a range.

Claim: the sum is linear in each transfer value, so it is greatest at a corner of the ranges. A
bound spares most corners: start with every transfer value at its least, and raise each in turn.
"""

import heapq
from collections import Counter, defaultdict

from margin.checker.plain import TransferValues
from margin.checker.question import over
from margin.checker.tallied import Seatings

MOST_CORNERS = 4_096
Sum = dict[Seatings, int]  # each product with its coefficient


class Corners:
    def __init__(self, ranges: TransferValues, one: int) -> None:
        self._ranges, self._one = ranges, one

    def is_below(self, total: Sum, limit: int) -> bool:
        pending = [total]
        for _ in range(MOST_CORNERS):
            start, most, rises = self._bounds(part := pending.pop())
            if start >= limit:
                return False
            if most >= limit:
                pending += [self._fixed(part, min(rises), end) for end in (0, 1)]
            if not pending:
                return True
        return False

    def greatest(self, total: Sum) -> int:
        """Never too low. It is the greatest value itself, unless that takes too many corners."""
        pending: list[tuple[int, int, int | None, Sum]] = []
        parts = [total]
        for tried in range(0, MOST_CORNERS, 2):
            for order, part in enumerate(parts, tried):
                start, most, rises = self._bounds(part)
                steepest = max(rises, key=rises.__getitem__) if most > start else None
                heapq.heappush(pending, (-most, order, steepest, part))
            negated, _, steepest, part = heapq.heappop(pending)
            if steepest is None:
                break
            parts = [self._fixed(part, steepest, end) for end in (0, 1)]
        return -negated

    def _bounds(self, total: Sum) -> tuple[int, int, Counter[int]]:
        """Its value with every transfer value at its least, the most that it can be, and the most
        that raising each adds.
        """
        ranges, one, start, rises = self._ranges, self._one, 0, Counter[int]()
        for product, value in total.items():
            for j in product:
                rise = over(value * (ranges[j][1] - ranges[j][0]), one)
                for i in product:
                    if i != j:
                        rise = over(rise * ranges[i][1 if value > 0 and i < j else 0], one)
                rises[j] += rise
            for j in product:
                value = over(value * ranges[j][0], one)
            start += value
        return start, start + sum(max(0, rise) for rise in rises.values()), rises

    def _fixed(self, total: Sum, j: int, end: int) -> Sum:
        fixed: Sum = defaultdict(int)
        for product, value in total.items():
            if j in product:
                value = over(value * self._ranges[j][end], self._one)
            fixed[tuple(i for i in product if i != j)] += value
        return fixed
