"""The four ways to split a family. The children always cover the parent, whichever is chosen."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from margin.families.contest import Contest
from margin.families.family import (
    DEFEAT,
    EXCLUDE,
    GAP,
    GONE,
    KIND,
    MAYBE,
    STANDING,
    UNCAPPED,
    WHO,
    Family,
    Table,
    row_after,
)


def decide(family: Family, j: int, candidate: int) -> list[Family]:
    """An undecided candidate is either standing or gone."""
    children = []
    for status in (STANDING, GONE):
        table = family.table.copy()
        table[j, candidate] = status
        children.append(family._replace(table=table))
    return children


def split(family: Family, j: int, marks: Sequence[float] = ()) -> list[Family]:
    """A factor lies in one part of its range: between the `marks`, or else in one half. A cap is settled first."""
    least, most = family.factors[j]
    inner = [1.0] if most == UNCAPPED else [mark for mark in marks if least < mark < most] or [(least + most) / 2]
    children = []
    for half in pairwise((least, *sorted(inner), most)):
        factors = family.factors.copy()
        factors[j] = half
        children.append(family._replace(factors=factors))
    return children


def pin(family: Family, contest: Contest, j: int, candidate: int) -> list[Family]:
    """A candidate who surely goes in a gap does so in some round, which becomes a checkpoint."""
    row = row_after(family.table, j - 1, contest.running)
    statuses = row[:GAP]
    statuses[(statuses != GONE) & (family.table[j, :GAP] <= MAYBE)] = MAYBE
    return [family.inserted(j, going) for going in _goings(contest, row, candidate)]


def peel(family: Family, contest: Contest, j: int) -> list[Family]:
    """Someone was the last to go in a gap, unless nobody went."""
    start, end = row_after(family.table, j - 1, contest.running)[:GAP], family.table[j, :GAP]
    closed = family._replace(table=family.table.copy())
    closed.table[j, GAP] = 0
    children = [] if ((start >= STANDING) & (end == GONE)).any() else [closed]
    for candidate in np.flatnonzero((start != GONE) & (end <= MAYBE)).tolist():
        for going in _goings(contest, np.minimum(family.table[j], STANDING), candidate):
            child = closed.inserted(j, going)
            child.table[j + 1, candidate] = GONE
            children.append(child)
    return children


def _goings(contest: Contest, row: Table, candidate: int) -> Iterator[Table]:
    """The checkpoint at which a loser goes, for each way that the law has."""
    for kind in (EXCLUDE, DEFEAT) if contest.rules.batches else (EXCLUDE,):
        row[candidate], row[GAP], row[WHO], row[KIND] = STANDING, 1, candidate, kind
        yield row.copy()
