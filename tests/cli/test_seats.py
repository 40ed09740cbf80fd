"""One seat at a time, and the table of all, as a user meets them."""

import json

import pytest

from margin.audit import practice
from margin.formats import blt
from tests.conftest import ROOT
from tests.elections import election_of

PRACTICE = ROOT / "docs" / "practice"
SEED = "31415926535897932384"


@pytest.mark.parametrize("rules", ["wigm", "meek"])
def test_the_table_agrees_with_each_search_and_with_the_election(cli_json, table_1, rules):
    table, whole = (cli_json(command, table_1, "--rules", rules) for command in ("seats", "solve"))
    assert "lower" not in table and whole["target"] is None
    margins = table["margins"]
    assert sorted(entry["candidate"] for entry in margins) == [1, 2, 3, 4]
    assert [entry["upper"] for entry in margins] == sorted(entry["upper"] for entry in margins)
    for entry in margins:
        key = "unseat" if entry["won"] else "elect"
        alone = cli_json("solve", table_1, "--rules", rules, f"--{key}", entry["candidate"])
        assert alone["target"] == {key: [entry["candidate"]]}
        assert (
            alone["lower"] <= entry["lower"] == entry["proved"] <= entry["upper"] <= alone["upper"]
        )
        assert (entry["candidate"] in entry["witness"]["winners"]) != entry["won"]
    for won in (True, False):
        assert min(entry["upper"] for entry in margins if entry["won"] == won) == whole["upper"]
    assert (
        cli_json("solve", table_1, "--rules", rules, "--unseat", "1,3")["upper"] == whole["upper"]
    )


def test_the_table_says_which_seats_are_in_reach_and_has_a_page(cli, table_1, tmp_path):
    done = cli("seats", table_1, "--at-least", 3, "--html", tmp_path / "seats.html")
    assert (
        "Fewer than 3 ballots could unseat c3." in done.stdout
        and "cannot unseat c1." in done.stdout
    )
    assert (tmp_path / "seats.html").read_text().count("<img") == 1


def test_a_table_with_no_time_has_a_range_for_everyone_and_resumes(cli_json, table_1, tmp_path):
    flags = "--checkpoint", tmp_path / "saved"
    early, late = (
        cli_json("seats", table_1, "--timeout", seconds, *flags)["margins"] for seconds in (0, 30)
    )
    exact = {entry["candidate"]: entry["upper"] for entry in late if entry["exact"]}
    assert len(exact) == len(early) == 4
    assert all(
        entry["lower"] <= exact[entry["candidate"]] <= (entry["upper"] or 60) for entry in early
    )


def test_a_loser_whom_no_removal_can_elect_has_no_upper_bound(cli_json, tmp_path):
    (path := tmp_path / "a.blt").write_text(blt.write(election_of({(0,): 5, (1,): 3}, 3, 1)))
    last = cli_json("seats", path, "--rules", "meek", "--changes", "remove")["margins"][-1]
    assert (last["candidate"], last["upper"], last["witness"]) == (3, None, None)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--unseat", "c2"), "c2 did not win; did you mean --elect?"),
        (("--elect", "c1"), "c1 won; did you mean --unseat?"),
        (("--elect", "c9"), "unknown candidate"),
        (("--unseat", "c1", "--elect", "c2"), "two questions"),
        (("--unseat", "c1", "--method", "orders"), "needs method families"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(cli, table_1, flags, message):
    done = cli("solve", table_1, *flags)
    assert done.returncode == 2 and message in done.stderr


def test_one_seats_margin_never_passes_for_the_elections(cli, table_1, tmp_path):
    result, proof, page, saved = (
        tmp_path / name for name in ("result.json", "proof", "page.html", "saved")
    )
    done = cli(
        "solve",
        table_1,
        "--unseat",
        "c1",
        "--json",
        result,
        "--proof",
        proof,
        "--html",
        page,
        "--checkpoint",
        saved,
    )
    verified = cli("verify", table_1, result, "--proof", proof)
    for text in (done.stdout, verified.stdout, page.read_text()):
        assert "margin to unseat c1" in text and "not the whole election" in text
    assert cli("audit", result).returncode == 2
    assert cli("solve", table_1, "--checkpoint", saved).returncode == 2
    stored = json.loads(result.read_text())
    for edit in (
        {"target": None},
        {"target": None, "format_version": 1},
        {"target": {"unseat": [3]}},
    ):
        result.write_text(json.dumps(stored | edit))
        assert cli("verify", table_1, result).returncode == 1
    result.write_text(json.dumps(stored | {"target": None, "format_version": 1, "settings": {}}))
    assert (
        "the proof is for other target" in cli("verify", table_1, result, "--proof", proof).stdout
    )


def test_an_audit_of_one_winner_names_the_seat_that_it_leaves_out(cli, cli_json, tmp_path):
    records, result, proof, folder = (
        PRACTICE / "records.csv",
        tmp_path / "r.json",
        tmp_path / "proof",
        tmp_path / "a",
    )
    solving = (
        "solve",
        records,
        "--seats",
        2,
        "--rules",
        "scottish",
        "--changes",
        "any",
        "--json",
        result,
        "--proof",
        proof,
    )
    opening = "audit", "open", folder, "--file", records, "--result", result, "--proof", proof
    cli(*solving, "--elect", "Cedar")
    assert "confirms no winner" in cli(*opening).stderr
    cli(*solving, "--unseat", "Alder")
    opened = cli_json(*opening, "--manifest", PRACTICE / "manifest.csv")
    assert len(opened["covered"]) == len(opened["not_covered"]) == 1
    cli("audit", "draw", folder, "--seed", SEED)
    practice.read(PRACTICE / "paper.csv", folder / "round-1.csv")
    for text in (cli("audit", "judge", folder).stdout, (folder / "report.html").read_text()):
        assert (
            "does not cover the seat(s) of Birch" in text
            and "The winners are confirmed" not in text
        )
