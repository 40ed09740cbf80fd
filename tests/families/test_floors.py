"""The floors of parcels, made tight on true changed counts: in the search's programs, and in the
checker's leaves.
"""

import itertools
from collections import Counter

import numpy as np
import pytest

import margin
from margin.checker.count import count
from margin.checker.family import Family
from margin.checker.laws import floors as checked
from margin.checker.laws import law_of
from margin.checker.leaf import Leaf
from margin.checker.question import Question
from margin.families import family as f
from margin.families import tuning
from margin.families.bounds.stages import evaluate
from margin.families.contest import make_contest
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.mechanisms import credits
from margin.families.programs import tips
from margin.families.programs.assemble import LINEAR, Kind, assemble
from tests import scenes, statutes
from tests.checker import test_rules
from tests.elections import SEEDS, election_of
from tests.families import test_tight

RULES = "nsw-council"


def random_scene(seed):
    return scenes.scene(seed, RULES, amounts=(0, 1, 1, 2, 3, 12), rankings=(30, 90))


def tipped_cases(seeds, make=random_scene):
    for seed in seeds:
        scene = make(seed)
        for events, winners, target in test_tight.cases(scene):
            if sum(event.kind == "seat" for event in events[:-1]):
                yield seed, scene, events, scenes.pretend(scene.real, winners), target


def check_programs(seeds, tightened=tips.with_tips):
    seen = Counter()
    for seed, scene, events, real, target in tipped_cases(seeds):
        contest, amount = make_contest(real, scene.changes, target), scene.amount
        decided = {*real.winners, *(c for event in events for c in event.arrived)}
        table, transfer_values, shown = test_tight.family_of(
            events, decided, len(contest.first), scene.rng
        )
        assert f.spread(table, contest.running)
        counted = evaluate(contest, table, transfer_values, 0, amount + scene.rng.choice((0, 30)))[
            1
        ]
        counted = counted._replace(
            low=np.zeros_like(counted.low), high=counted.high + 2 * scene.true.quota
        )
        plain = assemble(contest, counted, Kind(LINEAR))
        # so all rows change
        broken = plain._replace(model=plain.model._replace(row_lower=plain.model.row_lower + 1e9))
        program = tightened(contest, counted, broken, plain.model.lower)
        without, tight = (
            test_tight.tight_bound(scene, counted, shown, either) for either in (plain, program)
        )
        assert tight <= amount + 1e-3, seed
        seen["tight by floors"] += without + 0.3 < tight > amount - 0.05
    return seen


def with_tips(tally, rng):
    return [["tips", *tally]]


def check_leaves(seeds, terms_for=with_tips, make=random_scene):
    seen = Counter()
    for seed, scene, events, real, target in tipped_cases(seeds, make):
        question, rng = Question(real, scene.changes, target), scene.rng
        rows, shown = test_rules.family_of(question, events, rng)
        forced = count(law_of(question), Family(0, scene.amount, rows), [])
        assert forced, seed
        conditions = [
            condition
            for condition in test_rules.implied(Leaf(forced, {}), shown, scene.true.quota)
            if condition.tallies
        ]
        for condition in rng.sample(conditions, min(8, len(conditions))):
            tallies = [(j, c, 1 if times > 0 else -1) for times, j, c, _ in condition.tallies]
            terms = [term for tally in tallies for term in terms_for(tally, rng)]
            priced = [
                (rng.choice((0, 2**27, 2**29, 2**30)), Leaf(forced, {}).condition(term))
                for term in terms
            ]
            assert not Leaf(forced, {}).closes([(2**30, condition), *priced]), seed
            nearly = 2**30, condition._replace(constant=condition.constant - question.one // 100)
            seen["tight by floors"] += Leaf(forced, {}).closes([nearly, *priced]) > Leaf(
                forced, {}
            ).closes([nearly])
    return seen


def check_credits(seeds):
    """Each transfer value starts with no limits, and the true one must stay in its range."""
    seen = Counter()
    for seed, scene, events, real, target in tipped_cases(seeds):
        contest, question = (
            make_contest(real, scene.changes, target),
            Question(real, scene.changes, target),
        )
        decided = {*real.winners, *(c for event in events for c in event.arrived)}
        table, transfer_values, shown = test_tight.family_of(
            events, decided, len(contest.first), scene.rng
        )
        transfer_values[:] = 0.0, f.UNCAPPED
        assert f.spread(table, contest.running)
        counted = evaluate(contest, table, transfer_values, 0, scene.amount)[1]
        before = transfer_values.copy()
        assert credits.narrow(contest, counted), seed
        ranges = [
            (event, *ends)
            for event, ends in zip(shown, transfer_values.tolist(), strict=True)
            if event.kind == "seat"
        ]
        rows, shown = test_rules.family_of(question, events, scene.rng)
        forced = count(
            law_of(question),
            Family(0, scene.amount, tuple(row._replace(transfer_value=None) for row in rows)),
            [],
        )
        assert forced, seed
        ranges += [
            (shown[j], *(end / question.one for end in ends))
            for j, ends in forced[-1].transfer_values.items()
        ]
        for event, low, high in ranges:
            assert low - 1e-12 <= min(1, event.transfer_value) <= high + 1e-12, seed
        moved = abs(transfer_values - before)[table[:, f.KIND] == f.SEAT] > 1e-6
        met = [
            (abs(low - event.transfer_value) < 1e-6, abs(high - event.transfer_value) < 1e-6)
            for event, low, high in ranges[: len(moved)]
        ]
        seen["tight by floors"] += bool((moved & met).any())
    return seen


@pytest.mark.parametrize("check", [check_credits, check_programs, check_leaves])
def test_no_floor_refuses_a_true_count(check):
    assert check(range(3 * SEEDS))["tight by floors"]


def test_floors_that_nothing_can_tip_fail_that_test(monkeypatch):
    find = tips.find_stakes

    def sure_loss(contest, counted):
        stakes, most = find(contest, counted)
        stakes[..., -1], stakes[..., :-1] = stakes.sum(axis=-1), 0.0
        return stakes, most

    monkeypatch.setattr(tips, "find_stakes", sure_loss)
    with pytest.raises(AssertionError):
        check_programs(range(200))


def test_bundles_that_part_a_true_parcel_fail_that_test(monkeypatch):
    monkeypatch.setattr(
        checked.Floors, "bundles_at", lambda _, tallied: np.arange(len(tallied.holder))
    )
    with pytest.raises(AssertionError):
        check_leaves(range(200))


def test_floors_narrow_a_range_from_both_ends_and_the_checker_follows(monkeypatch):
    monkeypatch.setattr("margin.families.tuning.MOST_FOR_FLOORS", 16)
    seen = Counter()
    for seed in range(SEEDS):
        scene = scenes.scene(seed, RULES, sizes=(6, 6), rankings=(60, 90))
        result = margin.solve(scene.real.election, rules=RULES, changes=scene.changes, check="on")
        with monkeypatch.context() as patch:
            patch.setattr(tuning, "LEAST_STAKE", np.inf)
            patch.setattr(credits, "MOST_CHANGES", -1)
            patch.setattr(PrimalHeuristic, "_annealed", lambda *_: None)
            without = margin.solve(
                scene.real.election, rules=RULES, changes=scene.changes, check="off"
            )
        assert result.searched == result.proved <= without.upper, seed
        seen.update(lower=result.lower > without.lower, upper=result.upper < without.upper)
    assert seen["lower"] and seen["upper"], seen


@pytest.mark.parametrize("seed", [201, 377, 379, 387])
def test_a_surplus_split_within_a_vote_gains_a_checked_ballot(monkeypatch, seed):
    monkeypatch.setattr(tuning, "MOST_FOR_FLOORS", 16)
    scene = scenes.scene(seed, RULES, sizes=(6, 6), rankings=(60, 90))
    fine = margin.solve(scene.real.election, rules=RULES, changes=scene.changes, check="on")
    monkeypatch.setattr(tuning, "NARROWEST_SURPLUS", np.inf)
    coarse = margin.solve(scene.real.election, rules=RULES, changes=scene.changes, check="off")
    assert coarse.lower < fine.proved == fine.searched <= coarse.upper


@pytest.mark.parametrize("changes", ["rewrite", "any"])
@pytest.mark.parametrize("first_votes", range(84, 101, 4))
def test_a_tie_goes_against_whoever_was_behind(first_votes, changes):
    """The first leads by 100 to 90 once the third has gone, and had `own` before.

    Five rewrites make them level.
    """
    ballots = {(0,): first_votes, (2, 0): 100 - first_votes, (1,): 86, (2, 1): 4}
    result = margin.solve(election_of(ballots, 3, 1), rules=RULES, changes=changes, check="on")
    # Taking them from the first one's own pile leaves them level a round before too, at best, if
    # they had 96.
    assert result.searched == result.proved == result.upper == (5 if first_votes <= 96 else 6)


@pytest.mark.parametrize("seats", [1, 2])
def test_ties_and_credits_against_brute_force(seats):
    """The first ends a little ahead, after the third's exclusion or, with two seats,
    their surplus.
    """
    spared = 0
    for first_votes, theirs, other in itertools.product((10, 12, 13, 14), (0, 1), (1, 2, 3)):
        ballots = +Counter({(0,): first_votes, (2, 0): theirs, (1,): 9, (2, 1): other, (2,): 1})
        if seats == 2:
            ballots.update({(2, 0): 4, (2, 1): 13})
        result = margin.solve(election_of(ballots, 3, seats), rules=RULES, check="on")
        truth = statutes.margin(ballots, 3, seats, RULES, result.real.winners, "rewrite", 2)
        assert result.proved == result.searched and (
            result.upper > 2 if truth is None else result.lower <= truth
        )
        first, second, _ = result.real.rounds[-1].units
        # though fewer make them level
        spared += result.lower == truth and 0 < abs(first - second) < 2 * truth - 1
    assert spared
