"""A quick count of changed ballots under the law.

It screens ideas, and the exact count has the last word.
"""

import numpy as np

from margin.families.contest import Contest, is_lost
from margin.families.family import CONTINUING, OUT, WAITING
from margin.families.guides.piles import LEVEL, Piles, deal, elect, transfer
from margin.families.kernels.compiled import helper, kernel
from margin.families.mechanisms import batches, ledger, ties, turns
from margin.solvers.model import Floats, Indices


@kernel
def upset(contest: Contest, weights: Floats, order: Indices) -> int:
    """If the target is met, write the events to `order` and return how many; else -1.

    `order` also comes in as each candidate's precedence in a tie, the least first.
    """
    piles = deal(
        contest, weights, weights.sum() // (contest.seats + 1) + 1.0, ledger.rounds(contest.rules)
    )
    rules, tallies, status, size = contest.rules, piles.tallies, piles.status, len(contest.first)
    precedence, earlier, doomed = order.copy(), np.empty((size, size)), np.zeros(size, np.bool_)
    seated, to_spare, bloc_left = 0, contest.most_left, contest.bloc.sum()
    for turn in range(size):
        if turns.is_noticed(rules, True) and turns.elects(rules, status):
            elect(piles)
        may_lose, left, over = to_spare, 0, 0
        for c in range(size):
            earlier[turn, c] = tallies[c]
            reached = status[c] != OUT and tallies[c] >= piles.quota - LEVEL
            if reached and not contest.may_be_seated[c]:
                return turn
            over += reached
            may_lose -= reached and contest.bloc[c]
            left += status[c] != OUT
        if is_lost(contest, seated + over, may_lose):
            break
        if seated + left <= contest.seats or seated + over >= contest.seats:
            return turn if contest.elects or seated + left > contest.seats else -1
        if batches.apply(rules) and not doomed.any():
            doomed = batches.mark_next(
                contest.seats - seated, status, tallies, _mentions(contest, piles), piles.quota
            )
        seating = over > 0 and not doomed.any()
        best = -1
        for c in range(size):
            if not (
                doomed[c]
                if doomed.any()
                else status[c]
                == (WAITING if over and turns.is_noticed(rules, True) else CONTINUING)
            ):
                continue
            lead, back = (
                float(piles.since[best] - piles.since[c]) * (turns.by_arrival(rules) and seating),
                turn,
            )
            while (
                best >= 0 and abs(lead) <= LEVEL and back >= (0 if ties.look_back(rules) else turn)
            ):
                lead, back = (
                    (earlier[back, c] - earlier[back, best]) * (1 if seating else -1),
                    back - 1,
                )
            if best < 0 or lead > LEVEL or (lead >= -LEVEL and precedence[c] < precedence[best]):
                best = c
        order[turn], doomed[best] = best, False
        if contest.elects and contest.targets[best] and not seating:
            return -1
        if not contest.elects and contest.bloc[best] and not seating:
            if bloc_left <= contest.most_left:
                return turn + 1
            bloc_left -= 1
        seated, to_spare = seated + seating, to_spare - (seating and contest.bloc[best])
        status[best] = WAITING if seating else CONTINUING
        transfer(contest, piles, best)
    return -1


@helper
def _mentions(contest: Contest, piles: Piles) -> Floats:
    """For each candidate, the value of the live ballots that rank them."""
    mentions = np.zeros(len(piles.tallies))
    for c in range(len(mentions)):
        i = piles.top[c] if piles.status[c] == CONTINUING else -1
        while i >= 0:
            for p in range(contest.starts[i], contest.starts[i + 1]):
                mentions[contest.choices[p]] += piles.weights[i] * piles.value[i]
            i = piles.below[i]
    return mentions
