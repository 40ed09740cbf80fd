"""A sparse minimisation model, and what a solve says about it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

TOLERANCE = 1e-6
"""The solvers' feasibility tolerance, which they apply relative to the size of a row."""

EPSILON = 2.0**-52  # twice the relative error of one floating-point operation
NO_PRODUCTS = np.zeros((0, 3), np.int64)


class Model(NamedTuple):
    """Minimise `cost @ x` with `row_lower <= A @ x <= row_upper` and finite `lower <= x <= upper`.

    `A` is stored by rows. Each row `(z, x, y)` of `products` also requires `z = x * y`.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_lower: Floats
    row_upper: Floats
    starts: Indices
    columns: Indices
    values: Floats
    products: Indices = NO_PRODUCTS

    @classmethod
    def of(
        cls,
        matrix: Floats,
        cost: Floats,
        bounds: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
    ) -> "Model":
        """A linear program, from its whole matrix."""
        rows, columns = np.nonzero(matrix)
        starts, whole = (
            np.searchsorted(rows, np.arange(len(matrix) + 1)),
            np.zeros(len(cost), np.bool_),
        )
        return cls(
            cost,
            *bounds,
            whole,
            *sides,
            starts,
            np.ascontiguousarray(columns),
            matrix[rows, columns],
        )

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.row_lower), len(self.cost)))
        matrix[self.entry_rows(), self.columns] = self.values
        return matrix

    def structure(self) -> bytes:
        """Equal for models that differ in their numbers alone."""
        # A solver makes another kind of constraint of a row with other finite sides.
        parts = (
            self.starts,
            self.columns,
            self.integer,
            self.products,
            np.isinf(self.row_lower),
            np.isinf(self.row_upper),
        )
        return b"|".join([part.tobytes() for part in parts])

    def entry_rows(self) -> Indices:
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))

    def bound_from(self, duals: Floats) -> float:
        """A lower bound on the optimum that holds whatever `duals` are, so no solver is trusted for
        it.

        For any y, cost @ x = y @ (A @ x) + (cost - y @ A) @ x. Both terms are bounded below, the
        first by the rows' sides and the second by the columns' finite bounds. A floating-point sum
        of n terms is out by less than n * EPSILON times the sum of their sizes, and that much is
        taken off.
        """
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(sides)
        duals = duals * usable
        spread = np.repeat(duals, self.starts[1:] - self.starts[:-1]) * self.values
        width, height = len(self.cost), len(duals)
        reduced = self.cost - np.bincount(self.columns, spread, width)
        doubt = (
            (height + 2)
            * EPSILON
            * (abs(self.cost) + np.bincount(self.columns, abs(spread), width))
        )
        ends = (reduced * end - doubt * abs(end) for end in (self.lower, self.upper))
        terms = np.concatenate((duals[usable] * sides[usable], np.minimum(*ends)))
        bound = terms.sum() - (np.count_nonzero(terms) + 4) * EPSILON * abs(terms).sum()
        return float(bound) if math.isfinite(bound) else -math.inf


class Solution(NamedTuple):
    """`bound` is infinite if there is no solution, and -inf if the solve failed.

    A linear program's is proved. An integer program's is only the solver's word.
    """

    bound: float
    x: Floats | None = None
    finished: bool = False
    duals: Floats | None = None  # of a linear program


FAILED = Solution(-math.inf)
INFEASIBLE = Solution(math.inf, finished=True)


def round_up(bound: float, limit: int) -> int:
    """The least whole number that a solver's bound proves, at most `limit`, allowing for its
    tolerance.
    """
    if bound <= 0:
        return 0
    return limit if bound > limit else math.ceil(bound - 1e-4 - TOLERANCE * bound)
