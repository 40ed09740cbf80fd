"""What counting a family leaves.

`bounds/intervals.py` fills these in, with the help of the law's mechanisms.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.closed_form import Reach
from margin.families.contest import Contest
from margin.families.family import KIND, SEAT, UNCAPPED, Table, seatings
from margin.families.kernels.compiled import helper, light
from margin.solvers.model import Floats, Indices

# Whether a ballot in a winner's pile takes a share of the surplus. LATE is one that `steps.py` has
# yet to look at.
STAYS, MAY_MOVE, MOVES, LATE = range(4)


class Routes(NamedTuple):
    """The real ballots in classes. Each two-way array is indexed by stage, then class."""

    class_of: NDArray[np.int32]  # for each ranking
    size: Floats
    # its first choice who surely can hold it, or the number of candidates
    holder: NDArray[np.int16]
    sure: NDArray[np.bool_]  # false if someone else may have it instead
    moves: NDArray[np.int8]  # at a seating
    unplaced: NDArray[np.bool_]  # it may be with anyone
    # Seatings as bits, in order. If the holder has the ballot, it passed through all of `least`.
    least: Indices
    most: Indices  # and through none outside these


class Parcels(NamedTuple):
    """Groups of real ballots that a ledger rounds together; see `mechanisms/parcels.py`."""

    last: NDArray[np.int32]  # for each ranking, its group at the last stage
    holder: NDArray[np.int32]
    of_class: NDArray[np.int32]  # of one of its rankings; they agree as far as the holder
    papers: Floats


# Columns of a count's `drift`: what has built up before each stage.
DEFICIT = 0  # what those who reached the quota lacked of it
TRUNCATION = 1  # the most value that cutting decimals has destroyed
STEP = 2  # every tally is a multiple of some amount no smaller than this
RISE = 3  # the most that one paper can have gained in value
STRAY = 4  # the value of the ballots that are unplaced there


class Counted(NamedTuple):
    """A family and its count. The arrays are indexed by stage first."""

    table: Table
    transfer_values: Floats
    fewest: int
    budget: int
    least_quota: float
    most_quota: float
    routes: Routes
    parcels: Parcels
    low: Floats  # by candidate
    high: Floats  # for an undecided candidate, if they are continuing
    lost: Floats  # what has come off `low` for the ledger
    # the most that an undecided candidate may be keeping from those with the quota
    withheld: Floats
    drift: Floats
    least_values: Floats  # of a ballot in each class
    most_values: Floats  # wherever it is
    forced: Floats  # the least and greatest transfer value of a seating in the forced count


class Side(NamedTuple):
    """One candidate's tally in one row of a program: added at its greatest (sign 1), or subtracted
    at its least.
    """

    checkpoint: int
    who: int
    sign: float
    kept: int  # the seating after which they keep this much, or -1 for the tally itself
    ranges: Floats  # the least and greatest transfer value of each seating
    removals: Floats  # the row's coefficients, by class
    slopes: Floats  # and by transfer value


@light
def reach_at(contest: Contest, counted: Counted, j: int) -> Reach:
    drift = counted.drift
    spill = (contest.gain + contest.loss) * drift[j, RISE]
    return Reach(
        gain=contest.gain + spill,
        loss=contest.loss + spill,
        least_quota=counted.least_quota,
        below_quota=counted.most_quota - drift[j, STEP],
        deficit=drift[j, DEFICIT],
        truncation=drift[j, TRUNCATION],
        rounding=contest.rounding,
    )


@helper
def transfer_value_ranges(counted: Counted) -> Floats:
    """The least and greatest transfer value of each seating."""
    table, transfer_values = counted.table, counted.transfer_values
    ranges = np.empty((seatings(table, len(table)), 2))
    for j in range(len(table)):
        if table[j, KIND] == SEAT:
            ranges[seatings(table, j), 0], ranges[seatings(table, j), 1] = (
                transfer_values[j, 0],
                min(1.0, transfer_values[j, 1]),
            )
    return ranges


@light
def ratio(surplus: float, base: float) -> float:
    if surplus <= 0.0:
        return 0.0
    return surplus / base if surplus <= base else UNCAPPED
