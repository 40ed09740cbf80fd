"""What release 6921abb stored opens, whole. That release wrote each file in the folder itself."""

import gzip
import json
import shutil

import pyarrow.parquet
import pytest

import margin
from margin.audit import practice
from tests.conftest import ROOT

STORED = ROOT / "tests" / "stored" / "6921abb"
PROOFS = sorted(path.stem for path in (STORED / "proofs").glob("*.proof"))


def steps_of(name):
    lines = gzip.decompress((STORED / "proofs" / f"{name}.proof").read_bytes()).splitlines()
    return [json.loads(line) for line in lines[1:]]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_the_proofs_use_every_kind_of_step():
    assert len({step[0] for name in PROOFS for step in steps_of(name)}) == 31


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_verifies(name, cli_json):
    ballots, result, proof = (
        STORED / "proofs" / f"{name}.{end}" for end in ("blt", "json", "proof")
    )
    verdict = cli_json("verify", ballots, result, "--proof", proof)
    assert verdict["lower"] == json.loads(result.read_text())["lower"] > 0


@pytest.mark.parametrize(("name", "lower"), [("unseat", 2), ("elect", 4)])
def test_a_result_with_a_target_verifies(name, lower, cli_json):
    result, proof = (STORED / "targets" / f"{name}.{end}" for end in ("json", "proof"))
    verdict = cli_json("verify", STORED / "wards" / "a.blt", result, "--proof", proof)
    assert (verdict["lower"], list(verdict["target"])) == (lower, [name])


@pytest.mark.parametrize(
    ("name", "ward", "settings", "exactly"),
    [
        ("families", "c", {"rules": "scottish", "changes": "any"}, 7),
        ("two-covers", "c", {"rules": "wigm"}, 7),
        ("unseat", "c", {"rules": "wigm", "unseat": 1}, 12),
        ("meek", "c", {"rules": "meek"}, 9),
        ("orders", "a", {"method": "orders"}, 2),
    ],
)
def test_a_checkpoint_resumes(name, ward, settings, exactly, copy):
    election, path = (
        margin.read(copy / "wards" / f"{ward}.blt"),
        copy / "checkpoints" / f"{name}.arrow",
    )
    result = margin.solve(election, checkpoint=path, check="on", **settings)
    assert (result.proved, result.upper, result.work["resumes"]) == (exactly, exactly, 1)


def test_a_sweep_skips_its_finished_runs(copy, cli):
    before = pyarrow.parquet.read_table(copy / "sweep" / "results.parquet")
    assert "6 were finished already" in cli("sweep", copy / "sweep.yaml").stdout
    after = pyarrow.parquet.read_table(copy / "sweep" / "results.parquet")
    kept = [name for name in before.column_names if name != "settings"]
    assert after.select(kept) == before.select(kept)


def test_a_finished_audit_is_confirmed_again(copy, cli_json):
    verdict = cli_json("audit", "judge", copy / "audit-finished")
    assert (verdict["confirmed"], verdict["checked"], verdict["mismatches"]) == (True, 62, 1)


def test_an_audit_under_way_goes_on_to_the_same_verdict(copy, cli_json):
    folder = copy / "audit-under-way"
    assert cli_json("audit", "judge", folder)["sheet"].endswith("round-2.csv")
    practice.read(copy / "paper.csv", folder / "round-2.csv")
    assert cli_json("audit", "judge", folder) == cli_json("audit", "judge", copy / "audit-finished")
