"""The audit's risk, by exact calculation on small populations; and the command."""

import csv
import hashlib
import json
import random
import statistics
from collections import defaultdict
from fractions import Fraction
from math import comb

import pytest

from margin.audit.risk import Audit
from margin.audit.sample import draw
from margin.audit.sizes import by_error_rate
from tests.conftest import CASES, ROOT

POPULATIONS = [
    (cards, bound) for cards in (7, 30, 120) for bound in (1, 2, 3, 7, 20) if 2 * bound <= cards
]


def chance_of_confirming(audit, bad, limit):
    """For someone who looks after every card, and stops the moment that it is confirmed."""
    going, confirmed = {0: Fraction(1)}, Fraction(0)
    for drawn in range(audit.cards):
        after = defaultdict(Fraction)
        for found, chance in going.items():
            share = Fraction(bad - found, audit.cards - drawn)
            after[found + 1] += chance * share
            after[found] += chance * (1 - share)
        stops = {
            found
            for found, chance in after.items()
            if chance and audit.risk(drawn + 1, found) <= limit
        }
        confirmed += sum(after[found] for found in stops)
        going = {found: chance for found, chance in after.items() if chance and found not in stops}
    return confirmed


@pytest.mark.parametrize("limit", [0.01, 0.05, 0.3])
def test_a_wrong_result_is_confirmed_no_more_often_than_the_limit(limit):
    chances = []
    for cards, bound in POPULATIONS:
        audit = Audit(cards, bound)
        chances += [chance_of_confirming(audit, bad, limit) for bad in (bound, bound + 1)]
        assert chance_of_confirming(audit, bound - 1, limit) == 1
    assert limit / 2 < max(chances) <= limit


@pytest.mark.parametrize("limit", [0.01, 0.05, 0.1])
def test_with_no_errors_the_sample_is_near_the_least_possible(limit):
    for cards, bound in [*POPULATIONS, (8_000, 64), (350_000, 5_000)]:
        least = next(
            n for n in range(cards + 1) if Fraction(comb(cards - bound, n), comb(cards, n)) <= limit
        )
        assert least <= Audit(cards, bound).sample(limit) <= 1.5 * least


def test_the_plan_agrees_with_simulated_audits():
    audit, rng = Audit(600, 24), random.Random(0)
    stops = [audit.sample(0.05, 0, k) for k in range(24)]
    for row in by_error_rate(audit, 0.05):
        ends = []
        for _ in range(2_000):
            bad = sorted(rng.sample(range(1, 601), round(600 * row["rate"])))
            ends.append(
                next(stop for k, stop in enumerate(stops) if k == len(bad) or bad[k] > stop)
            )
        assert row["mean"] == pytest.approx(statistics.mean(ends), rel=0.04)
        assert sorted(ends)[1_750] <= row["percentile_90"] <= sorted(ends)[1_850]


def test_a_larger_sample_extends_a_smaller_in_the_order_of_the_published_tickets():
    assert draw("123", 500, 40)[:10] == draw("123", 500, 10) != draw("124", 500, 10)
    assert sorted(draw("1", 30, 30)) == list(range(1, 31))
    seed = hashlib.sha256(b"123").hexdigest()

    def ticket(card):
        return f"{int(hashlib.sha256(f'{seed}{card}'.encode()).hexdigest(), 16):064d}"[::-1]

    assert draw("123", 500, 10) == sorted(range(1, 501), key=ticket)[:10]


@pytest.fixture
def result(cli, tmp_path):
    cli("solve", "--rules", "scottish", "--changes", "any", "--json", tmp_path / "r.json")
    return tmp_path / "r.json"


def test_a_whole_audit(result, cli, cli_json):
    plan = cli_json("audit", result, "--seed", "31415")
    size = plan["sample_size"]
    assert (len(set(plan["cards"])), plan["warnings"]) == (size, [])
    assert cli_json("audit", result, "--cards", 9_000)["sample_size"] > size
    assert cli_json("audit", result, "--checked", size, "--mismatches", 0)["confirmed"]
    assert not cli_json("audit", result, "--checked", size - 1, "--mismatches", 0)["confirmed"]
    again = cli_json("audit", result, "--seed", "31415", "--checked", size, "--mismatches", 1)
    assert (again["confirmed"], again["cards"][:size]) == (False, plan["cards"])
    assert (
        cli_json("audit", result, "--checked", len(again["cards"]), "--mismatches", 1)["risk"]
        <= 0.05
    )
    assert "full count" in cli("audit", result, "--checked", 500, "--mismatches", 400).stdout


def test_the_records_of_the_cards_to_pull(cli, tmp_path):
    path, result = CASES / "ess-name-with-id-a.csv", tmp_path / "r.json"
    cli("solve", path, "--seats", 2, "--json", result)
    done = cli("audit", result, "--seed", 7, "--file", path, "--cards", 22)
    assert "--changes any" in done.stdout
    paper = {row[0]: row[3] for row in csv.reader(path.read_text().splitlines())}
    rows = list(csv.DictReader((tmp_path / "r-cards.csv").read_text().splitlines()))
    assert len(rows) > 10
    for row in rows:
        first = row["ranking"].split(" > ")[0]
        assert (
            paper[row["id"]].startswith(first) and row["id"] == row["card"]
            if int(row["card"]) <= 19
            else not row["id"]
        )
    assert (
        cli("audit", result, "--seed", 7, "--file", CASES / "blt-zero-skip-a.blt").returncode == 2
    )


@pytest.mark.parametrize(
    ("change", "flags", "said"),
    [
        ({"lower": 0}, (), "is 0"),
        ({"assumptions": ["x"]}, (), "conditional"),
        ({"declared_winners": [1, 2, 3, 4]}, (), "declared"),
        ({"lower": "many"}, (), "not a whole result"),
        ({}, ("--cards", 7_999), "fewer cards than ballots"),
        (
            {"policies": {"blanks": {"action": "discard", "ballots": 50}}},
            ("--cards", 8_020),
            "8,050 records",
        ),
        ({}, ("--risk", 5), "between 0 and 1"),
        ({}, ("--checked", 5), "both"),
        ({}, ("--checked", 5, "--mismatches", 6), "--mismatches"),
        ({}, ("--seed", "abc"), "digits"),
    ],
)
def test_refusals(change, flags, said, result, cli):
    result.write_text(json.dumps(json.loads(result.read_text()) | change))
    done = cli("audit", result, *flags)
    assert (done.returncode, said in done.stderr) == (2, True)


def test_another_law_is_a_warning_and_only_the_lower_bound_counts(result, cli_json):
    before = cli_json("audit", result)["sample_size"]
    result.write_text(
        json.dumps(json.loads(result.read_text()) | {"election_rules": "senate", "upper": 5_000})
    )
    plan = cli_json("audit", result)
    assert (plan["sample_size"], "--rules senate" in plan["warnings"][0]) == (before, True)


def test_the_calculator_uses_what_was_proved_and_says_what_it_rests_on(result, cli, cli_json):
    result.write_text(json.dumps(json.loads(result.read_text()) | {"proved": 5}))
    assert cli_json("audit", result)["lower"] == 5
    assert "does not check" in cli("audit", result).stdout


@pytest.mark.parametrize(
    "change",
    [
        {"candidates": list("abcdefghij")},
        {"declared_winners": [1, 2, 3, 9]},
        {"proved": 70},
        {"election_rules": "scottish"},
        {"withdrawn": [4]},
        {"policies": {}},
        {"changes": "rewrite"},
        {"assumptions": ["x"]},
    ],
)
def test_verify_checks_every_field_that_is_relied_on(change, result, cli):
    assert cli("verify", ROOT / "margin" / "example.blt", result).returncode == 0
    result.write_text(json.dumps(json.loads(result.read_text()) | change))
    assert cli("verify", ROOT / "margin" / "example.blt", result).returncode == 1
