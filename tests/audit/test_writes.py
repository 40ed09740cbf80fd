"""An audit overwrites nothing, writes each thing once, and survives a write that fails."""

import os
import shutil

import pytest

from margin.support import storage
from margin.support.errors import InputError
from margin.support.locks import locked
from tests.audit.conftest import CAST, SEED, fill, reader, refused
from tests.cli.test_lost_results import fail_writes


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "round-1.csv",
        "round-2.csv",
        "report.html",
        "inputs/proof/proof",
        "inputs/../draw.json",
        "../records.csv",
    ],
)
def test_no_output_replaces_a_file_of_the_audit(name, drawn, cli, tmp_path):
    fill(drawn.sheet, reader(CAST))
    before = contents(tmp_path)
    assert refused(
        cli("audit", "judge", drawn.folder, "--json", f"{drawn.folder}/{name}"), "would overwrite"
    )
    assert refused(
        cli("count", drawn.records, "--seats", 1, "--json", f"{drawn.folder}/{name}"),
        "would overwrite",
    )
    assert contents(tmp_path) == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_nor_does_a_link_to_one(link, drawn, cli, tmp_path):
    link(drawn.sheet, tmp_path / "verdict.json")
    assert refused(
        cli("audit", "judge", drawn.folder, "--json", tmp_path / "verdict.json"), "would overwrite"
    )


def test_opening_replaces_none_of_the_users_files(town, cli, tmp_path):
    before = contents(tmp_path)
    assert refused(cli(*town.opening(folder=tmp_path)), "in this input's place")
    assert refused(cli(*town.opening("--json", town.folder / "draw.json")), "would overwrite")
    assert contents(tmp_path) == before
    town.folder.mkdir(exist_ok=True)
    (town.folder / "records.csv").write_text("mine")
    assert refused(cli(*town.opening()), "needs this name")


def test_two_commands_do_not_work_in_one_folder(town, cli):
    with locked(str(town.folder / "audit.json"), "audit"):
        assert refused(cli(*town.opening()), "another command")
    assert cli(*town.opening()).returncode == 0
    with locked(str(town.folder / "audit.json"), "audit"):
        assert refused(cli("audit", "draw", town.folder, "--seed", SEED), "another command")
    assert not (town.folder / "draw.json").exists()


@pytest.mark.parametrize(
    "name", ["proof", "records.csv", "origins.json", "audit.json", "draw.json", "round-1.csv"]
)
def test_a_step_that_was_cut_short_can_be_run_again(
    name, town, cli, cli_json, tmp_path, monkeypatch
):
    (tmp_path / "scans").mkdir()
    shutil.move(town.records, tmp_path / "scans")
    opening = [tmp_path / "scans" if word == town.records else word for word in town.opening()]
    fail_writes(monkeypatch, name, 1)
    failed = 0
    for step in (opening, ["audit", "draw", town.folder, "--seed", SEED]):
        if cli(*step).returncode:
            (town.folder / "inputs" / "ballots" / "scans").mkdir(parents=True, exist_ok=True)
            (
                town.folder / "inputs" / "ballots" / "scans" / "records.csv.0123abcd.partial"
            ).write_text("Rank 1\nAnn")
            failed += 1
            assert cli(*step).returncode == 0
    fill(town.folder / "round-1.csv", reader(CAST))
    assert failed == 1 and cli_json("audit", "judge", town.folder)["confirmed"]


def test_a_folder_that_cannot_be_written_still_gives_its_verdict(drawn, cli, monkeypatch):
    def refuse(path, data):
        raise InputError("cannot be written: Read-only file system", path)

    fill(drawn.sheet, reader(CAST))
    monkeypatch.setattr(storage, "write", refuse)
    done = cli("audit", "judge", drawn.folder)
    assert refused(done, "Read-only") and "The winners are confirmed" in done.stdout
