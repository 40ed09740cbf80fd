"""Trial changes of a given size, and the least size at which one works."""

import numpy as np

from margin.families import tuning
from margin.families.contest import Contest
from margin.families.guides.quick_count import upset
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms import ledger
from margin.solvers.model import Floats, Indices


@kernel
def shifted(contest: Contest, pile: Indices, size: int) -> Floats:
    """The weights with `size` ballots moved from a pile to the first added ranking."""
    weights = np.empty(len(contest.counts) + 1)
    for i in range(len(contest.counts)):
        weights[i] = contest.counts[i]
    weights[-1], left = contest.gain * size, contest.loss * size
    for i in pile:
        taken = min(left, contest.changeable[i])
        weights[i], left = weights[i] - taken, left - taken
    return weights


@kernel
def least_shift(contest: Contest, pile: Indices, guess: int, most: int, precedence: Indices) -> int:
    """Try the guess and one more, or with no guess the most; then bisect down. -1 if that fails."""
    fails, works, size = -1, -1, guess if guess else most
    while True:
        if upset(contest, shifted(contest, pile, size), precedence.copy()) >= 0:
            works = size
        elif works < 0 and (size != guess or size == most):
            return -1
        else:
            fails = size
        if works == fails + 1:
            return works
        size = size + 1 if works < 0 else (fails + works) // 2


@kernel
def scaled(contest: Contest, removed: Floats, added: Floats, size: int) -> Floats:
    """The weights with both sides of a solution scaled to `size` whole ballots; empty if that
    cannot be.
    """
    real = len(contest.counts)
    weights = np.zeros(real + len(added))
    for side in range(2):
        amounts, wanted = (added, contest.gain * size) if side else (removed, contest.loss * size)
        if contest.mixed:
            wanted = np.floor(size * amounts.sum() / max(added.sum(), removed.sum(), 1e-9) + 0.5)
        scale = wanted / max(amounts.sum(), 1e-9)
        owed = given = 0.0
        # Rounding the running total keeps each pile, and each candidate's run of piles, within a
        # ballot.
        for i in range(len(amounts)):
            owed += amounts[i] * scale
            amount = np.floor(owed + 0.5) - given if amounts[i] else 0.0
            if side:
                weights[real + i] = amount
            else:
                amount = min(amount, contest.changeable[i])
                weights[i] = contest.counts[i] - amount
            given += amount
        # A pile that ran out is made up from those that start alike, which lie around it.
        for start in range(real if not side and given < wanted else 0):
            if removed[start] and not _spare(contest, weights, start):
                for i in range(start + 1, real):
                    if given == wanted or not contest.shared[i]:
                        break
                    amount = min(wanted - given, _spare(contest, weights, i))
                    weights[i], given = weights[i] - amount, given + amount
        if given != wanted:
            return weights[:0]
    if contest.keeps_first and not _keep_firsts(contest, weights):
        return weights[:0]
    return weights


@light
def _spare(contest: Contest, weights: Floats, i: int) -> float:
    """How many more of a ranking's ballots may change."""
    return float(contest.changeable[i] - contest.counts[i] + weights[i])


@helper
def _keep_firsts(contest: Contest, weights: Floats) -> bool:
    """Rounding each side by itself may leave a candidate short of first preferences. Make that up
    from the added ballots of those who have too many, if it can be done.
    """
    real, over = len(contest.counts), np.zeros(len(contest.first))
    firsts = contest.choices[contest.starts[: len(weights)]]
    for i in range(len(weights)):
        if i < real:
            over[firsts[i]] -= max(0.0, contest.keeping[i] - _spare(contest, weights, i))
        else:
            over[firsts[i]] += weights[i]
    for i in range(real, len(weights)):
        for other in range(real, len(weights)):
            moved = min(-over[firsts[i]], over[firsts[other]], weights[other])
            if moved > 0:
                weights[i], weights[other] = weights[i] + moved, weights[other] - moved
                over[firsts[i]] += moved
                over[firsts[other]] -= moved
    return bool(over.min() >= 0)


@kernel
def least_scale(
    contest: Contest, removed: Floats, added: Floats, least: int, most: int, precedence: Indices
) -> int:
    """Try `least`, one more, and `most`; then bisect down. -1 if none of the three works."""
    fails, works, size = least - 1, -1, least
    while True:
        weights = scaled(contest, removed, added, size)
        if len(weights) and upset(contest, weights, precedence.copy()) >= 0:
            works = size
        elif works < 0 and size >= most:
            return -1
        else:
            fails = size
        if works == fails + 1:
            break
        size = (fails + works) // 2 if works >= 0 else size + 1 if size == least else most
    # Whole votes make success patchy, so a smaller size may work below one that failed.
    size = works - 2
    while ledger.rounds(contest.rules) and size >= max(least, works - tuning.PATCH):
        weights = scaled(contest, removed, added, size)
        if len(weights) and upset(contest, weights, precedence.copy()) >= 0:
            works = size
        size -= 1
    return works
