"""Join a Ray cluster, or start a private one for as long as it is needed."""

import logging
import os
import secrets
import site
import socket
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from margin.settings import Settings
from margin.support.errors import InputError

MOST_SOLVERS = 1_024  # on a cluster that may grow, unless `workers` says otherwise
ROOT = Path(__file__).resolve().parents[1]


def address_of(settings: Settings) -> str | None:
    return settings.address or os.environ.get("RAY_ADDRESS")


def place_for_sockets() -> str:
    """Where to make the driver's folder.

    Ray keeps sockets deep inside it, and a socket's path has about 100 bytes.
    """
    usual = tempfile.gettempdir()
    short = (
        place
        for place in (usual, "/tmp", "/var/tmp")
        if len(os.fsencode(place)) <= 24 and os.access(place, os.W_OK)
    )
    return next(short, usual)


@contextmanager
def connected(settings: Settings, home: Path) -> Iterator[int]:
    """Be connected to Ray, and give the most solver actors to use. `home` is an empty folder.

    Ray reads some variables as it is imported, so this is for a process that has not imported it
    yet.
    """
    address = address_of(settings)
    # Under `uv run`, Ray would upload the driver's folder as a project, and that is only where we
    # are installed.
    os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
    if not address:
        os.environ.update(
            RAY_AUTH_TOKEN=secrets.token_hex(32),
            RAY_USAGE_STATS_ENABLED="0",
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
        )
    try:
        if address:
            _check(address)
        import ray

        # workers import from the driver's folder first, and a user's may hold an actors.py
        with chdir(ROOT):
            if address:
                ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
            else:
                _start_private(settings.workers, home)
    except Exception as error:  # Ray raises errors of many kinds, and of none
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"could not {f'join Ray at {address}' if address else 'start Ray'}: {cause}"
        ) from None
    try:
        yield settings.workers or (MOST_SOLVERS if address else int(ray.cluster_resources()["CPU"]))
    finally:
        ray.shutdown()


def _check(address: str) -> None:
    if address.startswith("http"):
        raise ValueError("that is the address for `ray job submit`; give the head's host:port")
    target = urlsplit(address if "://" in address else f"//{address}")
    if target.port:  # Ray would retry a dead address for minutes
        socket.create_connection((target.hostname, target.port), timeout=10).close()


def _start_private(workers: int | None, home: Path) -> None:
    """Start a cluster that listens on loopback and contacts nothing.

    A head asks cloud metadata addresses who it is, even with usage statistics off, unless its home
    folder holds a bootstrap file. So it gets a home of its own; Python's user packages and caches
    stay where they are.
    """
    import ray

    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    os.environ["PYTHONUSERBASE"] = site.getuserbase()
    os.environ["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(
        "~/.cache"
    )
    real_home, os.environ["HOME"] = os.path.expanduser("~"), str(home)
    try:
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            resources={"TPU": 0},  # looking for one would ask a metadata address
            object_store_memory=2**30,
            include_dashboard=False,
            logging_level=logging.ERROR,
            log_to_driver=False,
            _temp_dir=str(home),
        )
    finally:
        os.environ["HOME"] = real_home  # where the credentials for a checkpoint may be
