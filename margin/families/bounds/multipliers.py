"""The prices of `prices.py`, and how they are tuned.

A price outside its range is the only fault that costs a bound.
"""

from typing import NamedTuple

import numpy as np

from margin.families import tuning
from margin.families.bounds.lumps import HIDDEN, IN_TIME, KEY, MOST, PARENT, WINNER, Lumps
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats, Indices

UNKNOWN, SEATED, SHORT = range(3)  # whether a winner has reached the quota before the goal


class Multipliers(NamedTuple):
    """The arrays are by candidate."""

    price: Floats
    case: Indices
    keeps: Floats  # `K`
    most_kept: Floats  # `Q`
    least_share: Floats  # of a lump that goes on
    most_share: Floats  # if it is surely in time
    least_quota: float
    lowest_price: float
    gregory: bool


@helper
def retune(lumps: Lumps, multipliers: Multipliers, onward: Floats, marks: Floats) -> int:
    """Each winner keeps the lumps that are worth least onward, up to the quota, and the last of
    those sets the price.

    `marks` carries each winner's last bin, and how much of it went on, from one call to the next.
    Returns the winner who passes on most while keeping less than the quota, or -1.
    """
    links, values = lumps
    price, case, keeps, most_kept, least_share, most_share, least_quota, lowest_price, _ = (
        multipliers
    )
    size = len(price)
    votes, worth = np.zeros((size, tuning.BINS + 1)), np.zeros((size, tuning.BINS + 1))
    comes, kept, passes = np.zeros(size), np.zeros(size), np.ones(len(links))
    for n in range(1, len(links)):
        w, reaches, rate = links[n, WINNER], passes[links[n, PARENT]], onward[n] / values[n, MOST]
        if not reaches or (links[n, HIDDEN] and max(rate, price[w]) < 0.0):
            passes[n] = 0.0
            continue
        most = 0.0 if case[w] == SHORT else most_share[w] if links[n, KEY] == IN_TIME else 1.0
        least, amount = min(most, least_share[w]), reaches * values[n, MOST]
        place = min(tuning.BINS, max(0, int((rate + 1.0) * tuning.BINS / 2 + 0.5)))
        comes[w] += amount
        kept[w] += amount * (1.0 - most)
        votes[w, place] += amount * (most - least)
        worth[w, place] += amount * (most - least) * rate
        mark = marks[w, 0] + tuning.BINS // 2
        passes[n] = reaches * (
            most
            if place > mark
            else least
            if place < mark
            else least + marks[w, 1] * (most - least)
        )
    violation, worst = -1, tuning.NOTABLE_SHORTFALL * least_quota
    for w in range(size):
        if not comes[w] and case[w] != SEATED:
            continue
        new, place, share = -1.0, -1, 1.0
        while kept[w] <= most_kept[w] and place <= tuning.BINS:
            place += 1
            wanted = (most_kept[w] if place < tuning.BINS // 2 else keeps[w]) - kept[w]
            if place > tuning.BINS or (
                place == tuning.BINS // 2 and (wanted <= 0.0 or case[w] == SHORT)
            ):
                new = 1.0 if place > tuning.BINS else 0.0
                break
            if votes[w, place] > 0.0 and votes[w, place] >= wanted:
                new, share = worth[w, place] / votes[w, place], 1.0 - wanted / votes[w, place]
                kept[w] += wanted
                break
            kept[w] += votes[w, place]
        price[w] = min(1.0, max(lowest_price, new)) if comes[w] else 0.0
        marks[w, 0], marks[w, 1] = place - tuning.BINS // 2, share
        if case[w] == UNKNOWN and min(comes[w], least_quota) - kept[w] > worst:
            violation, worst = w, min(comes[w], least_quota) - kept[w]
    return violation
