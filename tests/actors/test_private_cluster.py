"""The cluster that the product starts for itself, and a driver that is killed."""

import ipaddress
import json
import os
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pyarrow.parquet
import pytest

from margin.example import synthetic_ward
from margin.families.method import Families
from margin.formats import blt
from margin.problem import pose
from margin.search import checkpoint
from margin.settings import Settings
from tests.actors.conftest import free_port, kill, marked, titled, wait_for
from tests.conftest import ROOT, command
from tests.elections import thorough

HARD = synthetic_ward(4, candidates=14, seats=6)


@pytest.fixture
def mark():
    mark = uuid.uuid4().hex
    yield mark
    kill(marked(mark))


def test_a_private_cluster_stays_on_loopback_and_resumes_after_sigkill(tmp_path, mark):
    (tmp_path / "ward.blt").write_text(blt.write(HARD))
    saved = tmp_path / "search.arrow"
    options = [
        "--engine",
        "ray",
        "--workers",
        2,
        "--checkpoint",
        saved,
        "--checkpoint-every",
        0.2,
        "--json",
        "-",
    ]
    words = command("solve", tmp_path / "ward.blt", *options)
    env = os.environ | {"MARGIN_TEST_MARK": mark, "SPT_NOENV": "1"}
    driver = subprocess.Popen(words, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    wait_for(lambda: saved.exists() and titled(marked(mark), "SolverActor.stint"))
    (head,) = titled(marked(mark), "gcs_server --log_dir")
    home = Path(head.environ()["HOME"])
    assert home != Path.home()
    assert (home / "ray_bootstrap_config.yaml").exists()
    sockets = [socket for process in marked(mark) for socket in process.net_connections()]
    hosts = {
        ipaddress.ip_address(end.ip.removeprefix("::ffff:"))
        for s in sockets
        for end in (s.laddr, s.raddr)
        if end
    }
    assert hosts
    assert all(host.is_loopback for host in hosts), sockets
    driver.kill()
    driver.wait()
    wait_for(
        lambda: (
            not titled(marked(mark), "gcs_server --log_dir") and not titled(marked(mark), "ray::")
        )
    )
    wait_for(lambda: not home.exists() and not marked(mark))
    state = checkpoint.load(str(saved), pose(HARD, Settings())).state
    assert state.open

    done = subprocess.run(words, env=env, capture_output=True, text=True, timeout=200)
    result = json.loads(done.stdout)
    assert f"Resuming from {saved}: lower {state.lower}" in done.stderr
    assert "Handing the work to Ray" in done.stderr
    assert (result["lower"], result["upper"]) == (38, 38)
    wait_for(lambda: not marked(mark), 10)


def test_auto_searches_on_until_a_solver_is_ready_and_then_hands_over(
    cli_json, ward, mark, monkeypatch
):
    monkeypatch.setenv("MARGIN_TEST_MARK", mark)
    visit, here = Families.visit, []
    monkeypatch.setattr(
        Families, "visit", lambda *given: time.sleep(0.1) or here.append(1) or visit(*given)
    )
    result = cli_json("solve", ward, "--handover", 0, "--workers", 2)
    assert result["exact"]
    assert 1 < len(here) < result["work"]["nodes"]


@thorough
def test_one_process_can_start_a_cluster_twice_under_uv_and_with_a_long_tmpdir(
    table_1, mark, tmp_path
):
    """Ray knows `uv run` by its parent's command line, which a script of that name has too."""
    script = (
        "import actors, margin, sys; e = margin.read(sys.argv[1]); print([actors.solve(e).lower "
        "for _ in 'ab'])"
    )
    (tmp_path / "run").write_text('"$@"; exit')
    (tmp_path / ("t" * 45)).mkdir()
    env = os.environ | {
        "MARGIN_TEST_MARK": mark,
        "TMPDIR": str(tmp_path / ("t" * 45)),
        "PYTHONPATH": str(ROOT),
    }
    words = ["uv", "run", sys.executable, "-c", script, table_1]
    done = subprocess.run(
        words,
        executable="/bin/sh",
        cwd=tmp_path,
        env=env,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.stdout == "[2, 2]\n", done.stderr


def test_a_sweep_whose_driver_is_signalled_too_keeps_its_rows_and_checkpoint(
    tmp_path, table_1, mark
):
    """As `ray job stop` does."""
    (tmp_path / "ward.blt").write_text(blt.write(HARD))
    (tmp_path / "plan.yaml").write_text(
        "elections: ['*.blt']\noutput: out\nhandover: 0.05\nworkers: 1\n"
    )
    env = os.environ | {"MARGIN_TEST_MARK": mark, "SPT_NOENV": "1"}
    sweep = subprocess.Popen(
        command("sweep", tmp_path / "plan.yaml"), env=env, stdout=subprocess.DEVNULL
    )
    wait_for(lambda: titled(marked(mark), "SolverActor.stint"))
    for process in [sweep, *titled(marked(mark), "actors.driver import serve")]:
        process.terminate()
    assert sweep.wait(60) == 130
    rows = pyarrow.parquet.read_table(tmp_path / "out" / "results.parquet").to_pylist()
    assert [row["stopped"] for row in rows] == ["finished", "interrupted"]
    assert len(list((tmp_path / "out" / "checkpoints").iterdir())) == 1


def test_a_dead_address_is_refused(cli, table_1):
    done = cli("solve", table_1, "--engine", "ray", "--address", f"127.0.0.1:{free_port()}")
    assert done.returncode == 2
    assert "could not join Ray" in done.stderr
    assert "The margin is" in done.stdout


def test_a_dead_head_and_a_users_own_actors_module_cost_nothing(tmp_path, mark):
    (tmp_path / "ward.blt").write_text(blt.write(HARD))
    (tmp_path / "actors.py").write_text("raise SystemExit('the wrong actors')")
    script = (
        "import sys, actors.driver, margin.cli; actors.driver.SILENCE = 3; "
        "sys.exit(margin.cli.main())"
    )
    words = [
        sys.executable,
        "-P",
        "-c",
        script,
        "solve",
        "ward.blt",
        "--engine",
        "ray",
        "--workers",
        "1",
    ]
    env = os.environ | {"MARGIN_TEST_MARK": mark, "SPT_NOENV": "1"}
    solve = subprocess.Popen(
        words, cwd=tmp_path, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    wait_for(lambda: titled(marked(mark), "SolverActor.stint"))
    kill(titled(marked(mark), "gcs_server --log_dir") + titled(marked(mark), "ray::"))
    said, warned = solve.communicate(timeout=200)
    assert "exactly 38" in said
    assert "Going on in one process" in warned


def test_a_signal_to_the_driver_alone_is_an_interruption(tmp_path, mark):
    (tmp_path / "ward.blt").write_text(blt.write(HARD))
    env = os.environ | {"MARGIN_TEST_MARK": mark, "SPT_NOENV": "1"}
    words = command(
        "solve", tmp_path / "ward.blt", "--engine", "ray", "--workers", 1, "--json", "-"
    )
    solve = subprocess.Popen(words, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    wait_for(lambda: titled(marked(mark), "SolverActor.stint"))
    titled(marked(mark), "actors.driver import serve")[0].terminate()
    assert (json.loads(solve.communicate(timeout=60)[0])["stopped"], solve.returncode) == (
        "interrupted",
        130,
    )
