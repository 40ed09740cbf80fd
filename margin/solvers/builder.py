"""Write a model a variable and a row at a time."""

import math

import numpy as np

from margin.solvers.model import Model

Sum = dict[int, float]
"""A linear expression: each column's coefficient."""


def combine(*terms: tuple[float, Sum]) -> Sum:
    total: Sum = {}
    for scale, expression in terms:
        for column, value in expression.items():
            total[column] = total.get(column, 0.0) + scale * value
    return total


class Builder:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[Sum, float, float]] = []
        self._products: list[tuple[int, int, int]] = []

    def variable(self, lower: float, upper: float, whole: bool = False, cost: float = 0.0) -> int:
        self._columns.append((cost, lower, upper, whole))
        return len(self._columns) - 1

    def bounds(self, column: int) -> tuple[float, float]:
        return self._columns[column][1:3]

    def require(self, expression: Sum, least: float = -math.inf, most: float = math.inf) -> None:
        self._rows.append((dict(expression), least, most))

    def define(self, expression: Sum, lower: float, upper: float) -> int:
        """A new variable that equals an expression."""
        column = self.variable(lower, upper)
        self.require({**expression, column: -1.0}, 0.0, 0.0)
        return column

    def multiply(self, product: int, x: int, y: int) -> None:
        self._products.append((product, x, y))

    def model(self) -> Model:
        cost, lower, upper, whole = zip(*self._columns, strict=True)
        rows, least, most = zip(*self._rows, strict=True)
        return Model(
            np.array(cost, float),
            np.array(lower, float),
            np.array(upper, float),
            np.array(whole, bool),
            np.array(least, float),
            np.array(most, float),
            np.cumsum([0, *map(len, rows)]),
            np.array([column for row in rows for column in row], np.int64),
            np.array([value for row in rows for value in row.values()], float),
            np.array(self._products, np.int64).reshape(-1, 3),
        )
