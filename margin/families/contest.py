"""The election and the question, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.count.rounds import Count
from margin.election import Election
from margin.families.family import GONE, STANDING
from margin.families.kernels.compiled import helper, kernel
from margin.laws.law import Divisor
from margin.solvers.model import EPSILON, Floats, Indices

MOST_ADDED = 256  # distinct added rankings for which there is room after the real ones


class Contest(NamedTuple):
    choices: NDArray[np.int16]  # the real rankings, then room for added ones
    starts: Indices
    counts: Floats  # of the real rankings only
    shared: NDArray[np.int16]  # how many leading choices each ranking shares with the one before it
    largest: Indices  # the rankings, largest pile first
    first: Floats  # first preferences
    winner: NDArray[np.bool_]
    running: NDArray[np.int16]  # each candidate's status before the count
    seats: int
    ballots: int
    gregory: bool  # only ballots with a next choice share a surplus
    cut: float  # the most that truncation takes from a paper in one transfer
    gain: float  # ballots added for each change: 1 or 0
    loss: float  # ballots removed for each change: 1 or 0
    rounding: float  # see `rounding_error`


def make_contest(real: Count, changes: str) -> Contest:
    election = real.election
    size = len(election.candidates)
    winner = np.zeros(size, np.bool_)
    winner[list(real.winners)] = True
    running = np.full(size, STANDING, np.int16)
    running[list(election.withdrawn)] = GONE
    choices = np.concatenate((election.choices, np.zeros(MOST_ADDED * size, np.int16)))
    starts = np.concatenate((election.starts, np.zeros(MOST_ADDED, np.int64)))
    return Contest(
        choices,
        starts,
        election.counts.astype(np.float64),
        _shared(choices, starts, len(election.counts)),
        np.argsort(-election.counts, kind="stable"),
        np.array(real.rounds[0].tallies),
        winner,
        running,
        election.seats,
        election.ballots,
        real.law.divisor is Divisor.MOVING,
        1 / real.law.unit if real.law.decimals else 0.0,
        float(changes != "remove"),
        float(changes != "add"),
        rounding_error(election),
    )


def rounding_error(election: Election) -> float:
    """More than floating point can put any tally, or any sum or difference of tallies, out by.

    A tally is a sum of at most one term for each ranking, each a product of a few numbers for each seat, and
    each operation errs by half an EPSILON of the total at most. That total is the ballots, and as many again may
    be added. An error in a surplus is passed on and never grows, so each seating adds as much once more.
    The floor keeps the programs' rows above the solvers' tolerance.
    """
    operations = len(election.counts) + len(election.candidates) + 4 * election.seats
    return max(1e-7, 2 * election.ballots * operations * (election.seats + 1) * EPSILON)


@helper
def quota_after(contest: Contest, size: float) -> float:
    """The quota once `size` ballots have been changed."""
    return (contest.ballots + (contest.gain - contest.loss) * size + 1e-6) // (contest.seats + 1) + 1.0


@kernel
def _shared(choices: NDArray[np.int16], starts: Indices, rankings: int) -> NDArray[np.int16]:
    shared = np.zeros(rankings, np.int16)
    for i in range(1, rankings):
        a, b = starts[i - 1], starts[i]
        while a < starts[i] and b < starts[i + 1] and choices[a] == choices[b]:
            a += 1
            b += 1
        shared[i] = b - starts[i]
    return shared
