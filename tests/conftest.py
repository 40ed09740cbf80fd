import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from margin.cli import main
from margin.families.method import Families
from margin.families.warmup import warm_up
from margin.formats import blt
from margin.support import stopwatch
from tests.elections import TABLE_1, election_of

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
# these hardly use the kernels, so they go first
WHILE_COMPILING = ("counting", "formats", "meek", "orders")


def pytest_addoption(parser):
    default = ROOT.parent / "shared" / "elections"
    parser.addoption(
        "--data", default=str(default), help="the folder of real elections, beside `expected`"
    )


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.parent.name not in WHILE_COMPILING)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.path.parent.name not in WHILE_COMPILING:
        warm_up()  # one worker compiles, and no process that a test starts need do so


@pytest.fixture(scope="session")
def data(request):
    folder = Path(request.config.getoption("--data"))
    if not folder.is_dir():
        pytest.skip(f"no real elections at {folder}; give --data")
    return folder


@pytest.fixture(scope="session")
def expected(data):
    def rows(name):
        with open(data.parent / "expected" / f"{name}.csv", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def visits_are_seconds(monkeypatch):
    """A search then gets as far within its timeout on a busy machine as on an idle one."""
    visits, visit = [], Families.visit
    monkeypatch.setattr(
        Families, "visit", lambda *arguments: visits.append(None) or visit(*arguments)
    )
    monkeypatch.setattr(stopwatch, "now", lambda: float(len(visits)))


@pytest.fixture
def table_1(tmp_path):
    path = tmp_path / "table1.blt"
    path.write_text(blt.write(election_of(TABLE_1, 4, 2)))
    return path


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return subprocess.CompletedProcess(words, status, *capsys.readouterr())

    return run


@pytest.fixture
def cli_json(cli):
    def run(*words):
        done = cli(*words, "--json", "-")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def command(*words):
    """The command line for a process of its own."""
    return [sys.executable, "-m", "margin", *map(str, words)]


@pytest.fixture
def browser_page():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        browser.close()
