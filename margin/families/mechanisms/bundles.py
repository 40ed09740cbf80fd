"""Ballots that lay together at every moment when nobody was undecided.

Each true parcel lies within one *bundle*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.family import CONTINUING, GAP, UNDECIDED, WAITING, Table, row_after
from margin.families.kernels.compiled import helper, light
from margin.families.trie import Links, child_of, new_links
from margin.solvers.model import Floats

# Of a bundle: its holder, what its sure papers are worth at least and all of them at most, and the
# same for one paper.
HOLDER, LEAST, MOST, LEAST_EACH, MOST_EACH = range(5)


class Trail(NamedTuple):
    """A tree that branches on who held a ballot at each moment that is known, grown a stage at a
    time.
    """

    before: Table  # the row before each stage's gap
    links: Links
    node: NDArray[np.int32]  # by ranking, and then the number of nodes
    place: NDArray[np.int64]  # by ranking
    bundle_of: NDArray[np.int32]
    bundles: Floats
    bundled_in: NDArray[np.int32]  # by ranking, at the latest stage; or -1


@helper
def new_trail(contest: Contest, table: Table) -> Trail:
    rankings, before = len(contest.counts), np.empty(table.shape, np.int16)
    for j in range(len(table)):
        row = row_after(table, j - 1, contest.running)
        for c in range(len(row)):
            before[j, c] = row[c]
    room, node = 3 * len(table) * rankings + 1, np.zeros(rankings + 1, np.int32)
    node[rankings] = 1
    return Trail(
        before,
        new_links(room, 1),
        node,
        contest.starts.copy(),
        np.empty(room, np.int32),
        np.empty((rankings, 5)),
        np.empty(rankings, np.int32),
    )


@light
def bundle(contest: Contest, counted: Counted, trail: Trail, j: int, values: Floats) -> int:
    """Fill in the bundles of stage `j` that may have passed a seating, and return how many there
    are.

    `values` are a paper's least and most, by class. Each stage is to be given in turn.
    """
    choices, counts, nobody = contest.choices, contest.counts, len(contest.first)
    row, routes = counted.table[j], counted.routes
    before, links, node_of, place, bundle_of, bundles, bundled_in = trail
    known_before, known, nodes, count = row[GAP] != 0, True, node_of[len(counts)], 0
    for c in range(nobody):
        known_before, known = (
            known_before and before[j, c] != UNDECIDED,
            known and row[c] != UNDECIDED,
        )
    for i in range(len(counts)):
        k, node = routes.class_of[i], node_of[i]
        holder, bundled_in[i] = routes.holder[j, k], -1
        if holder == nobody or not routes.most[-1, k]:
            continue
        if known_before:
            while before[j, choices[place[i]]] != CONTINUING and not (
                choices[place[i]] == holder and row[holder] == WAITING
            ):
                place[i] += 1
            node = child_of(links, node, choices[place[i]], nodes)
            nodes += node == nodes
        if routes.most[j, k]:
            leaf = child_of(links, node, nobody * (j + 1) + holder, nodes)
            if leaf == nodes:
                entry, bundle_of[leaf], nodes, count = bundles[count], count, nodes + 1, count + 1
                entry[HOLDER], entry[LEAST], entry[MOST], entry[LEAST_EACH], entry[MOST_EACH] = (
                    holder,
                    0.0,
                    0.0,
                    1.0,
                    0.0,
                )
            entry, bundled_in[i] = bundles[bundle_of[leaf]], bundle_of[leaf]
            entry[LEAST] += counts[i] * values[0, k] * routes.sure[j, k]
            entry[MOST] += counts[i] * values[1, k]
            entry[LEAST_EACH], entry[MOST_EACH] = (
                min(entry[LEAST_EACH], values[0, k]),
                max(entry[MOST_EACH], values[1, k]),
            )
        if known:
            node = child_of(links, node, holder, nodes)
            nodes += node == nodes
        node_of[i] = node
    node_of[len(counts)] = nodes
    return count
