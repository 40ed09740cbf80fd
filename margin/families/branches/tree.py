"""The ballots after a family's last seating, merged into a prefix tree that all its children share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.bounds.intervals import Intervals
from margin.families.bounds.routes import Routes
from margin.families.contest import Contest
from margin.families.family import GONE, MAYBE, STANDING, WAITING, Table
from margin.families.kernels.compiled import helper, kernel
from margin.solvers.model import Floats


class Tree(NamedTuple):
    """Nodes in depth-first order."""

    candidate: NDArray[np.int16]
    after: NDArray[np.int32]  # the first node that is not a descendant
    least: Floats  # the value of the ballots that run through the node
    most: Floats


@kernel
def grow_tree(contest: Contest, row: Table, routes: Routes, counted: Intervals) -> Tree:
    """Drop those who are out, and end each ranking at its first unseated winner, who never passes it on."""
    choices, starts, shared, counts, winner = (
        contest.choices,
        contest.starts,
        contest.shared,
        contest.counts,
        contest.winner,
    )
    class_of, holder, nobody = routes.class_of, routes.holder[-1], len(contest.first)
    room = starts[len(counts)] + 1
    links = np.empty((room, 3), np.int32)  # candidate, first child, next sibling
    values = np.empty((room, 2))
    links[0, 1], nodes, i = 0, 1, 0
    while i < len(counts):
        k, start, end, weight = class_of[i], starts[i], starts[i + 1], counts[i]
        stop = start
        while stop < end and not (row[choices[stop]] == STANDING and winner[choices[stop]]):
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
        least, most = weight * counted.least_value[k], weight * counted.most_value[k]
        node = 0
        for p in range(start, min(stop + 1, end)):
            c = choices[p]
            if row[c] == GONE or row[c] == WAITING:
                continue
            child = links[node, 1]
            while child and links[child, 0] != c:
                child = links[child, 2]
            if not child:
                child, nodes = nodes, nodes + 1
                links[child, 0], links[child, 1], links[child, 2] = c, 0, links[node, 1]
                values[child, 0] = values[child, 1] = 0.0
                links[node, 1] = child
            values[child, 0] += least
            values[child, 1] += most
            node = child
    return _flatten(links, values, nodes - 1, nobody)


@helper
def _flatten(links: NDArray[np.int32], values: Floats, nodes: int, depth_limit: int) -> Tree:
    tree = Tree(np.empty(nodes, np.int16), np.empty(nodes, np.int32), np.empty(nodes), np.empty(nodes))
    candidate, after, least, most = tree
    path = np.empty((depth_limit + 1, 2), np.int64)  # a node, and its place
    node, depth, place = links[0, 1], 0, 0
    while node or depth:
        if node:
            candidate[place], least[place], most[place] = links[node, 0], values[node, 0], values[node, 1]
            path[depth, 0], path[depth, 1] = node, place
            node, depth, place = links[node, 1], depth + 1, place + 1
        else:
            depth -= 1
            after[path[depth, 1]] = place
            node = links[path[depth, 0], 2]
    return tree


@helper
def tally(tree: Tree, row: Table, low: Floats, high: Floats) -> None:
    """Least and greatest tallies of those standing or undecided. Others' entries are left alone."""
    candidate, after, least, most = tree
    for c in range(len(low)):
        if row[c] != WAITING:
            low[c] = high[c] = 0.0
    node = hidden_until = 0
    while node < len(candidate):
        c = candidate[node]
        if row[c] == GONE:
            node += 1
            continue
        high[c] += most[node]
        if node >= hidden_until:
            low[c] += least[node]
        if row[c] == MAYBE:
            hidden_until = max(hidden_until, after[node])
            node += 1
        else:
            node = after[node]
