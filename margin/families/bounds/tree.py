"""A family's ballots, merged into a prefix tree that all its children share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.family import CONTINUING, OUT, UNDECIDED, WAITING, Table, row_after
from margin.families.kernels.compiled import helper, kernel, light
from margin.families.mechanisms import batches, parcels
from margin.families.trie import CHILD, NAME, PARENT, SIBLING, Links, child_of, new_links
from margin.solvers.model import Floats


class Tree(NamedTuple):
    """Nodes in depth-first order."""

    candidate: NDArray[np.int16]
    after: NDArray[np.int32]  # the first node that is not a descendant
    least: Floats  # the value of the ballots that run through the node
    most: Floats


NO_TREE = Tree(np.zeros(0, np.int16), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))


@kernel
def grow_tree(contest: Contest, counted: Counted) -> Tree:
    """Drop those who are out, and end each ranking at its first unseated winner, who never passes
    it on.

    The rest is kept too where losers can go for too few mentions.
    """
    choices, starts, shared, counts = (
        contest.choices,
        contest.starts,
        contest.shared,
        contest.counts,
    )
    routes, row, nobody = counted.routes, counted.table[-1], len(contest.first)
    class_of, holder, unplaced = routes.class_of, routes.holder[-1], routes.unplaced[-1]
    least_value, most_value = counted.least_values[-1], counted.most_values[-1]
    ends = np.zeros(nobody, np.bool_)
    for c in range(nobody):
        ends[c] = (
            row[c] == CONTINUING
            and contest.targets[c]
            and batches.only_the_lowest_go(contest.rules)
        )
    room = starts[len(counts)] + 1
    links, lows, highs = new_links(room, 1), np.empty(room), np.empty(room)
    leaves, worth = np.zeros(len(counts), np.int32), np.empty(len(counts))
    nodes, i = 1, 0
    while i < len(counts):
        first, k, start, end, weight = i, class_of[i], starts[i], starts[i + 1], counts[i]
        stop = start
        while stop < end and not ends[choices[stop]]:
            stop += 1
        i += 1
        while i < len(counts) and shared[i] > stop - start:
            weight += counts[i]
            i += 1
        if holder[k] < nobody and row[holder[k]] == WAITING:
            # It stays with the waiting winner, unless an undecided candidate has it.
            stop = start
            while choices[stop] != holder[k]:
                stop += 1
        least, most = weight * least_value[k], weight * most_value[k]
        node = 0
        for p in range(start, start if unplaced[k] else min(stop + 1, end)):
            c = choices[p]
            if row[c] == OUT or row[c] == WAITING:
                continue
            node = child_of(links, node, c, nodes)
            if node == nodes:
                lows[node], highs[node], nodes = 0.0, 0.0, nodes + 1
            lows[node] += least
            highs[node] += most
        leaves[first], worth[first] = node, least
    parcels.deduct(counted, links, leaves, worth, lows)
    return _flatten(links, lows, highs, nodes - 1, nobody)


@kernel
def whole_tree(contest: Contest, counted: Counted, j: int) -> Tree:
    """The rankings to their ends, as they lie before stage `j`."""
    choices, starts, shared, counts = (
        contest.choices,
        contest.starts,
        contest.shared,
        contest.counts,
    )
    class_of, holder, row = (
        counted.routes.class_of,
        counted.routes.holder[j],
        row_after(counted.table, j - 1, contest.running),
    )
    least, most, room = counted.least_values[j], counted.most_values[j], starts[len(counts)] + 1
    links, lows, highs = new_links(room, 1), np.empty(room), np.empty(room)
    # the node that each number of the last ranking's choices led to
    path = np.zeros(len(row), np.int32)
    lows[0], highs[0], nodes = 0.0, 0.0, 1
    for i in range(len(counts)):
        k, node = class_of[i], path[shared[i]]
        for place in range(shared[i], starts[i + 1] - starts[i]):
            c = choices[starts[i] + place]
            if UNDECIDED <= row[c] <= CONTINUING or (row[c] == WAITING and c == holder[k]):
                node = child_of(links, node, c, nodes)
                if node == nodes:
                    lows[node], highs[node], nodes = 0.0, 0.0, nodes + 1
            path[place + 1] = node
        lows[node] += counts[i] * least[k]
        highs[node] += counts[i] * most[k]
    for node in range(nodes - 1, 0, -1):
        lows[links[node, PARENT]] += lows[node]
        highs[links[node, PARENT]] += highs[node]
    return _flatten(links, lows, highs, nodes - 1, len(contest.first))


@helper
def _flatten(links: Links, lows: Floats, highs: Floats, nodes: int, depth_limit: int) -> Tree:
    tree = Tree(
        np.empty(nodes, np.int16), np.empty(nodes, np.int32), np.empty(nodes), np.empty(nodes)
    )
    candidate, after, least, most = tree
    path = np.empty((depth_limit + 1, 2), np.int64)  # a node, and its place
    node, depth, place = links[0, CHILD], 0, 0
    while node or depth:
        if node:
            candidate[place], least[place], most[place] = links[node, NAME], lows[node], highs[node]
            path[depth, 0], path[depth, 1] = node, place
            node, depth, place = links[node, CHILD], depth + 1, place + 1
        else:
            depth -= 1
            after[path[depth, 1]] = place
            node = links[path[depth, 0], SIBLING]
    return tree


@light
def tally(tree: Tree, row: Table, low: Floats, high: Floats) -> None:
    """Least and greatest tallies of those continuing or undecided.

    Others' entries are left alone.
    """
    candidate, after, least, most = tree
    for c in range(len(low)):
        if row[c] != WAITING:
            low[c] = high[c] = 0.0
    node = hidden_until = 0
    while node < len(candidate):
        c = candidate[node]
        if row[c] == OUT:
            node += 1
            continue
        high[c] += most[node]
        if node >= hidden_until:
            low[c] += least[node]
        if row[c] == UNDECIDED:
            hidden_until = max(hidden_until, after[node])
            node += 1
        else:
            node = after[node]
