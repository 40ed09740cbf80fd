"""The priority queue and the best witness. This is a search's queue, in any process.

A method may cover the manipulations twice. Each branching scheme then has a queue of its own and a
lower bound of its own, so the greater holds. The second gets no time at first, and then whichever
is ahead gets most of it.
"""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from margin.counting.witness import Witness
from margin.search.method import SECOND_SCHEME, Item

NODE_OVERHEAD = 160  # bytes that Python spends on a queued node, beyond its own
PATIENCE = 5_000  # nodes
STRIKES = 3  # a node that was held by this many solvers when they died is given up
HEAD_START = 3.0  # seconds that the first branching scheme has to itself
TRIAL = 300  # nodes for which the second is then taken to be ahead, since its bound starts slowly
AHEAD = 9.0  # times as much time goes to the branching scheme that is ahead
_MILLISECONDS = ("milliseconds", "second_cover_milliseconds")


def scheme_of(node: bytes) -> int:
    return int(node.startswith(SECOND_SCHEME))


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
    seconds: float = 0.0
    work: Counter[str] = field(default_factory=Counter)


@dataclass
class State:
    """A frontier at rest. Leased nodes count as open."""

    witness: Witness | None  # restricted changes may have none
    open: list[Item]
    # nodes with this bound or more were dropped, so no higher lower bound can be proved
    ceiling: int
    unsettled: list[Item] = field(default_factory=list)
    lower: int = 0
    seconds: float = 0.0
    history: list[tuple[float, int, int | None]] = field(default_factory=list)
    schemes: int = 1  # one with no nodes left has shown that the witness is the least
    work: Counter[str] = field(default_factory=Counter)

    @property
    def upper(self) -> int | None:
        return self.witness.size if self.witness else None


class Status(NamedTuple):
    lower: int
    upper: int | None
    nodes: int
    queued: int
    finished: bool
    witness: Witness | None = None
    share: float = 0.0  # of a proof, that is done


class Frontier:
    def __init__(self, state: State, memory: float, at_least: int | None = None) -> None:
        self._state = replace(
            state,
            open=[],
            unsettled=list(state.unsettled),
            history=list(state.history),
            work=state.work.copy(),
        )
        self._cap = memory * 2**20
        self._at_least = at_least
        self._bytes = sum(len(node) + NODE_OVERHEAD for _, node in state.unsettled)
        self._heaps: list[list[tuple[int, int, bytes]]] = [[] for _ in range(state.schemes)]
        # the newest first among equal bounds, which dives for witnesses
        self._order = itertools.count(0, -1)
        self._leases: dict[int, tuple[str, list[Item]]] = {}
        self._lease_ids = itertools.count()
        self._strikes: Counter[bytes] = Counter()
        self._least_unsettled = [
            min(
                (bound for bound, node in state.unsettled if scheme_of(node) == scheme),
                default=state.ceiling,
            )
            for scheme in range(state.schemes)
        ]
        self._push(state.open)
        self._note(state.seconds)

    @property
    def budget(self) -> int:
        state = self._state
        return (min(state.witness.size, state.ceiling) if state.witness else state.ceiling) - 1

    def status(self) -> Status:
        state, upper = self._state, self._state.upper
        refuted = self._at_least is not None and upper is not None and upper < self._at_least
        finished = refuted or state.lower > self.budget or not self._live()
        return Status(
            state.lower,
            upper,
            state.work["nodes"],
            sum(map(len, self._heaps)),
            finished,
            state.witness,
        )

    def lease(self, holder: str, most: int, sharers: int = 1) -> Lease | None:
        """The best nodes of one branching scheme, at most a fair share of them.

        A node under suspicion goes out alone.
        """
        budget = self.budget
        ready = [
            scheme
            for scheme in self._live()
            if self._heaps[scheme] and self._heaps[scheme][0][0] <= budget
        ]
        if not ready or (ready == [1] and self._spent(0) < HEAD_START and 0 in self._live()):
            return None
        heap = self._heaps[min(ready, key=self._turn)]
        most = min(most, -(-len(heap) // sharers))
        items: list[Item] = []
        while heap and len(items) < most and heap[0][0] <= budget:
            suspect = heap[0][2] in self._strikes
            if suspect and items:
                break
            bound, _, node = heapq.heappop(heap)
            self._bytes -= len(node) + NODE_OVERHEAD
            items.append((bound, node))
            if suspect:
                break
        horizon = heap[0][0] if heap else budget
        lease = Lease(
            next(self._lease_ids), items, budget, -1 if items[0][1] in self._strikes else horizon
        )
        self._leases[lease.id] = (holder, items)
        return lease

    def report(self, report: Report, seconds: float) -> None:
        """Take a lease back.

        A repeat, or a lease that was already given up, only offers its witness.
        """
        state = self._state
        if report.witness and (not state.witness or report.witness.rank < state.witness.rank):
            state.witness = report.witness
        if held := self._leases.pop(report.lease, None):
            scheme = scheme_of(held[1][0][1])
            state.work[_MILLISECONDS[scheme]] += round(1000 * report.seconds)
            state.work["second_cover_nodes"] += scheme * report.work["nodes"]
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
        queued = [
            (bound, node)
            for bound, _, node in sorted(itertools.chain(*self._heaps), reverse=True)
            if bound <= budget
        ]
        return replace(
            state,
            open=queued
            + [item for _, items in self._leases.values() for item in items if item[0] <= budget],
            unsettled=[item for item in state.unsettled if item[0] <= budget],
            seconds=seconds,
            history=list(state.history),
            work=state.work.copy(),
        )

    def _least_open(self, scheme: int) -> int:
        leased = [
            items[0][0] for _, items in self._leases.values() if scheme_of(items[0][1]) == scheme
        ]
        return min(
            leased + [entry[0] for entry in self._heaps[scheme][:1]], default=self.budget + 1
        )

    def _proved(self, scheme: int) -> int:
        return min(self._least_open(scheme), self._least_unsettled[scheme], self.budget + 1)

    def _live(self) -> list[int]:
        """The branching schemes that can still do something.

        Behind a node that cannot be settled, the first can only find a better witness, and that has
        to end. The second finds none, and is not worth starting where the first has ended within
        moments.
        """
        work, least = self._state.work, self._least_open(0)
        stuck = (
            self._least_unsettled[0] <= least and work["nodes"] > PATIENCE + 2 * work["improved_at"]
        )
        live = [0] if least <= self.budget and not stuck else []
        if len(self._heaps) > 1 and (live or self._spent(0) >= HEAD_START):
            least = self._least_open(1)
            live += (
                [1]
                if least <= self.budget and max(least, self._state.lower) < self._least_unsettled[1]
                else []
            )
        return live

    def _spent(self, scheme: int) -> float:
        return self._state.work[_MILLISECONDS[scheme]] / 1000

    def _turn(self, scheme: int) -> float:
        """The least goes next."""
        if len(self._heaps) == 1 or self._spent(0) < HEAD_START:
            return scheme
        ahead = int(
            self._state.work["second_cover_nodes"] < TRIAL or self._proved(1) > self._proved(0)
        )
        return self._spent(scheme) * (1 if scheme == ahead else AHEAD)

    def _note(self, seconds: float) -> None:
        """Every smaller manipulation lies in a queued, leased or unsettled node, or at or above the
        ceiling.
        """
        state = self._state
        upper = state.upper
        bounds = [self._proved(scheme) for scheme in range(state.schemes)]
        proved = max(bounds)
        if proved > state.lower:
            state.work["cover"] = bounds.index(proved)  # which a proof should follow
        state.lower = max(state.lower, proved)
        state.lower = state.lower if upper is None else min(state.lower, upper)
        if not state.history or state.history[-1][1:] != (state.lower, upper):
            state.history.append((seconds, state.lower, upper))
            state.work["improved_at"] = state.work["nodes"]

    def _set_aside(self, items: Iterable[Item]) -> None:
        for bound, node in items:
            self._state.unsettled.append((bound, node))
            self._least_unsettled[scheme_of(node)] = min(
                self._least_unsettled[scheme_of(node)], bound
            )
            self._bytes += len(node) + NODE_OVERHEAD

    def _push(self, items: Iterable[Item]) -> None:
        budget = self.budget
        for bound, node in items:
            if bound <= budget:
                heapq.heappush(self._heaps[scheme_of(node)], (bound, next(self._order), node))
                self._bytes += len(node) + NODE_OVERHEAD
        if self._bytes > self._cap:
            self._shed()

    def _shed(self) -> None:
        """At the memory cap, keep the best half.

        The ceiling falls to the least bound that was dropped.
        """
        state, budget = self._state, self.budget
        aside = [(bound, 1, node) for bound, node in state.unsettled]
        self._bytes = 0
        kept = []
        for entry in sorted(
            entry for entry in itertools.chain(*self._heaps, aside) if entry[0] <= budget
        ):
            if self._bytes + len(entry[2]) + NODE_OVERHEAD > self._cap / 2:
                state.ceiling = entry[0]
                state.work["memory_sheds"] += 1
                break
            self._bytes += len(entry[2]) + NODE_OVERHEAD
            kept.append(entry)
        self._heaps = [
            [entry for entry in kept if entry[1] != 1 and scheme_of(entry[2]) == scheme]
            for scheme in range(state.schemes)
        ]
        state.unsettled = [(bound, node) for bound, order, node in kept if order == 1]
