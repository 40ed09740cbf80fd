"""Turn a program's solution into ballots."""

import numpy as np

from margin.families.contest import MOST_ADDED, Contest
from margin.families.counted import Counted, Routes
from margin.families.family import CONTINUING, KIND, SEAT, UNDECIDED, WHO, Table, may_go, row_after
from margin.families.kernels.compiled import helper, kernel
from margin.families.mechanisms import surplus
from margin.families.programs.assemble import Program
from margin.families.programs.flows import (
    ENDS,
    FIRST,
    HOLDER,
    PARKS,
    PASSES,
    ROLE,
    SOURCE,
    TARGET,
    UNTIL,
    Flows,
)
from margin.families.programs.restricted import held_by_first
from margin.solvers.model import Floats


@kernel
def removed_ballots(contest: Contest, routes: Routes, program: Program, x: Floats) -> Floats:
    """How many of each real ranking a solution removes, taken from the largest piles."""
    wanted = x[: program.removals].copy()
    removed = np.zeros(len(contest.counts))
    left = wanted.sum()
    for i in contest.largest:
        if left < 1e-7:
            break
        held = held_by_first(contest, routes, i)
        for half in range(1 + contest.keeps_first):
            column = program.column_of[half * len(routes.size) + routes.class_of[i]]
            if column >= 0 and wanted[column] > 1e-9:
                amount = min(wanted[column], held if half else contest.changeable[i] - held)
                removed[i] += amount
                wanted[column] -= amount
                left -= amount
    return removed


@kernel
def factor_errors(contest: Contest, counted: Counted, program: Program, x: Floats) -> Floats:
    """For each stage, roughly how many votes the width of its transfer value's range may put a
    solution out by.
    """
    table, transfer_values, routes = counted.table, counted.transfer_values, counted.routes
    errors, places, widths = (
        np.zeros(len(table)),
        np.empty(len(table), np.int64),
        np.empty(len(table)),
    )
    seatings = 0
    for j in range(len(table)):
        if table[j, KIND] == SEAT:
            places[seatings], widths[seatings] = (
                j,
                min(1.0, transfer_values[j, 1]) - transfer_values[j, 0],
            )
            seatings += 1
    left = x[: program.removals].copy()
    for k in range(len(routes.size)):
        changed = 0.0
        for column in program.column_of[k :: len(routes.size)]:
            if column >= 0:
                amount = min(left[column], routes.size[k] - changed)
                left[column] -= amount
                changed += amount
        if routes.most[-1, k]:
            surplus.blame(contest.rules, counted, places[:seatings], k, changed, errors)
    for a in range(len(program.flows.arcs)):
        for i in range(seatings):
            if program.flows.arcs[a, HOLDER] == table[places[i], WHO]:
                errors[places[i]] += widths[i] * x[program.removals + a]
    return errors


@kernel
def write_rankings(contest: Contest, table: Table, flows: Flows, amounts: Floats) -> Floats:
    """Split a flow into rankings, written after the contest's real ones.

    Returns the ballots that bear each.
    """
    arcs, gains, choices, starts = flows.arcs, flows.gains, contest.choices, contest.starts
    left = amounts.copy()
    ballots = np.empty(MOST_ADDED)
    path, scales = np.empty(len(table), np.int64), np.empty(len(table))
    written = 0
    while written < MOST_ADDED:
        pool, steps, scale, amount = 0, 0, 1.0, np.inf
        while pool >= 0 and scale > 1e-9:
            best = -1
            for a in range(len(arcs)):
                if (
                    arcs[a, SOURCE] == pool
                    and left[a] > 1e-7
                    and (best < 0 or left[a] > left[best])
                ):
                    best = a
            if best < 0:
                break
            path[steps], scales[steps] = best, scale
            amount = min(amount, left[best] / scale)
            pool, scale, steps = arcs[best, TARGET], scale * gains[best], steps + 1
        if not steps:
            break
        start = end = starts[len(contest.counts) + written]
        # a ballot must name someone, and one that shares a surplus someone after the winner
        needs_next = True
        for step in range(steps):
            arc = arcs[path[step]]
            left[path[step]] -= amount * scales[step]
            c = arc[HOLDER]
            if arc[ROLE] == PARKS or (arc[ROLE] == ENDS and needs_next):
                c = _stand_in(contest, table, arc[FIRST], arc[ROLE] == PARKS)
            if c >= 0 and c not in choices[start:end]:
                choices[end] = c
                end += 1
            needs_next = surplus.needs_next_choice(contest.rules) and arc[ROLE] >= PASSES
        if needs_next and arcs[path[steps - 1], ROLE] >= PASSES:
            # it passes on, but at a transfer value of 0
            for c in range(len(contest.first)):
                if needs_next and table[arcs[path[steps - 1], UNTIL] - 1, c] == CONTINUING:
                    choices[end], end, needs_next = c, end + 1, False
        ballots[written] = amount
        written += 1
        starts[len(contest.counts) + written] = end
    return ballots[:written]


@helper
def _stand_in(contest: Contest, table: Table, j: int, undecided: bool) -> int:
    """The strongest candidate who can hold a ballot that the flow leaves with nobody in
    particular.
    """
    before = row_after(table, j - 1, contest.running)
    best = -1
    for c in range(len(contest.first)):
        fits = table[j, c] == UNDECIDED if undecided else may_go(table, j, before, c)
        if fits and (best < 0 or contest.first[c] > contest.first[best]):
            best = c
    return best
