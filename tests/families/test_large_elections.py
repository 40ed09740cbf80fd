"""What must hold of any margin, on elections far too large for brute force."""

import random
from collections import Counter

import pytest

import margin
from margin.laws import LAWS
from margin.solvers.base import Solver
from margin.solvers.model import INFEASIBLE, Solution
from tests.conftest import CASES
from tests.elections import SEEDS, election_of, large_ballots

QUESTIONS = [
    (rules, changes)
    for rules in ("wigm", "inclusive-gregory")
    for changes in ("rewrite", "add", "remove")
]


def part_of(rows, amount, rng):
    """`amount` of these ballots."""
    taken = Counter()
    for ranking, count in rng.sample(rows, len(rows)):
        taken[ranking] = min(count, amount - taken.total())
    return taken


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_other_ways_of_asking_never_bound_above_a_witness(seed):
    rng, (rules, changes) = random.Random(seed), QUESTIONS[seed % 6]
    ballots, size, seats = large_ballots(seed)

    def solve(ballots, **options):
        return margin.solve(
            election_of(ballots, size, seats), rules=rules, changes=changes, timeout=2, **options
        )

    def agrees(other, less=0):
        """Ranges must overlap, so two exact answers must be equal."""
        return other.lower <= first.upper - less and first.lower - less <= other.upper

    first = solve(ballots)
    assert agrees(solve(ballots, solver="ortools"))
    labels = rng.sample(range(size), size)
    assert agrees(
        solve({tuple(labels[c] for c in ranking): count for ranking, count in ballots.items()})
    )
    assert solve(ballots, at_least=first.upper + 1).answer != "yes"
    if first.lower > 1:
        applied, witness = rng.randrange(1, first.lower), first.witness
        nearer = (
            Counter(ballots)
            - part_of(witness.removed, applied, rng)
            + part_of(witness.added, applied, rng)
        )
        assert agrees(solve(nearer), applied)


@pytest.mark.parametrize("solver", ["scip", "ortools"])
@pytest.mark.parametrize("truth", [1192, 93488])
def test_programs_that_integer_solvers_call_infeasible(truth, solver):
    election, options = (
        margin.read(CASES / f"bound-{truth}.blt"),
        {"rules": "wigm", "changes": "remove"},
    )
    result = margin.solve(election, solver=solver, **options)
    assert (result.lower, result.upper) == (truth, truth)
    assert margin.solve(election, solver=solver, at_least=truth + 1, **options).answer == "no"


@pytest.mark.parametrize("lie", [INFEASIBLE, Solution(1e9, None, True)])
def test_an_integer_solver_that_lies_raises_no_bound(lie, monkeypatch):
    election = margin.read(CASES / "bound-1192.blt")
    asked = []
    monkeypatch.setattr(Solver, "solve_integer", lambda *_, **__: asked.append(1) or lie)
    assert margin.solve(election, rules="wigm", changes="remove", timeout=20).lower <= 1192
    assert asked


def test_the_allowance_for_rounding_covers_the_error_of_a_float_count():
    from margin.counting.rounds import count
    from margin.families.contest import rounding_error

    rng = random.Random(0)
    ballots = {(0, *rng.sample(range(1, 9), 5)): rng.randint(1, 20_000) for _ in range(9_000)}
    election = election_of(ballots, 9, 3)
    first, second = count(election, LAWS["wigm"]).rounds[:2]
    tallies = [0.0] * 9
    for ranking, number in ballots.items():
        tallies[ranking[1]] += number * float(first.factor)
    error = max(abs(a - b) for a, b in zip(tallies[1:], second.tallies[1:], strict=True))
    assert 0 < error < rounding_error(election)
    assert rounding_error(election) > 1_000 * rounding_error(election_of({(0,): 5, (1,): 4}, 2, 1))
