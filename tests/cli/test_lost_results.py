"""Once a search has begun, its bounds reach the user and every output that can be written."""

import json
import os
import signal
import subprocess

import pytest

import margin
from margin.example import synthetic_ward
from margin.families.branches import extend
from margin.families.method import Families
from margin.support import interrupt, storage
from margin.support.errors import InputError
from tests.conftest import command
from tests.elections import election_of


def fail_writes(monkeypatch, ending, times):
    write, left = storage.write, [times]

    def flaky(path, data):
        if path.endswith(ending) and left[0]:
            left[0] -= 1
            raise InputError("cannot be written: No space left on device", path)
        write(path, data)

    monkeypatch.setattr(storage, "write", flaky)


def test_a_reader_that_has_gone_costs_no_file(table_1, tmp_path):
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(
        command("solve", table_1, "--json", tmp_path / "r.json"), stdout=write, stderr=write
    )
    os.close(write)
    assert done.returncode == 0
    assert json.loads((tmp_path / "r.json").read_text())["upper"] == 2


def test_one_output_that_fails_costs_no_other(cli, table_1, tmp_path, monkeypatch):
    fail_writes(monkeypatch, "r.json", 2)
    done = cli("solve", table_1, "--json", tmp_path / "r.json", "--blt", tmp_path / "changed.blt")
    assert (done.returncode, "exactly 2" in done.stdout, "No space" in done.stderr) == (
        2,
        True,
        True,
    )
    assert (tmp_path / "changed.blt").exists()
    with pytest.warns(RuntimeWarning, match="No space"):
        assert margin.solve(margin.read(table_1), json=tmp_path / "r.json").upper == 2


def test_a_failed_checkpoint_is_tried_again(cli, tmp_path, monkeypatch):
    fail_writes(monkeypatch, "c.arrow", 1)
    done = cli("solve", "--checkpoint", tmp_path / "c.arrow", "--checkpoint-every", 0)
    assert (done.returncode, "exactly 64" in done.stdout) == (0, True)
    assert "will be tried again" in done.stderr
    assert (tmp_path / "c.arrow").exists()


def test_a_checkpoint_with_a_query_resumes(cli, tmp_path):
    uri = (tmp_path / "c.arrow").as_uri() + "?v=1"
    cli("solve", "--checkpoint", uri)
    assert "Resuming" in cli("solve", "--checkpoint", uri).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["c.arrow"]


def test_a_fault_in_the_search_keeps_the_bounds(monkeypatch):
    visit = Families.visit
    monkeypatch.setattr(
        Families,
        "visit",
        lambda self, item, *rest: visit(self, item, *rest) if item[0] < 30 else 1 / 0,
    )
    with pytest.warns(RuntimeWarning, match="the search failed"):
        result = margin.solve(synthetic_ward(5))
    assert result.stopped == "faults"
    assert result.lower <= 156 <= result.upper
    assert "ZeroDivisionError" in result.notes[-1]


def test_a_dashboard_address_does_not_end_a_plain_solve(cli, monkeypatch):
    # refused by its form, so nothing is contacted
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    done = cli("solve", "--handover", 0)
    assert (done.returncode, "exactly 64" in done.stdout) == (0, True)
    done = cli("solve", "--engine", "ray")
    assert (done.returncode, "between" in done.stdout, "ray job submit" in done.stderr) == (
        2,
        True,
        True,
    )


def test_an_enormous_time_limit(cli_json):
    for solver in ("scip", "ortools"):
        assert (
            cli_json("solve", "--solve-timeout", "1e30", "--timeout", "1e30", "--solver", solver)[
                "upper"
            ]
            == 64
        )


def test_going_through_groups_of_winners_is_cut_short(monkeypatch):
    """Forty winners are each a vote short, so a few changes allow billions of groups."""
    election = election_of({(c,): 100 for c in range(40)} | {(40,): 45, (41,): 56}, 42, 40)
    cut_short, walk = [], extend.walk
    monkeypatch.setattr(
        extend, "walk", lambda *given: cut_short.append(walk(*given)) or cut_short[-1]
    )
    result = margin.solve(election, timeout=0.5)
    assert result.lower <= result.upper
    assert cut_short


def test_an_interrupt_leaves_a_good_proof_alone(cli, tmp_path, monkeypatch):
    cli("solve", "--proof", tmp_path / "p")
    good, visit = (tmp_path / "p").read_bytes(), Families.visit
    monkeypatch.setattr(
        Families, "visit", lambda *given: interrupt.requested.set() or visit(*given)
    )
    assert cli("solve", "--proof", tmp_path / "p").returncode == 130
    assert (tmp_path / "p").read_bytes() == good


@pytest.mark.parametrize(
    "during", ["margin.formats.blt.read", "margin.checker.parts.Proof.advance"]
)
def test_sigterm_while_reading_or_verifying_is_not_silent(
    during, cli, table_1, tmp_path, monkeypatch
):
    cli("solve", table_1, "--json", tmp_path / "r.json", "--proof", tmp_path / "p")
    monkeypatch.setattr("margin.jobs.check.SLICE", -1.0)
    monkeypatch.setattr(during, lambda _, *span: signal.raise_signal(signal.SIGTERM) or list(span))
    done = cli("verify", table_1, tmp_path / "r.json", "--proof", tmp_path / "p")
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "\nmargin: interrupted\n")
