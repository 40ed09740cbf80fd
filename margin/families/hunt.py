"""The hunt for witnesses. A quick count screens each idea, and the exact count has the last word."""

import math

import numpy as np

from margin.count.rounds import Count
from margin.count.witness import Witness, confirm
from margin.election import Ranking
from margin.families.compiled import kernel
from margin.families.poll import Poll, quota_after
from margin.families.recount import Misses, upset
from margin.search.method import Clock
from margin.solvers.model import Floats, Indices


class Hunt:
    def __init__(self, real: Count, poll: Poll) -> None:
        self._real = real
        self._poll = poll
        self._winners_first = (~poll.winner).astype(np.int64) + len(poll.winner)
        self._long_shots = 0

    def first(self, best: Witness, clock: Clock) -> Witness:
        """Improve on a witness by moving first preferences from one candidate to another."""
        poll = self._poll
        firsts = poll.choices[poll.starts[poll.largest]]
        piles = {c: poll.largest[firsts == c] for c in self._real.election.running}
        found = None
        limit = best.size - 1
        for source, target, least in self._moves():
            most = min(limit, int(poll.first[source])) if poll.loss else limit
            if not clock.left:
                break
            if most < least:
                continue
            poll.choices[poll.starts[len(poll.counts)]] = target
            poll.starts[len(poll.counts) + 1] = poll.starts[len(poll.counts)] + 1
            size = _least_shift(poll, piles[source], least, most, self._winners_first)
            if size >= 0:
                found, limit = (source, target, size), size - 1
        if found is None:
            return best
        source, poll.choices[poll.starts[len(poll.counts)]], size = found
        return self._confirmed(_shifted(poll, piles[source], size), size, self._winners_first) or best

    def _moves(self) -> list[tuple[int, int, int]]:
        """Source, target and a size to try first: what would reverse an exclusion, then any winner to any loser."""
        real, poll = self._real, self._poll
        moves = set()
        out: set[int] = set(real.election.withdrawn)
        for round_ in real.rounds:
            out.update(round_.seated)
            if round_.excluded is not None:
                out.add(round_.excluded)
                tallies, target = round_.tallies, round_.excluded
                rivals = sorted(set(range(len(tallies))) - out, key=tallies.__getitem__)[:2]
                for rival in rivals:
                    gap = (tallies[rival] - tallies[target]) / (poll.gain + poll.loss)
                    moves.add((rival, target, math.ceil(gap)))
        losers = [c for c, seated in reversed(real.events) if not seated]
        losers = [c for c in real.election.running if c not in real.winners and c not in losers] + losers
        winners = [c for c, seated in reversed(real.events) if seated]
        pairs = [(w, c, 0) for c in losers[: 6 if poll.gain else 1] for w in winners[: None if poll.loss else 1]]
        return pairs[:1] + sorted(moves, key=lambda move: move[2]) + pairs[1:]

    def near(self, removed: Floats, added: Floats, misses: Misses, least: int, most: int) -> Witness | None:
        """The least whole multiple of a fractional solution that works, between two sizes.

        A solution that is far out is a long shot, and those are taken less often the more of them fail.
        """
        if least > most or misses.at[-1] > 2 * (most - least + 1):
            return None
        if misses.worst > 1:
            self._long_shots += 1
            if self._long_shots % (1 + math.isqrt(self._long_shots) // 2):
                return None
        precedence = self._winners_first.copy()
        precedence[misses.order] = np.arange(len(misses.order))
        size = _least_scale(self._poll, removed, added, least, most, precedence)
        if size < 0:
            return None
        self._long_shots = 0
        return self._confirmed(_scaled(self._poll, removed, added, size), size, precedence)

    def _confirmed(self, weights: Floats, size: int, precedence: Indices) -> Witness | None:
        poll, real = self._poll, len(self._poll.counts)
        order = precedence.copy()
        events = upset(poll, weights, quota_after(poll, float(size)), order)
        change = weights.copy()
        change[:real] -= poll.counts
        rows = [(self._ranking(i), round(change[i])) for i in np.flatnonzero(change).tolist()]
        removed = [(ranking, -amount) for ranking, amount in rows if amount < 0]
        added = [(ranking, amount) for ranking, amount in rows if amount > 0 and ranking]
        if poll.gain == poll.loss and sum(amount for _, amount in removed) != sum(amount for _, amount in added):
            return None
        return confirm(self._real, removed, added, order[: max(events, 0)].tolist())

    def _ranking(self, index: int) -> Ranking:
        return tuple(self._poll.choices[self._poll.starts[index] : self._poll.starts[index + 1]].tolist())


@kernel
def _shifted(poll: Poll, pile: Indices, size: int) -> Floats:
    """The weights with `size` ballots moved from a pile to the first added ranking."""
    weights = np.empty(len(poll.counts) + 1)
    for i in range(len(poll.counts)):
        weights[i] = poll.counts[i]
    weights[-1], left = poll.gain * size, poll.loss * size
    for i in pile:
        taken = min(left, weights[i])
        weights[i], left = weights[i] - taken, left - taken
    return weights


@kernel
def _least_shift(poll: Poll, pile: Indices, guess: int, most: int, precedence: Indices) -> int:
    """Try the guess and one more, or with no guess the most; then bisect down. -1 if that fails."""
    fails, works, size = -1, -1, guess if guess else most
    while True:
        if upset(poll, _shifted(poll, pile, size), quota_after(poll, float(size)), precedence.copy()) >= 0:
            works = size
        elif works < 0 and (size != guess or size == most):
            return -1
        else:
            fails = size
        if works == fails + 1:
            return works
        size = size + 1 if works < 0 else (fails + works) // 2


@kernel
def _scaled(poll: Poll, removed: Floats, added: Floats, size: int) -> Floats:
    """The weights with both sides of a solution scaled to `size` whole ballots; empty if that cannot be."""
    real = len(poll.counts)
    weights = np.zeros(real + len(added))
    for side in range(2):
        amounts, wanted = (added, poll.gain * size) if side else (removed, poll.loss * size)
        scale = wanted / max(amounts.sum(), 1e-9)
        owed = given = 0.0
        # Rounding the running total keeps each pile, and each candidate's run of piles, within a ballot.
        for i in range(len(amounts)):
            owed += amounts[i] * scale
            amount = np.floor(owed + 0.5) - given if amounts[i] else 0.0
            if side:
                weights[real + i] = amount
            else:
                amount = min(amount, poll.counts[i])
                weights[i] = poll.counts[i] - amount
            given += amount
        # A pile that ran out is made up from those that start alike, which lie around it.
        for start in range(real if not side and given < wanted else 0):
            if removed[start] and not weights[start]:
                for i in range(start + 1, real):
                    if given == wanted or not poll.shared[i]:
                        break
                    amount = min(wanted - given, weights[i])
                    weights[i], given = weights[i] - amount, given + amount
        if given != wanted:
            return weights[:0]
    return weights


@kernel
def _least_scale(poll: Poll, removed: Floats, added: Floats, least: int, most: int, precedence: Indices) -> int:
    """Try `least`, one more, and `most`; then bisect down. -1 if none of the three works."""
    fails, works, size = least - 1, -1, least
    while True:
        weights = _scaled(poll, removed, added, size)
        if len(weights) and upset(poll, weights, quota_after(poll, float(size)), precedence.copy()) >= 0:
            works = size
        elif works < 0 and size >= most:
            return -1
        else:
            fails = size
        if works == fails + 1:
            return works
        size = (fails + works) // 2 if works >= 0 else size + 1 if size == least else most
