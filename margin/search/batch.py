"""Work through one lease."""

import heapq
import itertools
import time

from margin.search.frontier import Lease, Report
from margin.search.method import Clock, Method

SLICE = 0.05  # seconds on one lease: long beside a remote call, short beside a person's patience


def work(method: Method, lease: Lease, clock: Clock) -> Report:
    """Visit the leased nodes, and those of their descendants that are next in line, for one slice
    of time.
    """
    report = Report(lease.id)
    budget = lease.budget
    order = itertools.count(-1, -1)
    heap = [(bound, place, node) for place, (bound, node) in enumerate(lease.items)]
    started = clock.elapsed
    end = time.monotonic() + SLICE
    while heap and heap[0][0] <= budget:
        bound, _, node = heapq.heappop(heap)
        visit = method.visit((bound, node), budget, clock)
        report.work["nodes"] += 1
        if visit.witness and visit.witness.size <= budget:
            report.witness = visit.witness
            budget = visit.witness.size - 1
        if visit.ceiling is not None and visit.ceiling <= budget:
            report.ceiling = visit.ceiling
            budget = visit.ceiling - 1
        report.unsettled += visit.unsettled
        for child_bound, child in visit.children:
            heapq.heappush(heap, (child_bound, next(order), child))
        if time.monotonic() > end or (heap and heap[0][0] > lease.horizon):
            break
    report.seconds = clock.elapsed - started
    report.open = [
        (bound, node) for bound, _, node in sorted(heap, reverse=True) if bound <= budget
    ]
    report.work += method.solver.work
    method.solver.work.clear()
    return report
