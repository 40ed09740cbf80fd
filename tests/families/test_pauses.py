"""A pause is added only where every count has one, so a true changed count must have it."""

import random
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import margin
from margin.checker import pauses as checked
from margin.checker import steps
from margin.checker.count import count
from margin.checker.family import Family
from margin.checker.laws import law_of
from margin.checker.question import Invalid, Question
from margin.families import family as f
from margin.families import tuning
from margin.families.bounds.stages import evaluate
from margin.families.branches.pauses import Pauser
from margin.families.contest import make_contest
from tests import scenes
from tests.checker.forger import Forger
from tests.checker.test_rules import row_of
from tests.elections import SEEDS
from tests.families import test_tight
from tests.trace import LAWS


def find_at_any_budget(pauser, counted, find=Pauser.find):
    return find(pauser, counted._replace(lost=counted.lost + np.inf))


def with_gaps(rules, seeds):
    """True counts in which only the seatings and the goal are stages, and each gap's rounds."""
    for seed in seeds:
        scene = scenes.scene(seed, rules, sizes=(7, 9), rankings=(20, 60))
        for events, winners, target in test_tight.cases(scene):
            shown, gaps = [], [[]]
            for event in events:
                if event.kind == "seat" or event is events[-1]:
                    shown.append(event)
                    gaps.append([])
                else:
                    gaps[-1].append(frozenset(event.tallies))
            if any(len(rounds) > 1 for rounds in gaps[1:]):
                yield seed, scene, scenes.pretend(scene.real, winners), target, shown, gaps


def check_search(seeds):
    found = 0
    for seed, scene, real, target, shown, gaps in with_gaps("nsw-council", seeds):
        contest = make_contest(real, scene.changes, target)
        rows = [
            [*test_tight.statuses(event, len(contest.first)), bool(gap), event.who, kind]
            for event, gap in zip(shown, gaps, strict=False)
            for kind in [test_tight.KINDS[event.kind]]
        ]
        table, values = np.array(rows, np.int16), np.tile([0.0, f.UNCAPPED], (len(rows), 1))
        assert f.spread(table, contest.running)
        counted = evaluate(contest, table, values, 0, scene.amount)[1]
        for j, _, pauses in find_at_any_budget(Pauser(contest), counted):
            for row in pauses:
                assert set(np.flatnonzero(row[: f.GAP])) in gaps[j], seed
                found += 1
    return found


def check_checker(rules, seeds):
    """Offer every set that lies between the two ends of a gap."""
    seen = Counter()
    for seed, scene, real, target, shown, gaps in with_gaps(rules, seeds):
        question, rng = Question(real, scene.changes, target), scene.rng
        stages = tuple(row_of(event, bool(gap)) for event, gap in zip(shown, gaps, strict=False))
        family = Family(0, scene.amount, stages)
        forced = count(law_of(question), family, [])
        assert forced, seed
        j = rng.choice([j for j in range(1, len(gaps)) if len(gaps[j]) > 1])
        going = sorted(gaps[j][0] - set(shown[j].tallies))
        minor = frozenset(c for c in going if rng.random() < 0.2)
        for size in range(len(going) + 1):
            for gone in combinations(going, size):
                left = gaps[j][0] - set(gone)
                try:
                    checked.with_pauses(family, forced, steps.Pause(j, minor, (left,)))
                except Invalid:
                    seen["refused a true one"] += left in gaps[j]
                else:
                    assert left in gaps[j], seed
                    seen["accepted"] += 1
    return seen


@pytest.mark.parametrize("major", [0, 1, 3])
def test_the_search_adds_only_true_rounds(major, monkeypatch):
    monkeypatch.setattr(tuning, "MAJOR_IN_A_GAP", major)
    assert check_search(range(6 * SEEDS))


@pytest.mark.parametrize("rules", LAWS)
def test_the_checker_accepts_only_true_rounds(rules):
    seen = check_checker(rules, range(6 * SEEDS))
    assert seen["refused a true one"] and bool(seen["accepted"]) == (rules != "minneapolis")


def test_a_walk_that_forgets_the_changes_fails_that_test(monkeypatch):
    walk = checked.walk

    def real_order(tallied, minor, ahead):
        return {len(s.continuing): (s, r) for s, r in walk(tallied, minor, ahead)}.values()

    monkeypatch.setattr(checked, "walk", real_order)
    with pytest.raises(AssertionError):
        check_checker("nsw-council", range(200))


def test_no_lie_in_a_pause_is_accepted(monkeypatch):
    monkeypatch.setattr(tuning, "MAJOR_IN_A_GAP", 0)
    monkeypatch.setattr(tuning, "LEAST_SAVED", 0)
    monkeypatch.setattr(Pauser, "find", find_at_any_budget)
    monkeypatch.setattr("margin.prover.forward.MOST_GUESSES", 3)
    monkeypatch.setattr("margin.prover.forward.PATIENCE", 0)
    told = Counter()
    for seed in range(2 * SEEDS):
        scene = scenes.scene(seed, "nsw-council", sizes=(9, 9), rankings=(30, 50))
        asked = {"rules": "nsw-council", "changes": scene.changes, "timeout": 0.3}
        result = margin.solve(scene.real.election, **asked)
        question = Question(result.real, scene.changes, result.target)
        forger = Forger(
            question, result.upper + 1, random.Random(seed), most_lies=SEEDS, effort=SEEDS
        )
        assert forger.forge() is None, seed
        told += forger.told
    assert told["pause"], told
