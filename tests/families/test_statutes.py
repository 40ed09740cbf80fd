"""Bounds under the four statutes, against a counter and a brute force that share no code with the
product.
"""

import random
from collections import Counter
from dataclasses import replace
from itertools import islice

import pytest

import margin
from margin.counting.rounds import count
from margin.counting.verify import check_result
from margin.families import method, tuning
from margin.families.family import Family
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.method import Families
from margin.laws import LAWS
from margin.search.method import Clock, Problem
from margin.settings import CHANGES, Settings
from margin.solvers import open_solver
from tests import statutes
from tests.elections import SEEDS, STRIDE, election_of, random_ballots, skip_the_first_hunt


def proves_none(real, changes, floor, cap, nodes=400, fixed_rounds=0):
    """Whether the search, with no witness to stop at, shows that no `floor` to `cap` changes alter
    the winners.
    """
    method = Families(
        Problem(real, Settings(rules=real.law.name, changes=changes, fixed_rounds=fixed_rounds)),
        open_solver("scip"),
    )
    stack = [(floor, Family.everything(floor, cap, len(real.election.candidates)).encode())]
    for _ in range(nodes):
        visit = method.visit(stack.pop(), cap, Clock(None))
        stack += [child for child in visit.children if child[0] <= floor]
        if any(bound <= floor for bound, _ in visit.unsettled):
            return False
        if not stack:
            return True
    return False


def with_pool(election, rules, seed):
    """Under Minneapolis's law, now and then the first candidate is the write-ins."""
    if rules == "minneapolis" and seed % 3 == 0 and len(election.candidates) > election.seats + 1:
        return replace(election, candidates=("Write-in", *election.candidates[1:])), (0,)
    return election, ()


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", [*statutes.STATUTES, *statutes.LAST_PARCEL])
def test_tiny_elections_against_brute_force(rules, changes):
    truths, most = set(), {"remove": 3, "add": 2}.get(changes, 1)
    for seed in range(SEEDS // 2):
        ballots, size, seats = random_ballots(seed, sizes=(3, 4), rankings=(4, 7), pile=6)
        election, pools = with_pool(election_of(ballots, size, seats), rules, seed)
        result = margin.solve(election, rules=rules, changes=changes, timeout=2)
        _, witness, _ = check_result(election, result.to_dict())
        changed = dict(election.changed(witness.removed, witness.added).rankings())
        assert any(
            won == set(witness.winners)
            for won, _, _ in statutes.counts(changed, size, seats, rules, pools)
        )
        truth = statutes.margin(
            ballots, size, seats, rules, result.real.winners, changes, most, pools
        )
        assert result.upper > most if truth is None else result.lower <= truth <= result.upper, seed
        truths.add(truth if truth == result.lower else None)
    assert truths - {None}


@pytest.mark.parametrize("rules", statutes.STATUTES)
def test_a_count_that_needs_no_change_is_never_ruled_out(rules, monkeypatch):
    """Pretend that others won.

    The real count is then a manipulation of size 0, which leaves a bound no slack.
    """
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    for seed in range(5 * SEEDS):
        rng = random.Random(seed)
        ballots, size, seats = random_ballots(
            seed, sizes=(4, 8), rankings=(6, 30), pile=rng.choice((6, 60, 6_000))
        )
        election, pools = with_pool(election_of(ballots, size, seats), rules, seed)
        real = count(election, LAWS[rules])
        winners = set(real.winners)
        for loser in sorted(set(range(size)) - winners - set(pools)):
            monkeypatch.setattr(tuning, "MINOR", rng.choice((0, 3, 10**4)))
            monkeypatch.setattr(tuning, "SEVERAL_SEATS", rng.choice((0, 5)))
            vars(real)["winners"] = tuple(sorted(winners - {rng.choice(sorted(winners))} | {loser}))
            assert not proves_none(real, rng.choice(CHANGES), 0, rng.randint(0, 2)), seed


@pytest.mark.parametrize("rules", statutes.STATUTES)
def test_a_real_manipulation_of_a_mid_size_election_is_never_ruled_out(
    rules, monkeypatch, visits_are_seconds
):
    """The search is run again at the size of a witness.

    Where that is near the lower bound, little is spare.
    """
    seen, tested = Counter(), 0
    for seed in range(SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % len(CHANGES)]
        ballots, size, _ = random_ballots(
            seed, sizes=(5, 8), rankings=(15, 40), pile=rng.choice((20, 300))
        )
        seats = rng.randint(2, size - 2)
        election, pools = with_pool(election_of(ballots, size, seats), rules, seed)
        # The bound covers ballots that are not formal too, and those make smaller witnesses.
        with monkeypatch.context() as patch:
            patch.setattr("margin.counting.witness.is_formal", lambda *_: True)
            result = margin.solve(election, rules=rules, changes=changes, timeout=100)
        changed = dict(election.changed(result.witness.removed, result.witness.added).rankings())
        counts = islice(statutes.counts(changed, size, seats, rules, pools), 50)
        seen.update(
            next(happened for won, _, happened in counts if won != set(result.real.winners))
        )
        with monkeypatch.context() as patch:
            patch.setattr(PrimalHeuristic, "near", lambda *_: None)
            patch.setattr(tuning, "MINOR", rng.choice((0, 1, 100)))
            assert not proves_none(result.real, changes, result.upper, result.upper), seed
        # A ledger can lose a vote at each transfer, and no bound comes nearer than that.
        tested += result.upper - result.lower <= (size if rules in ("senate", "nsw-council") else 2)
    assert tested > SEEDS / 4
    assert "rounding" in seen


def test_a_winner_whose_votes_came_from_write_ins_has_a_margin():
    ballots = {(0, 1): 30, (1,): 10, (2,): 25, (3, 2): 4}
    election, pools = with_pool(election_of(ballots, 4, 1), "minneapolis", 0)
    result = margin.solve(election, rules="minneapolis")
    assert pools and result.real.winners == (1,)
    assert (result.lower, result.upper) == (6, 6)


def beside_published_witnesses(data, expected):
    """Each bound with its witness's size. With few seats the search ends, so the two lie close."""
    rows = [row for row in expected("published_margins") if row["rules"] == "nsw-council"]
    assert len(rows) == 225
    elections = ((row, margin.read(data.parent / row["file"])) for row in rows[:: STRIDE // 2 + 1])
    for row, election in ((row, election) for row, election in elections if election.seats <= 3):
        upper = int(row["upper"])
        yield (
            margin.solve(election, rules=row["rules"], changes=row["changes"], timeout=60).lower,
            upper,
        )


def test_no_bound_is_above_a_published_witness(data, expected, visits_are_seconds):
    pairs = list(beside_published_witnesses(data, expected))
    assert all(lower <= upper for lower, upper in pairs), pairs
    assert sum(lower >= 0.95 * upper for lower, upper in pairs) > len(pairs) / 2, pairs


def test_a_search_that_is_too_sure_fails_that_test(data, expected, visits_are_seconds, monkeypatch):
    skip_the_first_hunt(monkeypatch)
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    evaluate = method.evaluate
    monkeypatch.setattr(
        method,
        "evaluate",
        lambda *given: (lambda bound, rest: (1.1 * bound, rest))(*evaluate(*given)),
    )
    assert any(lower > upper for lower, upper in beside_published_witnesses(data, expected))
