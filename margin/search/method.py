"""What a method is to the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from margin.counting.record import Count
from margin.counting.target import WHOLE, Target
from margin.counting.witness import Witness
from margin.laws.tested import require_tested
from margin.settings import Settings
from margin.solvers.base import Solver
from margin.support import interrupt, stopwatch


@dataclass(frozen=True)
class Problem:
    """All that a process needs in order to join a search."""

    real: Count
    settings: Settings
    target: Target = WHOLE

    def __post_init__(self) -> None:
        require_tested(self.real.law)


Item = tuple[int, bytes]
"""A lower bound and a node.

A node is complete in itself, so it can go to another process or to disk.
"""

SECOND_SCHEME = b"\xff\xff\xff\xff"
"""A method may cover the manipulations twice, in different ways.

The second branching scheme's nodes begin with this.
"""


class Visit(NamedTuple):
    """Every manipulation in the node, within the budget and below `ceiling`, is accounted for here.

    It lies in a child or an unsettled node whose bound is at most its size, or the witness is no
    larger.
    """

    children: Sequence[Item] = ()
    witness: Witness | None = None
    # the method can do no more with these; they stay in the lower bound
    unsettled: Sequence[Item] = ()
    ceiling: int | None = None  # the method can never prove more than this


class Clock:
    def __init__(self, seconds: float | None) -> None:
        self._started = stopwatch.now()
        self._seconds = float("inf") if seconds is None else seconds

    @property
    def elapsed(self) -> float:
        return stopwatch.now() - self._started

    def set(self, elapsed: float) -> None:
        self._started = stopwatch.now() - elapsed

    @property
    def left(self) -> float:
        return 0.0 if interrupt.requested.is_set() else max(0.0, self._seconds - self.elapsed)

    def allow(self, seconds: float) -> float:
        """A time limit for one solve."""
        return max(0.001, min(seconds, self.left))


class Method(Protocol):
    solver: Solver

    def hunt(self, clock: Clock) -> Witness:
        """A first witness, where no ballot is barred from changing."""

    def roots(self, upper: int, clock: Clock) -> list[Item]:
        """Nodes that between them hold every manipulation of fewer ballots than `upper`."""

    def visit(self, item: Item, budget: int, clock: Clock) -> Visit:
        """Work on one node. Manipulations of more than `budget` ballots no longer matter."""
