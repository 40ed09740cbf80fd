"""Make a program pay, in changed papers, for each parcel whose rounding it counts on altering.

`mechanisms/floors.py` has the argument.
"""

from collections import defaultdict

import numpy as np

from margin.families import tuning
from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.mechanisms.floors import ADDED, RATES, SUBTRACTED, find_stakes
from margin.families.mechanisms.sure_winners import may_have_stopped
from margin.families.programs.assemble import LINEAR, QUOTA_COLUMN, Kind, Program, assemble
from margin.families.programs.conditions import KEPT, THE_QUOTA, TIPS
from margin.families.programs.flows import LAYER, PASSES, ROLE, UNTIL
from margin.solvers.model import Floats, Model

Tally = tuple[int, int, int]  # a side, a stage and a candidate


def with_tips(contest: Contest, counted: Counted, plain: Program, x: Floats) -> Program:
    """Each tally's stakes come off its rows, and columns from 0 to 1 give them back, at a price in
    papers.

    A subtracted tally pays with the papers removed from it that may have passed a seating. An added
    one pays with new papers that have passed a seating, and loses nothing by such removals. Only
    rows that this could make the `plain` program's solution `x` break are changed.
    """
    stakes, most = find_stakes(contest, counted)
    uses = uses_of(contest, counted, plain, x, stakes.sum(axis=-1))
    program = assemble(contest, counted, Kind(LINEAR, merged=False))
    model, routes, arcs, removals = (
        program.model,
        counted.routes,
        program.flows.arcs,
        program.removals,
    )
    matrix, needs, count = model.dense(), model.row_lower.copy(), len(program.conditions)
    papers = np.zeros((len(uses), len(model.cost)))
    given, paid = (
        np.zeros((height, len(uses), len(RATES) - 1)) for height in (len(matrix), len(uses))
    )
    classes = np.arange(removals) % len(routes.size)
    enters = (arcs[:, ROLE] == PASSES) & (arcs[:, LAYER] == 0)
    for place, ((side, j, who), rows) in enumerate(uses.items()):
        worn, stake = (
            ((routes.holder[j] == who) & (routes.most[j] != 0))[classes],
            stakes[side, j, who],
        )
        paid[place, place] = -stake[:-1] / RATES[:-1]
        if side == SUBTRACTED:
            papers[place, :removals] = worn
        else:
            papers[place, removals : removals + len(arcs)] = enters & (arcs[:, UNTIL] <= j)
        for r, share in rows:
            needs[r] += share * stake.sum()
            given[r, place] = share * stake[:-1]
            matrix[r, :removals] += share * worn * most[j, classes] * (side == ADDED)

    # The new rows go after the conditions, and the new columns before the last three.
    after = [count] * len(uses)
    back = np.insert(given, after, paid, axis=0).reshape(len(matrix) + len(uses), -1)
    back, matrix = back[:, back.any(axis=0)], np.insert(matrix, after, papers, axis=0)
    before = [len(model.cost) + QUOTA_COLUMN] * back.shape[1]
    model = Model.of(
        np.hstack((matrix[:, :QUOTA_COLUMN], back, matrix[:, QUOTA_COLUMN:])),
        np.insert(model.cost, before, 0.0),
        (np.insert(model.lower, before, 0.0), np.insert(model.upper, before, 1.0)),
        (np.insert(needs, after, 0.0), np.insert(model.row_upper, after, np.inf)),
    )
    more = np.array([(j, who, side, TIPS, j) for side, j, who in uses], np.int64).reshape(-1, 5)
    return program._replace(model=model, conditions=np.vstack((program.conditions, more)))


def uses_of(
    contest: Contest, counted: Counted, plain: Program, x: Floats, stakes: Floats
) -> dict[Tally, list[tuple[int, float]]]:
    """Each tally's rows, and the share of its loss that counts there: in what a winner keeps, what
    does not go on.
    """
    slacks, uses = (plain.model.dense() @ x - plain.model.row_lower).tolist(), defaultdict(list)
    for r, (j, more, less, form, then) in enumerate(plain.conditions.tolist()):
        if form >= TIPS:
            break
        sides = (ADDED, j, more), (SUBTRACTED, then, less)
        tallies = [
            part for part in sides if part[2] != THE_QUOTA and stakes[part] >= tuning.LEAST_STAKE
        ]
        for tally in tallies if slacks[r] < sum(stakes[tally] for tally in tallies) else ():
            kept = form == KEPT and (tally[0] == ADDED or may_have_stopped(contest, counted, j))
            uses[tally].append((r, 1.0 - min(1.0, counted.transfer_values[j, 1]) if kept else 1.0))
    return uses
