"""A plan's claim, its forgeries, and the risk of the test that follows from it."""

import gzip
import json
import random
from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pytest

from bench.audit_risk import LAWS_WITH_PLANS, LIMIT, Climb, small_plan
from margin.audit.bets import Bet
from margin.checker.assertions import ASSERT, check_plan
from margin.checker.corners import Corners
from margin.checker.question import Invalid
from margin.prover.audit_plan import stored_plan
from tests.checker.forger import lies
from tests.elections import SEEDS

PLANS = [
    *((rules, False) for rules in LAWS_WITH_PLANS),
    *((rules, True) for rules in ("scottish", "senate", "minneapolis")),
]


def plans(rules, from_last_round, wanted):
    seeds = (random.Random(f"{rules}{seed}") for seed in range(8 * wanted))
    found = (small_plan(rules, rng, 1.0, from_last_round) for rng in seeds)
    with_assertions = (small for small in found if small and small.plan.assertions)
    return [small for _, small in zip(range(wanted), with_assertions, strict=False)]


@pytest.mark.parametrize(("rules", "from_last_round"), PLANS)
def test_wrong_winners_break_an_assertion_and_are_seldom_confirmed(rules, from_last_round):
    excesses, confirmed, audits = [], 0, 40
    for small in plans(rules, from_last_round, SEEDS // 3):
        climb = Climb(small.plan, random.Random(0))
        cards = climb.least_noticed(small.witness, 60)
        excesses.append(climb.excess(cards))
        confirmed += climb.confirmations(cards, audits)
    expected = LIMIT * audits * len(excesses)
    assert min(excesses) > -1e-9 and confirmed <= expected + 3 * expected**0.5


@pytest.mark.parametrize(("rules", "from_last_round"), PLANS)
def test_a_forged_plan_is_refused_or_still_catches_wrong_winners(rules, from_last_round):
    (small,), rng, outcomes = plans(rules, from_last_round, 1), random.Random(0), []
    question, loose, _ = small.plan
    cards = Climb(small.plan, rng).least_noticed(small.witness, 20)
    steps = [json.loads(line) for line in gzip.decompress(small.stored).splitlines()[1:]]
    asserting = [at for at, step in enumerate(steps) if step[0] == ASSERT]
    for _ in range(3 * SEEDS):
        at = rng.choice(rng.choice((asserting, range(len(steps)))))
        lie = rng.choice([*lies(steps[at], 5), ["open"], ["count"], ["close", *steps[at][1:]]])
        outcomes.append(False)
        with suppress(Invalid):
            forged = [*steps[:at], lie, *steps[at + 1 :]]
            plan = check_plan(question, stored_plan(question, loose, forged))
            assert Climb(plan, rng).excess(cards) > -1e-9, lie
            outcomes[-1] = True
    assert not all(outcomes)
    for forged in ([["open"]], steps[:-1], [*steps, steps[asserting[0]]], [steps[asserting[0]]]):
        with pytest.raises(Invalid):
            check_plan(question, stored_plan(question, loose, forged))


@pytest.mark.parametrize("harms", [(1.0, 1.0), (1.0, 0.5, 0.5), (1.0, 1.0, 0.3, -0.3), (0.1,) * 3])
@pytest.mark.parametrize("limit", [0.05, 0.3])
def test_over_every_order_of_drawing_a_true_need_is_rejected_within_the_limit(harms, limit):
    """The harms add up to the need exactly, so floating point has no room to spare."""
    cards, rejected, orders = 11, 0, 0
    for draws, shift in product(combinations(range(cards), len(harms)), range(len(harms))):
        bet, done = Bet.on(cards, sum(harms)), 0
        for draw, harm in zip(draws, harms[shift:] + harms[:shift], strict=True):
            bet, done = bet.after_harmless(draw - done).after(harm), draw + 1
        rejected, orders = rejected + (bet.after_harmless(cards - done).risk <= limit), orders + 1
    assert rejected <= limit * orders


def test_a_run_of_harmless_cards_is_worth_the_same_as_each_in_turn():
    singly = start = Bet.on(1_000, 40.5).after(0.7)
    for _ in range(90):
        singly = singly.after(0.0)
    assert singly.risk == pytest.approx(start.after_harmless(90).risk) and singly.risk < 1
    more = start.more(LIMIT)
    assert start.after_harmless(more).risk <= LIMIT < start.after_harmless(more - 1).risk
    assert Bet.on(10, 1.0).after(1.0).more(LIMIT) is None


def test_the_greatest_value_is_that_of_the_best_corner():
    rng, one = random.Random(0), 10**9
    for _ in range(200):
        ranges = {j: tuple(sorted(rng.sample(range(one), 2))) for j in range(4)}
        products = (tuple(sorted(rng.sample(range(4), rng.randint(0, 3)))) for _ in range(6))
        total = {names: rng.randint(-one, one) for names in products}
        best = max(
            sum(value * np.prod([corner[j] / one for j in names]) for names, value in total.items())
            for corner in product(*ranges.values())
        )
        assert best - 1e-3 <= Corners(ranges, one).greatest(total) <= best + 30
