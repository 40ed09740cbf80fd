"""A program's solution, tried out."""

from typing import NamedTuple

import numpy as np

from margin.election import Election
from margin.families import tuning
from margin.families.contest import Contest
from margin.families.counted import TRUNCATION, Counted
from margin.families.family import KIND, SEAT
from margin.families.guides.first_choices import with_first_choices
from margin.families.guides.replay import Misses, replay
from margin.families.guides.solution import factor_errors, removed_ballots, write_rankings
from margin.families.mechanisms import ledger
from margin.families.programs.assemble import QUOTA_COLUMN, Program
from margin.solvers.model import Floats


class Trial(NamedTuple):
    """A program's solution as ballots, and how its replay went."""

    removed: Floats
    added: Floats
    misses: Misses
    excused: float  # the votes by which the law's rounding may account for a miss
    # for each stage, the votes that the width of its transfer value's range may account for
    errors: Floats
    program: Program
    x: Floats


def try_out(
    election: Election, contest: Contest, counted: Counted, program: Program, x: Floats
) -> Trial:
    removed = removed_ballots(contest, counted.routes, program, x)
    arcs = x[program.removals : program.removals + len(program.flows.arcs)]
    added = write_rankings(contest, counted.table, program.flows, arcs)
    if contest.keeps_first:
        added = with_first_choices(election, contest, removed, added)
    misses = replay(
        contest, counted.table, np.concatenate((contest.counts - removed, added)), x[QUOTA_COLUMN]
    )
    return Trial(
        removed,
        added,
        misses,
        rounded_away(counted),
        factor_errors(contest, counted, program, x),
        program,
        x,
    )


def rounded_away(counted: Counted) -> float:
    """Roughly the most by which the law's rounding can move one tally against another."""
    return float(2 * (counted.drift[-1, TRUNCATION] + counted.lost.max()))


def is_coarse(contest: Contest, counted: Counted) -> bool:
    """Whether rounding matters more than whole numbers of ballots, so that the bounds cannot be
    expected to meet.
    """
    return rounded_away(counted) > tuning.COARSE or (
        ledger.rounds(contest.rules) and SEAT in counted.table[:, KIND]
    )


def chosen_factors(counted: Counted, trial: Trial) -> Floats:
    """For each stage, its transfer value in the solution."""
    seats, program = counted.table[:, KIND] == SEAT, trial.program
    least, most = (
        counted.transfer_values[:, 0].copy(),
        np.minimum(1.0, counted.transfer_values[:, 1]),
    )
    least[seats] += (most - least)[seats] * trial.x[program.removals + len(program.flows.arcs) :][
        : seats.sum()
    ]
    return least
