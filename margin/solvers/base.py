"""What every back end does alike: keep models warm, and change only the numbers that differ."""

from abc import ABC, abstractmethod
from collections import Counter
from typing import NamedTuple

import numpy as np

from margin.solvers.model import Floats, Model, Solution


class Changes(NamedTuple):
    """The numbers in which a model differs from the one that a solver holds."""

    costs: list[tuple[int, float]]
    bounds: list[tuple[int, float, float]]
    sides: list[tuple[int, float, float]]
    entries: list[tuple[int, int, float]]

    @classmethod
    def between(cls, old: Model, new: Model) -> "Changes":
        def pick(differs: np.ndarray, *arrays: np.ndarray) -> list:
            where = np.flatnonzero(differs)
            return list(zip(*(array[where].tolist() for array in arrays), strict=True))

        columns, rows = np.arange(len(new.cost)), np.arange(len(new.row_lower))
        bounds = (old.lower != new.lower) | (old.upper != new.upper)
        sides = (old.row_lower != new.row_lower) | (old.row_upper != new.row_upper)
        return cls(
            pick(old.cost != new.cost, columns, new.cost),
            pick(bounds, columns, new.lower, new.upper),
            pick(sides, rows, new.row_lower, new.row_upper),
            pick(old.values != new.values, new.entry_rows(), new.columns, new.values),
        )


class Slot(ABC):
    """A live model inside a solver."""

    held: Model | None = None

    @abstractmethod
    def build(self, model: Model) -> None: ...

    @abstractmethod
    def change(self, changes: Changes) -> None: ...


class LinearSlot(Slot):
    @abstractmethod
    def solve(self, seconds: float) -> tuple[Floats, Floats] | None:
        """The optimal point and the rows' duals, or None if the solver did not get there."""


class IntegerSlot(Slot):
    @abstractmethod
    def solve(self, seconds: float, stall: float | None) -> Solution: ...


class Solver:
    """One linear and one integer model that stay alive from node to node."""

    def __init__(self, linear: LinearSlot, integer: IntegerSlot, warm: bool) -> None:
        self._linear = linear
        self._integer = integer
        self._warm = warm
        self.work: Counter[str] = Counter()

    def solve_linear(self, model: Model, seconds: float) -> Solution:
        """Solve a feasible LP. The bound is worked out here from the duals, not taken on trust."""
        self.work["lps"] += 1
        self._load(self._linear, model)
        answer = self._linear.solve(seconds)
        if answer is None:
            self._linear.held = None
            return Solution(model.bound_from(np.zeros(len(model.row_lower))))
        return Solution(model.bound_from(answer[1]), answer[0], finished=True)

    def solve_integer(self, model: Model, seconds: float, stall: float | None = None) -> Solution:
        """Solve for at most `seconds`, and `stall` seconds past the last improving solution."""
        self.work["mips"] += 1
        self._load(self._integer, model)
        return self._integer.solve(seconds, stall)

    def _load(self, slot: Slot, model: Model) -> None:
        held, slot.held = slot.held, None  # so that a half-made change is never built upon
        if self._warm and held is not None and held.same_structure(model):
            self.work["warm_solves"] += 1
            slot.change(Changes.between(held, model))
        else:
            slot.build(model)
        slot.held = model
