"""Margins against brute force on tiny elections, and against the reference values of real ones."""

import random

import pytest

import margin
from margin.counting.verify import check_result
from margin.settings import CHANGES
from tests import brute
from tests.brute import RULES
from tests.elections import election_of, random_ballots, skip_the_first_hunt

MOST = {"rewrite": 2, "add": 3, "remove": 4, "any": 2}  # as far as brute force is quick

AWKWARD = {
    "a tie for the seat": ({(0,): 3, (1,): 3, (2,): 1}, 3, 1),
    "one seat": ({(0,): 6, (1, 2): 3, (2, 1): 2}, 3, 1),
    "candidates with no votes": ({(0, 3): 7, (1,): 3}, 5, 2),
    "a surplus of zero": ({(0, 1): 5, (1,): 2, (2,): 4, (3, 1): 1}, 4, 2),
    "a surplus larger than what can move": ({(0,): 11, (0, 1): 1, (1,): 1, (2,): 4}, 3, 2),
    "several quotas at once": ({(0, 1, 2): 8, (1, 0, 3): 7, (2,): 2, (3,): 1}, 4, 3),
    "seats filled without a quota": ({(0,): 4, (1,): 4, (2,): 2, (3,): 1, (4,): 1}, 5, 2),
}


def check_against_brute_force(ballots, size, seats, rules, changes, **options):
    election = election_of(ballots, size, seats)
    result = margin.solve(election, rules=rules, changes=changes, timeout=3, **options)
    real, witness, _ = check_result(election, result.to_dict())
    changed = dict(election.changed(witness.removed, witness.added).rankings())
    assert any(
        winners == set(witness.winners) for winners, _ in brute.counts(changed, size, seats, rules)
    )
    most = min(result.upper, MOST[changes])
    truth = brute.margin(ballots, size, seats, rules, real.winners, changes, most)
    assert result.upper > most if truth is None else result.lower <= truth <= result.upper
    # The Scottish tie rule can refuse a tie that the bounds allow.
    assert result.upper - result.lower <= (rules == "scottish") or (
        result.stopped == "timeout" and truth is None
    )
    return truth


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_elections(name, rules, changes):
    check_against_brute_force(*AWKWARD[name], rules, changes)


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
def test_random_elections(rules, changes):
    solvers = ("scip", "ortools")
    truths = [
        check_against_brute_force(*random_ballots(seed), rules, changes, solver=solvers[seed % 2])
        for seed in range(50)
    ]
    assert {0, 1, 2} <= set(truths)


def test_a_tie_that_the_scottish_rule_refuses_does_not_count():
    # two rewrites only draw level with a leader who led before
    ballots = {(0,): 12, (1,): 5, (2, 1): 3}
    assert check_against_brute_force(ballots, 3, 1, "wigm", "rewrite") == 2
    result = margin.solve(election_of(ballots, 3, 1), rules="scottish")
    assert (
        result.lower == result.upper == brute.margin(ballots, 3, 1, "scottish", (0,), most=3) == 3
    )


@pytest.mark.parametrize("changes", CHANGES)
def test_one_seat_under_the_scottish_tie_rule(changes, monkeypatch):
    skip_the_first_hunt(monkeypatch)
    for seed in range(60):
        ballots, size, _ = random_ballots(seed, sizes=(3, 4), rankings=(5, 10), pile=4)
        check_against_brute_force(ballots, size, 1, "scottish", changes)


def test_the_papers_elections(data, expected):
    slow = ("ACT2013", "Meath", "NT2013")  # bench/ has these
    rows = [row for row in expected("paper_margins") if not row["file"].startswith(slow)]
    assert len(rows) == 41
    for row in rows:
        result = margin.solve(margin.read(data / "paper" / row["file"]))
        assert (result.lower, result.upper) == (int(row["lower"]), int(row["upper"])), row["file"]


def test_a_sample_of_scottish_wards(data, expected):
    for row in expected("scotland_margins")[::23]:
        result = margin.solve(margin.read(data / "scotland" / row["file"]), rules=row["rules"])
        assert result.exact
        assert int(row["lower"]) <= result.upper <= int(row["upper"]), row


@pytest.mark.parametrize("solver", ["scip", "ortools"])
def test_a_cutoff_is_not_taken_for_an_optimum(data, solver):
    result = margin.solve(
        margin.read(data / "scotland" / "glasgow_2017_ward7.blt"), rules="wigm", solver=solver
    )
    assert (result.lower, result.upper) == (49, 49)


@pytest.mark.parametrize("method", ["families", "orders"])
def test_fixed_rounds_never_bound_above_a_manipulation_that_keeps_them(method, monkeypatch):
    skip_the_first_hunt(monkeypatch)
    raised = 0
    for seed in (*range(30), 67, 73):  # it is rare for a fixed round to stand in the way
        ballots, size, seats = random_ballots(seed, sizes=(4, 5), pile=5)
        election, rounds = election_of(ballots, size, seats), 1 + seed % 2
        result = margin.solve(election, method=method, R=rounds)
        assert result.assumptions
        assert not result.exact
        fixed = result.real.events[:rounds]
        for amount in range(min(result.lower, 3)):
            for winners, turns in brute.manipulations(
                ballots, size, seats, "inclusive-gregory", "rewrite", amount
            ):
                events = [(turn.who, bool(turn.reached)) for turn in turns[:rounds]]
                keeps = events == fixed or (
                    not any(s for _, s in fixed) and set(events) == set(fixed)
                )
                assert not keeps or winners == set(result.real.winners), seed
        raised += result.lower > margin.solve(election).lower
    assert raised


def test_a_mix_of_changes_never_needs_more_than_one_kind(visits_are_seconds):
    exact = 0
    for seed in range(20):
        election = election_of(*random_ballots(seed, sizes=(4, 6), rankings=(10, 20), pile=200))
        margins = {
            changes: margin.solve(election, rules="wigm", changes=changes, timeout=500)
            for changes in CHANGES
        }
        mixed = margins.pop("any")
        assert (mixed.upper if mixed.exact else mixed.lower) <= min(
            result.upper for result in margins.values()
        )
        exact += mixed.exact
    assert exact >= 18


@pytest.mark.parametrize("seats", range(7, 13))
def test_many_seats_against_brute_force(seats):
    rng, size = random.Random(seats), seats + 2
    ballots = {
        (c, *rng.sample([d for d in range(size) if d != c], 2)): 4 + 3 * c + rng.randint(0, 1)
        for c in range(size)
    }
    election, rules = election_of(ballots, size, seats), RULES[seats % 2]
    result = margin.solve(election, rules=rules, changes="remove", timeout=2)
    truth = brute.margin(
        ballots, size, seats, rules, result.real.winners, "remove", min(2, result.upper)
    )
    assert result.upper > 2 if truth is None else result.lower <= truth == result.upper
