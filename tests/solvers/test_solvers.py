"""The two back ends agree with enumeration, warm or cold, and a bad solve never raises a bound."""

import itertools
import math

import numpy as np
import pytest

import margin
from margin.solvers import open_solver
from margin.solvers.base import Solver
from margin.solvers.branch import refute
from margin.solvers.builder import Builder
from margin.solvers.model import FAILED, round_up
from tests.elections import election_of, random_ballots

SOLVERS = ["scip", "ortools"]


def random_model(rng, whole):
    """Always the same structure, with other numbers."""
    builder = Builder()
    columns = [
        builder.variable(0, int(rng.integers(1, 5)), whole, rng.uniform(0.5, 2)) for _ in range(3)
    ]
    for _ in range(2):
        builder.require(
            dict(zip(columns, rng.uniform(0.2, 2, 3), strict=True)),
            least=rng.uniform(0, 6 if whole else 0.6),
        )
    return builder.model()


@pytest.mark.parametrize("name", SOLVERS)
def test_warm_integer_solves_match_enumeration(name):
    rng, solver = np.random.default_rng(0), open_solver(name)
    optima = []
    for _ in range(60):
        model = random_model(rng, whole=True)
        points = map(np.array, itertools.product(*(range(int(top) + 1) for top in model.upper)))
        feasible = [x for x in points if (model.values.reshape(2, 3) @ x >= model.row_lower).all()]
        optima.append(min((model.cost @ x for x in feasible), default=math.inf))
        assert solver.solve_integer(model, 10).bound == pytest.approx(optima[-1], abs=1e-5)
    assert math.inf in optima
    assert solver.work["warm_solves"] > 5


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solve_with_a_gap_never_bounds_above_the_optimum(name):
    rng, solver = np.random.default_rng(3), open_solver(name)
    points, unfinished = np.array(list(itertools.product(range(4), repeat=7))), 0
    for _ in range(20):
        builder, costs, rows = Builder(), rng.uniform(1, 2, 7), rng.uniform(0.2, 2, (3, 7))
        columns = [builder.variable(0, 3, True, cost) for cost in costs]
        for row in rows:
            builder.require(dict(zip(columns, row, strict=True)), least=9)
        optimum = (points[(points @ rows.T >= 9).all(axis=1)] @ costs).min()
        early = solver.solve_integer(builder.model(), 10, gap=0.3)
        assert optimum / 1.3 - 1e-5 <= early.bound <= optimum + 1e-5
        unfinished += not early.finished
        # The same live model, so the gap must not outlast its solve.
        assert solver.solve_integer(builder.model(), 10).bound == pytest.approx(optimum, abs=1e-5)
    assert bool(unfinished) == (name == "scip")


@pytest.mark.parametrize("name", SOLVERS)
def test_warm_linear_solves_match_cold_ones_and_any_duals_give_a_valid_bound(name):
    rng, warm, cold = np.random.default_rng(1), open_solver(name), open_solver(name, warm=False)
    for _ in range(30):
        model = random_model(rng, whole=False)
        solution = warm.solve_linear(model, 10)
        assert solution.bound == pytest.approx(model.cost @ solution.x, abs=1e-7)
        assert solution.bound == pytest.approx(cold.solve_linear(model, 10).bound, abs=1e-7)
        assert model.bound_from(rng.normal(size=2)) <= solution.bound + 1e-9
    assert (warm.work["warm_solves"], cold.work["warm_solves"]) == (29, 0)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("name", SOLVERS)
def test_a_refilled_solver_keeps_nothing_of_its_last_model(name, whole):
    rng, warm, cold = np.random.default_rng(2), open_solver(name), open_solver(name, warm=False)
    for _ in range(60):
        builder = Builder()
        columns = [
            builder.variable(0, 9, whole, rng.uniform(0.5, 2)) for _ in range(rng.integers(2, 9))
        ]
        for _ in range(rng.integers(1, 5)):
            builder.require(
                {c: rng.uniform(1, 2) for c in rng.choice(columns, 2).tolist()},
                least=rng.uniform(0, 9),
            )
        ours, fresh = (
            (s.solve_integer if whole else s.solve_linear)(builder.model(), 10)
            for s in (warm, cold)
        )
        assert ours.bound == pytest.approx(fresh.bound, abs=1e-6)
        assert len(ours.x) == len(columns)
    assert warm.work["refills"] > 20


def test_rounding_allows_for_tolerance():
    assert [round_up(bound, 99) for bound in (-math.inf, 4.00001, 4.01, 98.5, math.inf)] == [
        0,
        4,
        5,
        99,
        99,
    ]


@pytest.mark.parametrize("method", ["families", "orders"])
def test_failed_solves_leave_a_range_and_never_prune(method, monkeypatch):
    elections = [
        election_of(*random_ballots(seed, sizes=(4, 4), rankings=(8, 14), pile=40))
        for seed in range(40)
    ]
    truths = [margin.solve(election).upper for election in elections]
    monkeypatch.setattr(Solver, "solve_linear", lambda *_: FAILED)
    monkeypatch.setattr(Solver, "solve_integer", lambda *_: FAILED)
    results = [margin.solve(election, method=method) for election in elections]
    assert all(
        result.lower <= truth <= result.upper for result, truth in zip(results, truths, strict=True)
    )
    assert any(result.upper > truth for result, truth in zip(results, truths, strict=True))


def test_a_long_run_of_solves_with_products():
    """SCIP's derivative library crashes the process once too many threads have used it."""
    solver = open_solver("scip")
    for area in range(100, 200):
        builder = Builder()
        x, y = (builder.variable(0, 50, cost=1.0) for _ in range(2))
        z = builder.variable(0, 2500)
        builder.multiply(z, x, y)
        builder.require({z: 1.0}, least=area)
        assert solver.solve_integer(builder.model(), 10, gap=0.01).bound == pytest.approx(
            2 * area**0.5, rel=0.02
        )


@pytest.mark.parametrize("name", SOLVERS)
def test_refuting_agrees_with_enumeration(name):
    rng, solver, verdicts = np.random.default_rng(1), open_solver(name), set()
    points = np.array(list(itertools.product(range(4), repeat=3)))
    for _ in range(60):
        builder, row, least = Builder(), rng.uniform(0.5, 2, 3), rng.uniform(1, 8)
        columns = [builder.variable(0, 3, True, 1.0) for _ in range(3)]
        builder.require(dict(zip(columns, row, strict=True)), least=least, most=least + 0.1)
        empty = not ((points @ row >= least) & (points @ row <= least + 0.1)).any()
        assert refute(solver, builder.model(), 9, np.ones((1, 3)), 10).empty == empty
        verdicts.add(empty)
    assert verdicts == {True, False}
    assert solver.work["warm_solves"] > solver.work["lps"] / 2
