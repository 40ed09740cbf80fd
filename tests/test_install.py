"""Fresh, read-only and shadowed installs."""

import os
import subprocess
import sys

import pytest

import margin
from margin.example import synthetic_ward
from margin.families import warmup
from margin.families.kernels import cache, compiled
from tests.conftest import ROOT, command


@pytest.mark.parametrize("changes", ["rewrite", "remove"])
def test_uncompiled_kernels_give_the_same_search(changes, monkeypatch):
    ward = synthetic_ward(2, candidates=7, seats=3)
    quick = margin.solve(ward, changes=changes)
    monkeypatch.setattr(compiled._Mode, "awaited", lambda: False)
    slow = margin.solve(ward, changes=changes)
    assert compiled.is_interpreting()
    assert (slow.lower, slow.upper) == (quick.lower, quick.upper)


def test_the_first_search_does_not_wait_for_the_compiler(monkeypatch):
    started = []
    monkeypatch.setattr(warmup, "_is_warm", lambda: False)
    monkeypatch.setattr(cache, "is_ready", lambda: False)
    monkeypatch.setattr(compiled._Mode, "awaited", None)
    monkeypatch.setattr(subprocess, "Popen", lambda words, **_: started.append(words))
    warmup.prepare(synthetic_ward())
    assert len(started) == 1
    assert compiled.is_interpreting()


def test_kernels_run_with_nowhere_to_cache_them():
    script = """
from margin.families.kernels import cache
cache._bases = lambda: iter([cache.Path("/dev/null/nowhere")])
from margin.families.kernels.compiled import kernel
print(cache.folder(), kernel(lambda x: x + 1)(1))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
        == "None 2\n"
    )


def test_a_users_own_actors_module(tmp_path):
    (tmp_path / "actors.py").write_text("raise SystemExit('the wrong actors')")
    done = subprocess.run(command("solve"), cwd=tmp_path, capture_output=True, text=True)
    assert "exactly 64" in done.stdout, done.stderr
    done = subprocess.run(
        command("solve"),
        cwd=ROOT / "docs",
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "hides margin-stv's package" in done.stderr) == (2, True)


def test_the_types_are_declared():
    assert all((ROOT / package / "py.typed").exists() for package in ("margin", "actors"))


def test_kernels_that_are_ready_for_one_processor_are_not_for_another(monkeypatch):
    assert cache.is_ready()
    monkeypatch.setattr(cache, "_marker", cache._marker.__wrapped__)
    monkeypatch.setattr("numba.config.CPU_NAME", "another")
    assert not cache.is_ready()


def test_a_search_with_the_compiler_switched_off(table_1):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command("solve", table_1), env=env, capture_output=True, text=True)
    assert "exactly 2" in done.stdout, done.stderr
