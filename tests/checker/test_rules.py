"""The checker's rules against true changed counts, under every law and option, with no search."""

from collections import Counter

import pytest

from margin.checker.count import count, decided
from margin.checker.extend import ways_on
from margin.checker.family import Family, Stage, peel, pin
from margin.checker.laws import law_of
from margin.checker.leaf import Leaf
from margin.checker.question import Invalid, Question
from margin.counting.target import WHOLE
from tests import scenes
from tests.elections import SEEDS
from tests.families import test_tight
from tests.trace import LAWS


def row_of(event, gap=False, vague=frozenset(), transfer_value=None):
    arrived = frozenset() if event.kind == "quota" else event.arrived
    continuing = frozenset(event.tallies) - arrived - event.waiting
    return Stage(
        event.kind,
        event.who,
        gap,
        continuing - vague,
        vague,
        arrived,
        event.waiting,
        transfer_value,
    )


def family_of(question, events, rng):
    vague, width, one = rng.choice((0, 0, 0.3, 0.8)), rng.choice((1e-9, 1e-3, 0.1, 2)), question.one
    rows, shown, gap = [], [], False
    for event in events:
        if event.kind != "seat" and event is not events[-1] and rng.random() < vague:
            gap = True
            continue
        had_quota = {c for earlier in (*shown, event) for c in earlier.arrived}
        loose = question.running - question.targets - had_quota - {event.who}
        undecided = (
            c
            for c in sorted(loose)
            if (rng.random() < vague / 2 if gap else rows and c in rows[-1].undecided)
        )
        transfer_value = None
        if event.kind == "seat":
            low, high = (
                int(one * (end + sign * width * rng.random())) + sign
                for end, sign in ((min(1, event.transfer_value), -1), (event.transfer_value, 1))
            )
            transfer_value = max(0, low), min(high, question.capped)
        rows.append(row_of(event, gap, frozenset(undecided), transfer_value))
        shown.append(event)
        gap = False
    return tuple(rows), shown


def implied(leaf, shown, quota):
    """Every condition that the checker allows, with its constant moved so that the true count meets
    it exactly.
    """
    people, rows = sorted(leaf.question.running), range(len(shown))
    terms = [
        [name, j, c]
        for name in ("quota", "short", "lowest", "largest", "leads")
        for j in rows
        for c in people
    ]
    terms += [[name, j] for name in ("keeps", "passes") for j in rows] + [
        ["droop", 1],
        ["droop", -1],
    ]
    terms += [["outlasts", len(shown) - 1, c, 0, d] for c in people for d in people]
    terms += [["tie", j, c, 10**4] for j in rows for c in people]
    for term in terms:
        try:
            condition = leaf.condition(term)
        except Invalid:
            continue
        if condition.tallies and not condition.tallies[0].kept:
            value = leaf.one * (
                condition.quota * quota
                + sum(times * shown[j].tallies[c] for times, j, c, _ in condition.tallies)
            )
            assert value + condition.constant >= -1, term
            condition = condition._replace(constant=-int(value) + 1)
        yield condition


def check_rules(rules, seeds, cases=test_tight.cases):
    seen = Counter()
    for seed in seeds:
        scene = scenes.scene(seed, rules)
        for events, winners, target in scene.rng.sample(
            found := list(cases(scene)), min(2, len(found))
        ):
            question = Question(scenes.pretend(scene.real, winners), scene.changes, target)
            rows, shown = family_of(question, events, rng := scene.rng)
            law, amount = law_of(question), scene.amount
            forced = count(law, Family(rng.choice((0, amount)), amount, rows), [])
            assert forced, seed
            for row, event in zip(decided(forced), shown, strict=False):
                assert row._replace(transfer_value=None).covers(row_of(event, row.gap)), seed
            conditions = list(implied(Leaf(forced, {}), shown, scene.true.quota))
            kept = [
                condition
                for condition in conditions
                if not condition.tallies or condition.tallies[0].kept
            ]
            for condition in conditions:  # each alone, and with what ties the transfer values down
                for others in ((), rng.sample(kept, len(kept) // 2), rng.sample(conditions, 2)):
                    weighted = [
                        (2**30, condition),
                        *((rng.randrange(2**30), other) for other in others),
                    ]
                    assert not Leaf(forced, {}).closes(weighted), seed
                seen["tight"] += Leaf(forced, {}).closes(
                    [(2**30, condition._replace(constant=condition.constant - question.one // 100))]
                )
            check_ways_on(law, amount, events, rng, seed)
            seen.update(scene.true.seen)
    return seen


def check_ways_on(law, amount, events, rng, seed):
    """From each seating, some way on must hold the next, or the goal."""
    question, rows, gap = law.question, (), False
    for event in events:
        if event.kind != "seat" and event is not events[-1]:
            gap = True
            continue
        tallied = count(law, Family(0, amount, rows), [])[-1]
        minor, ahead = (
            frozenset(
                c for c in sorted(tallied.stage.continuing - question.targets) if rng.random() < 0.3
            )
            for _ in "ab"
        )
        ways = ways_on(tallied, minor, ahead if len(law.ways_to_go) == 1 else None)
        assert any(
            way[-1].covers(row_of(event, way[-1].gap)) and way[-1].gap >= gap for way in ways
        ), seed
        rows, gap = (*rows, row_of(event, gap)), False


@pytest.mark.parametrize("rules", LAWS)
def test_no_rule_refuses_a_true_count(rules):
    seen = check_rules(rules, range(6 * SEEDS))
    assert seen["tight"] and test_tight.RARE.get(rules, {"an empty surplus"}) <= set(seen), seen


@pytest.mark.parametrize("rules", LAWS)
def test_peeling_and_pinning_keep_a_true_count(rules):
    tried = 0
    for seed in range(3 * SEEDS):
        scene = scenes.scene(seed, rules)
        for events, winners, _ in test_tight.cases(scene):
            going = [event for event in events[:-1] if event.kind != "seat"]
            if len(going) == len(events) - 1 > 0:
                question = Question(scenes.pretend(scene.real, winners), scene.changes, WHOLE)
                family, ways = (
                    Family(0, 0, (row_of(events[-1], True),)),
                    law_of(question).ways_to_go,
                )
                for event, children in (
                    (going[-1], peel(question, family, 0, ways)),
                    (going[0], pin(question, family, 0, going[0].who, ways)),
                ):
                    assert any(child.stages[0].covers(row_of(event, True)) for child in children), (
                        seed
                    )
                tried += 1
    assert tried
