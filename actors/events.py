"""What the caller and its Ray driver say to each other."""

from typing import Any, NamedTuple

from margin.jobs.executor import Run
from margin.search.frontier import Status


class Submitted(NamedTuple):
    """From the caller. All the rest are from the driver."""

    id: int
    run: Run


class Working(NamedTuple):
    solvers: int  # that are ready
    seconds: float  # for which any has been at work


class Advanced(NamedTuple):
    id: int
    status: Status
    elapsed: float


class Snapshot(NamedTuple):
    id: int
    state: Any


class Stopped(NamedTuple):
    id: int
    outcome: dict[str, Any]  # see `Run.outcome`


class Said(NamedTuple):
    text: str


class Interrupted(NamedTuple):
    """The driver was sent a signal of its own."""


class Lost(NamedTuple):
    cause: str
