"""The commands, as a user meets them."""

import base64
import json
import re
import signal
import subprocess
import sys

import pytest

import margin
from margin.example import synthetic_ward
from margin.formats import blt
from tests.conftest import command


def test_solve_with_no_file_runs_the_synthetic_example(cli):
    done = cli("solve")
    assert done.returncode == 0
    assert "synthetic" in done.stdout
    assert re.search(
        r"The margin is exactly \d+ ballots.\nThe lower bound has been checked.\n.* would lose a "
        r"seat to ",
        done.stdout,
    )


def test_the_json_keeps_to_the_interface(cli_json, table_1):
    result = cli_json("solve", table_1)
    fixed = {
        "format_version": 1,
        "rules": "inclusive-gregory",
        "seats": 2,
        "ballots": 60,
        "quota": 21,
    }
    fixed |= {
        "candidates": ["c1", "c2", "c3", "c4"],
        "winners": [1, 3],
        "lower": 2,
        "upper": 2,
        "exact": True,
    }
    assert {key: result[key] for key in fixed} == fixed
    assert result["assumptions"] == []
    assert result["witness"]["winners"] == [1, 4]
    assert [
        sum(row["count"] for row in result["witness"][side]) for side in ("removed", "added")
    ] == [2, 2]


def test_count(cli, cli_json, table_1):
    assert [r["tallies"] for r in cli_json("count", table_1)["rounds"]][1] == [21, 10, 14, 15]
    assert "Round 1: c1 elected, transfer value 0.83333." in cli("count", table_1).stdout


def test_distance(cli, cli_json, table_1):
    priced = cli_json("distance", table_1, "--order", "+1,-2,-3,+4")
    assert (priced["lower"], priced["upper"], priced["exact"]) == (5, 5, True)
    assert "exactly 6 ballots" in cli("distance", table_1, "--order", "-c3").stdout


def test_a_flag_overrides_the_yaml(cli_json, table_1, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "file: table1.blt\nmethod: orders\nK: 5\nN_F: 3\nrules: wigm\nsolve-timeout: 9\n"
    )
    settings = cli_json("solve", "--config", tmp_path / "c.yaml", "--pieces", 7)["settings"]
    assert [settings[key] for key in ("pieces", "batch", "rules", "solve_timeout")] == [
        7,
        3,
        "wigm",
        9,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules: wigm\ntimout: 3", "line 2: unknown setting 'timout'; did you mean 'timeout'"),
        ("rules: wigem", "line 1: rules: 'wigem' is not valid; did you mean 'wigm'"),
        ("K: 0", "line 1: K: 0 is not valid; the nearest valid value is 1"),
        ("timeout: soon", "line 1: timeout: 'soon' is not a number"),
        ("K: 2\npieces: 3", "line 2: pieces is given twice"),
        ("R: 1\nR: 2", "line 2: the key 'R' is given twice"),
        ("rules: [", "not valid YAML"),
        ("- wigm", "line 1: expected"),
    ],
)
def test_bad_yaml(cli, tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    done = cli("solve", "--config", tmp_path / "c.yaml")
    assert (done.returncode, done.stdout) == (2, "")
    assert "c.yaml" in done.stderr
    assert message in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.blt"], "missing.blt: cannot be read"),
        (["solve", "FILE", "--seats", "4"], "leave no loser"),
        (
            ["solve", "FILE", "--method", "orders", "--relaxation", "minlp", "--solver", "ortools"],
            "cannot solve the minlp",
        ),
        (["solve", "FILE", "--method", "orders", "--changes", "add"], "rewritten ballots only"),
        (["solve", "FILE", "--solver", "ortools", "--stall-timeout", "1"], "needs solver scip"),
        (["solve", "FILE", "--json", "FILE"], "would overwrite the ballot file"),
        (["solve", "FILE", "--declared", "c1,c9"], "unknown candidate 'c9'"),
        (["distance", "FILE", "--order", "+1,+9"], "unknown candidate 9"),
        (["distance", "FILE", "--order", "+1,+2,+3"], "exactly 2 seat"),
        (["verify", "FILE", "FILE"], "not valid JSON"),
    ],
)
def test_bad_usage_exits_2_with_a_message(cli, table_1, words, message):
    done = cli(*(table_1 if word == "FILE" else word for word in words))
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_setting_with_no_effect_is_reported(cli, table_1):
    assert "pieces (K) has no effect" in cli("solve", table_1, "--pieces", 5).stdout


def test_other_declared_winners_come_first_in_the_answer(cli, table_1):
    assert cli("solve", table_1, "--declared", "1,4").stdout.startswith(
        "WARNING: The declared winners (c1 and c4) differ"
    )
    assert "WARNING" not in cli("solve", table_1, "--declared", "c3,c1").stdout


def test_fixed_rounds_are_marked_everywhere(cli, table_1, tmp_path):
    done = cli(
        "solve",
        table_1,
        "--fixed-rounds",
        1,
        "--json",
        tmp_path / "r.json",
        "--html",
        tmp_path / "r.html",
    )
    for text in (done.stdout, (tmp_path / "r.json").read_text(), (tmp_path / "r.html").read_text()):
        assert "conditional" in text
    assert "exactly" not in done.stdout


@pytest.mark.parametrize(
    ("words", "answer", "start"),
    [
        (["2"], "yes", "1 rewritten ballot cannot change who wins"),
        (["3"], "no", "2 rewritten ballots could change who wins"),
        (["2", "--timeout", "0"], "undecided", "Undecided"),
    ],
)
def test_at_least(cli, table_1, words, answer, start):
    done = cli("solve", table_1, "--json", "-", "--at-least", *words)
    assert json.loads(done.stdout)["at_least"]["answer"] == answer
    assert f"\n{start}" in done.stderr


def test_at_least_stops_early_and_claims_no_more_than_it_proved():
    election = synthetic_ward(5)
    full, asked = margin.solve(election), margin.solve(election, at_least=60)
    assert (asked.lower, asked.answer, asked.exact) == (60, "yes", False)
    assert asked.work["nodes"] < full.work["nodes"] / 2


def test_the_changed_election_as_blt_elects_the_new_winners(cli_json, tmp_path):
    result = cli_json("solve", "--changes", "add", "--blt", tmp_path / "changed.blt")
    changed = cli_json("count", tmp_path / "changed.blt")
    assert changed["ballots"] == result["ballots"] + result["upper"]
    assert changed["winners"] == result["witness"]["winners"] != result["winners"]


@pytest.mark.parametrize("changes", ["rewrite", "add", "remove"])
def test_verify_accepts_and_needs_no_solver(cli, table_1, tmp_path, changes):
    cli("solve", table_1, "--changes", changes, "--json", tmp_path / "r.json")
    words = [
        sys.executable,
        "-X",
        "importtime",
        *command("verify", table_1, tmp_path / "r.json")[1:],
    ]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0
    assert "upper bound only" in done.stdout
    assert "numpy" in done.stderr
    assert not re.search(r"\| +(numba|ray|ortools|pyscipopt)\b", done.stderr)


def doctor(result, how):
    witness = result["witness"]
    if how == "weaker":
        witness["removed"][0]["count"] = witness["added"][0]["count"] = result["upper"] = result[
            "lower"
        ] = 1
        witness["ties"] = []
    elif how == "size":
        result["upper"] = 1
    elif how == "unbalanced":
        witness["added"][0]["count"] += 5
    elif how == "absent":
        witness["removed"][0]["ranking"] = [4, 3, 2, 1]
    elif how == "negative":
        witness["added"].append({"ranking": [3], "count": -1})
    elif how == "invalid":
        witness["added"][0]["ranking"] = [2, 2]
    elif how == "new winners":
        witness["winners"] = [1, 2]
    elif how == "old winners":
        result["winners"] = [1, 2]
    elif how == "malformed":
        witness["added"] = 3


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ("weaker", "does not change the winners"),
        ("size", "has size 2"),
        ("unbalanced", "removes 2 ballots and adds 7"),
        ("absent", "only 0 exist"),
        ("negative", "a count of -1"),
        ("invalid", "not a valid ballot"),
        ("new winners", "not the winners that the witness states"),
        ("old winners", "gives winners as [1, 2]"),
        ("malformed", "malformed"),
        ("other file", "different ballot file"),
    ],
)
def test_verify_rejects_with_its_reason(cli, cli_json, table_1, tmp_path, how, reason):
    result = cli_json("solve", table_1)
    doctor(result, how)
    if how == "other file":
        table_1.write_text(table_1.read_text().replace("20 1 0", "21 1 0"))
    (tmp_path / "r.json").write_text(json.dumps(result))
    done = cli("verify", table_1, tmp_path / "r.json")
    assert done.returncode == 1
    assert reason in done.stdout


def test_the_page_is_self_contained_and_names_stay_text(cli, table_1, tmp_path):
    table_1.write_text(
        table_1.read_text().replace("c3", "<script>$x_$").replace("c4", "[red]\x1b]0;Bob")
    )
    done = cli("solve", table_1, "--html", tmp_path / "r.html")
    assert "<script>$x_$ would lose a seat to [red]]0;Bob." in done.stdout
    page = (tmp_path / "r.html").read_text()
    assert "<h1>The margin is exactly 2 ballots.</h1>" in page
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|https?:|(src|href)=\"(?!data:)", page)
    charts = [base64.b64decode(image).decode() for image in re.findall(r"base64,([^\"]+)", page)]
    assert len(charts) == 3
    assert "&lt;script&gt;$x_$" in charts[0]


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *command("--help")[1:]], capture_output=True, text=True
    )
    assert "solve" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_ctrl_c_gives_the_range_so_far(tmp_path):
    (tmp_path / "w.blt").write_text(blt.write(synthetic_ward(5)))
    words = command(
        "solve", tmp_path / "w.blt", "--method", "orders", "--engine", "inline", "--json", "-"
    )
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        assert process.stderr.readline().startswith("lower ")
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    result = json.loads(out)
    assert (process.returncode, result["stopped"]) == (130, "interrupted")
    assert result["lower"] <= 156 <= result["upper"]
    assert "range proved so far" in err


def test_a_files_own_law_is_named_beside_the_answer(cli, tmp_path):
    people = [{"name": f"N{c}", "party": c // 2} for c in range(8)]
    parties = [
        {"name": f"P{p}", "atl_allowed": True, "candidates": [2 * p, 2 * p + 1]} for p in range(4)
    ]
    metadata = {
        "name": {"name": "Federal Senate"},
        "candidates": people,
        "parties": parties,
        "vacancies": 2,
    }
    atl = [{"parties": [p, (p + 1) % 4], "n": n} for p, n in enumerate((400, 320, 250, 30))]
    path = tmp_path / "senate.json"
    path.write_text(json.dumps({"metadata": metadata, "atl": atl, "btl": []}))
    assert "Use --rules senate" in cli("solve", path, "--html", tmp_path / "r.html").stdout
    assert "Use --rules senate" in (tmp_path / "r.html").read_text()
    done = cli("solve", path, "--rules", "senate", "--json", tmp_path / "r.json")
    assert "Use --rules" not in done.stdout
    assert "above the line: P" in done.stdout
    stored = json.loads((tmp_path / "r.json").read_text())
    assert all("groups" in row or len(row["ranking"]) >= 6 for row in stored["witness"]["added"])
    assert cli("verify", path, tmp_path / "r.json").returncode == 0
    stored["witness"]["added"][0]["ranking"] = stored["witness"]["added"][0]["ranking"][:1]
    (tmp_path / "r.json").write_text(json.dumps(stored))
    assert "not formal" in cli("verify", path, tmp_path / "r.json").stdout
    assert "does not model" in cli("solve", path, "--rules", "senate", "--method", "orders").stderr
