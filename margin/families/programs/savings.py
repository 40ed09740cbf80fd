"""Hold each ledger in a program to the rounding that its parcels can have together.

`mechanisms/sawtooth.py` has the argument.
"""

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import Counted, transfer_value_ranges
from margin.families.kernels.compiled import kernel
from margin.families.mechanisms.floors import ADDED
from margin.families.mechanisms.sawtooth import PRICES, find_savings
from margin.families.programs.assemble import (
    LINEAR,
    QUOTA_COLUMN,
    SLACK_COLUMN,
    Kind,
    Program,
    assemble,
)
from margin.families.programs.conditions import PAPERS, SAVING
from margin.families.programs.flows import FIRST, HOLDER, LAYER, PASSES, ROLE, UNTIL
from margin.families.programs.removals import merge_removals
from margin.families.programs.tips import uses_of
from margin.solvers.model import Floats, Indices, Model


def with_savings(contest: Contest, counted: Counted, plain: Program, x: Floats) -> Program:
    """Each tally gets a column for its saving, which comes off its rows, and a row for each price.

    An added tally also gets a column for the new papers that it holds and that have passed a
    seating. Only rows that this could make the `plain` program's solution `x` break are changed.
    """
    # An added tally's rounding is not known yet, and is seldom more than that of another.
    stakes = np.broadcast_to(counted.lost.max(axis=1)[:, None], (2, *counted.lost.shape))
    if not (uses := uses_of(contest, counted, plain, x, stakes[..., : len(contest.first)])):
        return plain
    program = assemble(contest, counted, Kind(LINEAR, merged=False))
    model, arcs, removals = program.model, program.flows.arcs, program.removals
    sides, stages, whos = np.array(list(uses), np.int64).T
    slots = np.full((2, len(counted.table), len(contest.first)), -1, np.int64)
    slots[sides, stages, whos] = tallies = np.arange(len(uses))
    lines, by_class = find_savings(contest, counted, slots)
    by_column = by_class[:, np.arange(removals) % len(counted.routes.size)]

    old, first_value = model.dense(), removals + len(arcs)
    first_new, added = len(model.cost) + QUOTA_COLUMN, np.flatnonzero(sides == ADDED)
    before = [first_new] * (len(uses) + len(added))
    old = np.insert(old, before, 0.0, axis=1)
    for tally, rows in enumerate(uses.values()):
        for r, share in rows:
            old[r, first_new + tally] -= share
    papers, widths = (
        first_new + len(uses) + np.arange(len(added)),
        np.diff(transfer_value_ranges(counted))[:, 0],
    )
    at, who = stages[added, None], whos[added, None]
    holds = (
        (arcs[:, HOLDER] == who)
        & (arcs[:, LAYER] == 1)
        & (arcs[:, FIRST] <= at)
        & (at < arcs[:, UNTIL])
    )
    new = np.zeros((len(PRICES), len(uses), old.shape[1]))
    for p, (price, block) in enumerate(zip(PRICES, new, strict=True)):
        block[tallies, first_new + tallies] = block[:, SLACK_COLUMN] = 1.0
        block[:, :removals] = by_column * np.where(sides == ADDED, 1.0, price)[:, None]
        block[:, first_value:first_new] = -lines[:, p, 1:] * widths
        block[added, papers], block[added, removals:first_value] = price, -price * holds
    # A paper is with one holder at a time.
    shared = np.zeros((len(moments := np.unique(stages[added])), old.shape[1]))
    enters = (arcs[:, ROLE] == PASSES) & (arcs[:, LAYER] == 0)
    shared[:, removals:first_value] = enters & (arcs[:, UNTIL] <= moments[:, None])
    shared[:, papers] = -1.0 * (stages[added] == moments[:, None])

    # The new rows go after the conditions.
    after = [len(program.conditions)] * (len(PRICES) * len(uses) + len(shared))
    matrix = np.insert(old, after, np.vstack((*new, shared)), axis=0)
    needs = np.insert(model.row_lower, after, np.append(lines[:, :, 0].T, np.zeros(len(shared))))
    names = [(j, c, side, SAVING, p) for p in range(len(PRICES)) for side, j, c in uses]
    names += [(j, 0, 0, PAPERS, j) for j in moments.tolist()]

    upper = np.insert(model.upper, before, float(contest.ballots + counted.budget))
    supply = upper[:removals] if contest.loss else np.zeros(0)
    column_of, chosen, ballots = merged_columns(matrix[:, :removals].copy(), supply, counted.budget)
    kept = np.append(chosen, np.arange(removals, len(upper)))
    upper[chosen] = np.minimum(ballots, counted.budget)
    merged = Model.of(
        _without_specks(matrix[:, kept], needs, upper[kept]),
        np.insert(model.cost, before, 0.0)[kept],
        (np.insert(model.lower, before, 0.0)[kept], upper[kept]),
        (needs, np.insert(model.row_upper, after, np.inf)),
    )
    return program._replace(
        model=merged,
        column_of=column_of if removals else program.column_of,
        removals=len(chosen),
        conditions=np.vstack((program.conditions, np.array(names, np.int64))),
    )


def _without_specks(matrix: Floats, needs: Floats, upper: Floats) -> Floats:
    """Entries too small for a solver move into the `needs`, at their most helpful."""
    specks = np.where(abs(matrix) < 1e-7, matrix, 0.0)
    needs -= np.maximum(specks, 0.0) @ upper
    return matrix - specks


@kernel
def merged_columns(
    removals: Floats, supply: Floats, budget: int
) -> tuple[NDArray[np.int32], Indices, Floats]:
    return merge_removals(removals, supply, budget)
