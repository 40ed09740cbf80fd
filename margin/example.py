"""Synthetic elections from a seeded generator. No real voter or candidate is in them.

`python -m margin.example > margin/example.blt` writes the bundled example.
"""

import random
from collections import Counter
from dataclasses import replace

from margin.election import Election, Ranking
from margin.formats import blt

_NAMES = ("Alder", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel", "Ivy", "Juniper")
_PARTIES = ("North", "East", "South", "West", "Centre", "Harbour")


def synthetic_ward(
    seed: int = 9, candidates: int = 10, seats: int = 4, ballots: int = 8_000
) -> Election:
    """Each voter leans to one party, ranks candidates by a noisy nearness to it, and soon stops.

    Only `random()` is drawn on, because Python keeps its sequence the same from version to version.
    """
    draw = random.Random(seed).random
    places = [(draw(), draw()) for _ in _PARTIES]
    support = [0.2 + draw() ** 2 * (3 if party < 3 else 1) for party in range(len(_PARTIES))]
    party_of = [c % len(_PARTIES) for c in range(candidates)]
    appeal = [0.3 + draw() for _ in range(candidates)]
    liking = [
        [
            appeal[c] / (0.03 + (x - places[p][0]) ** 2 + (y - places[p][1]) ** 2) ** 1.5
            for c, p in enumerate(party_of)
        ]
        for x, y in places
    ]
    cast: Counter[Ranking] = Counter()
    for _ in range(ballots):
        weights = list(liking[_pick(support, draw())])
        ranking: list[int] = []
        while len(ranking) < candidates and (not ranking or draw() < 0.68):
            ranking.append(_pick(weights, draw()))
            weights[ranking[-1]] = 0.0
        cast[tuple(ranking)] += 1
    names = tuple(
        _NAMES[c] if candidates <= len(_NAMES) else f"Candidate {c + 1}" for c in range(candidates)
    )
    election = Election.of(cast, names, seats, "Example ward (synthetic ballots)")
    return replace(election, parties=tuple(_PARTIES[party] for party in party_of))


def _pick(weights: list[float], chance: float) -> int:
    left = chance * sum(weights)
    for index, weight in enumerate(weights):
        left -= weight
        if left < 0:
            return index
    return weights.index(max(weights))


if __name__ == "__main__":
    print(blt.write(synthetic_ward()), end="")
