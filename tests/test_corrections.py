"""A bound that has since been corrected must not live on in a stored file."""

import json

import pyarrow.parquet
import pytest

import margin
from margin.corrections import doubt
from margin.search import checkpoint
from margin.search.frontier import State
from margin.search.method import Problem
from tests.conftest import CASES

FILE = CASES / "bound-senate.blt"


@pytest.mark.parametrize(
    ("version", "about", "rounds", "doubted"),
    [
        ("0.1.0", {"rules": "wigm"}, 0, True),
        (None, {"rules": "senate", "barred": None}, 0, True),
        ("0.1.0", {"rules": "nsw-council", "barred": [5]}, 0, True),
        ("0.1.0", {"rules": "nsw-council", "barred": []}, 5, True),
        ("0.1.0", {"rules": "nsw-council", "barred": []}, 0, False),
        (margin.__version__, {"rules": "senate", "barred": []}, 5, False),
    ],
)
def test_which_bounds_are_in_doubt(version, about, rounds, doubted):
    assert bool(doubt(version, about, rounds)) == doubted


def test_a_sweep_runs_a_doubtful_result_again_and_verify_warns(cli, tmp_path):
    plan = {"elections": [str(FILE)], "output": "out", "engine": "inline", "rules": "senate"}
    (tmp_path / "plan.yaml").write_text(json.dumps(plan))
    cli("sweep", tmp_path / "plan.yaml")
    (path,) = (tmp_path / "out").glob("*.json")
    stored = json.loads(path.read_text())
    path.write_text(
        json.dumps(stored | {"lower": stored["upper"], "versions": {"margin-stv": "0.1.0"}})
    )
    assert "may be false" in cli("verify", FILE, path).stdout
    assert "is run again" in cli("sweep", tmp_path / "plan.yaml").stderr
    (row,) = pyarrow.parquet.read_table(tmp_path / "out" / "results.parquet").to_pylist()
    assert (row["lower"], row["version"]) == (stored["lower"], margin.__version__)


def test_a_doubtful_checkpoint_keeps_only_its_witness(tmp_path, monkeypatch):
    election, path = margin.read(FILE), str(tmp_path / "search.arrow")
    good = margin.solve(election, rules="senate")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "__version__", "0.1.0")
        checkpoint.save(
            path, Problem(good.real, good.settings), State(good.witness, [], 296, lower=296)
        )
    with pytest.warns(RuntimeWarning, match="proved afresh"):
        again = margin.solve(election, rules="senate", checkpoint=path, timeout=0)
    assert again.lower <= 1 and again.upper == good.upper
    assert margin.solve(election, rules="senate", checkpoint=path).lower == good.lower
