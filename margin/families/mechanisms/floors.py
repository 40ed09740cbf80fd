"""What a program can know of each parcel's floor, once the factors' ranges are narrow.

A plain row lets a subtracted tally lose a vote on every parcel, and an added one lose nothing. Either can be true of a
parcel only if changed papers *tip* it. So each has a *stake*: votes that the row may count on only as papers in it
change. Papers worth from `least` to `most` in all lose from `least - floor(most)` to `most - floor(least)`.

- A subtracted tally takes the groups of `parcels.py`, each of which lies within one true parcel. Removals tip them.
- An added tally takes *bundles*: the ballots that lay together at every moment when nobody was undecided. Each true
  parcel lies within one. Added papers tip them, and a removed one takes no more than its value off the loss.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Counted, factor_ranges
from margin.families.family import GAP, MAYBE, STANDING, WAITING, row_after
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms.parcels import paper_values
from margin.families.trie import child_of, new_links
from margin.solvers.model import Floats

ADDED, SUBTRACTED = range(2)
RATES = np.append(0.6 ** np.arange(10), 0.0)  # votes for a paper; a stake's is rounded up to one of these
TRIES = 6  # numbers of papers that are worked out, from the first that tips a floor; any more may do anything


@kernel
def find_stakes(contest: Contest, counted: Counted) -> tuple[Floats, Floats]:
    """The votes at stake, by side, checkpoint, candidate and rate; and the most that a paper of each class is worth."""
    routes, (_, holders, of_class, papers) = counted.routes, counted.parcels
    stakes, firm = np.zeros((2, len(counted.table), len(contest.first), len(RATES))), np.empty(TRIES + 2)
    low, high = paper_values(routes, factor_ranges(counted))
    for j in range(len(counted.table)):
        for n in range(1, len(papers)):
            k, least = of_class[n], papers[n] * low[j, of_class[n]] - contest.rounding
            if routes.holder[j, k] == holders[n] and routes.sure[j, k] and routes.most[j, k] and least >= 1.0:
                first = np.floor(least % 1.0 / low[j, k]) + 1
                for place in range(TRIES + 2):
                    left = max(0.0, papers[n] - _papers(first, place))
                    credit = np.floor(max(0.0, left * low[j, k] - contest.rounding)) * (place <= TRIES)
                    firm[place] = max(0.0, 1.0 - (left * high[j, k] - credit))
                _note(stakes[SUBTRACTED, j, holders[n]], first, firm)
    _note_bundles(contest, counted, low, high, stakes[ADDED])
    return stakes, high


@helper
def _note_bundles(contest: Contest, counted: Counted, low: Floats, high: Floats, stakes: Floats) -> None:
    """A tree branches on who held a ballot at each moment that is known. A bundle is a leaf off it."""
    choices, starts, counts, table, routes = (
        contest.choices,
        contest.starts,
        contest.counts,
        counted.table,
        counted.routes,
    )
    rows, nobody, room = len(table), len(contest.first), 3 * len(table) * len(contest.counts) + 1
    before, known = np.empty(table.shape, np.int16), np.ones((rows, 2), np.bool_)
    for j in range(rows):
        row = row_after(table, j - 1, contest.running)
        for c in range(table.shape[1] + GAP):
            before[j, c] = row[c]
            known[j, 0] &= row[c] != MAYBE
            known[j, 1] &= table[j, c] != MAYBE
    links, nodes = new_links(room, 1), 1
    bundles, places, count = np.empty((room, 4)), np.empty((room, 2), np.int64), 0
    bundle_of = np.empty(room, np.int64)
    for i in range(len(counts)):
        k, node, p = routes.class_of[i], 0, starts[i]
        for j in range(rows if routes.most[-1, k] else 0):
            holder = routes.holder[j, k]
            if holder == nobody:
                break
            if known[j, 0] and table[j, GAP]:
                while before[j, choices[p]] != STANDING and not (choices[p] == holder and table[j, holder] == WAITING):
                    p += 1
                node = child_of(links, node, choices[p], nodes)
                nodes += node == nodes
            if routes.most[j, k]:
                leaf = child_of(links, node, nobody * (j + 1) + holder, nodes)
                if leaf == nodes:
                    bundles[count, 0] = bundles[count, 1] = bundles[count, 3] = 0.0
                    bundles[count, 2] = 1.0
                    places[count, 0], places[count, 1], bundle_of[leaf] = j, holder, count
                    nodes, count = nodes + 1, count + 1
                own = bundles[bundle_of[leaf]]
                own[0] += counts[i] * low[j, k] * routes.sure[j, k]
                own[1] += counts[i] * high[j, k]
                own[2], own[3] = min(own[2], low[j, k]), max(own[3], high[j, k])
            if known[j, 1]:
                node = child_of(links, node, holder, nodes)
                nodes += node == nodes
    firm = np.zeros(TRIES + 2)
    for b in range(count):
        least, most = bundles[b, 0] - contest.rounding, bundles[b, 1] + contest.rounding
        if least > np.floor(most):
            first = np.ceil((1.0 - most % 1.0) / bundles[b, 3])
            for place in range(TRIES + 1):
                added = _papers(first, place)
                firm[place] = max(0.0, least + added * bundles[b, 2] - np.floor(most + added * bundles[b, 3]))
            _note(stakes[places[b, 0], places[b, 1]], first, firm)


@light
def _papers(first: float, place: int) -> float:
    return first + place - 1 if place else 0.0


@light
def _note(by_rate: Floats, first: float, firm: Floats) -> None:
    """`firm` is what stays of a stake after each number of papers. The steps of its convex hull each have a rate."""
    at = 0
    while firm[at] > 0.0:
        best, steepest = at, 0.0
        for place in range(at + 1, len(firm)):
            rate = (firm[at] - firm[place]) / (_papers(first, place) - _papers(first, at))
            best, steepest = (place, rate) if rate > steepest else (best, steepest)
        slot = 0
        while slot + 1 < len(RATES) and steepest <= RATES[slot + 1]:
            slot += 1
        by_rate[slot] += firm[at] - firm[best] * (best > at)
        if best == at:
            break
        at = best
