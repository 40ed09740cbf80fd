"""Searches, faults, sweeps and submitted jobs on a cluster that the tests start."""

import json
import shutil
import subprocess
import threading
from dataclasses import replace

import pyarrow.parquet
import pytest
import ray

import actors
import margin
from margin.api.work import run_solve
from margin.formats import blt
from margin.jobs.executor import Observer
from margin.settings import Settings
from margin.support import interrupt
from tests.actors.conftest import MARGIN, RAY, WARD, kill, marked, titled, wait_for
from tests.actors.doubles import DoomedSolverActor, SlowSolverActor
from tests.checker.test_proofs import lines_of, packed
from tests.conftest import ROOT
from tests.elections import TABLE_1, election_of, thorough


def solve_watched(workers, proof=None, **callbacks):
    observer = Observer()
    vars(observer).update(callbacks)
    return run_solve(
        WARD, Settings(engine="ray", workers=workers, proof=proof), observer, {}
    ).answer


@pytest.fixture(scope="module")
def connected(cluster):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", cluster.env["RAY_AUTH_TOKEN"])
        ray.init(address=cluster.address, log_to_driver=False)
        yield cluster


def test_the_same_margin_in_process_and_on_ray(connected):
    """The other tests here reach it on SCIP."""
    here, there = (
        margin.solve(WARD, solver="ortools"),
        actors.solve(WARD, solver="ortools", workers=2),
    )
    assert (here.lower, here.upper) == (there.lower, there.upper) == (MARGIN, MARGIN)
    wait_for(lambda: not connected.actors("SolverActor") and not connected.actors("FrontierActor"))


def test_a_cluster_with_no_free_cpu_is_named_and_not_waited_for_in_silence(connected, monkeypatch):
    monkeypatch.setattr("actors.pool._PATIENCE", 0.5)
    hog = ray.remote(num_cpus=2)(type("Hog", (), {"ready": lambda _: None})).remote()
    ray.get(hog.ready.remote())
    said = []

    def say(text):
        said.append(text)
        if "no free CPU" in text:
            ray.kill(hog)

    assert solve_watched(1, say=say).lower == MARGIN
    assert any("no free CPU" in text for text in said)


def test_a_statute_and_its_proof_on_ray(connected, tmp_path):
    here = margin.solve(WARD, rules="portland")
    there = actors.solve(WARD, rules="portland", workers=2, proof=tmp_path / "proof")
    assert there.searched == there.proved == here.searched


@pytest.mark.parametrize("question", [{"rules": "meek", "changes": "remove"}, {"elect": "c2"}])
def test_meek_and_one_seat_on_ray(connected, question):
    small = election_of(TABLE_1, 4, 2)
    here, there = margin.solve(small, **question), actors.solve(small, workers=2, **question)
    assert (here.lower, here.upper) == (there.lower, there.upper)


def test_the_published_method_on_ray(connected):
    result = actors.solve(election_of(TABLE_1, 4, 2), method="orders", N_F=2, workers=2)
    assert (result.lower, result.upper) == (2, 2)


@pytest.mark.parametrize("victim", ["solver", "frontier", pytest.param("node", marks=thorough)])
def test_a_kill_mid_search_changes_nothing(connected, victim, monkeypatch):
    monkeypatch.setattr("actors.pool.SolverActor", SlowSolverActor)
    node = connected.add_node() if victim == "node" else None
    lowers, killed = [], []

    def watch(status, seconds):
        lowers.append(status.lower)
        if status.nodes > 400 and not killed:
            if victim == "node":
                killed.extend(marked(node) if titled(marked(node), "SolverActor.stint") else [])
            else:
                killed.extend(
                    connected.actors(
                        "FrontierActor" if victim == "frontier" else "SlowSolverActor.stint"
                    )[:1]
                )
            kill(killed)

    result = solve_watched(3 if node else 2, bounds=watch)
    assert killed
    assert result.work["faults"]
    assert (result.lower, result.upper) == (MARGIN, MARGIN)
    assert lowers == sorted(lowers)
    assert lowers[-1] <= MARGIN


@pytest.mark.parametrize("victim", ["SlowSolverActor.stint", "FrontierActor"])
def test_a_kill_mid_proof_changes_nothing_and_any_number_of_workers_verify_it(
    connected, victim, monkeypatch, tmp_path
):
    monkeypatch.setattr("actors.pool.SolverActor", SlowSolverActor)
    killed, proof = [], str(tmp_path / "proof")

    def watch(share):
        if share > 0.01 and not killed:
            killed.extend(connected.actors(victim)[:1])
            kill(killed)

    result = solve_watched(2, proof, checking=watch)
    assert killed and result.proved == margin.verify(WARD, result, proof).lower == MARGIN


def test_a_proof_from_one_process_is_verified_or_refused_on_ray(connected, tmp_path, monkeypatch):
    monkeypatch.setattr("actors.scheduler._GLANCE", 0.0)
    result = margin.solve(WARD, proof=(proof := tmp_path / "proof"))
    assert margin.verify(WARD, result, proof, engine="ray", workers=2).lower == MARGIN
    head, *steps = lines_of(proof.read_bytes())
    last = max(at for at, step in enumerate(steps) if step[0] == "close")
    proof.write_bytes(
        packed(head, *steps[:last], ["close"], *steps[last + 1 :], parts=head["parts"])
    )
    assert (
        f"step {last + 1:,} of"
        in margin.verify(WARD, result, proof, engine="ray", workers=2).reason
    )


def test_the_table_of_seats_on_ray(connected):
    small = election_of(TABLE_1, 4, 2)
    here, there = (
        margin.seats(small, check="on"),
        margin.seats(small, check="on", engine="ray", workers=2),
    )
    assert here.to_table().sort_by("candidate") == there.to_table().sort_by("candidate")


def test_ctrl_c_on_the_callers_cluster_ends_the_actors(connected, monkeypatch):
    monkeypatch.setattr("actors.pool.SolverActor", SlowSolverActor)
    monkeypatch.setattr("actors.driver._LEAVING", 100.0)
    lowers, before = [], set(threading.enumerate())

    def watch(status, seconds):
        if status.nodes > 10:
            lowers.append(status.lower)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve_watched(2, bounds=watch)
    assert lowers[0] < MARGIN and not interrupt.requested.is_set()
    assert not [
        thread for thread in set(threading.enumerate()) - before if "_report" in thread.name
    ]
    wait_for(
        lambda: not connected.actors("SlowSolverActor") and not connected.actors("FrontierActor"),
        10,
    )


def test_a_node_that_kills_every_solver_ends_as_an_open_range(connected, monkeypatch):
    monkeypatch.setattr("actors.pool.SolverActor", DoomedSolverActor)
    tripled = replace(WARD, counts=3 * WARD.counts)  # large enough for two roots
    result, whole = actors.solve(tripled, workers=2), margin.solve(tripled)
    assert result.stopped == "unsettled"
    assert whole.exact and 0 < result.lower < whole.lower <= result.upper


def test_a_sweep_shares_its_hard_run_and_writes_to_a_uri(connected, cli, ward, tmp_path):
    for scale in range(1, 5):
        ballots = {ranking: scale * count for ranking, count in TABLE_1.items()}
        (tmp_path / f"small{scale}.blt").write_text(blt.write(election_of(ballots, 4, 2)))
    (tmp_path / "bad.blt").write_text("")
    plan = (
        f"elections: ['*.blt']\noutput: {(tmp_path / 'out').as_uri()}\nhandover: 0.05\nworkers: 2\n"
        "check: on\n"
    )
    (tmp_path / "plan.yaml").write_text(plan)
    assert cli("sweep", tmp_path / "plan.yaml").returncode == 0
    rows = pyarrow.parquet.read_table(tmp_path / "out" / "results.parquet").to_pylist()
    assert "empty" in rows[0]["error"]
    for row in rows[1:]:
        assert (
            row["proved"]
            == row["upper"]
            == margin.solve(margin.read(tmp_path / row["election"])).upper
        )
    assert len(rows) == 6


def submit(cluster, job, *words):
    """The job runs an uploaded copy of the code.

    The published method needs no compiling, which takes a minute.
    """
    for package in ("margin", "actors", "configs"):
        shutil.copytree(ROOT / package, job / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (".gitignore", ".rayignore"):
        shutil.copy(ROOT / name, job)
    env = cluster.env | {"RAY_ADDRESS": f"http://127.0.0.1:{cluster.dashboard}"}
    env["RAY_RUNTIME_ENV_IGNORE_GITIGNORE"] = "1"
    command = [RAY, "job", "submit", "--working-dir", ".", "--", "python", "-m", "margin", *words]
    done = subprocess.run(command, cwd=job, env=env, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_submitted_job(cluster, tmp_path):
    (job := tmp_path / "job").mkdir()
    (job / "ward.blt").write_text(blt.write(election_of(TABLE_1, 4, 2)))
    solve = (
        "solve",
        "ward.blt",
        "--method",
        "orders",
        "--engine",
        "ray",
        "--workers",
        "2",
        "--html",
        "page.html",
    )
    printed = submit(cluster, job, *solve, "--json", (tmp_path / "r.json").as_uri())
    assert "The margin is exactly 2 ballots." in printed and "\x1b[K" not in printed
    assert "page.html is in the job's temporary folder" in printed
    assert (
        json.loads((tmp_path / "r.json").read_text())["upper"]
        == margin.solve(margin.read(job / "ward.blt")).upper
    )


def test_one_of_the_papers_experiments_runs_as_a_job_and_keeps_its_results(cluster, tmp_path):
    (data := tmp_path / "job" / "data" / "elections" / "paper").mkdir(parents=True)
    for place in ("Aspen", "Berkeley", "Oakland", "Pierce", "San"):
        (data / f"{place}_ballots.txt").write_text(blt.write(election_of(TABLE_1, 4, 1)))
    kept = tmp_path / "kept"
    submit(
        cluster,
        tmp_path / "job",
        "sweep",
        "configs/paper/us-minlp.yaml",
        "--timeout",
        "20",
        "--output",
        kept,
    )
    assert pyarrow.parquet.read_table(kept / "results.parquet")["exact"].to_pylist() == [True] * 10
