"""The four ways to split a family. The children always cover the parent, whichever is chosen."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from margin.families.contest import Contest, bloc_headcount, bloc_seated
from margin.families.family import (
    CONTINUING,
    EXCLUDE,
    GAP,
    KIND,
    OUT,
    UNDECIDED,
    WHO,
    Family,
    Table,
    headcount,
    row_after,
    seatings,
)
from margin.families.mechanisms import batches
from margin.solvers.model import Floats


class Rule(StrEnum):
    """The ways to split, named as the steps of a proof are."""

    DECIDE = "decide"
    TRANSFER_VALUE = "factor"
    PIN = "pin"
    PEEL = "peel"


class Split(NamedTuple):
    rule: Rule
    j: int
    candidate: int = -1
    marks: tuple[float, ...] = ()

    def children(self, family: Family, contest: Contest) -> list[Family]:
        if self.rule == Rule.DECIDE:
            return decide(family, self.j, self.candidate)
        if self.rule == Rule.TRANSFER_VALUE:
            return cut(family, self.j, self.marks)
        return (
            pin(family, contest, self.j, self.candidate)
            if self.rule == Rule.PIN
            else peel(family, contest, self.j)
        )


def decide(family: Family, j: int, candidate: int) -> list[Family]:
    """An undecided candidate is either continuing or gone."""
    children = []
    for status in (CONTINUING, OUT):
        table = family.table.copy()
        table[j, candidate] = status
        children.append(family._replace(table=table))
    return children


def settle_numbers(family: Family, contest: Contest, votes: Floats) -> list[Family] | None:
    """Branch until a goal's numbers are sure. None if they are already.

    An exclusion needs the continuing candidates to outnumber the vacancies. To meet the target, it
    also needs few enough of the bloc to be left.
    """
    j, goal = len(family.table) - 1, family.table[-1]
    if goal[KIND] != EXCLUDE:
        return None
    (sure, undecided), (of_bloc, may_be) = headcount(goal), bloc_headcount(contest, goal)
    spare = seatings(family.table, j) + sure - contest.seats
    room = contest.most_left - bloc_seated(contest, family.table) - of_bloc
    if spare + undecided < 1 or room < 0:
        return []
    if spare > 0 and may_be <= room:
        return None
    open_ = (goal[:GAP] == UNDECIDED) & (contest.bloc | (may_be <= room))
    return decide(family, j, int(np.where(open_, votes, -1).argmax()))


def cut(family: Family, j: int, marks: Sequence[float]) -> list[Family]:
    """A transfer value lies in one of the parts into which the marks cut its range."""
    children = []
    for part in pairwise((family.transfer_values[j, 0], *marks, family.transfer_values[j, 1])):
        transfer_values = family.transfer_values.copy()
        transfer_values[j] = part
        children.append(family._replace(transfer_values=transfer_values))
    return children


def pin(family: Family, contest: Contest, j: int, candidate: int) -> list[Family]:
    """A candidate who surely goes in a gap does so in some round, which becomes a stage."""
    row = row_after(family.table, j - 1, contest.running)
    statuses = row[:GAP]
    statuses[(statuses != OUT) & (family.table[j, :GAP] <= UNDECIDED)] = UNDECIDED
    return [family.inserted(j, going) for going in _goings(contest, row, candidate)]


def peel(family: Family, contest: Contest, j: int) -> list[Family]:
    """Someone was the last to go in a gap, unless nobody went."""
    start, end = row_after(family.table, j - 1, contest.running)[:GAP], family.table[j, :GAP]
    closed = family._replace(table=family.table.copy())
    closed.table[j, GAP] = 0
    children = [] if ((start >= CONTINUING) & (end == OUT)).any() else [closed]
    for candidate in np.flatnonzero((start != OUT) & (end <= UNDECIDED)).tolist():
        for going in _goings(contest, np.minimum(family.table[j], CONTINUING), candidate):
            child = closed.inserted(j, going)
            child.table[j + 1, candidate] = OUT
            children.append(child)
    return children


def _goings(contest: Contest, row: Table, candidate: int) -> Iterator[Table]:
    """The stage at which a loser goes, for each way that the law has."""
    for kind in batches.ways_to_go(contest.rules):
        row[candidate], row[GAP], row[WHO], row[KIND] = CONTINUING, 1, candidate, kind
        yield row.copy()
