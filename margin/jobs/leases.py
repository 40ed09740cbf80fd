"""The queue of a task that is pieces to be done in order: a proof to write, or one to check."""

import heapq
import itertools
from collections.abc import Iterable
from typing import Generic, TypeVar

# seconds on one lease. What is left of it must be packed, so this is longer than a search's.
SLICE = 0.2
P = TypeVar("P", bound=tuple)


class Leases(Generic[P]):
    """The least piece goes first."""

    def __init__(self, pieces: Iterable[P]) -> None:
        self.queued: list[P] = sorted(pieces)
        self._held: dict[int, tuple[str, list[P]]] = {}
        self._ids = itertools.count()

    def left(self) -> list[P]:
        return [*self.queued, *(piece for _, pieces in self._held.values() for piece in pieces)]

    def is_empty(self) -> bool:
        return not (self.queued or self._held)

    def take(self, holder: str, most: int, sharers: int) -> tuple[int, list[P]] | None:
        """A lease's id, and at most a fair share of the pieces."""
        if not self.queued:
            return None
        pieces = [
            heapq.heappop(self.queued) for _ in range(min(most, -(-len(self.queued) // sharers)))
        ]
        self._held[lease := next(self._ids)] = holder, pieces
        return lease, pieces

    def end(self, lease: int) -> list[P] | None:
        """The pieces of a lease. None if it has been ended already, or given up."""
        return self._held.pop(lease, (None, None))[1]

    def add(self, pieces: Iterable[P]) -> None:
        for piece in pieces:
            heapq.heappush(self.queued, piece)

    def release(self, holder: str) -> None:
        for lease in [lease for lease, (owner, _) in self._held.items() if owner == holder]:
            self.add(self._held.pop(lease)[1])
