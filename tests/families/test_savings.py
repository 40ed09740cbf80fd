"""NSW's parcels that share a value, against true counts and against plain arithmetic."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import margin
from margin.checker.laws import sawtooth as checked
from margin.checker.question import Question
from margin.counting.rounds import count
from margin.families import tuning
from margin.families.mechanisms.sawtooth import find_savings
from margin.families.programs import savings
from margin.laws import LAWS
from tests import scenes
from tests.checker.forger import Forger
from tests.elections import SEEDS, election_of
from tests.families.test_floors import RULES, check_leaves, check_programs
from tests.trace import Trace


def with_savings(tally, rng):
    return [["saving", *tally, price] for price in rng.sample((100, 40, 12, 0), rng.randint(1, 2))]


def only_fractions(seed):
    """Two have nothing but a surplus, so a removal takes a whole vote only by tipping a floor."""
    rng = random.Random(seed)
    changed = Counter({(0, c): rng.randint(8, 40) for c in (1, 2)})
    changed[3,] = changed.total() // 3
    real = count(election_of(changed + Counter({(0, rng.choice((1, 2))): 1}), 4, 2), LAWS[RULES])
    true = Trace(changed, 4, 2, RULES, set(), set(), rng.choice)
    return scenes.Scene(real, "remove", 1, true, changed, rng)


def test_no_saving_refuses_a_true_count():
    assert check_programs(range(6 * SEEDS), savings.with_savings)["tight by floors"]
    assert check_leaves(range(3 * SEEDS), with_savings)["tight by floors"]
    assert check_leaves(range(6 * SEEDS), with_savings, only_fractions)["tight by floors"]


def test_savings_that_no_removal_can_undo_fail_that_test(monkeypatch):
    def free(*arguments):
        lines, removals = find_savings(*arguments)
        return lines, 0 * removals

    monkeypatch.setattr(savings, "find_savings", free)
    with pytest.raises(AssertionError):
        check_programs(range(400), savings.with_savings)
    monkeypatch.setattr(checked.Sawtooth, "loss_undone_by_removal", lambda *_: 0)
    with pytest.raises(AssertionError):
        check_leaves(range(400), with_savings, only_fractions)


@pytest.mark.parametrize("price", [100, 40, 12])
def test_the_worst_corner_bounds_every_value_and_every_change(price):
    met = Counter()
    for seed in range(3 * SEEDS):
        rng, cost = random.Random(seed), Fraction(price, 100)
        sizes, low = [rng.randint(1, 25) for _ in range(rng.randint(1, 3))], rng.randint(10, 90)
        high = low + rng.choice((0, 1, 9))
        ends = (end * checked.VOTE // 100 for end in (low, high))
        ranged = np.array(sizes), *ends
        most, least = (checked._worst(*ranged, sign, price) / checked.VOTE for sign in (-1, 1))
        for value in (Fraction(v, 300) for v in range(3 * low, 3 * high + 1)):
            each = cost * (1 - value)
            group = sum(max((n - r) * value % 1 - r * each for r in range(n + 1)) for n in sizes)
            bundle = sum(min((n + a) * value % 1 + a * each for a in range(12)) for n in sizes)
            assert group <= most and bundle >= least - 1e-12, seed
            met.update(group=group > most - 1e-3, bundle=1e-3 < bundle < least + 1e-3)
    assert met["group"] and met["bundle"]


def forged(seed):
    """A proof of too much, if the forger gets one from the savings of an honest proof.

    A step that closes is on no path to a failure, so it has to be borrowed.
    """
    scene = scenes.scene(seed, RULES, sizes=(4, 5), rankings=(20, 40))
    result = margin.solve(scene.real.election, rules=RULES, changes=scene.changes, timeout=0.3)
    question = Question(result.real, scene.changes, result.target)
    honest = result.lower and Forger(question, result.lower, scene.rng, most_lies=0).forge()
    inflated = [
        [
            "close",
            *terms,
            *([*term[:-1], 1_000 * term[-1]] for term in terms if term[0] == "saving"),
        ]
        for name, *terms in honest or ()
        if name == "close" and any(term[0] == "saving" for term in terms)
    ]
    if not inflated:
        return None
    return Forger(question, result.upper + 1, scene.rng, borrowed=inflated, most_lies=0).forge()


def test_no_lie_in_a_saving_is_accepted(monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_SAVED", 0)
    assert not any(map(forged, range(2 * SEEDS)))


def test_savings_that_nothing_limits_fail_that_test(monkeypatch):
    monkeypatch.setattr(tuning, "LEAST_SAVED", 0)
    monkeypatch.setattr(checked.Sawtooth, "_weight", lambda *_: 2**80)
    monkeypatch.setattr(checked.Sawtooth, "loss_undone_by_removal", lambda *_: 0)
    assert any(map(forged, range(400)))
