"""What a program can know of each parcel's floor, once the transfer values' ranges are narrow.

A plain row lets a subtracted tally lose a vote on every parcel, and an added one lose nothing.
Either can be true of a parcel only if changed papers *tip* it. So each has a *stake*: votes that
the row may count on only as papers in it change. Papers worth from `least` to `most` in all lose
from `least - floor(most)` to `most - floor(least)`.

- A subtracted tally takes the groups of `parcels.py`, each of which lies within one true parcel.
  Removals tip them.
- An added tally takes the bundles of `bundles.py`, within one of which each true parcel lies. Added
  papers tip them, and a removed one takes no more than its value off the loss.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Counted, transfer_value_ranges
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms.bundles import (
    HOLDER,
    LEAST,
    LEAST_EACH,
    MOST,
    MOST_EACH,
    bundle,
    new_trail,
)
from margin.families.mechanisms.parcels import paper_values
from margin.solvers.model import Floats

ADDED, SUBTRACTED = range(2)
# votes for a paper; a stake's is rounded up to one of these
RATES = np.append(0.6 ** np.arange(10), 0.0)
# numbers of papers that are worked out, from the first that tips a floor; any more may do anything
TRIES = 6


@kernel
def find_stakes(contest: Contest, counted: Counted) -> tuple[Floats, Floats]:
    """The votes at stake, by side, stage, candidate and rate; and the most that a paper of each
    class is worth.
    """
    routes, (_, holders, of_class, papers) = counted.routes, counted.parcels
    stakes, sure_loss = (
        np.zeros((2, len(counted.table), len(contest.first), len(RATES))),
        np.empty(TRIES + 2),
    )
    ranges, trail = transfer_value_ranges(counted), new_trail(contest, counted.table)
    values = np.empty((len(counted.table), 2, len(routes.size)))
    for j in range(len(counted.table)):
        paper_values(routes, ranges, j, values[j])
        for n in range(1, len(papers)):
            k = of_class[n]
            low, high, least = (
                values[j, 0, k],
                values[j, 1, k],
                papers[n] * values[j, 0, k] - contest.rounding,
            )
            if (
                routes.holder[j, k] == holders[n]
                and routes.sure[j, k]
                and routes.most[j, k]
                and least >= 1.0
            ):
                first = np.floor(least % 1.0 / low) + 1
                for place in range(TRIES + 2):
                    left = max(0.0, papers[n] - _papers(first, place))
                    credit = np.floor(max(0.0, left * low - contest.rounding)) * (place <= TRIES)
                    sure_loss[place] = max(0.0, 1.0 - (left * high - credit))
                _note(stakes[SUBTRACTED, j, holders[n]], first, sure_loss)
        for entry in trail.bundles[: bundle(contest, counted, trail, j, values[j])]:
            least, most = entry[LEAST] - contest.rounding, entry[MOST] + contest.rounding
            if least > np.floor(most):
                first = np.ceil((1.0 - most % 1.0) / entry[MOST_EACH])
                for place in range(TRIES + 2):
                    added = _papers(first, place)
                    loses = (
                        least
                        + added * entry[LEAST_EACH]
                        - np.floor(most + added * entry[MOST_EACH])
                    )
                    sure_loss[place] = max(0.0, loses) * (place <= TRIES)
                _note(stakes[ADDED, j, int(entry[HOLDER])], first, sure_loss)
    return stakes, values[:, 1]


@light
def _papers(first: float, place: int) -> float:
    return first + place - 1 if place else 0.0


@light
def _note(by_rate: Floats, first: float, sure_loss: Floats) -> None:
    """`sure_loss` is what stays of a stake after each number of papers.

    The steps of its convex hull each have a rate.
    """
    at = 0
    while sure_loss[at] > 0.0:
        best, steepest = at, 0.0
        for place in range(at + 1, len(sure_loss)):
            rate = (sure_loss[at] - sure_loss[place]) / (_papers(first, place) - _papers(first, at))
            best, steepest = (place, rate) if rate > steepest else (best, steepest)
        slot = 0
        while slot + 1 < len(RATES) and steepest <= RATES[slot + 1]:
            slot += 1
        by_rate[slot] += sure_loss[at] - sure_loss[best] * (best > at)
        if best == at:
            break
        at = best
