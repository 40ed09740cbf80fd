"""One search, as the driver sees it. The driver keeps enough to replace the frontier actor."""

import time
import uuid
from dataclasses import replace
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from actors.frontier import FrontierActor
from margin.search.frontier import State, Status
from margin.search.loop import Search

MOST_SETBACKS = 20  # failures in a row, with no node visited between them, before a search is given up
_NODES_FOR_A_SOLVER = 4
_SNAPSHOT_EVERY = 2.0  # seconds, or ten times as long as the last one took
_REMOTE = ray.remote(num_cpus=0)(FrontierActor)


class Job:
    """With no `state` it is new, and one solver attempts it alone. With one, it is shared."""

    def __init__(self, search: Search, state: State | None = None, tag: Any = None) -> None:
        self.id = uuid.uuid4().hex
        self.search = search
        self.state = state  # the latest snapshot, with the best bounds known since
        self.tag = tag
        self.error: str | None = None
        self.solvers = 0
        self.frontier: Any = None
        # The checkpoint is the driver's business: workers never touch its disk.
        self.problem = ray.put(replace(search.problem, settings=replace(search.problem.settings, checkpoint=None)))
        self._status: Status | None = None
        self._finished = False
        self._asked: Any = None
        self._setbacks = 0
        self._next_snapshot = 0.0

    @property
    def wants(self) -> int:
        """How many solvers it has work for."""
        if self.state is None:
            return 1
        queued = self._status.queued if self._status else len(self.state.open)
        return max(1, self.solvers + queued // _NODES_FOR_A_SOLVER)

    @property
    def is_over(self) -> bool:
        if self.error is not None:
            return True
        return self.state is not None and (self._finished or not self.search.clock.left)

    def adopt(self, state: State) -> None:
        """Take the state in which a lone solver's attempt ended."""
        self.state = state
        self.search.clock.set(state.seconds)
        self._finished = self.search.is_over(state)

    def share(self) -> None:
        """Start a frontier actor from the snapshot, beside the driver so that it holds no worker machine."""
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        options = _REMOTE.options(name=f"margin-frontier-{uuid.uuid4().hex[:8]}", scheduling_strategy=here)
        self.frontier = options.remote(self.state, self.search.problem.settings)
        self._asked = self._status = None
        self._finished = False

    def setback(self, cause: str) -> None:
        self._setbacks += 1
        if self.state is not None:
            self.state.work["faults"] += 1
        if self._setbacks >= (MOST_SETBACKS if self.state else 3):
            self.error = cause

    def poll(self) -> None:
        """Fetch the bounds, take a snapshot when one is due, and replace a frontier actor that has died."""
        if self.state is None or (self.frontier is None and self.is_over):
            return
        if self.frontier is None:
            self.share()
        try:
            self._asked = self._asked or self.frontier.status.remote(self.search.seconds)
            if not ray.wait([self._asked], timeout=0)[0]:
                return
            status, witness = ray.get(self._asked)
            self._asked = None
            if self._status and status.nodes > self._status.nodes:
                self._setbacks = 0
            self._status, self._finished = status, status.finished
            self.state.lower, self.state.witness = status.lower, witness
            self.search.watcher(status, self.search.seconds)
            due = self.search.checkpoint_is_due()
            if due or time.monotonic() > self._next_snapshot:
                self._snapshot()
            if due:
                self.search.save(self.state)
        except RayError:
            self.setback("the frontier actor keeps dying")
            self.share()

    def close(self) -> bool:
        """Take the final state. False if the frontier actor died first and the search must go on."""
        if self.frontier is not None:
            try:
                self._snapshot()
            except RayError:
                if self.error is None and self.search.clock.left:
                    self.share()
                    return False
            ray.kill(self.frontier)
        return True

    def _snapshot(self) -> None:
        started = time.monotonic()
        faults = self.state.work["faults"] if self.state else 0
        state: State = ray.get(self.frontier.state.remote())
        state.work |= {"faults": faults}
        self.state = state
        self._next_snapshot = time.monotonic() + max(_SNAPSHOT_EVERY, 10 * (time.monotonic() - started))
