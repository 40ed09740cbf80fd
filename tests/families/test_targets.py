"""One seat at a time: against brute force, and made tight on true changed counts."""

import random
from collections import Counter

import pytest

import margin
from margin.counting.verify import check_result
from margin.settings import CHANGES
from tests import brute, scenes, statutes
from tests.checker import test_rules
from tests.elections import SEEDS, election_of
from tests.families import test_tight
from tests.trace import LAWS

MOST = 2  # changes that brute force tries


def tiny(rng):
    size = rng.randint(3, 5)
    ballots = Counter(
        {tuple(rng.sample(range(size), rng.randint(1, 3))): rng.randint(1, 4) for _ in range(6)}
    )
    return ballots, size, rng.randint(1, size - 2)


def asking(c, winners):
    return {"unseat" if c in winners else "elect": [c + 1]}


@pytest.mark.parametrize("rules", brute.RULES)
def test_each_candidates_margin_is_that_of_brute_force(rules):
    for seed in range(SEEDS):
        (ballots, size, seats), changes = tiny(random.Random(f"{seed}{rules}")), CHANGES[seed % 4]
        election = election_of(ballots, size, seats)
        whole = margin.solve(election, rules=rules, changes=changes)
        winners, least = set(whole.real.winners), {}
        for amount in reversed(range(MOST + 1)):
            for other, _ in brute.manipulations(ballots, size, seats, rules, changes, amount):
                least |= dict.fromkeys(other ^ winners, amount)
        found = [
            margin.solve(election, rules=rules, changes=changes, check="on", **asking(c, winners))
            for c in range(size)
        ]
        for c, result in enumerate(found):
            assert min(result.lower, MOST + 1) <= least.get(c, MOST + 1) <= result.upper, (seed, c)
            assert result.exact or rules == "scottish" or c not in least, (seed, c)
            assert result.proved == result.searched or rules == "scottish", (seed, c)
        for side in (True, False):
            on_side = [result for c, result in enumerate(found) if (c in winners) == side]
            assert min(r.lower for r in on_side) <= whole.upper and whole.lower <= min(
                r.upper for r in on_side
            ), seed


@pytest.mark.parametrize("rules", [*statutes.STATUTES, *statutes.LAST_PARCEL])
def test_each_candidates_bounds_enclose_brute_force(rules):
    for seed in range(SEEDS // 2):
        (ballots, size, seats), changes = tiny(random.Random(f"{seed}{rules}")), CHANGES[seed % 4]
        election = election_of(ballots, size, seats)
        winners = margin.solve(election, rules=rules, timeout=0).real.winners
        same = [won for won, _, _ in statutes.counts(ballots, size, seats, rules)]
        fewer = [
            won
            for ranking in (ballots if changes in ("remove", "any") else ())
            for won, _, _ in statutes.counts(+(ballots - Counter([ranking])), size, seats, rules)
        ]
        for c in range(size):
            result = margin.solve(
                election, rules=rules, changes=changes, timeout=0.2, **asking(c, winners)
            )
            _, witness, _ = check_result(election, result.to_dict())
            changed = dict(election.changed(witness.removed, witness.added).rankings())
            for amount, outcomes in ((0, same), (1, fewer)):
                assert result.lower <= amount or all(
                    (c in won) == (c in winners) for won in outcomes
                ), (seed, c)
            assert any(
                (c in won) != (c in winners)
                for won, _, _ in statutes.counts(changed, size, seats, rules)
            )


@pytest.mark.parametrize("rules", LAWS)
def test_a_changed_count_that_meets_a_target_is_never_cut_off(rules, monkeypatch):
    seen = test_tight.check_descents(rules, range(5 * SEEDS), monkeypatch, scenes.targets)
    assert seen["unseat"] and seen["elect"] and seen["loses"] and seen["gains"]


@pytest.mark.parametrize("rules", LAWS)
def test_programs_and_the_checker_admit_it_with_nothing_to_spare(rules):
    assert test_tight.check_programs(rules, range(SEEDS), scenes.targets)["tight"]
    assert test_rules.check_rules(rules, range(SEEDS), scenes.targets)["tight"]
