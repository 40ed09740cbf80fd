"""What a sweep runs, skips and stores. These run in one process; tests/actors has the rest."""

import base64
import json
import re

import pyarrow.parquet
import pytest

import margin
from margin.formats import blt
from margin.orders.method import Orders
from margin.prover.forward import ForwardGuide
from margin.report.charts import distinct_labels
from margin.support import interrupt
from tests.elections import TABLE_1, TABLE_2, election_of


@pytest.fixture
def sweep(cli, tmp_path):
    (tmp_path / "wards").mkdir()
    for name, ballots in (("a", TABLE_1), ("b", TABLE_2)):
        (tmp_path / "wards" / f"{name}.blt").write_text(blt.write(election_of(ballots, 4, 2)))

    def run(text):
        (tmp_path / "plan.yaml").write_text(
            f"elections: ['wards/*.blt']\noutput: out\nengine: inline\n{text}"
        )
        done = cli("sweep", tmp_path / "plan.yaml")
        table = tmp_path / "out" / "results.parquet"
        return done, pyarrow.parquet.read_table(table).to_pylist() if table.exists() else None

    return run


def test_a_grid_with_a_bad_file(sweep, tmp_path):
    (tmp_path / "wards" / "bad.blt").write_text("3 1\n1 9 0\n0\nA\nB\nC\nT")
    done, rows = sweep("method: orders\ngrid: {K: [2, 5]}")
    assert done.returncode == 0
    assert [(row["election"], row["pieces"]) for row in rows] == [
        (f"{n}.blt", k) for n in ("a", "b", "bad") for k in (2, 5)
    ]
    assert [row["error"] is None for row in rows] == [True] * 4 + [False] * 2
    assert "line 2: unknown candidate" in rows[-1]["error"]
    assert (
        json.loads((tmp_path / "out" / f"{rows[0]['run']}.json").read_text())["upper"]
        == rows[0]["upper"]
        == 2
    )
    assert set(
        pyarrow.parquet.read_table(tmp_path / "out" / "bounds.parquet")["run"].to_pylist()
    ) == {r["run"] for r in rows[:4]}
    assert rows[0]["solves"] > 0
    assert "against K" in (tmp_path / "out" / "index.html").read_text()


def test_a_sweep_checks_each_run_under_meek_too(sweep, tmp_path):
    _, rows = sweep("check: 'on'\ngrid: {rules: [meek, meek-whole, wigm]}")
    assert len(rows) == 6
    for row in rows:
        alone = margin.solve(margin.read(tmp_path / "wards" / row["election"]), rules=row["rules"])
        assert (row["lower"], row["proved"], row["upper"]) == (
            alone.lower,
            alone.lower,
            alone.upper,
        )


def test_a_second_sweep_skips_only_what_is_unchanged(sweep, tmp_path):
    _, first = sweep("rules: wigm")
    done, again = sweep("rules: wigm")
    assert again == first
    assert "2 were finished already" in done.stdout
    path = tmp_path / "wards" / "a.blt"
    path.write_text(path.read_text().replace("20 1 0", "22 1 0"))
    assert "1 were finished already" in sweep("rules: wigm")[0].stdout
    assert "finished already" not in sweep("rules: scottish")[0].stdout


def test_a_failed_run_becomes_a_row(sweep, monkeypatch):
    monkeypatch.setattr(Orders, "visit", lambda *_: 1 / 0)
    _, rows = sweep("grid: {method: [orders, families]}")
    assert [row["error"] for row in rows] == [
        "the search failed (ZeroDivisionError: division by zero)",
        None,
    ] * 2


def test_the_papers_schedule_stops_when_the_bound_is_close(sweep, tmp_path):
    scaled = {ranking: 100 * count for ranking, count in TABLE_2.items()}
    (tmp_path / "wards" / "b.blt").write_text(blt.write(election_of(scaled, 4, 2)))
    _, rows = sweep("method: orders\nschedule: paper\ngrid: {K: [1, 3, 9, 27, 81]}")
    rows = [row for row in rows if row["election"] == "b.blt"]
    assert 1 < len(rows) < 5
    assert [row["lower"] >= 0.9 * row["upper"] for row in rows] == [False] * (len(rows) - 1) + [
        True
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gird: {}", "line 4: unknown setting 'gird'; did you mean 'grid'"),
        ("grid: {K: [0]}", "line 4: grid: K: 0 is not valid"),
        ("grid: {workers: [1, 2]}", "cannot differ from run to run"),
        ("checkpoint: x", "line 4: checkpoint does not apply"),
        ("schedule: paper", "needs method orders"),
    ],
)
def test_bad_plans(sweep, text, message):
    done, rows = sweep(text)
    assert (done.returncode, rows) == (2, None)
    assert message in done.stderr


def test_a_flag_overrides_the_file_and_its_grid(sweep, cli, tmp_path):
    sweep("timeout: 99\ngrid: {rules: [wigm, scottish]}")
    cli(
        "sweep",
        tmp_path / "plan.yaml",
        "--timeout",
        7,
        "--rules",
        "meek",
        "--output",
        tmp_path / "other",
    )
    rows = pyarrow.parquet.read_table(tmp_path / "other" / "results.parquet").to_pylist()
    assert [(row["rules"], json.loads(row["settings"])["timeout"]) for row in rows] == [
        ("meek", 7)
    ] * 2


def test_the_table_has_the_count_and_the_grid_and_marks_other_winners(sweep, tmp_path):
    (tmp_path / "wards" / "a.blt").rename(tmp_path / "wards" / "=a.blt")
    done, rows = sweep("grid: {withdrawn: [null, c1], timeout: [9]}")
    assert [(row["withdrawn"], row["timeout"], row["winners"]) for row in rows[:2]] == [
        (None, 9, "c1; c3"),
        ("c1", 9, "c3; c4"),
    ]
    assert (rows[0]["ballots"], rows[0]["seats"], rows[0]["quota"], rows[0]["winners_differ"]) == (
        60,
        2,
        21,
        True,
    )
    assert "different winners" in done.stdout
    assert (tmp_path / "out" / "results.csv").read_text().splitlines()[1].startswith("'=a.blt,")
    assert not any(row["winners_differ"] for row in sweep("grid: {changes: [add, any]}")[1])


def test_a_check_that_was_interrupted_is_done_again(sweep, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ForwardGuide, "suggestions", lambda *_: iter(interrupt.requested.set() or ()))
        done, rows = sweep("check: on")
    assert (done.returncode, [row["proved"] for row in rows]) == (130, [None])
    assert all(row["proved"] == row["upper"] for row in sweep("check: on")[1])


def test_the_charts_mark_a_run_that_timed_out_and_tell_labels_apart(sweep, tmp_path):
    sweep("method: orders\ngrid: {K: [2, 5], timeout: [0, 30]}")
    charts = [
        base64.b64decode(svg)
        for svg in re.findall('base64,([^"]*)', (tmp_path / "out" / "index.html").read_text())
    ]
    assert len(charts) == 3 and all(
        b"timed-out" in chart and b"timeout=0" in chart for chart in charts
    )
    labels = [f"{'x' * 20} {middle} {'y' * 20}" for middle in "ab"] + ["z" * 40]
    assert distinct_labels(labels, 28) == [*labels[:2], "z" * 13 + "…" + "z" * 14]


def test_an_output_that_a_job_would_delete_is_pointed_out(sweep, cli, tmp_path):
    sweep("")
    upload = tmp_path / "runtime_resources" / "working_dir_files" / "_ray_pkg_1"
    assert (
        "which Ray deletes"
        in cli("sweep", tmp_path / "plan.yaml", "--output", upload / "out").stderr
    )
    assert "which Ray deletes" in cli("solve", "--json", upload / "r.json").stderr
