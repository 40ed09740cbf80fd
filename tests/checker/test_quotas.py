"""The checker's prices against true changed counts, with no search: no prices may rule out a goal
that is reached.
"""

import random
from collections import Counter

import pytest

import margin
from margin.checker.count import count
from margin.checker.family import Family, Goal, Stage
from margin.checker.laws import law_of
from margin.checker.parts import check
from margin.checker.question import Invalid, Question
from margin.checker.quotas.price import WHOLE, _Subproblem, rule_out
from margin.counting import rounds, target
from margin.laws import LAWS
from margin.settings import CHANGES
from tests import brute, scenes
from tests.checker.test_proofs import lines_of, packed, proof_of
from tests.checker.test_rules import family_of
from tests.elections import SEEDS, election_of, random_ballots
from tests.families import test_tight
from tests.families.test_prices import PRICED


def least_lead(subproblem, priced, seated, short, rng):
    """Each price in turn is set to the best of a few, so that the bound is about as tight as it can
    be.
    """
    lowest = (
        -WHOLE if subproblem.goal.kind == "exclude" and subproblem.tallied.law.exact_tallies else 0
    )
    prices = dict.fromkeys(priced, 0)
    for w in rng.sample(priced * 2, 2 * len(priced)):
        tries = (
            lowest,
            0,
            WHOLE,
            prices[w],
            rng.randint(lowest, WHOLE),
            rng.randint(lowest, WHOLE),
        )
        prices[w] = min(
            tries, key=lambda p: subproblem.greatest_lead(prices | {w: p}, seated, short)
        )
    return subproblem.greatest_lead(prices, seated, short), prices


def check_prices(rules, seeds):
    seen = Counter()
    for seed in seeds:
        scene = scenes.scene(seed, rules)
        found = [
            (events, winners)
            for events, winners, aimed_at in test_tight.cases(scene)
            if aimed_at == target.WHOLE
        ]
        for events, winners in (rng := scene.rng).sample(found, min(3, len(found))):
            question, last = (
                Question(scenes.pretend(scene.real, winners), scene.changes, target.WHOLE),
                events[-1],
            )
            families = [family_of(question, events, rng) for _ in range(rng.choice((1, 12)))]
            rows, shown = max(
                families,
                key=lambda family: sum(
                    len(row.undecided) for row in family[0] if row.kind == "seat"
                ),
            )
            known = rng.choice([0, *(j + 1 for j, row in enumerate(rows) if row.kind == "seat")])
            tallied = count(
                law_of(question),
                Family(rng.choice((0, scene.amount)), scene.amount, rows[:known]),
                [],
            )[-1]
            losers = frozenset(last.tallies) - question.targets
            if not losers:
                continue
            rival = last.who if last.kind == "quota" else min(losers, key=last.tallies.get)
            could = (
                (tallied.stage.continuing | tallied.stage.undecided) - question.targets - {rival}
            )
            undecided = frozenset(c for c in sorted(could) if rng.random() < 0.15)
            subproblem = _Subproblem(
                tallied, Goal(last.kind, last.who, losers - undecided, undecided), rival
            )
            arrived = {c for event in shown[:-1] for c in event.arrived} | last.waiting
            told = frozenset(
                c for c in sorted(tallied.stage.continuing & question.targets) if rng.random() < 0.6
            )
            priced = sorted(tallied.stage.present & question.targets - {last.who})
            short = told - arrived | {last.who} & question.targets
            lead, prices = least_lead(subproblem, priced, told & arrived, short, rng)
            true = last.tallies[rival] - (
                scene.true.quota if last.kind == "quota" else last.tallies[last.who]
            )
            assert lead >= true * question.one - 1, seed
            seen["tight by prices"] += lead < (true + 1) * question.one and any(prices.values())
            seen.update(
                waiting=bool(tallied.stage.waiting),
                undecided=bool(tallied.stage.undecided),
                later=bool(told & arrived),
            )
    return seen


@pytest.mark.parametrize("rules", PRICED)
def test_no_prices_put_a_lead_below_the_true_one(rules):
    seen = check_prices(rules, range(6 * SEEDS))
    assert len(seen) == 4 and all(seen.values()), seen


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", ["wigm", "inclusive-gregory", "scottish", "portland"])
def test_two_surpluses_feed_the_victim_and_an_undecided_pile_passes_one_by(rules, changes):
    """The changes do all that they can, so only the cut decimals and the moving quota continue
    between.
    """
    ballots = Counter(
        {(0, 1): 1_600, (4, 1): 1_100, (3, 4, 2): 200, (3,): 267, (1,): 133, (2,): 700}
    )
    changed = ballots + Counter({(2,): 8 * (changes != "remove"), (1,): -8 * (changes != "add")})
    real, true = (rounds.count(election_of(side, 5, 3), LAWS[rules]) for side in (ballots, changed))
    question, tallies = (
        Question(scenes.pretend(real, (0, 1, 4)), changes, target.WHOLE),
        true.rounds[-2].tallies,
    )
    goal, leads = Goal("exclude", 1, frozenset({2}), frozenset()), []
    for rows in (
        (),
        (Stage("seat", 0, True, frozenset({1, 2}), frozenset({3}), frozenset({0, 4})),),
    ):
        tallied = count(law_of(question), Family(0, 8, rows), [])[-1]
        prices = dict.fromkeys(tallied.stage.present & {0, 4}, -WHOLE)
        leads.append(
            _Subproblem(tallied, goal, 2).greatest_lead(prices, frozenset(), frozenset({1}))
            / question.one
        )
    assert tallies[2] - tallies[1] <= min(leads)
    assert changes in ("remove", "any") or leads[0] < tallies[2] - tallies[1] + (
        2.5 if rules == "portland" else 0.3
    )


@pytest.mark.parametrize("rules", ["wigm", "inclusive-gregory"])
def test_no_proof_with_prices_is_accepted_above_brute_force(rules, monkeypatch):
    monkeypatch.setattr("margin.families.tuning.SEVERAL_SEATS", 2)
    priced = 0
    for seed in range(3 * SEEDS):
        changes, (ballots, size, _) = (
            CHANGES[seed % 4],
            random_ballots(seed, sizes=(4, 4), rankings=(8, 12), pile=4),
        )
        real = rounds.count(election_of(ballots, size, 3), LAWS[rules])
        truth = brute.margin(
            ballots, size, 3, rules, real.winners, changes, 3 if changes == "remove" else 1
        )
        if truth is not None:
            proof = proof_of(real, changes, truth + 1, 0.5)
            assert check(Question(real, changes, target.WHOLE), proof) <= truth, seed
            priced += any(step[0] == "rule out" for step in lines_of(proof)[1:])
    assert priced


@pytest.fixture(scope="module")
def crowded():
    """Five of six win, and none starts with the quota."""
    rng = random.Random(1)
    ballots = Counter(tuple(rng.sample(range(6), 4)) for _ in range(150))
    ballots.update({(c, (c + 1) % 5): 30 + 3 * c for c in range(5)})
    result = margin.solve(election_of(ballots, 6, 5), rules="wigm")
    proof = proof_of(result.real, "rewrite", result.lower)
    return Question(result.real, "rewrite", target.WHOLE), result, proof


def test_a_proof_with_many_seats_uses_prices(crowded):
    question, result, proof = crowded
    assert check(question, proof) == result.upper
    assert any(step[0] == "rule out" for step in lines_of(proof)[1:])


def test_a_goal_is_dropped_only_once_it_is_ruled_out(crowded):
    question, _, proof = crowded
    head, *steps = lines_of(proof)
    with pytest.raises(Invalid, match="leaves out a way on"):
        check(question, packed(head, *(step for step in steps if step[0] != "rule out")))


@pytest.mark.parametrize(
    ("cases", "reason"),
    [
        ([], "leaves out a case"),
        ([[[1, WHOLE + 1]]], "out of range"),
        ([[[1, -1]]], "out of range"),
        ([[[5, 5]]], "no winner"),
        ([1, 1], "fate is known"),
        ([[]], "do not rule out"),
    ],
)
def test_false_prices_are_refused(crowded, cases, reason):
    tallied = count(law_of(crowded[0]), Family(0, 100), [])[-1]
    with pytest.raises(Invalid, match=reason):
        rule_out(
            tallied,
            Goal("quota", 5, frozenset({5}), frozenset()),
            5,
            [dict(case) if type(case) is list else case for case in cases],
        )
