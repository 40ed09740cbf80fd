"""The manual's examples run, in the order of each page, and print what it says that they do."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if BLOCK.search(page.read_text())
]


def run_line(cli, line):
    program, *words = shlex.split(line, comments=True)
    if "--timeout" in words:  # what an example shows does not depend on it
        words[words.index("--timeout") + 1] = "1"
    if program == "margin" and words[0] == "sweep":
        words += ["--engine", "inline", "--timeout", "0.5"]
    if program == "margin" and "ray" not in words:
        return cli(*words)
    assert program in ("margin", "python"), line
    words = ["-m", "margin", *words] if program == "margin" else words
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=200)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples(page, cli, capsys, tmp_path, monkeypatch):
    for folder in ("docs", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("example.blt", "checker/reference.py"):
        (copy := tmp_path / "margin" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "margin" / name, copy)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONSAFEPATH", "1")  # the copies must not hide the package
    for language, code, shown in BLOCK.findall(page.read_text()):
        printed = ""
        if language == "python":
            exec(code, {})
            printed = capsys.readouterr().out
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            done = run_line(cli, line)
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            printed += done.stdout
        assert [line for line in shown.splitlines() if line not in printed] == [], printed


def test_the_readmes_first_answer_is_the_one_that_is_printed(cli):
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    printed = cli("solve").stdout
    assert [line for line in shown.splitlines() if line not in printed] == []
