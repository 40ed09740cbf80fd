"""Split a family where its relaxed solution broke the rules. The children always cover the parent."""

import numpy as np

from margin.families.family import (
    EXCLUDE,
    GAP,
    GONE,
    KIND,
    MAYBE,
    SEAT,
    STANDING,
    UNCAPPED,
    WHO,
    Family,
    Table,
    row_after,
)
from margin.families.intervals import Intervals
from margin.families.recount import Misses
from margin.solvers.model import Floats

LARGE = 0.3  # a miss is large if it is this share of the worst
NARROWEST = 1e-9  # a factor's range is not split below this


def refine(
    family: Family, running: Table, counted: Intervals, misses: Misses, errors: Floats, points: Floats
) -> list[Family]:
    """Mend the latest large miss. Empty if nothing is left to refine.

    For each checkpoint, `errors` says how many votes its factor's range may account for, and `points` where
    in the range the solution lay.
    """
    at, before = misses.at.tolist(), misses.before.tolist()
    large = LARGE * max(*at, *before)
    for j in reversed(range(len(at))):
        if at[j] >= large and at[j] > before[j]:
            return _sharpen(family, j, counted, errors, points)
        if before[j] >= large and before[j] > 0:
            return _open_gap(family, running, j, int(misses.culprit[j]))
    return []


def _sharpen(family: Family, j: int, counted: Intervals, errors: Floats, points: Floats) -> list[Family]:
    """A checkpoint's own conditions were in the program, so an undecided candidate or a factor misled it."""
    table = family.table[: j + 1]
    undecided = (table[:, :GAP] == MAYBE) * (counted.high[: j + 1] + 1.0)
    widths = family.factors[:j, 1] - family.factors[:j, 0]
    wide = (table[:j, KIND] == SEAT) * (widths > NARROWEST) * (errors[:j] + widths * 1e-3)
    if undecided.max() > wide.max(initial=0.0):
        place, candidate = divmod(int(undecided.argmax()), undecided.shape[1])
        return decide(family, place, candidate)
    if wide.any():
        place = int(wide.argmax())
        return split(family, place, float(points[place]))
    return []


def _open_gap(family: Family, running: Table, j: int, culprit: int) -> list[Family]:
    start = row_after(family.table, j - 1, running)
    if culprit < 0 or np.count_nonzero((start[:GAP] != GONE) & (family.table[j, :GAP] <= MAYBE)) <= 2:
        return peel(family, running, j)
    if family.table[j, culprit] == MAYBE:
        return decide(family, j, culprit)
    if start[culprit] == MAYBE:
        return decide(family, j - 1, culprit)
    return pin(family, running, j, culprit)


def decide(family: Family, j: int, candidate: int) -> list[Family]:
    """An undecided candidate is either standing or gone."""
    children = []
    for status in (STANDING, GONE):
        table = family.table.copy()
        table[j, candidate] = status
        children.append(family._replace(table=table))
    return children


def split(family: Family, j: int, point: float) -> list[Family]:
    """A factor lies on one side or the other of a point in its range. Whether it is capped comes first."""
    least, most = family.factors[j]
    middle = 1.0 if most == UNCAPPED else least + (most - least) * min(max(point, 0.25), 0.75)
    children = []
    for half in ((least, middle), (middle, most)) if least < 1.0 else ():
        factors = family.factors.copy()
        factors[j] = half
        children.append(family._replace(factors=factors))
    return children


def pin(family: Family, running: Table, j: int, candidate: int) -> list[Family]:
    """A candidate who surely goes in a gap does so in some round, which becomes a checkpoint."""
    row = row_after(family.table, j - 1, running)
    statuses = row[:GAP]
    statuses[(statuses != GONE) & (family.table[j, :GAP] <= MAYBE)] = MAYBE
    row[candidate], row[GAP], row[WHO], row[KIND] = STANDING, 1, candidate, EXCLUDE
    return [family.inserted(j, row)]


def peel(family: Family, running: Table, j: int) -> list[Family]:
    """Someone was the last to go in a gap, unless nobody went."""
    start, end = row_after(family.table, j - 1, running)[:GAP], family.table[j, :GAP]
    closed = family._replace(table=family.table.copy())
    closed.table[j, GAP] = 0
    children = [] if ((start >= STANDING) & (end == GONE)).any() else [closed]
    for candidate in np.flatnonzero((start != GONE) & (end <= MAYBE)).tolist():
        row = np.minimum(family.table[j], STANDING)
        row[candidate], row[GAP], row[WHO], row[KIND] = STANDING, 1, candidate, EXCLUDE
        child = closed.inserted(j, row)
        child.table[j + 1, candidate] = GONE
        children.append(child)
    return children
