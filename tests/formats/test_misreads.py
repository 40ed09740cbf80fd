"""Files that could be misread in silence, or refused for a false cause."""

import csv
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import margin
from margin.formats import yaml_file
from tests.conftest import CASES, ROOT
from tests.formats.test_exports import firsts
from tests.formats.test_field import advice

INDEX = {
    row["file"]: row
    for row in csv.DictReader((CASES / "misread-index.csv").read_text("utf-8").splitlines())
}
SETTLED_BY_ADVICE = {"other-question-a.xlsx", "dollar-mult-a.csv"}
REFUSED = {
    "voters-across-a.csv": "--transpose on",
    "error-cells-a.xlsx": "line 2: the cell A2 holds the error #REF!",
    "unsaved-formulas-a.xlsx": "formula with no stored value",
    "stray-quote-a.csv": "line 63: unreadable row: a quote is opened and not closed",
    "json-name-lists-a.json": "of no kind that is read",
}


@pytest.mark.parametrize("name", INDEX)
def test_each_case_gives_its_values_or_its_true_cause(name, cli, cli_json):
    case = INDEX[name]
    words = ["count", CASES / name, *shlex.split(case["flags"])]
    if name in REFUSED:
        done = cli(*words)
        assert done.returncode == 2 and REFUSED[name] in done.stderr, done.stderr
        return
    words += advice(cli(*words)) if name in SETTLED_BY_ADVICE else []
    counted = cli_json(*words, "--ballots", case["ballots"])
    found = {f"{who}={votes}" for who, votes in firsts(counted).items()}
    assert found == set(case["first_preferences"].split("; "))


def test_an_unclosed_quote_is_refused_under_the_systems_python_too():
    """Debian 12's has a fault in possessive groups."""
    asked = "import sys; print(sys.version_info[:2])"
    system = Path("/usr/bin/python3")
    version = system.exists() and subprocess.check_output([system, "-c", asked], text=True).strip()
    if version != str(sys.version_info[:2]):
        pytest.skip("the system has no Python that can use these packages")
    packages = Path(openpyxl.__file__).parents[1]
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(packages)])}
    words = [system, "-m", "margin", "count", CASES / "stray-quote-a.csv", "--seats", "2"]
    done = subprocess.run(words, env=env, capture_output=True, text=True)
    assert done.returncode == 2 and "not closed" in done.stderr, done.stderr


def written(tmp_path, text, name="ballots.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


@pytest.mark.parametrize("heading", ["n", "Mult", "Anzahl"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_column_of_counts_is_no_candidate_whatever_its_heading(heading, place, tmp_path):
    rows = [["Ann", "Bob", "Cat"], [1, 2, 3], [2, 1, ""], ["", "", 1], [1, "", 2], [3, 1, 2]]
    for row, count in zip(rows, (heading, 4, 4, 3, 2, 1), strict=True):
        row.insert(place, count)
    file = written(tmp_path, "\n".join(",".join(map(str, row)) for row in rows))
    with pytest.raises(margin.InputError, match=f"'{heading}'"):
        margin.read(file, 1)
    assert margin.read(file, 1, weight=heading).ballots == 14


def test_a_candidate_whom_everyone_ranks_stays_one(tmp_path):
    rows = "Ann,Bob,Cat\n1,2,\n2,1,3\n1,,3\n3,1,2\n1,3,\n2,,1\n"
    assert margin.read(written(tmp_path, rows), 1).candidates == ("Ann", "Bob", "Cat")


RAW = "Rank 1,Rank 2\n" + "Ann,Bob\n" * 6 + "Bob,Ann\n" * 5
RAW += "overvote,Bob\n" * 2 + "Write-in-120,\nUncertified Write In,Ann\n"


def test_a_law_brings_its_policies_unless_the_user_gives_others(tmp_path, cli_json):
    file = written(tmp_path, RAW)
    words = "count", file, "--seats", "1", "--rules"
    by_law = cli_json(*words, "portland")
    assert (by_law["ballots"], by_law["warnings"], by_law["withdrawn"]) == (14, [], [3])
    assert "as portland rules say: --overvotes skip --write-ins skip-bare" in str(by_law["notes"])
    stated = cli_json(*words, "portland", "--overvotes", "stop")
    assert stated["ballots"] == 12 and "give --overvotes skip" in stated["warnings"][0]
    assert [cli_json(*words, law)["ballots"] for law in ("minneapolis", "wigm")] == [15, 13]
    grid = {"rules": ["portland", "wigm"]}
    swept = margin.sweep(
        {"elections": [str(file)], "seats": 1, "grid": grid, "output": tmp_path / "o"}
    )
    assert swept.to_table()["ballots"].to_pylist() == [14, 13]


def test_an_election_that_was_read_otherwise_is_warned_of_and_keeps_its_reading(tmp_path):
    file = written(tmp_path, RAW)
    result = margin.solve(margin.read(file, 1), rules="portland")
    assert (result.to_dict()["ballots"], len(result.to_dict()["warnings"])) == (13, 2)
    assert margin.verify(file, result).accepted
    assert margin.verify(file, margin.solve(file, seats=1, rules="portland")).accepted


def test_portlands_own_export_is_read_as_the_county_reads_it(data):
    file = data.parent / "exports" / "portland_d1_2024.csv.gz"
    result = margin.solve(file, seats=3, rules="portland", timeout=20)
    assert (result.to_dict()["ballots"], result.upper) == (42_871, 368)


def test_a_yaml_key_means_what_its_flag_means(tmp_path):
    text = (
        "blank_labels: [No, 1.50]\nwithdrawn: [010]\ncontest: 7\ncheck: off\nwarm: no\ntimeout: 1e1"
    )
    settings = yaml_file.load(str(written(tmp_path, text, "settings.yaml")))
    assert (settings.blank_labels, settings.withdrawn) == (("No", "1.50"), ("010",))
    assert (settings.contest, settings.check, settings.warm, settings.timeout) == (
        "7",
        "off",
        False,
        10,
    )


def test_unsent_responses_and_repeated_voters_are_reported(tmp_path):
    assert "5 response(s)" in str(margin.read(CASES / "limesurvey-unsent-a.csv", 2).notes)
    rows = "Email Address,Rank 1\na@x.org,Ann\nA@x.org ,Bob\nb@x.org,Ann\n,Bob\n,Ann\n"
    election = margin.read(written(tmp_path, rows), 1)
    assert election.ballots == 5
    assert "1 value(s) of 'Email Address' repeat, on 2 rows" in str(election.notes)


def test_an_error_outside_the_votes_can_be_left_out_and_a_hidden_sheet_named(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Rank 1", "Rank 2", "Check"], ["Ann", "Bob", "#DIV/0!"], ["Bob", "Ann", "=1+1"]):
        book.active.append(row)
    book.save(file := tmp_path / "ballots.xlsx")
    with pytest.raises(margin.InputError, match=r"C2 .* --ignore-columns 3"):
        margin.read(file, 1)
    assert margin.read(file, 1, ignore_columns="3").ballots == 2
    assert "is hidden" in str(margin.read(CASES / "hidden-sheet-a.xlsx", 2, sheet="all").notes)
    assert margin.read(CASES / "hidden-sheet-a.xlsx", 2, sheet="Draft").ballots == 19


def test_a_write_in_that_has_a_candidates_id_is_still_one(tmp_path):
    report = json.loads((CASES / "cdf-adjudicated-a.json").read_text())
    report["Election"][0]["Contest"][0]["ContestSelection"][3]["IsWriteIn"] = True
    report["Election"][0]["Contest"][0]["ContestSelection"][2]["IsWriteIn"] = False
    assert margin.read(written(tmp_path, json.dumps(report), "cvr.json"), 2).write_ins == {3}


def test_a_flag_finds_a_name_in_either_unicode_form(tmp_path):
    file = written(tmp_path, "Rank 1\nZo\u00eb\nZoe\u0308\nAnn\nBob\n")
    election = margin.read(file, 1, withdrawn="Zoe\u0308")
    assert (len(election.candidates), election.ballots) == (3, 2)


def test_rows_of_marks_are_joined_by_voter_within_one_contest(tmp_path):
    rows = "voter id,contest,candidate,rank\n1,Chair,Gus,1\n1,Board,Ann,1\n2,Board,Bob,1\n"
    rows += "3,Board,Ann,1\n3,Board,Bob,1\n,,,\n\uff11,Board,Bob,2\n"
    with pytest.raises(margin.InputError, match="--contest"):
        margin.read(file := written(tmp_path, rows), 1)
    election = margin.read(file, 1, contest="Board")
    assert dict(election.rankings()) == {(0, 1): 1, (1,): 1}
    assert ("overvotes", "stop", 1) in election.policies
    with pytest.raises(margin.InputError, match="line 9"):
        margin.read(written(tmp_path, rows + "4,Board,Ann,top\n"), 1, contest="Board")


def test_surveymonkeys_other_questions_may_have_several_columns(tmp_path, cli_json):
    lines = [
        "Respondent ID,Email Address,First Name,Contact details,,Branch,Rank them,,,Anything else?",
        ",,,Name,Email,Response,Ann,Bob,Cat,Open-Ended Response",
    ]
    ranks = ["1,2,N/A", "N/A,1,2", "1,3,2", "2,N/A,1", "1,N/A,N/A"]
    lines += [f"118{n},,,P {n},p{n}@example.org,North,{own}," for n, own in enumerate(ranks)]
    counted = cli_json("count", written(tmp_path, "\n".join(lines)), "--seats", 1)
    assert firsts(counted) == {"Ann": 3, "Bob": 1, "Cat": 1}


def test_odk_centrals_own_columns_are_no_candidates_and_a_rejection_is_noted(tmp_path, cli):
    lines = [
        "SubmissionDate,board,meta-instanceID,KEY,SubmitterID,SubmitterName,AttachmentsPresent,"
        "AttachmentsExpected,Status,ReviewState,DeviceID,Edits,FormVersion"
    ]
    for n, ranking in enumerate(["ann bob cat", "bob ann cat", "ann cat bob"] * 4):
        review = "rejected" if n == 5 else ""
        lines += [f"2026-01-01T10:00:00.000Z,{ranking},u:{n},u:{n},7,Clerk,0,0,,{review},d,0,1"]
    said = cli("count", written(tmp_path, "\n".join(lines)), "--seats", 1).stdout
    assert "12 ballots, 3 candidates" in said and "'rejected' (1)" in said


def test_an_xls_file_says_that_its_error_cells_cannot_be_seen(tmp_path, monkeypatch):
    cells = [["Rank 1", "Rank 2"], ["Ann", "Bob"], ["Bob", ""], ["Ann", ""]]
    monkeypatch.setattr("margin.formats.workbook._sheets_apart", lambda _: ({"Votes": cells}, []))
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "reads as blank" in " ".join(margin.read(tmp_path / "old.xls", 1).notes)
