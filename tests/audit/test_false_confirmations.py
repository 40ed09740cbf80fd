"""Someone who controls the scanner, and not the paper, cannot have the wrong winners confirmed."""

import json
import shutil

import pytest

from margin.audit import folder as kept
from margin.audit.cards import Cards
from margin.audit.locating import SharedCard, check_records
from margin.formats.records import Card
from tests.audit.conftest import CAST, SEED, fill, reader, records_of, refused, rows_of, save
from tests.test_stored import STORED


def card(id="", batch="", place=0, number=1):
    return Card(id, (0,), number, (batch,) if batch else (), place)


@pytest.mark.parametrize(
    "other", ["007", "7.0", "7,0", "7e0", " 7", "#7", "\uff17", "0.7E+1", "7\u200b"]
)
def test_ids_that_lead_to_one_card_are_refused(other):
    with pytest.raises(SharedCard, match="duplicate ids"):
        check_records([card("7"), card(other)], has_manifest=True)


@pytest.mark.parametrize(
    "records",
    [
        [card("1", "Tray A", 1), card("2", "Tray A", 1)],
        [card("1", "Tray A", 1), card("2", "TRAY A", 1)],
        [card("1", "Tray A", 1), card("2", "Tray-\u0410", 1)],
        [card("1", "Box 1", 1), card("2", "box01", 1)],
        # the second may be the first's card, by its id
        [card("1", "Tray A", 1), card("2", "Tray A")],
        [card("1"), card()],  # and here by its number in the pile
        [card(batch="Tray A"), card(batch="Tray A")],
        [card("1", number=2)],
        [card(batch="Tray A", place=1, number=2)],
        [card("1234567890123456"), card("1234567890123457")],
        [card("1000"), card("1,000")],
    ],
)
def test_other_records_that_could_share_a_card_are_refused(records):
    with pytest.raises(SharedCard):
        check_records(records, has_manifest=False)


def test_records_that_a_reader_tells_apart_are_not():
    check_records(
        [card(id) for id in ("1-23", "12-3", "123", "A1", "B1", "10", "1", "1-0-1")],
        has_manifest=False,
    )
    check_records(
        [card("", batch, 1) for batch in ("Box I", "Box L", "Box 1", "Box 10")], has_manifest=False
    )


def scanned_twice():
    return [
        row | {"Batch": "Tray A", "Place": i % 100 + 1} for i, row in enumerate(records_of(CAST))
    ]


def test_a_tray_that_was_scanned_twice_opens_no_audit(town, cli):
    town.solve(scanned_twice())
    assert refused(cli(*town.opening("--cards", 200)), "duplicate places")


def test_an_old_folder_that_breaks_the_rule_says_so_and_loses_its_report(
    town, cli, cli_json, monkeypatch
):
    town.solve(scanned_twice())
    with monkeypatch.context() as patch:
        patch.setattr("margin.audit.cards.check_records", lambda *_: None)
        patch.setattr(kept, "VERSION", 1)
        cli(*town.opening())
        fill(
            town.folder / cli_json("audit", "draw", town.folder, "--seed", SEED)["sheet"],
            reader(CAST),
        )
        assert cli_json("audit", "judge", town.folder)["confirmed"]
    assert refused(cli("audit", "judge", town.folder), "can confirm nothing")
    assert not (town.folder / "report.html").exists()


def test_a_mark_for_someone_whom_the_records_lack_is_a_difference(drawn, cli, cli_json):
    fill(
        drawn.sheet,
        lambda row: reader(CAST)(row) | {"Dan": "3" * (int(row["id"]) < 110), "Notes": "torn"},
    )
    verdict = cli_json("audit", "judge", drawn.folder)
    assert verdict["mismatches"] == sum(bool(row["Dan"]) for row in rows_of(drawn.sheet)) > 10
    assert not verdict["confirmed"] and "marks for Dan" in verdict["warnings"][-1]
    save(drawn.sheet, [row | {"Dan": ""} for row in rows_of(drawn.sheet)])
    assert refused(cli("audit", "judge", drawn.folder), "entries have changed")


def test_words_in_an_added_column_are_not_passed_over(drawn, cli):
    fill(drawn.sheet, lambda row: reader(CAST)(row) | {"Other": "Dan first"})
    assert refused(cli("audit", "judge", drawn.folder), "'Other' is no box")
    assert not (drawn.folder / "round-1.json").exists()


def test_a_round_that_was_judged_without_such_marks_says_so(cli, tmp_path):
    folder = shutil.copytree(STORED / "audit-finished", tmp_path / "audit")
    save(folder / "round-1.csv", [row | {"Dan": 1} for row in rows_of(folder / "round-1.csv")])
    assert refused(cli("audit", "judge", folder), "judged without the marks under 'Dan'")


def test_a_card_that_nothing_locates_cannot_be_a_blank_one_shown_twice(town, cli, cli_json):
    assert "nothing says which they are" in cli(*town.opening("--cards", 400)).stdout
    cli("audit", "draw", town.folder, "--seed", SEED)
    fill(town.folder / "round-1.csv", lambda row: reader(CAST)(row) if row["id"] else {})
    assert not cli_json("audit", "judge", town.folder)["confirmed"]
    assert not Cards([card()], None, 400).unlocated  # there the pile's order leads to every card


def test_a_lax_risk_limit_is_pointed_out_everywhere(town, cli):
    assert "The risk limit is 90%" in cli(*town.opening("--risk", 0.9)).stdout
    cli("audit", "draw", town.folder, "--seed", SEED)
    fill(town.folder / "round-1.csv", reader(CAST))
    assert "The risk limit is 90%" in cli("audit", "judge", town.folder).stdout
    assert "The risk limit is 90%" in (town.folder / "report.html").read_text()
    assert "The risk limit is 90%" in cli("audit", town.result, "--risk", 0.9).stdout


def test_a_corrected_name_strands_no_audit(cli, cli_json, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "audit-finished", tmp_path / "audit")
    monkeypatch.setattr("margin.formats.box.clean", lambda name: name.replace("Ann", "Anne"))
    done = cli("audit", "judge", folder)
    assert "'Ann' is now read as 'Anne'" in done.stdout and "are confirmed" in done.stdout
    assert json.loads((folder / "audit.json").read_text())["commitment"] in done.stdout


def test_ballots_that_now_read_differently_are_not_called_an_edit(cli, tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "audit-finished", tmp_path / "audit")
    monkeypatch.setattr("margin.formats.box.pack", lambda ranking: ranking[0].to_bytes(2, "big"))
    done = cli("audit", "judge", folder)
    assert refused(done, "reads their ballots differently") and "changed since" not in done.stderr
    verified = cli(
        "verify", folder / "inputs/ballots/records.csv", folder / "inputs/result/result.json"
    )
    assert (verified.returncode, "now read differently" in verified.stdout) == (1, True)
