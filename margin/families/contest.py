"""The election, its law and the question, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.counting.record import Count
from margin.counting.restriction import changeable
from margin.counting.target import WHOLE, Target
from margin.election import Election, Ranking
from margin.families.family import CONTINUING, KIND, OUT, SEAT, UNDECIDED, WHO, Table
from margin.families.kernels.compiled import kernel, light
from margin.families.rules import Rules, rules_of
from margin.laws.changes import Changes
from margin.solvers.model import EPSILON, Floats, Indices

MOST_ADDED = 256  # distinct added rankings for which there is room after the real ones


class Contest(NamedTuple):
    # the real rankings, just as the exact count has them; then room for added ones
    choices: NDArray[np.int16]
    starts: Indices
    counts: Floats  # of the real rankings only
    changeable: Floats  # how many of each may be removed or rewritten
    keeping: Floats  # and how many of those must keep their first choice
    is_restricted: bool
    keeps_first: bool
    shared: NDArray[np.int16]  # how many leading choices each ranking shares with the one before it
    largest: Indices  # the rankings, largest pile first
    leads: NDArray[np.int16]  # each ranking's first choice who is not out from the start, or -1
    first: Floats  # first preferences
    # see `Target`. For the whole election's margin, these two are the reported winners.
    targets: NDArray[np.bool_]
    may_be_seated: NDArray[np.bool_]
    elects: bool  # the one target must win
    bloc: NDArray[np.bool_]  # see `Bloc`
    most_left: int
    victims: NDArray[np.bool_]
    running: NDArray[np.int16]  # each candidate's status before the count
    seats: int
    ballots: int
    rules: Rules
    gain: float  # the most ballots added for each change: 1 or 0
    loss: float  # and removed
    mixed: bool  # a change may do either or both
    void: bool  # a ballot can count in the quota and for nobody
    rounding: float  # see `rounding_error`


def make_contest(real: Count, changes: Changes, target: Target = WHOLE) -> Contest:
    election = real.election
    size, rankings = len(election.candidates), len(election.counts)
    targets, may_be_seated = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    targets[list(target.candidates(real))], may_be_seated[list(target.sitters(real))] = True, True
    running = np.full(size, CONTINUING, np.int16)
    running[list(election.withdrawn | election.barred)] = OUT
    choices = np.concatenate((election.choices, np.zeros(MOST_ADDED * size, np.int16)))
    starts = np.concatenate((election.starts, np.zeros(MOST_ADDED, np.int64)))
    shared, leads = _survey(choices, starts, rankings, running)
    (members, most_left), restriction = target.bloc(real), election.restriction
    return Contest(
        choices=choices,
        starts=starts,
        counts=election.counts.astype(np.float64),
        changeable=changeable(election).astype(np.float64),
        keeping=restriction.keeping.astype(np.float64) if restriction else np.zeros(rankings),
        is_restricted=restriction is not None,
        keeps_first=bool(restriction and restriction.keep_first),
        shared=shared,
        largest=np.argsort(-election.counts, kind="stable"),
        leads=leads,
        first=np.bincount(leads + 1, election.counts, size + 1)[1:].astype(np.float64),
        targets=targets,
        may_be_seated=may_be_seated,
        elects=bool(target.elect),
        bloc=np.isin(np.arange(size), list(members)),
        most_left=most_left,
        victims=np.isin(np.arange(size), list(target.victims(real))),
        running=running,
        seats=election.seats,
        ballots=election.ballots,
        rules=rules_of(real.law),
        gain=float(changes != Changes.REMOVE),
        loss=float(changes != Changes.ADD),
        mixed=changes == Changes.ANY,
        void=bool(election.barred),
        # each seat may take as many
        rounding=rounding_error(election)
        * (election.seats if target.unseat or target.party else 1),
    )


def rounding_error(election: Election) -> float:
    """More than floating point can put any tally, or any sum or difference of tallies, out by.

    A tally is a sum of at most one term for each ranking, each a product of a few numbers for each
    seat, and each operation errs by half an EPSILON of the total at most. That total is the
    ballots, and as many again may be added. An error in a surplus is passed on and never grows, so
    each seating adds as much once more. The floor keeps the programs' rows above the solvers'
    tolerance.
    """
    operations = len(election.counts) + len(election.candidates) + 4 * election.seats
    return max(1e-7, 2 * election.ballots * operations * (election.seats + 1) * EPSILON)


def ranking_at(contest: Contest, index: int) -> Ranking:
    return tuple(contest.choices[contest.starts[index] : contest.starts[index + 1]].tolist())


def write_ranking(contest: Contest, index: int, ranking: Ranking) -> None:
    """An added ranking, after those before it."""
    starts = contest.starts
    starts[index + 1] = starts[index] + len(ranking)
    contest.choices[starts[index] : starts[index + 1]] = ranking


def is_whole(contest: Contest) -> bool:
    """Whether any other set of winners will do, so that only the reported ones are ever seated."""
    return bool((contest.targets == contest.may_be_seated).all())


@light
def is_lost(contest: Contest, with_quota: int, to_spare: int) -> bool:
    """Whether the target is out of reach, once so many have had the quota.

    `to_spare` is `most_left`, less the members of the bloc among them.
    """
    if contest.elects:
        return with_quota >= contest.seats
    return to_spare <= 0 or with_quota > contest.seats


@light
def bloc_seated(contest: Contest, table: Table) -> int:
    seated = 0
    for j in range(len(table)):
        seated += table[j, KIND] == SEAT and contest.bloc[table[j, WHO]]
    return seated


@light
def bloc_headcount(contest: Contest, row: Table) -> tuple[int, int]:
    """How many of the bloc are surely there, and how many more may be."""
    sure = undecided = 0
    for c in range(len(contest.bloc)):
        if contest.bloc[c]:
            sure, undecided = sure + (row[c] >= CONTINUING), undecided + (row[c] == UNDECIDED)
    return sure, undecided


@light
def quota_range(contest: Contest, fewest: int, budget: int) -> tuple[float, float]:
    """The least and greatest quota after `fewest` to `budget` changes."""
    net = int(contest.gain - contest.loss)
    fewest, most = (
        (-budget, budget)
        if contest.mixed
        else (min(net * fewest, net * budget), max(net * fewest, net * budget))
    )
    shares = contest.seats + 1
    return max(0, contest.ballots + fewest) // shares + 1.0, max(
        0, contest.ballots + most
    ) // shares + 1.0


@kernel
def _survey(choices: Table, starts: Indices, rankings: int, running: Table) -> tuple[Table, Table]:
    shared, leads = np.zeros(rankings, np.int16), np.empty(rankings, np.int16)
    for i in range(rankings):
        a, b = starts[i - 1] if i else 0, starts[i]
        while a < starts[i] and b < starts[i + 1] and choices[a] == choices[b]:
            a += 1
            b += 1
        shared[i], b = b - starts[i], starts[i]
        while b < starts[i + 1] and running[choices[b]] == OUT:
            b += 1
        leads[i] = choices[b] if b < starts[i + 1] else -1
    return shared, leads
