"""Steps bounded together, and ties followed back, against true changed counts."""

import random
from collections import Counter
from contextlib import suppress
from itertools import product

import numpy as np
import pytest

import margin
from margin.checker.meek.paths import MOST_WEIGHT, ONE, UNCAPPED, Exclusion, Path
from margin.checker.question import Invalid, Question
from margin.checker.steps import Multiplier, read_step
from margin.counting.rounds import count
from margin.counting.target import WHOLE, Target
from margin.laws import LAWS
from margin.meek.program import Programs, side_of
from margin.meek.tallies import Settler
from margin.settings import CHANGES
from margin.solvers import open_solver
from tests import scenes
from tests.elections import SEEDS, election_of
from tests.meek import opavote
from tests.meek.test_meek import RULES, ballots_of, only_just
from tests.proving import prove

SOLVER = open_solver("scip")


def planted(seed, rules, pile):
    """A changed count that excludes someone only just, the real count, and the change's kind and
    size.
    """
    size, changes = (rng := random.Random(seed)).randint(4, 6), CHANGES[seed % 4]
    seats, amount = rng.randint(1, size - 2), rng.choice((0, 1, 3, 12) if pile > 9 else (0, 1, 2))
    changed = only_just(ballots_of(rng, size, 25, pile), size, seats, rules)
    true = count(election_of(changed, size, seats), LAWS[rules])
    going = [c for round_ in true.rounds for c in round_.excluded]
    if not going or len(true.winners) < seats:
        return None
    undone = scenes.undone(
        changed, changes, amount, rng.choice(((going[-1],), (going[-1], *true.winners))), rng
    )
    return true, count(election_of(undone, size, seats), LAWS[rules]), changes, amount, rng


def follow(path, line):
    """These paths end at any exclusion of a true count, so they need not be goals of their
    question.
    """
    return path.apply(read_step(path.question, line))


def stages_of(true):
    """Its lone exclusions, the last first."""
    lone = [round_ for round_ in true.rounds if len(round_.excluded) == 1]
    return [
        Exclusion(frozenset(np.flatnonzero(one.keeps).tolist()), *one.excluded)
        for one in reversed(lone)
    ]


def limited(path, real, keeps, seen):
    """Whatever limits the checker takes must hold the true factors.

    It is offered ones that are too narrow first.
    """
    stage, most = path.stages[-1], path.sizes[1]
    for shifts in ((-0.3 * most, most + 0.2), (-most - 0.2, 0.3 * most), (-most - 0.2, most + 0.2)):
        low, high = (real.shifted(*stage[:2], shift) * ONE for shift in shifts)
        listed = [
            [w, int(low[w]), int(high[w]) + 1] for w in sorted(stage.continuing) if low[w] < ONE
        ]
        with suppress(Invalid):
            (path,) = follow(path, ["limit", *listed])
            for w in stage.continuing:
                least, greatest = path.stages[-1].ranges.get(w, (ONE, ONE))
                assert least <= keeps[w] * ONE <= greatest
            return path
        seen["refused"] += 1
    return None


def narrowed(path, j, keeps, rng):
    for w, (low, high) in path.stages[j].ranges.items():
        at, width = keeps[w] * ONE, rng.choice((2, 2, 300, 30_000))
        if marks := sorted(
            {
                mark
                for mark in (int(at) - width, int(at) + width, ONE)
                if low < mark < min(high, UNCAPPED)
            }
        ):
            parts = follow(path, ["keep", j, w, *marks])
            path = [part for part in parts if part.stages[j].ranges[w][0] <= at][-1]
    return path


@pytest.mark.parametrize("rules", RULES)
def test_no_multipliers_put_a_sum_below_the_true_one(rules):
    seen = Counter()
    for seed in range(4 * SEEDS):
        if not (scene := planted(seed, rules, 400)):
            continue
        true, real, changes, amount, rng = scene
        question, settled = Question(real, changes, WHOLE), []
        path = Path(question, (0, amount), (), ())
        for stage in stages_of(true)[:3]:
            settled_tallies = Settler(true.election).tallies(*stage[:2])
            if longer := limited(
                path._replace(stages=(*path.stages, stage)),
                Settler(real.election),
                settled_tallies.keeps,
                seen,
            ):
                path, settled = (
                    narrowed(longer, len(settled), settled_tallies.keeps, rng),
                    [*settled, settled_tallies],
                )
        if not settled:
            continue
        sides = [side_of(question, stage, amount) for stage in path.stages]
        values = np.concatenate(
            [
                s.rows[:, :-1] @ tallies.votes + s.constants
                for s, tallies in zip(sides, settled, strict=True)
            ]
        )
        assert values.min() > -1e-5, seed
        names = [[j, *name] for j, side in enumerate(sides) for name in side.names]
        # The best multipliers once the true count meets every condition with nothing to spare.
        edges = np.cumsum([len(side.rows) for side in sides])[:-1]
        tight = [
            s._replace(constants=s.constants - part - 1)
            for s, part in zip(sides, np.split(values, edges), strict=True)
        ]
        best = (
            [np.concatenate(solved.weights)]
            if (solved := Programs(SOLVER).solve(path, tight))
            else []
        )
        for weights in (
            *best,
            *np.eye(len(names)),
            np.array([rng.random() for _ in names]) / len(names),
        ):
            shares, scale = true.election.seats + 1, MOST_WEIGHT // 100
            whole = [int(scale * weight) for weight in weights]
            bound = path._greatest_sum(
                [
                    Multiplier(name, (j, c), weight)
                    for (j, name, c), weight in zip(names, whole, strict=True)
                ]
            )
            spare = (bound / shares - values @ whole) / scale
            assert spare > -1e-5, seed
            seen["tight"] += (
                bool(amount) and spare < 0.01 and any(tallies.capped for tallies in settled)
            )
        seen["several"] += len(settled) > 1
    assert min(seen["tight"], seen["several"], seen["refused"]) > 0, seen


@pytest.mark.parametrize("pile", [3, 400], ids=["ties", "fractions"])
@pytest.mark.parametrize("rules", RULES)
def test_a_planted_change_is_never_proved_too_small(rules, pile):
    tried = 0
    for seed in range(2 * SEEDS):
        if scene := planted(seed, rules, pile):
            true, real, changes, amount, rng = scene
            victim = [c for round_ in true.rounds for c in round_.excluded][-1]
            for target in (Target(unseat=(victim,)), Target(elect=(rng.choice(true.winners),))):
                assert (
                    prove(Question(real, changes, target), amount + 1, amount, 5).lower <= amount
                ), seed
                tried += 1
    assert tried


FED = Counter({(0, 1): 900, (0, 2): 100, (1,): 150})  # the third has only what the first passes on


def path_of(changes, most, *stages):
    return Path(
        Question(count(election_of(FED, 3, 2), LAWS["meek"]), changes, WHOLE), (0, most), (), stages
    )


@pytest.mark.parametrize(("changes", "change"), [("add", {(0,): 50}), ("remove", {(0, 1): -50})])
def test_limits_hold_a_factor_that_all_the_changes_move(changes, change):
    seen, stage = Counter(), Exclusion(frozenset(range(3)), 2)
    keeps = Settler(election_of(FED + Counter(change), 3, 2)).tallies(*stage[:2]).keeps
    assert (
        limited(path_of(changes, 50, stage), Settler(election_of(FED, 3, 2)), keeps, seen)
        and seen["refused"] == 2
    )


def test_a_removed_ballot_is_taken_at_its_own_worst_corner():
    """The rival gains most at the least factor, and that is where removing the victim's ballots
    hurts them most.
    """
    stage = Exclusion(frozenset(range(3)), 2, {0: (ONE // 2, ONE - 1)})
    lead = path_of("remove", 50, stage)._greatest_sum([Multiplier("above", (0, 1), ONE)]) / (
        3 * ONE
    )
    assert 0 <= lead - (150 + 900 / 2 - 50 / 2) < 0.01


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (["weigh", [0, "quota", 0, 1]], "does not imply"),
        (["weigh", [0, "above", 2, 1]], "no rival"),
        (["weigh", [0, "above", 1, -1]], "out of range"),
        (["weigh", [0, "above", 1, MOST_WEIGHT]], "out of range"),
        (["keep", 0, 0, 5], "outside its range"),
        (["after"], "does not apply"),
    ],
)
def test_false_steps_are_refused(step, reason):
    with pytest.raises(Invalid, match=reason):
        follow(
            path_of("any", 5, Exclusion(frozenset(range(3)), 2, {0: (ONE // 2, UNCAPPED)})), step
        )


def test_two_steps_that_need_different_ballots_cost_more_than_either():
    """The last must overtake one rival, and then with their help another. Each leads by about 62,
    and a rewrite closes two votes of one lead but only one of the other.
    """
    ballots = {
        (0, 1): 300,
        (0, 2): 310,
        (0, 3): 305,
        (1, 3): 300,
        (2, 1): 200,
        (2,): 160,
        (3,): 560,
    }
    result = margin.solve(election_of(ballots, 4, 2), rules="meek", check="on")
    assert result.searched == result.proved == result.upper == 42


@pytest.mark.parametrize("changes", ["rewrite", "remove"])
def test_ties_against_brute_force(changes):
    """The first ends a little ahead of the second, after one exclusion or a run of two."""
    spared = 0
    piles = (
        {(2, 1): 1},
        {(2, 0): 1, (2, 1): 1},
        {(2, 1): 2, (3, 1): 1},
        {(2, 0): 1, (3, 0): 1, (2, 3, 1): 2},
    )
    for first_votes, small in product((8, 9, 10, 11), piles):
        ballots = Counter({(0,): first_votes, (1,): 6}) + Counter(small)
        result = margin.solve(election_of(ballots, 4, 1), rules="meek", changes=changes, check="on")
        most = 1 if changes == "rewrite" else 3
        truth = min(
            opavote.fates(ballots, 4, 1, False, result.real.winners, changes, most).values(),
            default=most + 1,
        )
        assert (
            result.proved == result.searched
            and min(result.lower, most + 1) <= truth <= result.upper
        )
        question = Question(result.real, changes, WHOLE)
        assert prove(question, result.upper + 1, result.upper, 5).lower <= result.upper
        lead = (
            first_votes
            - 6
            + sum(number * (1 - 2 * ranking[-1]) for ranking, number in small.items())
        )
        spared += 0 < lead == (result.lower - 1) * (2 if changes == "rewrite" else 1)
    assert spared
