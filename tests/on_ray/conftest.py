"""Real Ray processes on loopback. Each cluster is started here, and its own processes are ended by their ids."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
import ray
import psutil  # isort: skip (Ray brings its own copy)

from margin.example import synthetic_ward
from margin.formats import blt
from tests.conftest import ROOT

RAY = str(Path(sys.executable).with_name("ray"))
WARD, MARGIN = synthetic_ward(5), 156


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "waited too long"
        time.sleep(0.1)
    return value


def marked(mark):
    """The live processes that were started with this mark in their environment."""
    found = []
    for process in psutil.process_iter():
        try:
            if mark in process.environ().get("MARGIN_TEST_MARK", "") and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
        except psutil.Error:
            continue
    return found


def kill(processes):
    for process in processes:
        try:
            process.kill()
        except psutil.NoSuchProcess:
            continue


def titled(processes, title):
    found = []
    for process in processes:
        try:
            found += [process] if title in " ".join(process.cmdline()) else []
        except psutil.Error:
            continue
    return found


class Cluster:
    def __init__(self, folder):
        self.mark, self.port, self.dashboard = uuid.uuid4().hex, free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.folder = folder
        (folder / "ray_bootstrap_config.yaml").write_text("{}")  # no cloud look-ups
        self.env = os.environ | {
            "HOME": str(folder),
            "PATH": f"{Path(RAY).parent}{os.pathsep}{os.environ['PATH']}",
            "MARGIN_TEST_MARK": self.mark,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "SPT_NOENV": "1",  # keeps a worker's environment readable after it sets its title
        }

    def start(self, *words, **env):
        shared = ["--object-store-memory=200000000", "--disable-usage-stats", f"--dashboard-agent-listen-port={free_port()}"]
        subprocess.run([RAY, "start", *shared, *words], env=self.env | env, check=True, capture_output=True)

    def start_head(self, *words, **env):
        ports = [f"--port={self.port}", f"--dashboard-port={self.dashboard}", f"--ray-client-server-port={free_port()}"]
        self.start("--head", f"--temp-dir={self.folder}", *ports, *words, **env)

    def add_node(self):
        """Returns the mark that this node's processes bear."""
        mark = self.mark + uuid.uuid4().hex
        self.start(f"--address={self.address}", "--num-cpus=1", MARGIN_TEST_MARK=mark)
        return mark

    def actors(self, name):
        return titled(marked(self.mark), f"ray::{name}")


@contextmanager
def new_cluster():
    with tempfile.TemporaryDirectory(prefix="mt", ignore_cleanup_errors=True) as folder:
        cluster = Cluster(Path(folder))
        try:
            yield cluster
        finally:
            ray.shutdown()
            wait_for(lambda: kill(marked(cluster.mark)) or not marked(cluster.mark))


@pytest.fixture(scope="module")
def cluster():
    with new_cluster() as started:
        started.start_head("--num-cpus=2", PYTHONPATH=str(ROOT))
        yield started


@pytest.fixture
def ward(tmp_path):
    (tmp_path / "ward.blt").write_text(blt.write(WARD))
    return tmp_path / "ward.blt"
