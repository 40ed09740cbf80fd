"""A quick count of changed ballots under the law. It screens ideas, and the exact count has the last word."""

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.family import GONE, STANDING, WAITING
from margin.families.guides.piles import LEVEL, Piles, deal, elect, transfer
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats, Indices


@kernel
def upset(contest: Contest, weights: Floats, order: Indices) -> int:
    """If the winners change, write the events to `order` and return how many; else -1.

    `order` also comes in as each candidate's precedence in a tie, the least first.
    """
    piles = deal(contest, weights, weights.sum() // (contest.seats + 1) + 1.0, contest.rules.ledger)
    rules, tallies, status, size = contest.rules, piles.tallies, piles.status, len(contest.first)
    precedence, earlier, doomed = order.copy(), np.empty((size, size)), np.zeros(size, np.bool_)
    for turn in range(size):
        if not (rules.batches or (rules.together and WAITING in status)):
            elect(piles)
        winners = losers = over = 0
        for c in range(size):
            earlier[turn, c] = tallies[c]
            reached = status[c] != GONE and tallies[c] >= piles.quota - LEVEL
            if reached and not contest.winner[c]:
                return turn
            over += reached
            winners += status[c] != GONE and contest.winner[c] and not reached
            losers += status[c] == STANDING and not contest.winner[c]
        if not winners or not losers:
            break
        if rules.batches and not doomed.any():
            _doom(contest, piles, doomed)
        seating = over > 0 and not doomed.any()
        best = -1
        for c in range(size):
            if not (doomed[c] if doomed.any() else status[c] == (WAITING if over and not rules.batches else STANDING)):
                continue
            lead, back = float(piles.since[best] - piles.since[c]) * (rules.queue and seating), turn
            while best >= 0 and abs(lead) <= LEVEL and back >= (0 if rules.looks_back or rules.ledger else turn):
                lead, back = (earlier[back, c] - earlier[back, best]) * (1 if seating else -1), back - 1
            if best < 0 or lead > LEVEL or (lead >= -LEVEL and precedence[c] < precedence[best]):
                best = c
        order[turn], doomed[best] = best, False
        if contest.winner[best] and not seating:
            return turn + 1
        status[best] = WAITING if seating else STANDING
        transfer(contest, piles, best)
    return -1


@helper
def _doom(contest: Contest, piles: Piles, doomed: NDArray[np.bool_]) -> None:
    """Mark the next batch."""
    tallies, status, choices, starts = piles.tallies, piles.status, contest.choices, contest.starts
    mentions, seats, spare = np.zeros(len(tallies)), 0, 0.0
    for c in range(len(tallies)):
        if status[c] == STANDING:
            seats, spare, i = seats + contest.winner[c], spare + max(0.0, tallies[c] - piles.quota), piles.top[c]
            while i >= 0:
                for p in range(starts[i], starts[i + 1]):
                    mentions[choices[p]] += piles.weights[i] * piles.value[i]
                i = piles.below[i]
    for c in range(len(tallies)):
        below, above, past_mentions = spare, 0, 0
        for d in range(len(tallies)):
            if status[d] == STANDING:
                below += tallies[d] * (tallies[d] < tallies[c])
                above += tallies[d] >= tallies[c]
                past_mentions += tallies[d] > mentions[c]
        for d in range(len(tallies) if status[c] == STANDING and above >= seats and below < tallies[c] else 0):
            doomed[d] |= status[d] == STANDING and tallies[d] < tallies[c]
        doomed[c] |= status[c] == STANDING and past_mentions >= seats
