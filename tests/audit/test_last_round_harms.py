"""A last round's harms made tight on true counts, whose records differ from them by slips."""

import random
from collections import Counter
from dataclasses import replace

import pytest

import margin
from margin.audit.slips import misread
from margin.checker.last import harms
from margin.checker.last.price import weigh
from margin.checker.steps import Multiplier
from margin.counting.rounds import count
from margin.families.last.prices import WEIGHT
from margin.laws import LAWS
from tests import scenes
from tests.audit.conftest import SEED, fill
from tests.elections import SEEDS, election_of
from tests.families.test_last_round import check_endings, true_slack
from tests.trace import Trace

RULES = ("wigm", "scottish", "senate", "portland", "minneapolis")


class Slipped(Counter):
    """The papers, and the cards on which the records differ."""


def slipped_scene(seed, rules):
    scene = scenes.scene(4 * seed + 3, rules, amounts=(0,))
    papers, rng, election = Slipped(scene.changed), scene.rng, scene.real.election
    paper = rng.choices(*zip(*papers.items(), strict=True))[0]
    record = misread(replace(scene.real, law=LAWS["wigm"]), paper, rng)
    number = rng.choice((1, papers[paper])) * (len(papers) > 1)
    papers.cards = number, record, paper
    ballots = scene.changed - Counter({paper: number}) + Counter({record: number * bool(record)})
    records = election_of(ballots, len(election.candidates), election.seats)
    records = replace(
        election, choices=records.choices, starts=records.starts, counts=records.counts
    )
    real = count(records, LAWS[rules])
    return scene._replace(real=real, changes="any", amount=number, changed=papers)


def late_scene(seed, rules):
    """The paper passes by a winner whom its record, behind another loser, helps to elect."""
    rng, record, paper = random.Random(seed), (3, 0, 2), (4, 0, 2)
    papers = Slipped({(0,): 290, (1,): 250, (2,): 230, (3, 0, 1): 60, paper: 70})
    papers.cards = 20, record, paper
    real = count(
        election_of(papers - Counter({paper: 20}) + Counter({record: 20}), 5, 2), LAWS[rules]
    )
    true = Trace(papers, 5, 2, rules, set(), set(), rng.choice)
    return scenes.Scene(real, "any", 20, true, papers, rng)


def check_harms(scene, explorer, last_round, case, events, seen):
    names = explorer._pricer._conditions(
        last_round, explorer._subproblems.cast(last_round, scene.amount)
    )[0]
    number, record, paper = scene.changed.cards
    for chosen in ([name] for name in names), [scene.rng.choices(names, k=3)]:
        for some in chosen:
            terms = [Multiplier(name, (c,), WEIGHT // 4) for name, c in some]
            weighed = weigh(case.law, case.facts, scene.amount, terms)
            harm = harms.Harms(case.law, weighed).of(record, paper)
            slack = sum(true_slack(*name, last_round, events, scene.true.quota) for name in some)
            room = (weighed.real + number * harm) / (WEIGHT // 4) - slack
            assert room >= -1e-3
            seen["tight"] += 0 < harm < weighed.change and room < 1 + case.law.most_lost(number)


@pytest.mark.parametrize("rules", RULES)
def test_the_harms_make_up_what_the_records_lack(rules):
    assert check_endings(rules, range(3 * SEEDS), slipped_scene, check_harms)["tight"]
    if rules != "minneapolis":  # which defeats both losers at once
        assert check_endings(rules, range(SEEDS), late_scene, check_harms)["share"]


@pytest.mark.parametrize(
    ("forgotten", "make"), [({"waited": frozenset()}, late_scene), ({"sure": True}, slipped_scene)]
)
def test_routes_that_forget_when_a_ballot_comes_fail_that_test(forgotten, make, monkeypatch):
    route = harms.Harms._route
    monkeypatch.setattr(
        harms.Harms, "_route", lambda *given: (h._replace(**forgotten) for h in route(*given))
    )
    with pytest.raises(AssertionError):
        check_endings("wigm", range(400), make, check_harms)


@pytest.mark.parametrize(("first", "confirmed"), [("Ann", True), ("Bob", False)])
def test_an_audit_from_the_last_round(first, confirmed, tmp_path, monkeypatch):
    monkeypatch.setattr("margin.families.tuning.LEAST_CANDIDATES", 0)
    (ballots := tmp_path / "w.blt").write_text(
        '3 1\n200 1 2 0\n60 2 0\n40 3 2 0\n0\n"Ann"\n"Bob"\n"Cat"\n"W"\n'
    )
    files = {"result": tmp_path / "r.json", "proof": tmp_path / "proof"}
    margin.solve(ballots, rules="wigm", changes="any", json=files["result"], proof=files["proof"])
    margin.audit.open(folder := tmp_path / "audit", file=ballots, kind="comparison", **files)
    papers = [(first, "Cat")] * 200 + [("Bob",)] * 60 + [("Cat", "Bob")] * 40
    step = margin.audit.draw(folder, seed=SEED)
    while step.sheet:
        fill(
            folder / step.sheet,
            lambda row: {name: i for i, name in enumerate(papers[int(row["card"]) - 1], 1)},
        )
        step = margin.audit.judge(folder)
    assert step.confirmed == confirmed and "the votes for Ann are near enough" in step.nearest
