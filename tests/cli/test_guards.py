"""Nothing of the user's is overwritten, what is stored is true, and oversize input is refused at
once.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

import margin
from margin.checker import proof as stored_proof
from margin.checker.question import Question
from margin.counting.labels import respellings
from margin.counting.rounds import count
from margin.counting.target import WHOLE
from margin.families.kernels import cache
from margin.laws import LAWS
from margin.laws.law import Divisor
from margin.laws.tested import TESTED, mix_of
from margin.search import checkpoint
from margin.search.frontier import State
from margin.search.method import Problem
from margin.settings import Settings
from margin.support import limits
from margin.support.locks import locked
from tests import trace
from tests.cli.test_lost_results import fail_writes
from tests.conftest import CASES, ROOT


def test_no_output_replaces_a_file_that_the_ballots_came_from(cli, table_1, tmp_path):
    folder = shutil.copytree(CASES / "act-a", tmp_path / "act")
    (tmp_path / "c.yaml").write_text("rules: wigm")
    os.link(table_1, tmp_path / "twin")
    for words in (
        ["count", folder / "EastmereTotal.txt", "--seats", 2, "--json", folder / "Candidates.txt"],
        ["solve", table_1, "--config", tmp_path / "c.yaml", "--html", tmp_path / "c.yaml"],
        ["seats", table_1, "--json", tmp_path / "twin"],
        ["solve", table_1, "--json", tmp_path / "r", "--proof", (tmp_path / "r").as_uri()],
    ):
        done = cli(*words)
        assert (done.returncode, done.stdout, "would overwrite" in done.stderr) == (2, "", True), (
            words
        )
    with pytest.raises(margin.InputError, match="would overwrite the ballot file"):
        margin.solve(margin.read(table_1), json=table_1)


def test_no_output_replaces_a_file_of_a_sweep(cli, table_1, tmp_path):
    plan = f"elections: ['{table_1.name}']\noutput: out\nengine: inline\n"
    for page in ("", "html: out/index.html", "html: plan.yaml", "html: out/bounds.parquet"):
        (tmp_path / "plan.yaml").write_text(plan + page)
        assert cli("sweep", tmp_path / "plan.yaml").returncode == (
            0 if page.endswith("html") or not page else 2
        )
    for path in (tmp_path / "out").iterdir():
        assert "sweep's folder" in cli("solve", table_1, "--json", path).stderr


def test_two_searches_do_not_share_a_checkpoint(cli, table_1, tmp_path):
    with locked(str(tmp_path / "c"), "checkpoint"):
        assert "another command" in cli("solve", table_1, "--checkpoint", tmp_path / "c").stderr
        with pytest.raises(margin.InputError, match="another command"):
            margin.solve(margin.read(table_1), checkpoint=tmp_path / "c")
    assert cli("solve", table_1, "--checkpoint", tmp_path / "c").returncode == 0


def test_a_table_of_seats_gets_its_page_when_its_json_fails(cli, table_1, tmp_path, monkeypatch):
    fail_writes(monkeypatch, "t.json", 1)
    assert (
        cli(
            "seats", table_1, "--json", tmp_path / "t.json", "--html", tmp_path / "t.html"
        ).returncode
        == 2
    )
    assert (tmp_path / "t.html").exists()


@pytest.mark.parametrize("damage", ["*.nbi", "*.nbc", "full"])
def test_a_damaged_or_full_cache_costs_only_time(damage, tmp_path):
    place = tmp_path / "margin-stv" / cache.folder().name
    place.mkdir(parents=True)
    for path in cache.folder().glob("family.spread-*") if damage != "full" else ():
        (place / path.name).write_bytes(path.read_bytes()[: 20 if path.match(damage) else None])
    full = (
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
        "resource.setrlimit(1, (9, 9))\n"
    )
    script = "from numpy import zeros; from margin.families.family import spread\n"
    script += full * (damage == "full") + "assert spread(zeros((1, 5), 'i2'), zeros(2, 'i2'))"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert damage == "full" or all(
        path.stat().st_size > 20 for path in place.glob("family.spread-*")
    )


def test_an_election_carries_how_it_was_read(cli_json, tmp_path):
    file, path = ROOT / "docs" / "practice" / "records.csv", tmp_path / "r.json"
    result = margin.solve(
        margin.read(file, seats=3, withdrawn="Alder", overvotes="skip"), json=path
    )
    assert json.loads(path.read_text())["settings"]["withdrawn"] == ["Alder"]
    assert cli_json("verify", file, path)["upper"] == result.upper


def test_a_resumed_witness_must_meet_the_target(table_1, tmp_path):
    election, path = margin.read(table_1), str(tmp_path / "c")
    other, wanted = (margin.solve(election, unseat=name) for name in ("c3", "c1"))
    checkpoint.save(
        path,
        Problem(wanted.real, wanted.settings, wanted.target),
        State(other.witness, [], 2, lower=2),
    )
    with pytest.raises(margin.InputError, match="does not meet"):
        margin.solve(election, unseat="c1", checkpoint=path)


def test_only_a_mix_that_the_tight_tests_cover_gets_a_bound(table_1):
    assert {
        mix_of(LAWS[name]) for name in (*trace.LAWS, "act", "act-2016", "meek", "meek-whole")
    } == TESTED
    real = count(margin.read(table_1), replace(LAWS["wigm"], divisor=Divisor.PAPERS))
    for ask in (lambda: Problem(real, Settings()), lambda: Question(real, "rewrite", WHOLE)):
        with pytest.raises(margin.InputError, match="divisor=PAPERS has not been tested"):
            ask()


@pytest.mark.parametrize(
    ("stored", "accepted"),
    [
        (['"Ann Lee"', "Who should win? [Bob Roy]"], True),
        (["Ann LÃ©e", "BOB ROY"], True),
        (["Bob Roy", "Ann Lee"], False),
        (["Ann Lee", "Ann Lee"], False),
        (["Ann Lee", "Mallory"], False),
        (["Ann Lee", ""], False),
        (["Ann Lee"], False),
    ],
)
def test_a_name_may_be_respelt_but_not_replaced(stored, accepted):
    assert (respellings(stored, ["Ann Lee", "Bob Roy"]) is not None) == accepted


def test_verify_notes_a_corrected_label(cli, table_1, tmp_path):
    cli(
        "solve",
        table_1,
        "--unseat",
        "c3",
        "--withdrawn",
        "c2",
        "--json",
        path := tmp_path / "r.json",
    )
    table_1.write_text(
        table_1.read_text()
        .replace('"c3"', '"c3 x"')
        .replace('"c2"', '"c2 y"')
        .replace('""', "OpaVote")
    )
    done = cli("verify", table_1, path)
    assert (
        done.returncode,
        "'c3' is now read as 'c3 x'" in done.stdout,
        "read as meek" in done.stdout,
    ) == (
        0,
        True,
        True,
    )


def test_oversize_settings_are_refused(cli, table_1, tmp_path):
    path, values = tmp_path / "plan.yaml", list(range(1, 201))
    anchors = [f"  - &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 8)}]" for n in range(14)]
    grid = json.dumps(dict.fromkeys(("K", "N_F", "R", "timeout"), values))
    for text in ("\n".join(["lot:", *anchors]), "lot: &a [*a]", f"grid: {grid}"):
        path.write_text(f"elections: ['{table_1.name}']\noutput: out\n{text}")
        done = cli("sweep", path)
        assert (
            done.returncode,
            "plan.yaml, line" in done.stderr,
            "the limit of" in done.stderr,
        ) == (2, True, True)


@pytest.mark.parametrize("filler", [b"1 ", b"\n", b" \r\n"])
def test_a_small_file_that_unpacks_to_nothing_useful_is_refused(filler, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_LENGTH", 2**20)
    monkeypatch.setattr(limits, "BLANK_LINES", 2**20)
    (tmp_path / "w.blt.gz").write_bytes(gzip.compress(b"3 1\n" + filler * 2**23, 1))
    assert "the limit of 1,048,576" in cli("count", tmp_path / "w.blt.gz").stderr
    monkeypatch.setattr(limits, "BARREN_BYTES", 2**21)
    assert "the limit of 2,097,152" in cli("count", tmp_path / "w.blt.gz").stderr


@pytest.mark.skipif(not os.path.exists("/dev/zero"), reason="there is no endless device")
def test_an_endless_device_and_a_swollen_proof_are_refused(cli, table_1, tmp_path, monkeypatch):
    result, proof = tmp_path / "r.json", tmp_path / "p"
    cli("solve", table_1, "--json", result, "--proof", proof)
    monkeypatch.setattr(limits, "PIPE_BYTES", 2**21)
    monkeypatch.setattr(stored_proof, "MOST_BYTES", 300)
    assert "the limit of 2,097,152 bytes" in cli("count", "/dev/zero").stderr
    assert (
        "the limit of 2,097,152 bytes"
        in cli("verify", table_1, result, "--proof", "/dev/zero").stdout
    )
    assert "the limit of 300 bytes" in cli("verify", table_1, result, "--proof", proof).stdout
