"""Fewer columns for removals, with the same optimum."""

import numpy as np
from numpy.typing import NDArray

from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats, Indices


@helper
def merge_removals(
    removals: Floats, size: Floats, budget: int
) -> tuple[NDArray[np.int32], Indices, Floats]:
    """Give classes that act alike one column, and none to a class that is never needed.

    A class is never needed if others, each as good in every row, hold a whole budget of ballots:
    any removal from it can be taken from them. Returns each class's column or -1, and each column's
    class and ballots.
    """
    by_class = removals.T.copy()
    classes, count = by_class.shape
    merit = np.zeros(classes)
    for k in range(classes):
        for r in range(count):
            merit[k] -= by_class[k, r]
    column_of = np.full(classes, -1, np.int32)
    chosen, ballots = np.empty(classes, np.int64), np.empty(classes)
    columns = 0
    for k in np.argsort(merit):
        if not size[k]:
            continue
        better = 0.0
        for column in range(columns):
            other, r = chosen[column], 0
            while r < count and by_class[other, r] >= by_class[k, r]:
                r += 1
            if r == count:
                better += ballots[column]
                if merit[other] == merit[k]:
                    while r and by_class[other, r - 1] == by_class[k, r - 1]:
                        r -= 1
                    if not r:
                        column_of[k] = column
                        ballots[column] += size[k]
                        break
                if better >= budget:
                    break
        if column_of[k] < 0 and better < budget:
            column_of[k], chosen[columns], ballots[columns] = columns, k, size[k]
            columns += 1
    return column_of, chosen[:columns], ballots[:columns]
