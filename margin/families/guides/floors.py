"""The hunt for witnesses that have the floors of parcels fall their way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from margin.counting.record import Count
from margin.counting.rounds import count_with_lots
from margin.counting.witness import Witness
from margin.families import tuning
from margin.families.contest import Contest
from margin.families.family import (
    ARRIVED,
    EXCLUDE,
    GAP,
    KIND,
    OUT,
    PAUSE,
    QUOTA,
    SEAT,
    WAITING,
    WHO,
    Table,
)
from margin.families.guides.anneal import anneal, needs_of, parcels_of, shift
from margin.families.guides.trial import Trial
from margin.laws.law import Ending
from margin.solvers.model import Floats, Indices

Event = tuple[int, int, list[int]]  # its kind, whose it is, and who has just reached the quota


class FloorHeuristic:
    def __init__(self, contest: Contest) -> None:
        self._contest = contest
        self._offers: Counter[bytes] = Counter()
        self._credit = 0

    def wants(self, order: Indices) -> bool:
        """Annealing takes about a third of the time, and an order is tried less often the more it
        has been.
        """
        self._credit += tuning.WORK_FOR_A_RANKING * (len(self._contest.counts) + 1_000)
        if self._credit < 0:
            return False
        self._offers[order.tobytes()] += 1
        return self._offers[order.tobytes()].bit_count() == 1

    def smaller(
        self, events: list[Event], weights: Floats, least: int, most: int
    ) -> Iterator[Floats]:
        """From weights of about the size `most`: those of each size down to `least`, while the
        events can be met.
        """
        contest, table = self._contest, _table(events, self._contest.running)
        parcels, needs = parcels_of(contest, table, weights), needs_of(contest, table)
        real, leaf, size = np.zeros(len(weights)), parcels.leaf, len(parcels.papers)
        real[: len(contest.counts)] = contest.counts
        changes = np.array(
            [
                np.bincount(leaf, difference.clip(0), size)
                for difference in (real - weights, weights - real, real)
            ],
            float,
        )
        # A parcel's largest rankings give up papers first, and the largest of all takes the new
        # ones.
        order = np.lexsort((-real, leaf))
        firsts = np.searchsorted(leaf[order], leaf[order])
        ahead = np.cumsum(real[order]) - real[order]
        ahead, largest = ahead - ahead[firsts], order[np.unique(firsts)]
        work = size + len(needs) + table.size
        limit = min(tuning.ANNEALING_STEPS * size, tuning.MOST_ANNEALING_WORK // work)
        for amount in range(most, max(least, 1) - 1, -1):
            for side in (0, 1):
                while changes[side].sum() > amount:
                    changes[side, (n := int(changes[side].argmax()))] -= 1
                    shift(parcels, n, 0, 2 * side - 1)
            steps = anneal(contest, table, parcels, needs, changes, limit)
            self._credit -= work * steps
            if steps == limit:
                return
            weights = real.copy()
            weights[order] -= (changes[0, leaf[order]] - ahead).clip(0, real[order])
            weights[largest] += changes[1, leaf[largest]]
            yield weights


def replayed_events(table: Table, trial: Trial) -> list[Event]:
    """A family's stages, with its gaps filled as the solution's replay filled them."""
    events: list[Event] = []
    order = iter(trial.misses.order.tolist())
    for row in table[table[:, KIND] != PAUSE]:
        events += [(EXCLUDE, c, []) for c in iter(order.__next__, row[WHO])]
        events.append((row[KIND], row[WHO], np.flatnonzero(row[:GAP] == ARRIVED).tolist()))
    return events


def counted_events(real: Count, contest: Contest, witness: Witness) -> list[Event]:
    """A witness's count as far as its goal, with no stop for sure winners."""
    changed, law = (
        real.election.changed(witness.removed, witness.added),
        replace(real.law, ending=Ending.NONE),
    )
    events: list[Event] = []
    for round_ in count_with_lots(changed, law, [tie.chosen for tie in witness.ties]).rounds:
        arrived = [c for c in round_.seated if round_.units[c] >= changed.quota]
        if losers := [c for c in arrived if not contest.may_be_seated[c]]:
            return [*events, (QUOTA, losers[0], [])]
        for c in (*round_.surpluses, *(c for c in round_.excluded if contest.running[c])):
            events.append((SEAT if c in round_.surpluses else EXCLUDE, c, arrived))
            if contest.targets[c] and c in round_.excluded:
                return events
            arrived = []
    return events


def _table(events: list[Event], running: Table) -> Table:
    rows, status = [], running.copy()
    for kind, who, arrived in events:
        status[arrived] = ARRIVED
        rows.append([*status, 0, who, kind])
        status[arrived], status[who] = WAITING, OUT
    return np.array(rows, np.int16)
