"""The priority queue and the best witness. The in-process loop and the frontier actor both drive this."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from margin.count.witness import Witness
from margin.search.method import Item

NODE_OVERHEAD = 160  # bytes that Python spends on a queued node, beyond its own
PATIENCE = 5_000  # nodes
STRIKES = 3  # a node that was held by this many solvers when they died is given up


class Lease(NamedTuple):
    id: int
    items: list[Item]
    budget: int
    horizon: int  # descendants with no higher bound than this would be next anyway


@dataclass
class Report:
    lease: int
    open: list[Item] = field(default_factory=list)
    unsettled: list[Item] = field(default_factory=list)
    witness: Witness | None = None
    ceiling: int | None = None
    work: Counter[str] = field(default_factory=Counter)


@dataclass
class State:
    """A frontier at rest. Leased nodes count as open."""

    witness: Witness
    open: list[Item]
    ceiling: int  # nodes with this bound or more were dropped, so no higher lower bound can be proved
    unsettled: list[Item] = field(default_factory=list)
    lower: int = 0
    seconds: float = 0.0
    history: list[tuple[float, int, int]] = field(default_factory=list)
    work: Counter[str] = field(default_factory=Counter)


class Status(NamedTuple):
    lower: int
    upper: int
    nodes: int
    queued: int
    finished: bool


class Frontier:
    def __init__(self, state: State, memory: float, at_least: int | None = None) -> None:
        self._state = replace(
            state, open=[], unsettled=list(state.unsettled), history=list(state.history), work=state.work.copy()
        )
        self._cap = memory * 2**20
        self._at_least = at_least
        self._bytes = sum(len(node) + NODE_OVERHEAD for _, node in state.unsettled)
        self._heap: list[tuple[int, int, bytes]] = []
        self._order = itertools.count(0, -1)  # the newest first among equal bounds, which dives for witnesses
        self._leases: dict[int, tuple[str, list[Item]]] = {}
        self._lease_ids = itertools.count()
        self._strikes: Counter[bytes] = Counter()
        self._least_unsettled = min((bound for bound, _ in state.unsettled), default=state.ceiling)
        self._push(state.open)
        self._note(state.seconds)

    @property
    def witness(self) -> Witness:
        return self._state.witness

    @property
    def budget(self) -> int:
        return min(self._state.witness.size, self._state.ceiling) - 1

    def status(self) -> Status:
        state, upper = self._state, self._state.witness.size
        refuted = self._at_least is not None and upper < self._at_least
        least = self._least_open()
        # Behind a node that cannot be settled, the search can only find a better witness, and that has to end.
        stuck = self._least_unsettled <= least and state.work["nodes"] > PATIENCE + 2 * state.work["improved_at"]
        finished = refuted or least > self.budget or stuck
        return Status(state.lower, upper, state.work["nodes"], len(self._heap), finished)

    def lease(self, holder: str, most: int, sharers: int = 1) -> Lease | None:
        """The best nodes, at most a fair share of them. A node under suspicion goes out alone."""
        most = min(most, -(-len(self._heap) // sharers))
        budget = self.budget
        items: list[Item] = []
        while self._heap and len(items) < most and self._heap[0][0] <= budget:
            suspect = self._heap[0][2] in self._strikes
            if suspect and items:
                break
            bound, _, node = heapq.heappop(self._heap)
            self._bytes -= len(node) + NODE_OVERHEAD
            items.append((bound, node))
            if suspect:
                break
        if not items:
            return None
        horizon = self._heap[0][0] if self._heap else budget
        lease = Lease(next(self._lease_ids), items, budget, -1 if items[0][1] in self._strikes else horizon)
        self._leases[lease.id] = (holder, items)
        return lease

    def report(self, report: Report, seconds: float) -> None:
        """Take a lease back. A repeat, or a lease that was already given up, only offers its witness."""
        state = self._state
        if report.witness and report.witness.rank < state.witness.rank:
            state.witness = report.witness
        if self._leases.pop(report.lease, None):
            if report.ceiling is not None:
                state.ceiling = min(state.ceiling, report.ceiling)
            state.work += report.work
            self._set_aside(report.unsettled)
            self._push(report.open)
        self._note(seconds)

    def release(self, holder: str, died: bool) -> None:
        """Requeue what a solver held. If it died, each of its nodes may be the cause."""
        for lease_id, (owner, items) in list(self._leases.items()):
            if owner == holder:
                del self._leases[lease_id]
                if died:
                    self._strikes.update({node for _, node in items})
                self._set_aside([item for item in items if self._strikes[item[1]] >= STRIKES])
                self._push([item for item in items if self._strikes[item[1]] < STRIKES])

    def state(self, seconds: float) -> State:
        state, budget = self._state, self.budget
        queued = [(bound, node) for bound, _, node in sorted(self._heap, reverse=True) if bound <= budget]
        return replace(
            state,
            open=queued + [item for _, items in self._leases.values() for item in items if item[0] <= budget],
            unsettled=[item for item in state.unsettled if item[0] <= budget],
            seconds=seconds,
            history=list(state.history),
            work=state.work.copy(),
        )

    def _least_open(self) -> int:
        bounds = [items[0][0] for _, items in self._leases.values()] + [entry[0] for entry in self._heap[:1]]
        return min(bounds, default=self.budget + 1)

    def _note(self, seconds: float) -> None:
        """Every smaller manipulation lies in a queued, leased or unsettled node, or at or above the ceiling."""
        state = self._state
        upper = state.witness.size
        proved = min(self._least_open(), self._least_unsettled, self.budget + 1)
        state.lower = min(max(state.lower, proved), upper)
        if not state.history or state.history[-1][1:] != (state.lower, upper):
            state.history.append((seconds, state.lower, upper))
            state.work["improved_at"] = state.work["nodes"]

    def _set_aside(self, items: Iterable[Item]) -> None:
        for bound, node in items:
            self._state.unsettled.append((bound, node))
            self._least_unsettled = min(self._least_unsettled, bound)
            self._bytes += len(node) + NODE_OVERHEAD

    def _push(self, items: Iterable[Item]) -> None:
        budget = self.budget
        for bound, node in items:
            if bound <= budget:
                heapq.heappush(self._heap, (bound, next(self._order), node))
                self._bytes += len(node) + NODE_OVERHEAD
        if self._bytes > self._cap:
            self._shed()

    def _shed(self) -> None:
        """At the memory cap, keep the best half. The ceiling falls to the least bound that was dropped."""
        state, budget = self._state, self.budget
        aside = [(bound, 1, node) for bound, node in state.unsettled]
        self._bytes = 0
        kept = []
        for entry in sorted(entry for entry in self._heap + aside if entry[0] <= budget):
            if self._bytes + len(entry[2]) + NODE_OVERHEAD > self._cap / 2:
                state.ceiling = entry[0]
                state.work["memory_sheds"] += 1
                break
            self._bytes += len(entry[2]) + NODE_OVERHEAD
            kept.append(entry)
        self._heap = [entry for entry in kept if entry[1] != 1]
        state.unsettled = [(bound, node) for bound, order, node in kept if order == 1]
