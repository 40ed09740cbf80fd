"""Choose changed ballots so that the floors of parcels fall their way, along one order of events.

With the order fixed the parcels form a tree, which is counted hundreds of times faster than the
ballots. Annealing then swaps changed ballots between its leaves, until every round comes out as the
order has it.
"""

from typing import NamedTuple

import numpy as np

from margin.families import tuning
from margin.families.contest import Contest
from margin.families.family import ARRIVED, CONTINUING, EXCLUDE, GAP, KIND, QUOTA, SEAT, WHO, Table
from margin.families.guides.piles import LEVEL
from margin.families.kernels.compiled import kernel, light
from margin.families.mechanisms import surplus
from margin.families.mechanisms.turns import is_behind, is_short
from margin.families.trie import NAME, PARENT, child_of, new_links
from margin.solvers.model import Floats, Indices


class ParcelTree(NamedTuple):
    """Every parcel of a count. The first is all the ballots."""

    holder: Indices  # or the number of candidates
    parent: Indices
    order: Indices  # by the round before which each arrives, and those that arrive nowhere first
    starts: Indices  # of each round in `order`
    leaf: Indices  # by ranking
    papers: Floats


def parcels_of(contest: Contest, table: Table, weights: Floats) -> ParcelTree:
    holder, parent, arrives, leaf, papers = _grow(contest, table, weights)
    order = np.lexsort((holder < len(contest.first), arrives))[1:]
    return ParcelTree(
        holder,
        parent,
        order,
        np.searchsorted(arrives[order], np.arange(len(table) + 1)),
        leaf,
        papers,
    )


@kernel
def _grow(
    contest: Contest, table: Table, weights: Floats
) -> tuple[Indices, Indices, Indices, Indices, Floats]:
    choices, starts, nobody, rows = contest.choices, contest.starts, len(contest.first), len(table)
    goes, room = np.full(nobody + 1, rows), starts[len(weights)] + len(weights) + 1
    for j in range(rows):
        goes[table[j, WHO]] = j
    links, arrives, papers = new_links(room, 1), np.zeros(room, np.int64), np.zeros(room)
    leaf, nodes, arrives[0] = np.zeros(len(weights), np.int64), 1, -1
    for i in range(len(weights)):
        j, p = 0, starts[i]
        while j < rows:
            while p < starts[i + 1] and not CONTINUING <= table[j, choices[p]] <= ARRIVED:
                p += 1
            c = int(choices[p]) if p < starts[i + 1] else nobody
            leaf[i] = child_of(links, leaf[i], c, nodes)
            nodes += leaf[i] == nodes
            arrives[leaf[i]], papers[leaf[i]], j = j, papers[leaf[i]] + weights[i], goes[c] + 1
    holder, parent = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    for n in range(1, nodes):
        holder[n], parent[n] = links[n, NAME], links[n, PARENT]
    return holder, parent, arrives[:nodes], leaf, papers[:nodes]


def needs_of(contest: Contest, table: Table) -> Indices:
    """Rows of a round, who must have more, who less, and by how much, or -1 by the tie rule.

    The quota comes last.
    """
    quota, needs = len(contest.first), []
    for j, row in enumerate(table):
        kind, who = row[KIND], row[WHO]
        for c in np.flatnonzero(row[:GAP]).tolist():
            if row[c] == ARRIVED or (kind, who) == (QUOTA, c):
                needs.append((j, c, quota, 0))
            elif is_short(contest, row, c):
                needs.append((j, quota, c, 1))
            if kind == EXCLUDE and c != who:
                needs.append((j, c, who, -1))
            elif kind == SEAT and is_behind(contest, table, j, c):
                needs.append((j, who, c, -1))
    return np.array(needs, np.int64).reshape(-1, 4)


@kernel
def anneal(
    contest: Contest, table: Table, parcels: ParcelTree, needs: Indices, changes: Floats, steps: int
) -> int:
    """The steps that it took to meet every need, or all of them.

    `changes` has, for each leaf, the papers that are removed, those that are added, and the real
    ones.
    """
    leaves, papers = np.flatnonzero(changes[1] + changes[2]), parcels.papers
    sheet, values = np.zeros((2, len(table), len(contest.first) + 1)), np.ones(len(papers))
    quota = (changes[2].sum() + changes[1].sum() - changes[0].sum()) // (contest.seats + 1) + 1.0
    used, sizes = np.zeros((2, len(leaves) + 1), np.int64), np.zeros(2, np.int64)
    harm = np.zeros((2, len(papers)))  # what each did when last tried
    for side in range(2):
        for n in leaves:
            used[side, sizes[side]] = n
            sizes[side] += changes[side, n] > 0
    _count(contest, table, parcels, quota, sheet, values)
    (energy, met), state = _shortfall(needs, sheet), steps
    for step in range(steps):
        if met:
            return step
        state = (state * 6_364_136_223_846_793_005 + 1_442_695_040_888_963_407) & 0x7FFFFFFFFFFFFFFF
        draw = state >> 11  # a generator of our own, so that every machine takes the same steps
        side = draw & 1 if sizes[0] and sizes[1] else int(sizes[1] > 0)
        place = (draw >> 1 & 0x3FF) % sizes[side]
        source, pick = used[side, place], draw >> 11 & 0xFFFFF
        target, other = leaves[pick % len(leaves)], leaves[(pick * 7_919 + step) % len(leaves)]
        target = other if harm[side, other] < harm[side, target] else target
        target = target if draw >> 31 & 3 else used[side, pick % sizes[side]]
        wanted = (1, 1, 1, 2, 2, 3, 5, 10**9)[draw >> 33 & 7]
        amount = min(
            wanted,
            changes[side, source],
            10**9 if side else changes[2, target] - changes[0, target],
        )
        if amount <= 0 or source == target:
            continue
        shift(parcels, source, target, amount * (2 * side - 1))
        _count(contest, table, parcels, quota, sheet, values)
        after, met = _shortfall(needs, sheet)
        harm[side, target] = (after - energy) / amount
        if not met and after > energy - tuning.WARMTH * np.log((1 + (draw >> 36)) / 2**16):
            shift(parcels, target, source, amount * (2 * side - 1))
            continue
        used[side, sizes[side]] = target
        sizes[side] += changes[side, target] == 0
        energy, changes[side, source] = after, changes[side, source] - amount
        changes[side, target] += amount
        if not changes[side, source]:
            sizes[side] -= 1
            used[side, place] = used[side, sizes[side]]
    return steps


@light
def shift(parcels: ParcelTree, source: int, target: int, amount: float) -> None:
    while source:
        parcels.papers[source], source = parcels.papers[source] - amount, parcels.parent[source]
    while target:
        parcels.papers[target], target = parcels.papers[target] + amount, parcels.parent[target]


@light
def _count(
    contest: Contest, table: Table, parcels: ParcelTree, quota: float, sheet: Floats, values: Floats
) -> None:
    """Fill in each round's ledgers, and then the fractions of its large parcels."""
    holder, parent, order, starts, _, papers = parcels
    nobody = len(contest.first)
    for j in range(len(table)):
        for c in range(nobody):
            sheet[0, j, c], sheet[1, j, c] = (
                (sheet[0, j - 1, c], sheet[1, j - 1, c]) if j else (0.0, 0.0)
            )
        sheet[0, j, nobody], place, stays, transfer_value = quota, starts[j], 0.0, 1.0
        while place < starts[j + 1] and holder[order[place]] == nobody:
            stays, place = stays + papers[order[place]] * values[parent[order[place]]], place + 1
        if j and table[j - 1, KIND] == SEAT:
            tally = sheet[0, j, table[j - 1, WHO]]
            transfer_value = surplus.factor_of(
                contest.rules, max(0.0, tally - quota), tally - stays, 0.0
            )
        for at in range(place, starts[j + 1]):
            n = order[at]
            values[n] = values[parent[n]] * transfer_value
            credit = np.floor(papers[n] * values[n] + LEVEL)
            sheet[0, j, holder[n]] += credit
            sheet[1, j, holder[n]] += (papers[n] * values[n] - credit) * (
                papers[n] >= tuning.LARGE_PARCEL
            )


@light
def _shortfall(needs: Indices, sheet: Floats) -> tuple[float, bool]:
    """How far the count is from meeting each need with a vote to spare, and whether it meets them
    all.
    """
    energy, met = 0.0, True
    for r in range(len(needs)):
        j, more, less, lead = needs[r, 0], needs[r, 1], needs[r, 2], needs[r, 3]
        lacks = sheet[0, j, less] - sheet[0, j, more]
        if lacks < -4:
            continue
        back = j - 1 if lead < 0 else -1
        while back >= 0 and sheet[0, back, less] == sheet[0, back, more]:
            back -= 1
        lacks += lead > 0 or (back >= 0 and sheet[0, back, less] > sheet[0, back, more])
        met, rough = (
            met and lacks <= 0,
            max(0.0, 1.0 + lacks + sheet[1, j, less] - sheet[1, j, more]),
        )
        energy += rough * rough / 2 if rough < 1 else rough - 0.5
    return energy, met
