"""A ledger that rounds each parcel down, and never merges two.

Real ballots share a parcel, whatever the order of exclusions, if all who may have held them come in
the same order. That includes a barred candidate who is ranked first. A true parcel may unite
several such groups, and then loses less. An added ballot lowers no parcel's credit, but may be a
parcel of its own.
"""

import numpy as np
from numpy.typing import NDArray

from margin.families.contest import Contest
from margin.families.counted import Counted, Parcels, Routes
from margin.families.family import CONTINUING, UNDECIDED, Table, row_after
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms.scaled import product_range
from margin.families.rules import BY_PARCEL, Rules
from margin.families.trie import NAME, PARENT, Links, child_of, new_links
from margin.solvers.model import Floats


@light
def apply(rules: Rules) -> bool:
    return rules.credit == BY_PARCEL


@helper
def find_parcels(contest: Contest, table: Table, routes: Routes) -> Parcels:
    """Only of the ballots that may pass a seating, since whole votes lose nothing."""
    choices, starts, counts, holders = (
        contest.choices,
        contest.starts,
        contest.counts,
        routes.holder,
    )
    rankings, nobody = len(counts) if apply(contest.rules) else 0, len(contest.first)
    room = starts[rankings] + 1
    links, of_class, papers = new_links(room, 1), np.empty(room, np.int32), np.empty(room)
    last, class_of, passed = np.zeros(rankings, np.int32), routes.class_of, routes.most[-1]
    receives = np.empty((len(table), nobody), np.bool_)
    for j in range(len(table) if rankings else 0):
        before = row_after(table, j - 1, contest.running)
        for c in range(nobody):
            receives[j, c] = before[c] == UNDECIDED or before[c] == CONTINUING
    of_class[0], papers[0], nodes = 0, 0.0, 1
    for i in range(rankings):
        k, p, node = class_of[i], starts[i], 0
        for j in range(len(table) if passed[k] else 0):
            while links[node, NAME] != holders[j, k] and p < starts[i + 1]:
                if receives[j, choices[p]] or p == starts[i]:
                    node = child_of(links, node, choices[p], nodes)
                    if node == nodes:
                        of_class[node], papers[node], nodes = k, 0.0, nodes + 1
                    papers[node] += counts[i]
                p += 1
        last[i] = node
    return Parcels(
        last=last,
        holder=links[:nodes, NAME].copy(),
        of_class=of_class[:nodes],
        papers=papers[:nodes],
    )


@light
def add_losses(routes: Routes, parcels: Parcels, j: int, value: Floats, lost: Floats) -> None:
    """Add to `lost` what each candidate's sure ballots can lose at stage `j`, at these values by
    class.
    """
    holder, sure, passed = routes.holder[j], routes.sure[j], routes.most[j]
    _, holders, of_class, papers = parcels
    for n in range(1, len(papers)):
        k = of_class[n]
        if holder[k] == holders[n] and sure[k] and passed[k]:
            lost[holders[n]] += min(1.0, papers[n] * value[k])


@light
def paper_values(routes: Routes, ranges: Floats, j: int, values: Floats) -> None:
    """Fill in, by class, the least and the most that a paper is worth to its holder at `j`, in
    these ranges.
    """
    for k in range(len(routes.size)):
        values[0, k] = product_range(ranges, routes.most[j, k], -1)[0]
        values[1, k] = product_range(ranges, routes.least[j, k], -1)[1]


@helper
def most_lost(counted: Counted, ranges: Floats) -> Floats:
    """With each transfer value anywhere in its range."""
    lost, values = np.zeros(counted.lost.shape), np.empty((2, len(counted.routes.size)))
    for j in range(len(lost)):
        paper_values(counted.routes, ranges, j, values)
        add_losses(counted.routes, counted.parcels, j, values[1], lost[j])
    return lost


@light
def added_worth(layer: int) -> tuple[float, float]:
    """Flow is counted in value. Once a ballot is a fraction, it may be credited as nothing."""
    return 0.0 if layer else 1.0, 1.0


@helper
def deduct(
    counted: Counted, links: Links, leaves: NDArray[np.int32], worth: Floats, least: Floats
) -> None:
    """Take off a tree's `least` values what the exclusions to come can round away.

    Ranking `i` is worth `worth[i]`, and ends at node `leaves[i]`. A second tree, with a root for
    each parcel so far, holds the parcels that they can be divided into.
    """
    history, class_of, passed = (
        counted.parcels.last,
        counted.routes.class_of,
        counted.routes.most[-1],
    )
    roots = groups = len(counted.parcels.papers)
    room = roots + (len(links) if len(history) else 0)
    divided, values, homes = new_links(room, roots), np.empty(room), np.empty(room, np.int32)
    path = np.empty(counted.table.shape[1], np.int32)
    for i in range(len(history)):
        node, group, depth = leaves[i] if passed[class_of[i]] else 0, history[i], 0
        while node:
            path[depth], node, depth = node, links[node, PARENT], depth + 1
        for place in range(depth - 1, -1, -1):
            group = child_of(divided, group, links[path[place], NAME], groups)
            if group == groups:
                values[group], homes[group], groups = 0.0, path[place], groups + 1
            values[group] += worth[i]
    for group in range(roots, groups):
        least[homes[group]] -= min(1.0, values[group])
