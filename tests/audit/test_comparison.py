"""Whole comparison audits, and audits of a party's seats, through the commands."""

import json
import shutil

import pytest

import margin
from margin.audit import folder as kept
from tests.audit.conftest import CAST, SEED, fill, reader, records_of, refused

# Every tenth of Bob's papers has a later choice that its record lacks. No result depends on those.
SLIPPED = [("Bob", "Cat") if r == ("Bob",) and i % 10 == 0 else r for i, r in enumerate(CAST)]


def finish(town, cli_json, paper):
    sheet = cli_json("audit", "draw", town.folder, "--seed", SEED)["sheet"]
    while sheet:
        fill(town.folder / sheet, paper)
        sheet = (verdict := cli_json("audit", "judge", town.folder))["sheet"]
    return verdict


def test_harmless_errors_cost_a_comparison_audit_less(town, cli_json, tmp_path):
    cli_json(*town.opening("--kind", "mismatch"))
    by_mismatches = finish(town, cli_json, reader(SLIPPED))
    shutil.rmtree(town.folder)
    opened = cli_json(*town.opening("--kind", "comparison"))
    verdict = finish(town, cli_json, reader(SLIPPED))
    assert verdict["mismatches"] and verdict["checked"] < 0.7 * by_mismatches["checked"]
    assert (opened["kind"], verdict["kind"], verdict["advice"]) == ("comparison",) * 2 + (
        "confirmed",
    )
    assert "nearest to failing is that" in verdict["nearest"]
    assert verdict["nearest"] in (town.folder / "report.html").read_text()
    assert cli_json("audit", "judge", shutil.copytree(town.folder, tmp_path / "a" / "b")) == verdict


@pytest.mark.parametrize("paper", [reader([("Bob",)] * len(CAST)), lambda row: None])
def test_wrong_or_missing_papers_end_in_a_full_count(paper, town, cli_json):
    cli_json(*town.opening("--kind", "comparison"))
    assert finish(town, cli_json, paper)["advice"] == "full count"


@pytest.mark.parametrize(("rate", "kind"), [("0", "mismatch"), ("4%", "comparison")])
def test_the_rate_of_errors_chooses_the_kind_that_needs_fewer_cards(rate, kind, town, cli_json):
    opened = cli_json(*town.opening("--error-rate", rate))
    row = next(row for row in opened["forecast"] if row["rate"] == float(rate.strip("%")) / 100)
    assert opened["kind"] == kind and row[kind] == min(row["mismatch"], row["comparison"])


def test_the_commitment_covers_the_plan_and_judge_checks_it_again(town, cli, cli_json):
    cli_json(*town.opening("--kind", "comparison"))
    (town.folder / kept.PLAN).write_bytes(
        proof := (town.folder / "inputs/proof/proof").read_bytes()
    )
    assert refused(cli("audit", "draw", town.folder, "--seed", SEED), "has changed")
    stated = json.loads((town.folder / kept.STATEMENT).read_text())
    del stated["commitment"]
    stated["files"][kept.PLAN] = kept.digest(proof)
    kept.write_json(
        str(town.folder), kept.STATEMENT, stated | {"commitment": kept._commitment(stated)}
    )
    assert refused(cli("audit", "draw", town.folder, "--seed", SEED), "does not hold", 1)


def test_where_there_is_no_plan_the_mismatch_audit_is_offered(town, cli, cli_json):
    town.solve(records_of(CAST), "--rules", "meek")
    assert refused(cli(*town.opening("--kind", "comparison")), "--kind mismatch")
    opened = cli_json(*town.opening("--error-rate", "0.01"))
    assert opened["kind"] == "mismatch" and "no plan" in opened["warnings"][0]


@pytest.mark.parametrize("flags", [("--kind", "polling"), ("--error-rate", "1.5")])
def test_a_bad_kind_or_rate_is_refused(flags, town, cli):
    assert refused(cli(*town.opening(*flags)), flags[0])


def test_a_restricted_bound_carries_no_audit(town, cli):
    town.solve(records_of(CAST), "--type-column", "Batch", "--only", "b0")
    for command in (town.opening(), ("audit", town.result)):
        assert refused(cli(*command), "restricted changes")


@pytest.mark.parametrize("kind", ["mismatch", "comparison"])
@pytest.mark.parametrize("first", ["Ann", "Bob", "Cat"])
def test_an_audit_of_a_party_confirms_its_seats_and_no_winner(kind, first, tmp_path):
    (ballots := tmp_path / "w.blt").write_text(
        '3 1\n70 1 2 0\n10 2 1 0\n40 3 0\n0\n"Ann" "Red"\n"Bob" "Red"\n"Cat" "Blue"\n"W"\n'
    )
    files = {"result": tmp_path / "r.json", "proof": tmp_path / "proof"}
    margin.solve(
        ballots, changes="any", party_loses="Red", json=files["result"], proof=files["proof"]
    )
    opened = margin.audit.open(tmp_path / "audit", file=ballots, kind=kind, **files)
    assert not opened.covered and "Red won at least 1 seat(s)" in opened.to_text()
    papers = (
        [(first, "Bob" if first == "Ann" else "Ann")] * 70 + [("Bob", "Ann")] * 10 + [("Cat",)] * 40
    )
    sheet = margin.audit.draw(tmp_path / "audit", seed=SEED).sheet
    fill(
        tmp_path / sheet, lambda row: {n: i for i, n in enumerate(papers[int(row["card"]) - 1], 1)}
    )
    assert margin.audit.judge(tmp_path / "audit").confirmed == (first == "Ann")
