"""Elections for tests: the paper's two examples, and seeded random ones."""

import os
import random

import pytest

from margin.counting.simple import simple_witness
from margin.election import Election

SEEDS = int(os.environ.get("MARGIN_TEST_SEEDS", 10))  # more makes the seeded tests search longer
STRIDE = 1 if SEEDS > 20 else 9  # and the tests of real elections take every file
thorough = pytest.mark.skipif(SEEDS <= 20, reason="slow; set MARGIN_TEST_SEEDS above 20")
TABLE_1 = {(1, 2): 4, (0,): 20, (2, 3): 9, (1, 2, 3): 6, (3, 0, 1): 15, (0, 2): 6}
TABLE_2 = {(0, 1, 2): 5, (0,): 18, (3, 2): 10, (2, 1, 3): 5, (1, 3, 2): 17, (0, 3, 1, 2): 8}


def election_of(ballots, size, seats):
    return Election.of(ballots, tuple(f"c{c + 1}" for c in range(size)), seats)


def random_ballots(seed, sizes=(3, 5), rankings=(3, 7), pile=7):
    """Ballots, candidates and seats.

    Few, uneven piles make ties, empty tallies and odd surpluses common.
    """
    rng = random.Random(seed)
    size = rng.randint(*sizes)
    seats = rng.randint(1, min(size - 1, 4))
    appeal = [rng.random() ** 2 + 0.02 for _ in range(size)]
    ballots = {}
    for _ in range(rng.randint(*rankings)):
        order = sorted(range(size), key=lambda c: rng.expovariate(appeal[c]))
        ballots[tuple(order[: rng.randint(1, size)])] = rng.randint(1, pile)
    return ballots, size, seats


def large_ballots(seed, most=16):
    """Like `random_ballots`, with up to millions of ballots.

    Such sizes reach a solver's tolerances.
    """
    rng = random.Random(seed)
    size = rng.randint(5, most)
    seats = rng.randint(1, 5 if size <= 7 else 3 if size <= 10 else 2)
    appeal = [rng.random() ** (1 if size <= 7 else 3) + 0.02 for _ in range(size)]
    pile = 10 ** rng.randint(3, 6)
    ballots = {}
    for _ in range(rng.randint(12, 40)):
        order = sorted(range(size), key=lambda c: rng.expovariate(appeal[c]))
        ballots[tuple(order[: rng.randint(1, 4)])] = rng.randint(1, pile)
    return ballots, size, min(seats, size - 1)


def skip_the_first_hunt(monkeypatch):
    """A wrong bound would hide behind a good witness, so leave it room to rise."""
    first = "margin.families.guides.hunt.PrimalHeuristic.first"
    monkeypatch.setattr(
        first, lambda hunt, changes, _: simple_witness(hunt._real, changes, hunt._target)
    )
