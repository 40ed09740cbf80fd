"""The published method: its worked examples, with the corrected values, and brute force."""

import pytest

import margin
from margin.counting.simple import simple_witness
from margin.orders import method as orders
from margin.orders.order import completed, parse, show, steps_of
from margin.orders.price import price
from margin.orders.signatures import Signatures
from margin.orders.upper import topped_up, winner_elimination
from margin.problem import open_method, pose
from margin.search.method import Clock
from margin.settings import Settings
from tests import brute
from tests.brute import RULES
from tests.elections import TABLE_1, election_of, random_ballots

EXAMPLE = election_of(TABLE_1, 4, 2)


def problem_of(election, **options):
    return pose(election, Settings().updated({"method": "orders", **options}))


def test_the_worked_upper_bounds():
    real = problem_of(EXAMPLE).real
    assert winner_elimination(real).size == 2
    assert winner_elimination(real).winners == (0, 3)
    assert simple_witness(real, "rewrite").size == 6


def test_the_worked_lower_bounding_rule():
    steps = steps_of(EXAMPLE, parse(EXAMPLE, "-3,+1,+2,-4"), group=False)
    signatures = Signatures(EXAMPLE, TABLE_1, steps, 60)
    assert signatures.most[0] == [26, 10, 9, 15]
    assert [signatures.most[2][c] for c in (1, 3)] == [10, 24]
    assert signatures.rule() == 11


WORKED = {
    "-1": 11, "+1": 0, "-2": 6, "+2": 11, "-3": 6, "+3": 12, "-4": 8, "+4": 6,
    "+1,-2": 0, "+1,+2": 11, "+1,-3": 2, "+1,-4": 3, "+1,+4": 6, "+1,-2,-3,+4": 5, "+1,-2,+4,-3": 6,
}  # fmt: skip


@pytest.mark.parametrize(("order", "cost"), WORKED.items())
def test_the_worked_distances(order, cost):
    priced = price(problem_of(EXAMPLE), parse(EXAMPLE, order))
    assert (priced.lower, priced.upper) == (cost, cost)


def test_the_worked_search_expands_the_papers_orders(monkeypatch):
    expanded = []
    children = orders.Orders.children
    monkeypatch.setattr(
        orders.Orders, "children", lambda self, o: expanded.append(show(o)) or children(self, o)
    )
    result = margin.solve(EXAMPLE, method="orders")
    assert (result.lower, result.upper) == (2, 2)
    assert expanded == ["", "+1", "+1,-2"]


def test_obvious_endings_are_completed_and_the_real_winners_left_out():
    children = open_method(problem_of(EXAMPLE)).children(parse(EXAMPLE, "+1,-2"))
    assert sorted(map(show, children)) == ["+1,-2,+4,-3", "+1,-2,-3,+4"]


def test_a_solution_that_falls_short_is_topped_up():
    real = problem_of(EXAMPLE).real
    assert topped_up(real, (((2, 3), 1),), (((1,), 1),), [], budget=10).size == 2
    assert topped_up(real, (((2, 3), 1),), (((1,), 1),), [], budget=1) is None


@pytest.mark.parametrize("rules", RULES)
def test_each_relaxation_lies_below_the_next(rules):
    for seed in range(25):
        ballots, size, seats = random_ballots(seed, sizes=(3, 4), pile=9)
        election = election_of(ballots, size, seats)
        solver = ("scip", "ortools")[seed % 2]
        loose, pieces, exact = (
            margin.solve(election, rules=rules, method="orders", **options)
            for options in (
                {"relaxation": "mccormick", "solver": solver},
                {"K": 4, "solver": solver},
                {},
            )
        )
        default = margin.solve(election, rules=rules)
        assert loose.lower <= pieces.lower <= exact.lower <= default.upper, seed
        assert default.lower <= min(loose.upper, pieces.upper, exact.upper), seed
        if rules != "scottish":
            assert exact.lower == exact.upper == default.lower, seed
            truth = brute.margin(
                ballots, size, seats, rules, default.real.winners, most=min(2, exact.upper)
            )
            assert truth == (exact.upper if exact.upper <= 2 else None), seed


@pytest.mark.parametrize(
    "options",
    [{}, {"K": 3, "solver": "ortools"}, {"relaxation": "mccormick", "group_exclusions": True}],
)
@pytest.mark.parametrize("rules", RULES)
def test_no_prefix_of_a_real_count_is_priced_above_its_changes(rules, options):
    waited = 0
    for seed in range(20):
        ballots, size, seats = random_ballots(seed, sizes=(4, 6), rankings=(5, 10), pile=9)
        election = election_of(ballots, size, seats)
        method = open_method(problem_of(election, rules=rules, **options))
        counts = list(brute.manipulations(ballots, size, seats, rules, "rewrite", 1))
        for _, turns in counts[:: len(counts) // 3 + 1]:
            order = tuple((turn.who, bool(turn.reached)) for turn in turns[:-1])
            waited += any(len(turn.reached) > 1 for turn in turns[:-1])
            for length in range(1, len(order) + 1):
                assert (
                    method.cost(completed(election, order[:length]), 1, Clock(None)).bound <= 1
                ), seed
    assert waited


def test_the_rule_saves_solves_and_keeps_the_margin():
    on, off = (
        margin.solve(EXAMPLE, method="orders", lower_bound_rule=rule) for rule in (True, False)
    )
    assert on.lower == off.lower == 2
    assert on.work["mips"] < off.work["mips"]


def test_a_complete_order_left_unsolved_keeps_its_bound(monkeypatch):
    monkeypatch.setattr(orders.Orders, "cost", lambda *_: orders.Cost(1))
    result = margin.solve(EXAMPLE, method="orders")
    assert (result.lower, result.upper, result.stopped) == (1, 2, "unsettled")


def test_us_elections_of_up_to_five_candidates(data, expected):
    rows = [
        row for row in expected("paper_margins") if row["file"].startswith(("Berkeley", "Pierce"))
    ]
    assert len(rows) == 8
    for row in rows:
        result = margin.solve(
            margin.read(data / "paper" / row["file"]), method="orders", stall_timeout=10
        )
        assert (result.lower, result.upper) == (int(row["lower"]), int(row["upper"])), row["file"]
