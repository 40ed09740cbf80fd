"""Make a program's solution keep each ballot's first preference.

The program's added ballots name only those who are there at its first stage. So each is paired with
a removed ballot, and that one's first preference is written in front.
"""

from collections import defaultdict

import numpy as np

from margin.counting.restriction import first_preference
from margin.election import Election, Ranking
from margin.families.contest import MOST_ADDED, Contest, ranking_at, write_ranking
from margin.solvers.model import Floats

_CRUMB = 1e-7  # of a ballot


def with_first_choices(
    election: Election, contest: Contest, removed: Floats, added: Floats
) -> Floats:
    """Rewrites the added rankings in the contest, and returns the ballots that bear each."""
    real = len(contest.counts)
    left = dict(enumerate(added.tolist()))
    tails = [ranking_at(contest, real + k) for k in left]
    owed: dict[Ranking, float] = defaultdict(float)
    for i in np.flatnonzero(removed).tolist():
        kept = max(0.0, removed[i] - contest.changeable[i] + contest.keeping[i])
        owed[first_preference(election, election.ranking(i))] += kept
        owed[()] += removed[i] - kept
    rewritten: dict[Ranking, float] = defaultdict(float)
    for starts_alike in (True, False):
        for first in owed:
            for k, tail in enumerate(tails):
                amount = min(owed[first], left[k])
                if amount > _CRUMB and (not starts_alike or (first and first[:1] == tail[:1])):
                    rewritten[tuple(dict.fromkeys((*first, *tail)))] += amount
                    owed[first], left[k] = owed[first] - amount, left[k] - amount
    rankings = sorted(filter(None, rewritten), key=lambda r: -rewritten[r])[:MOST_ADDED]
    for i, ranking in enumerate(rankings, real):
        write_ranking(contest, i, ranking)
    return np.array([rewritten[ranking] for ranking in rankings], np.float64)
