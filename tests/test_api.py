"""The Python calls give what their commands do."""

import json
import typing

import pyarrow.csv
import pytest

import margin
from margin.api.keywords import CouncilKeywords, SheetKeywords
from margin.audit import practice
from margin.settings import ALIASES, FIELDS
from tests.conftest import ROOT

PRACTICE = ROOT / "docs" / "practice"
TIMED = ("seconds", "history", "settings", "work")


def untimed(stored):
    return {key: value for key, value in json.loads(json.dumps(stored)).items() if key not in TIMED}


def test_type_checkers_see_every_keyword():
    assert {*typing.get_type_hints(CouncilKeywords), *typing.get_type_hints(SheetKeywords)} == {
        *FIELDS,
        *ALIASES,
    } - {"file"}


@pytest.mark.parametrize("call", ["count", "solve", "seats"])
def test_a_call_gives_its_commands_json_and_text(call, cli, cli_json, table_1):
    checked = {} if call == "count" else {"check": "auto"}
    answer = getattr(margin, call)(table_1, rules="scottish", **checked)
    assert untimed(answer.to_dict()) == untimed(cli_json(call, table_1, "--rules", "scottish"))
    assert (
        str(answer).split("\n")[:6]
        == cli(call, table_1, "--rules", "scottish").stdout.split("\n")[:6]
    )
    assert answer.to_table().num_rows and (
        call == "count" or answer.to_html().startswith("<!doctype")
    )


def test_winners_are_names_and_stay_text_in_a_notebook():
    election = margin.Election.from_rankings(
        [[1], [2]], [6, 3], seats=1, candidates=["<b>Ann", "Bob"]
    )
    result, counted = margin.solve(election), margin.count(election)
    assert (counted.winners, result.winners, result.new_winners) == (
        ["<b>Ann"],
        ["<b>Ann"],
        ["Bob"],
    )
    assert counted.rounds[0].tallies == counted.rounds[0]["tallies"] == [6, 3]
    assert margin.seats(election).margins[0].upper == result.upper
    assert "&lt;b&gt;Ann" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_a_table_in_memory_is_read_as_its_file_is():
    table, read = (
        pyarrow.csv.read_csv(PRACTICE / "records.csv"),
        margin.read(PRACTICE / "records.csv", 2),
    )
    assert margin.read(table, 2).digest == margin.read(table.to_pandas(), 2).digest == read.digest
    assert margin.verify(table, margin.solve(table, seats=2)).accepted
    for bad, message in ((table, "the table: .* --seats"), (7, "must be an Election")):
        with pytest.raises(margin.InputError, match=message):
            margin.count(bad)


def test_verify_takes_a_result_or_its_file(table_1, tmp_path, cli_json):
    path, proof = tmp_path / "r.json", tmp_path / "p"
    result = margin.solve(table_1, json=path, proof=proof)
    verdict = margin.verify(margin.read(table_1), result, proof)
    assert (verdict.accepted, verdict.reason, verdict.lower, verdict.upper) == (True, None, 2, 2)
    assert margin.verify(table_1, path, proof).to_dict() == cli_json(
        "verify", table_1, path, "--proof", proof
    )
    assert "different ballot file" in margin.verify(ROOT / "margin" / "example.blt", result).reason
    with pytest.raises(margin.InputError, match="rules has no part in verifying"):
        margin.verify(table_1, path, rules="wigm")


def test_a_sweep_takes_a_mapping(table_1, tmp_path):
    swept = margin.sweep(
        {"elections": [table_1], "grid": {"changes": ["add", "remove"]}}, output=tmp_path / "out"
    )
    assert (
        swept.to_table()["changes"].to_pylist() == ["add", "remove"]
        and "<table>" in swept.to_html()
    )
    assert swept.to_dict()["runs"][0]["upper"] == margin.solve(table_1, changes="add").upper


def test_each_seat_gets_a_proof_that_verifies_and_carries_an_audit(tmp_path):
    file, folder = PRACTICE / "records.csv", tmp_path / "proofs"
    table = margin.seats(file, seats=2, rules="scottish", changes="any", at_least=12, proof=folder)
    for entry in table.margins:
        paths = [folder / f"{entry.candidate}.{end}" for end in ("json", "proof")]
        assert margin.verify(file, *paths).lower == entry.lower == entry.proved
    safest = [entry for entry in table.margins if entry.won][-1]
    result, proof = (folder / f"{safest.candidate}.{end}" for end in ("json", "proof"))
    opened = margin.audit.open(
        tmp_path / "a", file=file, result=result, proof=proof, manifest=PRACTICE / "manifest.csv"
    )
    assert opened.covered == opened.to_dict()["covered"] == [safest.candidate]
    step = margin.audit.draw(tmp_path / "a", seed="31415926535897932384")
    while step.sheet:
        practice.read(PRACTICE / "paper.csv", tmp_path / step.sheet)
        step = margin.audit.judge(tmp_path / "a")
    assert step.confirmed and "Confirmed" in step.to_html()
