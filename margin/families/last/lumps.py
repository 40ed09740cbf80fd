"""The real ballots on their way to the last round, in lumps that each meet a winner at one moment.

A ballot that comes to a winner before they have the quota leaves at their transfer value, and one
that comes later passes by whole. Which it is depends only on when it left the winner before, and on
the set of losers in between. So ballots that leave one lump and wait for the same losers are a lump
again. Losers who had gone before the quota came do not matter, unless an exclusion takes
several steps and the ballot may be a fraction: `checker/last/lumps.py` says why.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.families.kernels.compiled import kernel, light
from margin.solvers.model import Floats, Indices

# A candidate's role. HOLDS is the victim or a short winner. A MEMBER is of a group in which someone
# continues.
OUT, UNDECIDED, MEMBER, HOLDS, PASSES = range(5)
# A winner's timing, as in `last_round.py`. FIRST has the quota on first preferences, whatever is
# changed.
UNKNOWN, EARLY, LATE, FIRST = range(4)
# Columns of a lump. If it is not an END it meets the winner WHO, SURE to be in time or not. It is
# AT_FIRST if it lies with them at the first exclusion. STOPS has a bit for each who may hold it on
# the way instead: bit 0 for anyone undecided, and then one for each continuing group. WAITS has a
# bit for each party that it waits for in full.
PARENT, WHO, END, SURE, AT_FIRST, STOPS, WAITS = range(7)
# Few ballots name all of a larger group, so none is looked for. Such a ballot may then stop with
# the group or go on, where it must have stopped, and a further choice can only raise the best
# score.
MOST_NAMED = 12
MOST_PARTIES = 31
Lumps = NDArray[np.int32]


class Trie(NamedTuple):
    """The rankings, without those who are out from the start. Nodes are in depth-first order."""

    name: NDArray[np.int16]
    after: NDArray[np.int32]  # the first node that is not a descendant
    papers: NDArray[np.int32]
    exhausted: NDArray[np.int32]  # of those, the papers that name nobody more


class Cast(NamedTuple):
    """A last round, by candidate."""

    role: Indices
    timing: Indices
    group: Indices  # of a member
    members: Indices  # of each continuing group, filled out with -1
    # by winner, then loser: a random number, or 0 if they had gone before the quota came
    mark: Indices
    later_mark: (
        Indices  # the same for a ballot that has met a winner, and may wait for a later step
    )
    # rows of a winner and then losers, filled out with -1: a ballot that names them all comes too
    # late
    late: Indices
    party: Indices  # of a loser, below `MOST_PARTIES`, or else -1
    party_size: Indices  # by winner, then party: its members whose marks are not 0
    quick: NDArray[np.bool_]  # a winner who surely takes what an early winner passes on


@kernel
def grow_trie(
    choices: NDArray[np.int16], starts: Indices, counts: Floats, running: NDArray[np.int16]
) -> Trie:
    room = starts[len(counts)]
    name, after, papers = (
        np.empty(room, np.int16),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
    )
    path, depth, nodes, exhausted = np.empty(len(running), np.int64), 0, 0, np.zeros(room, np.int32)
    for i in range(len(counts)):
        place = 0
        for c in choices[starts[i] : starts[i + 1]]:
            if running[c] and counts[i]:
                if place == depth or name[path[place]] != c:
                    for closed in range(place, depth):
                        after[path[closed]] = nodes
                    name[nodes], papers[nodes], path[place], depth, nodes = (
                        c,
                        0,
                        nodes,
                        place + 1,
                        nodes + 1,
                    )
                papers[path[place]] += int(counts[i])
                place += 1
        if place:
            exhausted[path[place - 1]] += int(counts[i])
    for closed in range(depth):
        after[path[closed]] = nodes
    return Trie(
        name[:nodes].copy(), after[:nodes].copy(), papers[:nodes].copy(), exhausted[:nodes].copy()
    )


@kernel
def find_lumps(trie: Trie, cast: Cast, room: int, with_spent: bool) -> tuple[Lumps, Floats]:
    """A parent comes before its children, and the first lump is all the ballots. Returns the lumps
    and their papers.

    Ballots that end with nobody are left out unless `with_spent`, or someone may hold them on the
    way.
    """
    name, after, papers, exhausted = trie
    role, timing, size = cast.role, cast.timing, len(cast.role)
    lumps, weights, keys = np.empty((room, 7), np.int32), np.empty(room), np.empty(room, np.int64)
    mask = 1023
    while mask < room:
        mask = 2 * mask + 1
    slots, count = np.zeros(mask + 1, np.int32), 1
    for column in range(7):
        lumps[0, column] = 0
    # Most names are of losers who cannot end a ballot. Each has their bit of STOPS, and the others
    # have -1.
    bits, passed = np.empty(size, np.int64), np.empty(size, np.int64)
    for c in range(size):
        bits[c] = 1 if role[c] == UNDECIDED else 2 << cast.group[c] if role[c] == MEMBER else 0
        many = role[c] == MEMBER and cast.members[cast.group[c], MOST_NAMED] >= 0
        passed[c] = bits[c] if role[c] <= UNDECIDED or many else -1
    # For each fork on the way here: where its subtree ends, the lump, where the losers since its
    # winner begin, who may hold it there, whether it has named a loser, whether it has met only
    # early winners, and its depth.
    way, path, place = (
        np.zeros((size + 1, 7), np.int64),
        np.empty(size, np.int64),
        np.full(size, size),
    )
    way[0, 0], way[0, 5], seen = len(name), 1, np.zeros(MOST_PARTIES, np.int64)
    node = fork = 0
    while node < len(name):
        while node >= way[fork, 0]:
            fork -= 1
        lump, start, stops = way[fork, 1], way[fork, 2], way[fork, 3]
        waited, prompt, depth = way[fork, 4], way[fork, 5], way[fork, 6]
        c, weight = int(name[node]), float(papers[node])
        while passed[c] >= 0 and not exhausted[node] and papers[node + 1] == weight:
            path[depth], place[c], stops, waited = c, depth, stops | passed[c], 1
            c, node, depth = int(name[node + 1]), node + 1, depth + 1
        path[depth], place[c] = c, depth
        ends = role[c] == HOLDS or (
            role[c] == MEMBER
            and passed[c] < 0
            and _names_all(cast.members[cast.group[c]], 0, path, place, depth)
        )
        meets = (
            role[c] == PASSES
            and not (timing[c] == FIRST and depth > 0)
            and not (timing[c] == EARLY and waited)
        )
        for row in range(len(cast.late) if meets else 0):
            meets &= cast.late[row, 0] != c or not _names_all(cast.late[row], 1, path, place, depth)
        who, key, at_first = c, stops, int(prompt and not waited and timing[c] == LATE)
        if not (ends or meets) and role[c] != PASSES:
            waited, stops = 1, stops | bits[c]
        if meets:
            key = 0
            for p in range(start, depth):
                key += cast.later_mark[c, path[p]] if lump else cast.mark[c, path[p]]
        elif ends and role[c] == MEMBER:
            who = cast.members[cast.group[c], 0]
        for spent in range(2):
            if spent:  # those whose rankings stop here
                if ends or not (with_spent or stops > 1):
                    break
                who, key, at_first, weight = size, stops, 0, float(exhausted[node])
            if weight <= 0.0 or not (spent or ends or meets):
                continue
            slot = (
                ((key ^ key >> 29) & 0xFFFFFFF) * 2_654_435_761 + (lump * 1_009 + who) * 40_503 >> 9
            ) & mask
            while slots[slot] and not (
                keys[slots[slot]] == key
                and lumps[slots[slot], PARENT] == lump
                and lumps[slots[slot], WHO] == who
                and lumps[slots[slot], AT_FIRST] == at_first
            ):
                slot = (slot + 1) & mask
            if not slots[slot]:
                if count == room - 1:
                    return lumps[:0], weights[:0]
                new, slots[slot], keys[count], weights[count] = lumps[count], count, key, 0.0
                new[PARENT], new[WHO], new[END], new[AT_FIRST], new[STOPS] = (
                    lump,
                    who,
                    spent or ends,
                    at_first,
                    stops,
                )
                new[SURE], new[WAITS] = key == 0 and (lump == 0 or (prompt and cast.quick[c])), 0
                for p in range(start, start if spent or ends else depth):
                    if cast.mark[c, path[p]] and cast.party[path[p]] >= 0:
                        party = cast.party[path[p]]
                        seen[party] += 1
                        new[WAITS] |= (seen[party] == cast.party_size[c, party]) << party
                for p in range(start, start if spent or ends else depth):
                    seen[max(0, cast.party[path[p]])] = 0
                count += 1
            weights[slots[slot]] += weight
            if meets and not spent:
                lump, start, stops = slots[slot], depth + 1, 0
                prompt = int(prompt and not waited and (timing[c] == EARLY or timing[c] == FIRST))
        if ends:
            node = after[node]
            continue
        fork += 1
        way[fork, 0], way[fork, 1], way[fork, 2], way[fork, 3] = after[node], lump, start, stops
        way[fork, 4], way[fork, 5], way[fork, 6] = waited, prompt, depth + 1
        node += 1
    return lumps[:count].copy(), weights[:count].copy()


@light
def _names_all(names: Indices, first: int, path: Indices, place: Indices, depth: int) -> bool:
    for c in names[first:]:
        if c < 0 or place[c] > depth or path[place[c]] != c:
            return bool(c < 0)
    return True
