"""What a sweep runs, skips and stores. These run in one process; tests/actors has the rest."""

import json

import pyarrow.parquet
import pytest

import margin
from margin.formats import blt
from margin.orders.method import Orders
from tests.elections import TABLE_1, TABLE_2, election_of


@pytest.fixture
def sweep(cli, tmp_path):
    (tmp_path / "wards").mkdir()
    for name, ballots in (("a", TABLE_1), ("b", TABLE_2)):
        (tmp_path / "wards" / f"{name}.blt").write_text(blt.write(election_of(ballots, 4, 2)))

    def run(text):
        (tmp_path / "plan.yaml").write_text(f"elections: ['wards/*.blt']\noutput: out\nengine: inline\n{text}")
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
    assert json.loads((tmp_path / "out" / f"{rows[0]['run']}.json").read_text())["upper"] == rows[0]["upper"] == 2
    assert set(pyarrow.parquet.read_table(tmp_path / "out" / "bounds.parquet")["run"].to_pylist()) == {
        r["run"] for r in rows[:4]
    }
    assert "against K" in (tmp_path / "out" / "index.html").read_text()


def test_a_sweep_checks_each_run_under_meek_too(sweep, tmp_path):
    _, rows = sweep("check: 'on'\ngrid: {rules: [meek, meek-whole, wigm]}")
    assert len(rows) == 6
    for row in rows:
        alone = margin.solve(margin.read(tmp_path / "wards" / row["election"]), rules=row["rules"])
        assert (row["lower"], row["proved"], row["upper"]) == (alone.lower, alone.lower, alone.upper)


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
    assert [row["error"] for row in rows] == ["the search failed (ZeroDivisionError: division by zero)", None] * 2


def test_the_papers_schedule_stops_when_the_bound_is_close(sweep, tmp_path):
    scaled = {ranking: 100 * count for ranking, count in TABLE_2.items()}
    (tmp_path / "wards" / "b.blt").write_text(blt.write(election_of(scaled, 4, 2)))
    _, rows = sweep("method: orders\nschedule: paper\ngrid: {K: [1, 3, 9, 27, 81]}")
    rows = [row for row in rows if row["election"] == "b.blt"]
    assert 1 < len(rows) < 5
    assert [row["lower"] >= 0.9 * row["upper"] for row in rows] == [False] * (len(rows) - 1) + [True]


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
