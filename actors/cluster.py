"""Join a Ray cluster, or start a private one for as long as it is needed."""

import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]
from ray.exceptions import RayError

from margin.errors import InputError
from margin.settings import Settings

MOST_SOLVERS = 1_024  # on a cluster that may grow, unless `workers` says otherwise


@contextmanager
def connected(settings: Settings) -> Iterator[int]:
    """Be connected to Ray, and give the most solver actors to use. A caller's own connection is left open."""
    if ray.is_initialized():
        yield settings.workers or MOST_SOLVERS
        return
    address = settings.address or os.environ.get("RAY_ADDRESS")
    with ExitStack() as stack:
        stack.callback(ray.shutdown)
        try:
            with _own_signal_handlers():
                if address:
                    _join(address)
                else:
                    _start_private(settings.workers, stack)
        except (OSError, RuntimeError, ValueError, RayError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise InputError(f"could not {f'join Ray at {address}' if address else 'start Ray'}: {cause}") from None
        yield settings.workers or (MOST_SOLVERS if address else int(ray.cluster_resources()["CPU"]))


def _join(address: str) -> None:
    if address.startswith("http"):
        raise ValueError("that is the address for `ray job submit`; give the head's host:port")
    target = urlsplit(address if "://" in address else f"//{address}")
    if target.port:  # Ray would retry a dead address for minutes
        socket.create_connection((target.hostname, target.port), timeout=10).close()
    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)


def _start_private(workers: int | None, stack: ExitStack) -> None:
    """Start a cluster that listens on loopback and contacts nothing.

    A head asks cloud metadata addresses who it is, even with usage statistics off, unless its home folder
    holds a bootstrap file. So it gets a home of its own; Python's user packages and caches stay where they are.
    """
    home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="margin-", ignore_cleanup_errors=True)))
    # Ray keeps a cluster's access token in the home folder too, and remembers the first one that it meets.
    token = home / ".ray" / "auth_token"
    token.parent.mkdir(mode=0o700)
    token.touch(mode=0o600)
    token.write_text(secrets.token_hex(32))
    forget_token = AuthenticationTokenLoader.instance().reset_cache
    forget_token()
    stack.callback(forget_token)
    stack.callback(ray.shutdown)  # before its token and its folder go
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    environment = {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    # Ray reads that last variable on import, so this process needs the value itself.
    stack.callback(setattr, ray_constants, "ENABLE_RAY_CLUSTER", ray_constants.ENABLE_RAY_CLUSTER)
    ray_constants.ENABLE_RAY_CLUSTER = False
    with _environment(environment):
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            resources={"TPU": 0},  # looking for one would ask a metadata address
            object_store_memory=2**30,
            include_dashboard=False,
            logging_level=logging.ERROR,
            log_to_driver=False,
            # Ray keeps sockets in this folder, and a socket's path must be short.
            _temp_dir=str(home) if len(str(home)) < 40 else None,
        )


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _own_signal_handlers() -> Iterator[None]:
    """Ray's handler for SIGTERM exits at once; ours lets the search save its bounds first."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
