"""From a last round to its lumps.

The latest are kept, since last rounds that differ only in a transfer value's range share them.
"""

import numpy as np

from margin.families import tuning
from margin.families.contest import Contest, quota_range
from margin.families.last import lumps as roles
from margin.families.last.last_round import LATE, SHARE, SHORT, Group, LastRound
from margin.families.last.lumps import Cast, Lumps, find_lumps, grow_trie
from margin.families.last.scores import Subproblem
from margin.families.mechanisms import batches, steps, surplus
from margin.solvers.model import Floats


class Subproblems:
    def __init__(self, contest: Contest, parties: list[Group]) -> None:
        self._contest, self._size = contest, len(contest.first)
        self._flat = not surplus.never_raises_a_paper(contest.rules)
        self._trie = grow_trie(contest.choices, contest.starts, contest.counts, contest.running)
        self._marks = np.random.default_rng(0).integers(2**40, 2**52, self._size) * ~contest.targets
        self._party = np.full(self._size, -1)
        for place, party in enumerate(parties[: roles.MOST_PARTIES]):
            self._party[list(party)] = place
        self._room, self._lumps = 2**14, dict[bytes, tuple[Lumps, Floats]]()  # by their cast

    def is_first(self, c: int, budget: int) -> bool:
        """Whether a winner has the quota on first preferences, whatever is changed, and so receives
        nothing more.
        """
        contest = self._contest
        sure = contest.first[c] - contest.loss * budget >= quota_range(contest, 0, budget)[1]
        return bool(sure and batches.only_the_lowest_go(contest.rules))

    def subproblem(self, last_round: LastRound, cast: Cast) -> Subproblem:
        stays = bool(surplus.needs_next_choice(self._contest.rules))
        key = b"|".join(part.tobytes() for part in cast)
        found = (
            self._lumps.pop(key) if key in self._lumps else self._find(cast, stays, len(key) // 32)
        )
        self._lumps[key] = found
        low, high = np.zeros(self._size), np.zeros(self._size)
        for w in last_round.winners:
            low[w.who], high[w.who] = w.low / SHARE, w.high / SHARE
        return Subproblem(
            *found,
            low,
            high,
            np.array([self._size, *(group[0] for group in last_round.continuing)]),
            stays,
        )

    def _find(self, cast: Cast, stays: bool, key_size: int) -> tuple[Lumps, Floats]:
        """Group this node's ballots, first evicting the oldest cached groupings.

        A key takes as much memory as `key_size` lumps.
        """
        while (
            sum(len(papers) + key_size for _, papers in self._lumps.values())
            > tuning.MOST_CACHED_LUMPS
        ):
            del self._lumps[next(iter(self._lumps))]
        while not len((found := find_lumps(self._trie, cast, self._room, stays))[0]):
            self._room *= 4
        return found

    def cast(self, last_round: LastRound, budget: int) -> Cast:
        size, timed = self._size, batches.only_the_lowest_go(self._contest.rules)
        role, timing, group = (
            np.full(size, roles.OUT),
            np.zeros(size, np.int64),
            np.zeros(size, np.int64),
        )
        role[list(last_round.undecided)] = roles.UNDECIDED
        for place, members in enumerate(last_round.continuing):
            role[list(members)], group[list(members)] = roles.MEMBER, place
        mark, sizes = (
            np.zeros((size, size), np.int64),
            np.zeros((size, roles.MOST_PARTIES), np.int64),
        )
        quick = np.zeros(size, np.bool_)
        for w in last_round.winners:
            role[w.who] = roles.HOLDS if w.state == SHORT else roles.PASSES
            known = LATE if w.state == SHORT else w.timing
            timing[w.who] = (
                roles.FIRST if self.is_first(w.who, budget) else known if timed else roles.UNKNOWN
            )
            mark[w.who], quick[w.who] = (
                self._marks,
                not self._flat and timed and (w.timing == LATE or bool(w.out)),
            )
            mark[w.who, list(w.out)] = 0
            sizes[w.who] = np.bincount(
                self._party[(mark[w.who] != 0) & (self._party >= 0)], minlength=roles.MOST_PARTIES
            )
        late = [(w.who, *losers) for w in last_round.winners for losers in w.not_out]
        return Cast(
            role,
            timing,
            group,
            _filled_out(list(last_round.continuing)),
            mark,
            np.tile(self._marks, (size, 1)) if steps.apply(self._contest.rules) else mark,
            _filled_out(late),
            self._party,
            sizes,
            quick,
        )


def _filled_out(rows: list[tuple[int, ...]]) -> np.ndarray:
    table = np.full((len(rows), max([roles.MOST_NAMED + 1, *map(len, rows)])), -1)
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table
