"""The last round's bound made tight on true changed counts: the search's, and the checker's beside
it.
"""

import itertools
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import margin
from margin.checker.case import follow
from margin.checker.last import last_round as checked
from margin.checker.last.price import greatest_sum
from margin.checker.laws.senate import Steps
from margin.checker.question import Invalid, Question
from margin.checker.steps import Multiplier
from margin.counting.rounds import count
from margin.counting.target import WHOLE
from margin.families.contest import make_contest
from margin.families.last.explorer import OVER_HALF, Explorer, first_node
from margin.families.last.last_round import SEATED, SHARE, SHORT, UNKNOWN, Split
from margin.families.last.prices import WEIGHT
from margin.families.last.subproblems import Subproblems
from margin.laws.law import Credit
from margin.search import frontier
from margin.settings import CHANGES
from margin.solvers import open_solver
from tests import brute, scenes
from tests.elections import SEEDS, election_of, random_ballots
from tests.trace import LAWS

SOLVER = open_solver("scip")
RULES = [rules for rules in LAWS if margin.laws.LAWS[rules].credit is not Credit.BY_PARCEL]


def true_splits(last_round, events, rng):
    """Splits that apply, each with the child that holds the true count."""
    continuing, found = set(events[-1].tallies), []
    first_going = next(at for at, event in enumerate(events) if event.kind != "seat")
    if last_round.undecided:
        group = tuple(rng.sample(last_round.undecided, rng.randint(1, len(last_round.undecided))))
        found += [(Split("group", -1, group), bool(continuing & set(group)))] * 2
    for group in (group for group in last_round.continuing if group[1:]):
        some = group[: rng.randint(1, len(group) - 1)]
        found.append((Split("members", -1, some), not continuing & set(some)))
    for w in (w for w in last_round.winners if w.state != SHORT):
        arrived = next((at for at, event in enumerate(events) if w.who in event.arrived), None)
        transfer_value = next(
            (
                min(1, event.transfer_value)
                for event in events
                if (event.kind, event.who) == ("seat", w.who)
            ),
            0,
        )
        if w.state == UNKNOWN:
            found.append((Split("seated", w.who), arrived is None))
        if w.timing == UNKNOWN:
            found.append((Split("early", w.who), arrived is None or arrived > first_going))
        if (
            w.low
            < (mark := int(transfer_value * SHARE) + rng.choice((-200, 0, 0, 1, 1, 200)))
            < w.high
        ):
            found.append((Split("share", w.who, (mark,)), transfer_value * SHARE > mark))
        losers = sorted(set(events[0].tallies) - {winner.who for winner in last_round.winners})
        if w.state == SEATED:
            group = tuple(rng.sample(losers, rng.randint(1, min(2, len(losers)))))
            found.append(
                (Split("before", w.who, group), bool(set(group) & set(events[arrived].tallies)))
            )
    return found


def true_slack(name, c, last_round, events, quota):
    last = events[-1].tallies
    if name == "above":
        group = next((group for group in last_round.continuing if c in group), (c,))
        return (sum(last.get(d, 0) for d in group) if last.keys() & set(group) else quota) - last[
            last_round.victim
        ]
    if name == "late":
        return quota - next(event for event in events if event.kind != "seat").tallies[c]
    return quota - last[c] if c in last else 0


def check_ending(scene, explorer, last_round, case, events, seen):
    pricer, amount = explorer._pricer, scene.amount
    assert pricer.price(last_round, amount).bound <= amount
    with pytest.raises(Invalid):
        follow(case, ["count"])
    cast = explorer._subproblems.cast(last_round, amount)
    subproblem, (names, rows, quotas) = (
        explorer._subproblems.subproblem(last_round, cast),
        pricer._conditions(last_round, cast),
    )
    slacks = np.array(
        [float(true_slack(*name, last_round, events, scene.true.quota)) for name in names]
    )
    for chosen in (1, 1, 3, len(names)):
        weights = np.zeros(len(names))
        for place in scene.rng.choices(range(len(names)), k=chosen):
            weights[place] += WEIGHT // chosen
        terms = [
            Multiplier(name, (c,), int(weight))
            for (name, c), weight in zip(names, weights, strict=True)
        ]
        room = float(greatest_sum(case.law, case.facts, amount, terms)) - weights @ slacks
        assert room >= -1e-3
        seen["tight"] += room < WEIGHT * (0.01 + float(case.law.most_lost(amount)))
        prices, changes = weights @ rows / WEIGHT, pricer._plain_changes(last_round, cast)
        changes += (
            pricer._flat_changes(subproblem, last_round, cast, prices, changes)
            if pricer._flat
            else []
        )
        score = (
            prices @ pricer._best(subproblem, cast, prices).held
            + pricer.allowance(amount)
            - weights @ slacks / WEIGHT
        )
        assert pricer._bound(score, weights @ quotas / WEIGHT, prices, changes) <= amount


def check_endings(rules, seeds, make=scenes.scene, check=check_ending):
    seen = Counter()
    for seed in seeds:
        scene = make(seed, rules)
        for events, winners in list(scenes.goals(scene))[-2:]:
            real = scenes.pretend(scene.real, winners)
            explorer = Explorer(real, make_contest(real, scene.changes), SOLVER)
            case = checked.LastRound.everything(
                Question(real, scene.changes, WHOLE), 0, scene.amount
            )
            last_round = next(
                child
                for child in Split("victim").children(explorer.root(scene.amount))
                if child.victim == events[-1].who
            )
            case = next(
                child
                for child in follow(case, ["victim"])
                if child.facts.victim == last_round.victim
            )
            for step in itertools.count():
                splits = true_splits(last_round, events, scene.rng)
                if step % 4 == 3 or not splits or step == 24:
                    check(scene, explorer, last_round, case, events, seen)
                if not splits or step == 24:
                    break
                split, second = scene.rng.choice(splits)
                last_round = split.children(last_round)[int(second)]
                case = follow(case, [split.rule, *[split.who] * (split.who >= 0), *split.numbers])[
                    int(second)
                ]
                seen[split.rule] += 1
    return seen


@pytest.mark.parametrize("rules", RULES)
def test_no_prices_refuse_a_true_last_round(rules):
    seen = check_endings(rules, range(2 * SEEDS))
    assert all(
        seen[name] for name in ("tight", "group", "members", "seated", "early", "share", "before")
    ), seen


@pytest.mark.parametrize("rules", RULES)
def test_nor_do_they_where_a_group_is_too_large_to_end_a_ballot(rules, monkeypatch):
    """Naming its first member over and over makes any group look that large."""
    cast = Subproblems.cast

    def swollen(*given):
        roles = cast(*given)
        return roles._replace(
            members=np.where(roles.members < 0, roles.members[:, :1], roles.members)
        )

    monkeypatch.setattr(Subproblems, "cast", swollen)
    assert check_endings(rules, range(2 * SEEDS))["members"]


@pytest.mark.parametrize("rules", RULES)
def test_a_late_winner_passes_on_nearly_half_and_no_more(rules):
    """The first is a vote short of the quota, and gets all of the lowest's, who has nearly as many.

    Where only those that can move take a share, each of them takes more.
    """
    ballots = {(0,): 9_999, (3, 0, 1): 9_996, (1,): 9_998, (2,): 9_998}
    real = count(election_of(ballots, 4, 3), margin.laws.LAWS[rules])
    case = checked.LastRound.everything(Question(real, "rewrite", WHOLE), 0, 0)
    case = follow(case, ["early", 0])[1]
    explorer = Explorer(real, make_contest(real, "rewrite"), SOLVER)
    last_round = Split("early", 0).children(explorer.root(0))[1]
    for mark, too_much in ((SHARE * 9_997 // 19_995, False), (OVER_HALF, True)):
        closes = too_much and rules not in ("inclusive-gregory", "minneapolis")
        with nullcontext() if closes else pytest.raises(Invalid):
            follow(follow(case, ["share", 0, mark])[1], ["count"])
        assert explorer._limits_late_surpluses(0) or not closes
        above = Split("share", 0, (mark,)).children(last_round)[1]
        assert explorer.examine(above, 0, 0)[0].bound > 0 or not closes


def test_a_fraction_may_miss_a_winner_whom_its_holders_whole_papers_elect(monkeypatch):
    """The second has the quota after the first step of the fifth's exclusion. The first's papers
    that lay with the fifth then pass them by, and put the fourth ahead of the third.
    """
    ballots = {(0, 4, 1, 3): 800, (0, 1, 2): 800, (4, 1): 60, (1,): 650, (2,): 700, (3,): 500}
    real = count(election_of(ballots | {(5,): 489}, 6, 3), margin.laws.LAWS["senate"])
    assert real.winners == (0, 1, 3)
    real = scenes.pretend(real, {0, 1, 2})
    explorer = Explorer(real, make_contest(real, "rewrite"), SOLVER)
    case = checked.LastRound.everything(Question(real, "rewrite", WHOLE), 0, 0)
    last_round = explorer.root(0)
    for split, child in (
        (Split("victim"), 1),
        (Split("group", -1, (3,)), 1),
        (Split("group", -1, (4, 5)), 0),
        (Split("seated", 1), 0),
        (Split("before", 1, (4,)), 0),
        (Split("share", 0, (1_540,)), 0),
        (Split("share", 1, (40,)), 0),
    ):
        last_round = split.children(last_round)[child]
        case = follow(case, [split.rule, *[split.who] * (split.who >= 0), *split.numbers])[child]
    lead = [Multiplier("above", (3,), WEIGHT)]
    assert (
        explorer._pricer.price(last_round, 0).bound
        <= 0
        <= greatest_sum(case.law, case.facts, 0, lead)
    )
    monkeypatch.setattr(Steps, "excludes_at_once", True)
    assert greatest_sum(case.law, case.facts, 0, lead) < 0


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
def test_some_ending_survives_at_the_margin_that_brute_force_finds(rules, changes):
    tight = 0
    for seed in range(2 * SEEDS):
        ballots, size, seats = random_ballots(seed, sizes=(3, 4), rankings=(3, 5))
        real = count(election_of(ballots, size, seats), margin.laws.LAWS[rules])
        if truth := brute.margin(ballots, size, seats, rules, real.winners, changes, most=2):
            explorer = Explorer(real, make_contest(real, changes), SOLVER)
            assert survives(explorer, first_node(real), truth), seed
            tight += not survives(explorer, first_node(real), truth - 1)
    assert tight


def survives(explorer, item, budget):
    visit = explorer.visit(item, budget)
    return bool(visit.unsettled) or any(
        survives(explorer, child, budget) for child in visit.children
    )


@pytest.mark.parametrize("rules", ["wigm", "senate"])
def test_the_second_cover_can_give_the_bound_and_its_proof(rules, monkeypatch):
    monkeypatch.setattr("margin.families.tuning.LEAST_CANDIDATES", 0)
    monkeypatch.setattr("margin.families.tuning.LEAST_SHARE", 0)
    monkeypatch.setattr(frontier, "HEAD_START", 0.0)
    monkeypatch.setattr(frontier.Frontier, "_turn", lambda self, cover: -cover)
    monkeypatch.setattr(
        frontier.Frontier,
        "_live",
        lambda self: [1] if self._state.work["nodes"] < 30 and self._heaps[1] else [],
    )
    led = 0
    for seed in range(4):
        scene = scenes.scene(seed, rules)
        election = replace(scene.real.election, counts=100 * scene.real.election.counts)
        result = margin.solve(election, rules=rules, changes=scene.changes, check="on", batch=1)
        if result.work.get("cover"):
            assert 0 < result.searched <= result.proved
            led += 1
    assert led
