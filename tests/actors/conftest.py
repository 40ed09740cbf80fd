"""Real Ray processes on loopback.

Each cluster is started here, and its own processes are ended by their ids.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import ray

import psutil  # isort: skip (Ray brings its own copy)

from margin.example import synthetic_ward
from margin.formats import blt
from tests.conftest import ROOT

RAY = str(Path(sys.executable).with_name("ray"))
WARD, MARGIN = synthetic_ward(5), 156
NODE = """
import sys
from ray._private.node import Node
from ray._private.parameter import RayParams
options = RayParams(
    gcs_address=sys.argv[1], num_cpus=1, object_store_memory=10**8,
    min_worker_port=0, max_worker_port=0,
    dashboard_agent_listen_port=0,
)
Node(options, head=False, shutdown_at_exit=False, spawn_reaper=False)
"""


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
            if (
                mark in process.environ().get("MARGIN_TEST_MARK", "")
                and process.status() != psutil.STATUS_ZOMBIE
            ):
                found.append(process)
        except psutil.Error:
            continue
    return found


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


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
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "SPT_NOENV": "1",  # keeps a worker's environment readable after it sets its title
        }

    def start_head(self, *words, **env):
        ports = {"port": self.port, "dashboard-port": self.dashboard}
        ports |= {"ray-client-server-port": free_port(), "dashboard-agent-listen-port": free_port()}
        flags = [f"--{name}={port}" for name, port in ports.items()]
        flags += [
            "--head",
            f"--temp-dir={self.folder}",
            "--object-store-memory=200000000",
            "--disable-usage-stats",
        ]
        done = subprocess.run(
            [RAY, "start", *flags, *words], env=self.env | env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    def add_node(self):
        """Start a worker node, as the fake provider does.

        Returns the mark that its processes bear.
        """
        mark = self.mark + uuid.uuid4().hex
        env = self.env | {"MARGIN_TEST_MARK": mark, "PYTHONPATH": str(ROOT)}
        subprocess.run([sys.executable, "-c", NODE, self.address], env=env, check=True)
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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep these tests in one process, so that only one cluster runs at a time."""
    for item in items:
        if item.path.parent.name == "actors":
            item.add_marker(pytest.mark.xdist_group("ray"))
