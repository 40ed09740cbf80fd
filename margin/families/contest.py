"""The election, its law and the question, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.count.record import Count
from margin.election import Election
from margin.families.family import GONE, STANDING
from margin.families.kernels.compiled import helper, kernel
from margin.laws.law import Credit, Divisor, Law, Surpluses, Ties
from margin.solvers.model import EPSILON, Floats, Indices

MOST_ADDED = 256  # distinct added rankings for which there is room after the real ones


class Rules(NamedTuple):
    """All that the search asks of a law."""

    gregory: bool  # only ballots with a next choice share a surplus
    flat: bool  # a surplus gives all its papers one value; an exclusion moves in steps by value
    cut: float  # the most that truncation takes from a paper in one transfer
    ratio_cut: float  # and from the factor
    ledger: bool  # tallies are whole votes, and may be less than their papers' value
    parcels: bool  # the ledger rounds each parcel down, and never merges two
    queue: bool  # surpluses move in order of election
    together: bool  # or all at once
    batches: bool  # or once all who cannot win have gone; their owners receive until then
    looks_back: bool  # a tie for lowest goes by the round before, and the tallies show it


class Contest(NamedTuple):
    choices: NDArray[np.int16]  # the real rankings, without barred candidates; then room for added ones
    starts: Indices
    counts: Floats  # of the real rankings only
    shared: NDArray[np.int16]  # how many leading choices each ranking shares with the one before it
    largest: Indices  # the rankings, largest pile first
    first: Floats  # first preferences
    winner: NDArray[np.bool_]
    running: NDArray[np.int16]  # each candidate's status before the count
    seats: int
    ballots: int
    rules: Rules
    gain: float  # the most ballots added for each change: 1 or 0
    loss: float  # and removed
    mixed: bool  # a change may do either or both
    void: bool  # a ballot can count in the quota and for nobody
    rounding: float  # see `rounding_error`


def make_contest(real: Count, changes: str) -> Contest:
    election = real.election
    size, rankings = len(election.candidates), len(election.counts)
    winner = np.zeros(size, np.bool_)
    winner[list(real.winners)] = True
    running = np.full(size, STANDING, np.int16)
    running[list(election.withdrawn | election.barred)] = GONE
    choices, starts = election.choices, election.starts
    if election.barred:
        kept = running[choices] == STANDING
        choices, starts = choices[kept], np.concatenate(([0], np.cumsum(kept)))[starts]
    named = np.diff(starts) > 0
    first = np.bincount(choices[starts[:-1][named]], election.counts[named], size).astype(np.float64)
    choices = np.concatenate((choices, np.zeros(MOST_ADDED * size, np.int16)))
    starts = np.concatenate((starts, np.zeros(MOST_ADDED, np.int64)))
    return Contest(
        choices=choices,
        starts=starts,
        counts=election.counts.astype(np.float64),
        shared=_shared(choices, starts, rankings),
        largest=np.argsort(-election.counts, kind="stable"),
        first=first,
        winner=winner,
        running=running,
        seats=election.seats,
        ballots=election.ballots,
        rules=_rules_of(real.law),
        gain=float(changes != "remove"),
        loss=float(changes != "add"),
        mixed=changes == "any",
        void=bool(election.barred),
        rounding=rounding_error(election),
    )


def _rules_of(law: Law) -> Rules:
    cut = 1 / law.unit if law.decimals else 0.0
    return Rules(
        gregory=law.divisor is Divisor.MOVING,
        flat=law.divisor is Divisor.PAPERS,
        cut=cut,
        ratio_cut=cut * law.cuts_ratio,
        ledger=law.credit is not Credit.EXACT,
        parcels=law.credit is Credit.BY_PARCEL,
        queue=law.surpluses is Surpluses.QUEUE,
        together=law.surpluses is Surpluses.TOGETHER,
        batches=law.surpluses is Surpluses.AFTER_DEFEATS,
        looks_back=law.lowest_ties is Ties.BACK and law.credit is Credit.EXACT,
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
def quota_range(contest: Contest, floor: int, budget: int) -> tuple[float, float]:
    """The least and greatest quota after `floor` to `budget` changes."""
    net = int(contest.gain - contest.loss)
    fewest, most = (
        (-budget, budget) if contest.mixed else (min(net * floor, net * budget), max(net * floor, net * budget))
    )
    shares = contest.seats + 1
    return max(0, contest.ballots + fewest) // shares + 1.0, max(0, contest.ballots + most) // shares + 1.0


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
