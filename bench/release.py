"""Run this code and an earlier release side by side, each in processes of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

RELEASE = "6921abb"
ROOT = Path(__file__).parent.parent


class Timed(NamedTuple):
    seconds: float
    output: str


class Code(NamedTuple):
    folder: Path

    def python(self, *words: object) -> Timed:
        started = time.monotonic()
        done = subprocess.run(
            [sys.executable, *map(str, words)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(self.folder)},
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise SystemExit(f"{words} failed in {self.folder}:\n{done.stderr}")
        return Timed(time.monotonic() - started, done.stdout)

    def margin(self, *words: object) -> Timed:
        return self.python("-m", "margin", *words)


CURRENT = Code(ROOT)


@cache
def release() -> Code:
    """It is unpacked from git into a temporary folder, which is kept so that its kernels compile
    only once.
    """
    code = Code(Path(tempfile.gettempdir()) / f"margin-stv-{RELEASE}")
    if not code.folder.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        ).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(code.folder)
    code.python("-c", "from margin.families.warmup import warm_up; warm_up()")
    return code
