"""The losers in groups that tend to stand or fall together.

Any grouping is valid; a good one saves nodes.
"""

from collections import defaultdict

import numpy as np

from margin.counting.record import Count
from margin.families import tuning
from margin.families.last.last_round import Group


def losers_by_party(real: Count) -> list[Group]:
    """The strongest first, within a group and among them: those who lasted longest in the real
    count.
    """
    election, exits, last = real.election, real.exits, real.rounds[-1].tallies
    losers = [c for c in election.running if c not in real.winners and c not in election.barred]
    losers.sort(key=lambda c: (-exits.get(c, len(real.rounds)), -last[c]))
    party = {c: members[0] for _, members in election.groups for c in members} or _from_ballots(
        real
    )
    groups = defaultdict(list)
    for c in losers:
        groups[party.get(c, c)].append(c)
    return [tuple(group) for group in groups.values()]


def _from_ballots(real: Count) -> dict[int, int]:
    election, size = real.election, len(real.election.candidates)
    papers = np.repeat(election.counts, np.diff(election.starts))
    named = np.bincount(election.choices, papers, size)
    papers[election.starts[1:] - 1] = 0  # a ranking's last name is followed by nobody
    pairs = election.choices[:-1].astype(np.int32) * size + election.choices[1:]
    follows = np.bincount(pairs, papers[:-1], size * size).reshape(size, size)
    party = dict(enumerate(range(size)))
    for c, d in np.argwhere(follows > tuning.TOGETHER * np.maximum.outer(named, named)).tolist():
        party = {member: party[c] if lead == party[d] else lead for member, lead in party.items()}
    return party
