"""Leases, faults and the memory cap."""

import pytest

import margin
from margin.counting.witness import Witness
from margin.example import synthetic_ward
from margin.jobs.executor import Observer
from margin.jobs.search import Search
from margin.problem import open_method, pose
from margin.search.frontier import HEAD_START, STRIKES, Frontier, Report, State
from margin.search.method import SECOND_SCHEME, Clock
from margin.settings import Settings
from tests.elections import TABLE_1, election_of


def witness_of(size):
    return Witness((((0,), size),), (((1,), size),), (), (1,))


def frontier_of(*bounds):
    return Frontier(
        State(witness_of(100), [(bound, b"node%d" % bound) for bound in bounds], 100), memory=1
    )


def test_leased_nodes_count_in_the_bound_and_in_finished():
    frontier = frontier_of(5, 40)
    first, second = frontier.lease("a", 1), frontier.lease("b", 1)
    frontier.report(Report(second.id), 0)
    assert (frontier.status().lower, frontier.status().finished) == (5, False)
    frontier.report(Report(first.id), 0)
    assert (frontier.status().lower, frontier.status().finished) == (100, True)


def test_a_repeated_report_adds_nothing():
    frontier = frontier_of(5)
    report = Report(frontier.lease("a", 1).id, open=[(7, b"child")])
    frontier.report(report, 0)
    frontier.report(report, 0)
    assert frontier.state(0).open == [(7, b"child")]


def test_a_lost_lease_is_requeued_and_its_late_report_only_offers_a_witness():
    frontier = frontier_of(5)
    lease = frontier.lease("a", 1)
    frontier.release("a", died=True)
    frontier.report(Report(lease.id, witness=witness_of(50)), 0)
    assert frontier.status()[:2] == (5, 50)
    assert frontier.lease("b", 1).items == lease.items


def test_a_deadly_node_is_isolated_and_then_left_open():
    frontier, deaths = frontier_of(5, 6, 7), 0
    while lease := frontier.lease("a", 10):
        if (6, b"node6") in lease.items:
            deaths += 1
            frontier.release("a", died=True)
        else:
            frontier.report(Report(lease.id), 0)
    assert deaths == STRIKES
    assert frontier.state(0).unsettled == [(6, b"node6")]
    assert (frontier.status().lower, frontier.status().finished) == (6, True)


def test_a_snapshot_holds_open_leases():
    frontier = frontier_of(5, 6)
    frontier.lease("a", 1)
    assert sorted(frontier.state(0).open) == [(5, b"node5"), (6, b"node6")]


def test_at_the_memory_cap_the_bounds_stay_valid():
    election = synthetic_ward(5)
    truth, capped = margin.solve(election), margin.solve(election, memory=0.02)
    assert capped.stopped == "memory"
    assert 0 < capped.lower < truth.lower <= capped.upper


def test_the_lower_bound_only_rises_and_the_upper_only_falls():
    _, lowers, uppers = zip(*margin.solve(synthetic_ward(5)).history, strict=True)
    assert list(lowers) == sorted(lowers)
    assert list(uppers) == sorted(uppers, reverse=True)
    assert len(set(lowers)) > 2


def test_a_witness_below_the_lower_bound_is_never_passed_off_as_exact():
    search = Search(pose(election_of(TABLE_1, 4, 2), Settings()), Observer())
    witness = open_method(search.problem).hunt(Clock(None))
    search.state = State(witness, [], witness.size, history=[(0.0, witness.size + 1, 9)])
    with pytest.raises(AssertionError, match="fault in margin-stv"):
        search.result()


def two_covers():
    state = State(witness_of(100), [(5, b"first"), (0, SECOND_SCHEME + b"second")], 100, schemes=2)
    return Frontier(state, memory=1)


def test_a_search_that_ends_within_its_head_start_never_starts_the_second_cover():
    frontier = two_covers()
    lease = frontier.lease("a", 1)
    assert lease.items == [(5, b"first")] and frontier.lease("b", 1) is None
    frontier.report(Report(lease.id, unsettled=[(7, b"first")]), 0)
    assert (frontier.status().lower, frontier.status().finished) == (7, True)


def test_the_greater_of_two_covers_holds_and_neither_closes_the_other():
    frontier = two_covers()
    frontier.report(Report(frontier.lease("a", 1).id, open=[(9, b"child")], seconds=HEAD_START), 0)
    lease = frontier.lease("a", 1)
    frontier.report(
        Report(lease.id, open=[(60, SECOND_SCHEME + b"a"), (40, SECOND_SCHEME + b"b")], seconds=1),
        0,
    )
    assert frontier.status().lower == 40 and not frontier.status().finished
    assert Frontier(frontier.state(0), memory=1).status() == frontier.status()
