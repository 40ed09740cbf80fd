"""A synthetic Senate state. No real mainland state's ballots are in it.

Groups and voters lie on a line from left to right, and voters prefer groups that are near and
large. The groups' sizes, and the share who vote below the line, are shaped like Tasmania's in 2019.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from margin.election import Election, Ranking

# share, and place on the line
_LARGE = [(0.33, 0.7), (0.30, -0.5), (0.12, -1.0), (0.05, 1.0), (0.03, 0.9)]
_BELOW_THE_LINE = 0.1
_CHUNK = 200_000


def synthetic_state(
    seed: int = 0, ballots: int = 4_000_000, candidates: int = 100, seats: int = 6
) -> Election:
    rng = np.random.default_rng(seed)
    sizes = [6, 6, 4] + [2] * ((candidates - 16) // 2)
    small = rng.pareto(1.5, len(sizes) - len(_LARGE)) + 0.1
    shares = np.array(
        [*(share for share, _ in _LARGE), *(small / small.sum() * (1 - sum(s for s, _ in _LARGE)))]
    )
    places = np.array([*(place for _, place in _LARGE), *rng.uniform(-1, 1, len(small))])
    firsts = np.cumsum([0, *sizes])
    groups = [tuple(range(firsts[g], firsts[g + 1])) for g in range(len(sizes))]
    cast: Counter[Ranking] = Counter()
    for done in range(0, ballots, _CHUNK):
        voters = min(_CHUNK, ballots - done)
        favourite = rng.choice(len(groups), voters, p=shares / shares.sum())
        liking = 0.8 * np.log(shares) - 2.5 * abs(places[favourite][:, None] - places)
        # Many follow their party's card, and the rest choose for themselves.
        liking += rng.gumbel(size=liking.shape) * (rng.random((voters, 1)) < 0.65)
        liking[np.arange(voters), favourite] = np.inf
        orders = np.argsort(-liking, axis=1)[:, :6].tolist()
        lengths = rng.choice((1, 3, 6), voters, p=(0.03, 0.02, 0.95)).tolist()
        for order, length, below in zip(
            orders, lengths, rng.random(voters) < _BELOW_THE_LINE, strict=True
        ):
            names = [c for g in order[: 6 if below else length] for c in groups[g]]
            if below:  # twelve names, with the first few not always in the party's order
                names, swap = names[:12], int(rng.integers(0, 4))
                names[0], names[swap] = names[swap], names[0]
            cast[tuple(names)] += 1
    names_ = tuple(f"G{g + 1}-{k + 1}" for g, group in enumerate(groups) for k in range(len(group)))
    election = Election.of(cast, names_, seats, f"Synthetic state {seed}")
    return replace(election, groups=tuple((f"G{g + 1}", group) for g, group in enumerate(groups)))
