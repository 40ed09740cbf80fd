"""The paper's upper bounds, each made into ballots.

None counts until an exact recount has confirmed it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from margin.counting.record import Count
from margin.counting.rounds import count
from margin.counting.simple import first_choices, largest_first, take
from margin.counting.witness import Witness, confirm, total
from margin.election import Ballots
from margin.orders import tuning


class Move(NamedTuple):
    """Rewrite `size` of the ballots that a winner holds in a round as votes for a rival."""

    size: int
    round: int
    winner: int
    rival: int


def winner_elimination(real: Count) -> Witness | None:
    """The cheapest way to put a winner below whoever was excluded, by half the gap or
    by all of it.
    """
    halves, wholes = (_moves(real, share, rounds=len(real.rounds) - 1) for share in (2, 1))
    for move in sorted(halves + wholes):
        if witness := confirm(real, *_ballots_of(real, move)):
            return witness
    return None


def topped_up(
    real: Count, removed: Ballots, added: Ballots, order: Sequence[int], budget: int
) -> Witness | None:
    """Recount a relaxed solution.

    If the winners stand, keep adding to it in the closest contests.
    """
    if witness := confirm(real, removed, added, order):
        return witness
    changed = count(real.election.changed(removed, added), real.law)
    best = None
    for move in sorted(_moves(changed, 2, len(changed.rounds)))[: tuning.TOP_UPS]:
        fails, works, size = max(move.size, 1) - 1, None, max(move.size, 1)
        while fails < size <= budget - total(removed):
            more_removed, more_added = _ballots_of(changed, move._replace(size=size))
            witness = confirm(real, removed + more_removed, added + more_added, order)
            if witness:
                works, best = size, min(best or witness, witness, key=lambda found: found.rank)
            else:
                fails = size
            size = (fails + works) // 2 if works else min(2 * size, budget - total(removed))
    return best


def _moves(counted: Count, share: int, rounds: int) -> list[Move]:
    """Close the gap between each unseated winner and whoever is excluded, or in the last round the
    runner-up.
    """
    moves = []
    unseated = set(counted.winners)
    losers = [c for c in counted.election.running if c not in unseated]
    for j, round_ in enumerate(counted.rounds[:rounds]):
        rival = round_.excluded[0] if round_.excluded else None
        if j == len(counted.rounds) - 1:
            rival = max(losers, key=round_.units.__getitem__)
        else:
            unseated -= set(round_.seated)
        if rival is not None:
            for w in unseated:
                gap = Fraction(round_.units[w] - round_.units[rival], round_.unit)
                moves.append(Move(math.ceil(gap / share), j, w, rival))
    return moves


def _ballots_of(counted: Count, move: Move) -> tuple[Ballots, Ballots]:
    """First preferences if there are enough, then ballots that came at full value from the
    excluded.
    """
    election = counted.election
    firsts = first_choices(election)
    removed = take(
        election, largest_first(election, np.flatnonzero(firsts == move.winner)), move.size
    )
    if total(removed) < move.size:
        excluded = [c for round_ in counted.rounds[: move.round] for c in round_.excluded]
        piles = largest_first(election, np.flatnonzero(np.isin(firsts, excluded)))
        came = (
            i
            for i in piles
            if next((c for c in election.ranking(i) if c not in excluded), None) == move.winner
        )
        removed += take(election, came, move.size - total(removed))
    return removed, (((move.rival,), total(removed)),)
