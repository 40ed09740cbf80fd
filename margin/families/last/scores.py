"""The Lagrangian subproblem: the most that the real ballots can score, given a price on each vote
that a candidate holds in the last round.

Claim: every order of seatings, with every transfer value in the node's ranges, is one choice of the
share of each lump that goes on. At fixed prices the lumps do not constrain each other. So dynamic
programming from the leaves, which gives each lump its best share, bounds them all. The score is
linear in a share, so the best is at an end of its range.

Amounts are vectors with an entry for what each candidate holds at the end, one for nobody, and then
as many again for what they hold at the first exclusion.
"""

from typing import NamedTuple

import numpy as np

from margin.families.kernels.compiled import helper, kernel
from margin.families.last.lumps import AT_FIRST, END, FIRST, LATE, PARENT, STOPS, SURE, WHO, Lumps
from margin.solvers.model import Floats, Indices

NEVER = -1e30


class Subproblem(NamedTuple):
    lumps: Lumps
    papers: Floats
    low: Floats  # each candidate's transfer value
    high: Floats
    leaders: Indices  # who stands for each bit of a lump's STOPS; the first is nobody
    stays: bool  # a ballot that ends with nobody may have stayed with any winner on its way


class Choice(NamedTuple):
    """Shares for all the lumps."""

    held: Floats
    comes: Floats  # by lump, the value of each paper that gets there
    leaves: Floats
    onward: Floats  # by lump, its score if all of it goes on


@helper
def _best_stops(subproblem: Subproblem, prices: Floats) -> tuple[Indices, Floats]:
    """For each value of STOPS, the dearest of those who may hold a lump on its way, and their
    price.
    """
    best, price = (
        np.zeros(2 ** len(subproblem.leaders), np.int64),
        np.full(2 ** len(subproblem.leaders), NEVER),
    )
    for bit, c in enumerate(subproblem.leaders):
        for rest in range(2**bit):
            best[rest + 2**bit] = c if prices[c] > price[rest] else best[rest]
            price[rest + 2**bit] = max(prices[c], price[rest])
    return best, price


@helper
def _new_choice(prices: Floats, lumps: int) -> Choice:
    choice = Choice(np.zeros(len(prices)), np.zeros(lumps), np.zeros(lumps), np.zeros(lumps))
    choice.leaves[0] = 1.0
    return choice


@kernel
def best_scaled(subproblem: Subproblem, prices: Floats) -> Choice:
    """Where a surplus multiplies each paper's value."""
    lumps, papers, low, high, _, stays = subproblem
    held, comes, leaves, onward = choice = _new_choice(prices, len(lumps))
    nobody, shares, stops = len(low), np.empty(len(lumps)), np.empty(len(lumps), np.bool_)
    keeper, (stopper, stop_price) = np.full(len(lumps), nobody), _best_stops(subproblem, prices)
    for n in range(1, len(lumps) if stays else 0):
        before = keeper[lumps[n, PARENT]]
        keeper[n] = lumps[n, WHO] if prices[lumps[n, WHO]] > prices[before] else before
    for n in range(len(lumps) - 1, 0, -1):
        who = keeper[n] if lumps[n, WHO] == nobody else lumps[n, WHO]
        score = prices[who] * papers[n]
        shares[n] = (
            0.0
            if lumps[n, END]
            else low[who]
            if onward[n] <= score
            else high[who]
            if lumps[n, SURE]
            else 1.0
        )
        score += (
            shares[n] * (onward[n] - score)
            + lumps[n, AT_FIRST] * prices[nobody + 1 + who] * papers[n]
        )
        stopped = stop_price[lumps[n, STOPS]] * papers[n]
        stops[n] = stopped > score
        onward[lumps[n, PARENT]] += max(score, stopped)
    for n in range(1, len(lumps)):
        value, who = (
            leaves[lumps[n, PARENT]],
            keeper[n] if lumps[n, WHO] == nobody else lumps[n, WHO],
        )
        if value == 0.0:
            continue
        if stops[n]:
            held[stopper[lumps[n, STOPS]]] += value * papers[n]
        else:
            comes[n], leaves[n] = value, value * shares[n]
            held[who] += (value - leaves[n]) * papers[n]
            held[nobody + 1 + who] += lumps[n, AT_FIRST] * value * papers[n]
    return choice


@kernel
def best_flat(subproblem: Subproblem, prices: Floats, values: Floats, value_of: Indices) -> Choice:
    """Where a lump leaves at the value it came with, or at its winner's, whose least is
    `values[value_of[who]]`.
    """
    lumps, papers = subproblem.lumps, subproblem.papers
    held, comes, leaves, onward = choice = _new_choice(prices, len(lumps))
    nobody, (stopper, stop_price) = len(subproblem.low), _best_stops(subproblem, prices)
    # A lump's children score `onward` times the value that it leaves at, and its row of the table.
    # Most have no row.
    row, rows = np.zeros(len(lumps), np.int32), 1
    for n in range(1, len(lumps)):
        if not (lumps[n, END] or row[lumps[n, PARENT]]):
            row[lumps[n, PARENT]], rows = rows, rows + 1
    table, rest, best = (
        np.zeros((rows, len(values))),
        np.zeros(len(lumps)),
        np.zeros(len(lumps), np.int32),
    )
    for n in range(len(lumps) - 1, 0, -1):
        who, stopped = lumps[n, WHO], stop_price[lumps[n, STOPS]] * papers[n]
        kept, first = (
            prices[who] * papers[n],
            lumps[n, AT_FIRST] * prices[nobody + 1 + who] * papers[n],
        )
        if lumps[n, END]:
            onward[lumps[n, PARENT]] += max(kept + first, stopped)
            continue
        v, into, at_row, gain = value_of[who], row[lumps[n, PARENT]], row[n], onward[n] - kept
        least, most = (
            table[at_row, v] + gain * values[v],
            table[at_row, v + 1] + gain * values[v + 1],
        )
        best[n], rest[n], barrier = v + (most > least), max(least, most), NEVER * lumps[n, SURE]
        never = NEVER * (lumps[n, STOPS] == 0)
        for v in range(len(values)):
            score = (
                max(rest[n], table[at_row, v] + gain * values[v] + barrier)
                + (kept + first) * values[v]
            )
            table[into, v] += max(score, stopped * values[v] + never)
    at = np.full(len(lumps), -1)
    at[0] = 0
    for n in range(1, len(lumps)):
        v, who = at[lumps[n, PARENT]], lumps[n, WHO]
        if v < 0:
            continue
        votes = values[v] * papers[n]
        score, whole = prices[who] * votes + rest[n], table[row[n], v] + onward[n] * values[v]
        passes_by = not (lumps[n, END] or lumps[n, SURE]) and whole > score
        score = (whole if passes_by else score) + lumps[n, AT_FIRST] * prices[
            nobody + 1 + who
        ] * votes
        onward[n] += table[row[n], 0]
        if lumps[n, STOPS] and stop_price[lumps[n, STOPS]] * votes > score:
            held[stopper[lumps[n, STOPS]]] += votes
            continue
        at[n] = v if passes_by else -1 if lumps[n, END] else best[n]
        comes[n], leaves[n] = values[v], 0.0 if at[n] < 0 else values[at[n]]
        held[who] += (comes[n] - leaves[n]) * papers[n]
        held[nobody + 1 + who] += lumps[n, AT_FIRST] * votes
    return choice


@kernel
def best_flat_route(
    subproblem: Subproblem,
    prices: Floats,
    timing: Indices,
    passing: Indices,
    ends: Indices,
    removed: bool,
) -> Floats:
    """What one changed paper leaves with each candidate, on its best route through distinct
    winners.

    One that is `removed` scores the opposite, and may have lain with a late winner at the first
    exclusion.
    """
    nobody, sign, winners = len(subproblem.low), -1.0 if removed else 1.0, len(passing)
    values = np.ones(2 * winners + 1)
    for k, w in enumerate(passing):
        values[1 + 2 * k], values[2 + 2 * k] = subproblem.low[w], subproblem.high[w]
    # By the set of winners passed, the value, and whether all of those may have been early.
    scores, moves = (
        np.zeros((2**winners, len(values), 2)),
        np.full((2**winners, len(values), 2), -1),
    )
    for passed in range(2**winners - 1, -1, -1):
        for v in range(len(values) if passed else 1):
            for prompt in range(2 if v == 0 or passed >> (v - 1) // 2 & 1 else 0):
                for move in range(len(ends) + 2 * winners):
                    k = (move - len(ends)) // 2
                    who = ends[move] if k < 0 else passing[k]
                    if k >= 0 and (passed >> k & 1 or (passed and timing[who] == FIRST)):
                        continue
                    score = (
                        sign * prices[who] - (removed and prompt == 1) * prices[nobody + 1 + who]
                    ) * values[v]
                    if k >= 0:
                        later, early = 1 + move - len(ends), 0 if timing[who] == LATE else prompt
                        score += (
                            scores[passed | 1 << k, later, early]
                            - sign * prices[who] * values[later]
                        )
                    if score > scores[passed, v, prompt]:
                        scores[passed, v, prompt], moves[passed, v, prompt] = score, move
    held, behind, worth, first = np.zeros(len(prices)), 0, 0, 1
    for _ in range(winners + 1):
        best = moves[behind, worth, first]
        if best < 0:
            break
        holder = ends[best] if best < len(ends) else passing[(best - len(ends)) // 2]
        held[holder] += values[worth]
        held[nobody + 1 + holder] += values[worth] * (
            removed and first == 1 and timing[holder] == LATE
        )
        if best < len(ends):
            break
        behind, worth = behind | 1 << (best - len(ends)) // 2, 1 + best - len(ends)
        first = 0 if timing[holder] == LATE else first
        held[holder] -= values[worth]
    return held
