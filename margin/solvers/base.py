"""What every back end does alike: keep models warm, and change only the numbers that differ."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from margin.solvers.model import FAILED, Floats, Indices, Model, Solution

LONGEST = 1e6  # seconds; the solvers refuse much more
MOST_MODELS = 16
MOST_ENTRIES = 500_000  # in all the models kept
_NOWHERE = np.zeros(0, np.int64)


class Changes(NamedTuple):
    """The numbers in which a model differs from the one that a solver holds."""

    costs: list[tuple[int, float]]
    bounds: list[tuple[int, float, float]]
    sides: list[tuple[int, float, float]]
    entries: list[tuple[int, int, float]]

    @classmethod
    def between(cls, old: Model, new: Model) -> "Changes":
        def differing(*names: str) -> Indices:
            """Branches share all but their bounds, and comparing the rest would cost as much as
            solving them.
            """
            pairs = ((getattr(old, name), getattr(new, name)) for name in names)
            masks = [before != after for before, after in pairs if before is not after]
            return (masks[0] | masks[-1]).nonzero()[0] if masks else _NOWHERE

        def listed(where: Indices, *arrays: np.ndarray) -> list:
            return list(
                zip(where.tolist(), *(array[where].tolist() for array in arrays), strict=True)
            )

        entries = listed(where := differing("values"), new.columns, new.values)
        rows = (new.starts.searchsorted(where, "right") - 1).tolist()
        return cls(
            listed(differing("cost"), new.cost),
            listed(differing("lower", "upper"), new.lower, new.upper),
            listed(differing("row_lower", "row_upper"), new.row_lower, new.row_upper),
            [(row, column, value) for row, (_, column, value) in zip(rows, entries, strict=True)],
        )


class Slot(ABC):
    """A live model inside a solver."""

    held: Model

    @abstractmethod
    def build(self, model: Model) -> None:
        """Load a model in place of whatever was held."""

    @abstractmethod
    def change(self, changes: Changes) -> None: ...


class LinearSlot(Slot):
    @abstractmethod
    def solve(self, seconds: float) -> tuple[Floats, Floats] | None:
        """The optimal point and the rows' duals, or None if the solver did not get there."""


class IntegerSlot(Slot):
    @abstractmethod
    def solve(self, seconds: float, stall: float | None, gap: float) -> Solution: ...


S = TypeVar("S", bound=Slot)


class Solver:
    """Keeps its latest models alive, one for each structure."""

    def __init__(
        self, linear: Callable[[], LinearSlot], integer: Callable[[], IntegerSlot], warm: bool
    ) -> None:
        self._linear = linear
        self._integer = integer
        self._warm = warm
        self._live: dict[tuple[object, bytes], Any] = {}  # the least recently used first
        self._entries = 0
        self.work: Counter[str] = Counter()

    def solve_linear(self, model: Model, seconds: float) -> Solution:
        """Solve a feasible LP. The bound is worked out here from the duals, not taken on trust."""
        self.work["lps"] += 1
        key, slot = self._load(self._linear, model)
        answer = slot.solve(min(seconds, LONGEST))
        if answer is None:
            return FAILED
        self._keep(key, slot)
        return Solution(model.bound_from(answer[1]), answer[0], True, answer[1])

    def solve_integer(
        self, model: Model, seconds: float, stall: float | None = None, gap: float = 0.0
    ) -> Solution:
        """Solve for at most `seconds`, and `stall` seconds past the last improving solution.

        The solver may also stop, unfinished, once its bound is within the share `gap` of its best
        solution.
        """
        self.work["mips"] += 1
        key, slot = self._load(self._integer, model)
        solution = slot.solve(min(seconds, LONGEST), stall, gap)
        if solution is not FAILED:
            self._keep(key, slot)
        return solution

    def _load(self, new_slot: Callable[[], S], model: Model) -> tuple[tuple[object, bytes], S]:
        """The slot leaves the shelf until it has solved well, so that a damaged one is never built
        upon.
        """
        key = new_slot, model.structure()
        slot: S | None = self._live.pop(key, None)
        if slot is None:
            slot = self._spare(new_slot) or new_slot()
            slot.build(model)
        else:
            self.work["warm_solves"] += 1
            self._entries -= len(model.values)
            slot.change(Changes.between(slot.held, model))
        slot.held = model
        return key, slot

    def _spare(self, kind: Callable[[], S]) -> S | None:
        """From a full shelf, the longest unused slot: refilling a solver costs less than starting
        one.
        """
        oldest = next((key for key in self._live if key[0] is kind), None)
        if oldest is None or len(self._live) < MOST_MODELS:
            return None
        slot: S = self._live.pop(oldest)
        self._entries -= len(slot.held.values)
        self.work["refills"] += 1
        return slot

    def _keep(self, key: tuple[object, bytes], slot: Slot) -> None:
        if self._warm:
            self._live[key] = slot
            self._entries += len(slot.held.values)
            while len(self._live) > MOST_MODELS or self._entries > MOST_ENTRIES:
                self._entries -= len(self._live.pop(next(iter(self._live))).held.values)
