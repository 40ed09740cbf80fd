"""Choose how to split a family, from where its relaxed solution broke the rules."""

from typing import NamedTuple

import numpy as np

from margin.families.bounds.intervals import Counted
from margin.families.branches.splits import decide, peel, pin, split
from margin.families.contest import Contest
from margin.families.family import (
    GAP,
    GONE,
    KIND,
    MAYBE,
    SEAT,
    UNCAPPED,
    Family,
    row_after,
)
from margin.families.guides.replay import Misses
from margin.solvers.model import Floats

LARGE = 0.3  # a miss is large if it is this share of the worst, or of what the bound still has to rise
OVERWHELMING = 5.0  # an exclusion out of turn by this many times any other miss is mended first
DECIDE_FIRST = 3.0  # deciding a candidate settles more than its votes suggest, beside splitting a factor
NARROWEST = 1e-9  # a factor's range is not split below this


class Evidence(NamedTuple):
    """What guides the choice of a refinement."""

    errors: Floats  # for each checkpoint, the votes that the width of its factor's range may account for
    innocent: float  # a miss no larger than this is not a factor's doing
    trivial: float  # nor is an error this small worth a split
    room: int  # how far the bound lies below the best witness


def refine(family: Family, contest: Contest, counted: Counted, misses: Misses, evidence: Evidence) -> list[Family]:
    """Mend the latest large miss. Empty if nothing is left to refine."""
    at, early, turn = misses.at.tolist(), misses.early_quota.tolist(), misses.out_of_turn.tolist()
    latest_first = range(len(at) - 1, -1, -1)
    # Keeping a winner below the quota takes changes that serve nothing else, so that prunes best.
    for j in latest_first:
        if early[j] >= max(evidence.room, *at):
            return peel(family, contest, j)
    for j in latest_first:
        if turn[j] >= OVERWHELMING * max(evidence.room, *at):
            return _open_gap(family, contest, j, int(misses.culprit[j]))
    large = LARGE * min(misses.worst, evidence.room)
    for j in latest_first:
        if at[j] >= large and (children := _sharpen(family, contest, j, counted, evidence, at[j])):
            return children
        if early[j] >= large:
            return peel(family, contest, j)
        if turn[j] >= large:
            return _open_gap(family, contest, j, int(misses.culprit[j]))
    return []


def show_stage_before(family: Family, contest: Contest) -> list[Family]:
    """The Scottish rule settles a tie at the goal by the stage before, so make that a checkpoint, fully decided."""
    last = len(family.table) - 1
    if family.table[last, GAP]:
        return peel(family, contest, last)
    undecided = np.flatnonzero(family.table[last, :GAP] == MAYBE)
    return decide(family, last, int(undecided[0])) if len(undecided) else []


def _sharpen(
    family: Family, contest: Contest, j: int, counted: Counted, evidence: Evidence, miss: float
) -> list[Family]:
    """A checkpoint's own conditions were in the program, so an undecided candidate or a factor misled it."""
    doubt = counted.withheld[: j + 1] + 1e-3 * (counted.high[: j + 1] + 1.0)
    doubt[j] = counted.high[j] + 1e-3
    doubt *= family.table[: j + 1, :GAP] == MAYBE
    place, candidate = divmod(int(doubt.argmax()), doubt.shape[1])
    worst, widest = DECIDE_FIRST * doubt[place, candidate], None
    suspects = j if miss > evidence.innocent else 0
    for i, (least, most) in enumerate(family.factors[:suspects].tolist()):
        if family.table[i, KIND] == SEAT and least < 1.0 and most - least > NARROWEST:
            # While a factor may or may not be capped, nothing ties it to the surplus from below.
            loose = counted.most_quota * (1.0 - least) if most == UNCAPPED else 0.0
            error = evidence.errors[i] + loose + 1e-3 * (most - least)
            if error > max(worst, evidence.trivial):
                worst, widest = error, i
    # Ballots are astray for want of knowing who was excluded last.
    strays = counted.stray[: j + 1] * (family.table[: j + 1, GAP] != 0)
    if strays.max() > max(worst, evidence.trivial):
        return peel(family, contest, int(strays.argmax()))
    if widest is not None:
        return split(family, widest)
    return decide(family, place, candidate) if worst else []


def _open_gap(family: Family, contest: Contest, j: int, culprit: int) -> list[Family]:
    start = row_after(family.table, j - 1, contest.running)
    if np.count_nonzero((start[:GAP] != GONE) & (family.table[j, :GAP] <= MAYBE)) <= 2:
        return peel(family, contest, j)
    if family.table[j, culprit] == MAYBE:
        return decide(family, j, culprit)
    if start[culprit] == MAYBE:
        return decide(family, j - 1, culprit)
    return pin(family, contest, j, culprit)
