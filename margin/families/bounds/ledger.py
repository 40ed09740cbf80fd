"""How far a ledger can fall short of the value of its papers.

Each credit loses less than a vote, and no more than it is worth. So what matters is how many credits there can be.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.bounds.routes import Routes
from margin.families.contest import Contest
from margin.families.family import GONE, KIND, MAYBE, NEXT, SEAT, STANDING, WAITING, Table, row_after
from margin.families.kernels.compiled import helper
from margin.solvers.model import Floats

# Columns of a node in a prefix tree.
NAME, CHILD, SIBLING = range(3)


class Parcels(NamedTuple):
    """Groups of real ballots that share a parcel whatever the order of exclusions, since all who may have held
    them come in the same order. A true parcel may unite several, and then loses less."""

    last: NDArray[np.int32]  # for each ranking, its group at the last checkpoint
    holder: NDArray[np.int32]
    of_class: NDArray[np.int32]  # of one of its rankings; they agree as far as the holder
    papers: Floats


@helper
def child_of(links: NDArray[np.int32], node: int, c: int, fresh: int) -> int:
    """The child of `node` for candidate `c`. If there is none, it is made as node `fresh`."""
    child = links[node, CHILD]
    while child and links[child, NAME] != c:
        child = links[child, SIBLING]
    if child:
        return int(child)
    links[fresh, NAME], links[fresh, CHILD], links[fresh, SIBLING] = c, 0, links[node, CHILD]
    links[node, CHILD] = fresh
    return fresh


@helper
def find_parcels(contest: Contest, table: Table, routes: Routes) -> Parcels:
    """Only of the ballots that may pass a seating, since whole votes lose nothing."""
    choices, starts, counts, holders = contest.choices, contest.starts, contest.counts, routes.holder
    rankings, nobody = len(counts) if contest.rules.parcels else 0, len(contest.first)
    room = starts[rankings] + 1
    links, of_class, papers = np.empty((room, 3), np.int32), np.empty(room, np.int32), np.empty(room)
    last, class_of, passed = np.zeros(rankings, np.int32), routes.class_of, routes.most[-1]
    receives = np.empty((len(table), nobody), np.bool_)
    for j in range(len(table) if rankings else 0):
        before = row_after(table, j - 1, contest.running)
        for c in range(nobody):
            receives[j, c] = before[c] == MAYBE or before[c] == STANDING
    links[0, NAME], links[0, CHILD], of_class[0], papers[0] = -1, 0, 0, 0.0
    nodes = 1
    for i in range(rankings):
        k, p, node = class_of[i], starts[i], 0
        for j in range(len(table) if passed[k] else 0):
            while links[node, NAME] != holders[j, k] and p < starts[i + 1]:
                if receives[j, choices[p]]:
                    node = child_of(links, node, choices[p], nodes)
                    if node == nodes:
                        of_class[node], papers[node], nodes = k, 0.0, nodes + 1
                    papers[node] += counts[i]
                p += 1
        last[i] = node
    return Parcels(last, links[:nodes, NAME].copy(), of_class[:nodes], papers[:nodes])


@helper
def lost_in_parcels(routes: Routes, parcels: Parcels, j: int, value: Floats, lost: Floats) -> None:
    """Add to `lost` what each candidate's sure ballots can lose at checkpoint `j`, at these values by class.

    Added ballots lower no parcel's credit, and are not counted on unless they are whole votes.
    """
    holder, sure, passed = routes.holder[j], routes.sure[j], routes.most[j]
    _, holders, of_class, papers = parcels
    for n in range(1, len(papers)):
        k = of_class[n]
        if holder[k] == holders[n] and sure[k] and passed[k]:
            lost[holders[n]] += min(1.0, papers[n] * value[k])


@helper
def lost_by_value(contest: Contest, table: Table, j: int, lost: Floats) -> None:
    """Where papers of one value move as one: a vote for each surplus, and for each exclusion since, at each value."""
    credits = 0
    for i in range(j):
        if table[i, KIND] == SEAT:
            credits += 1
            for c in range(len(contest.first)):
                may_go = table[j, c] <= MAYBE or table[j, KIND] == NEXT
                credits += not contest.winner[c] and table[i, c] != GONE and may_go
    for c in range(len(contest.first)):
        lost[j, c] = lost[j - 1, c] if table[j, c] == WAITING else credits
