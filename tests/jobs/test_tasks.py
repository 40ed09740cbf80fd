"""Every kind of task keeps its time, and says truly why it stopped."""

import os
from collections import Counter

import pytest

import margin
from margin.checker.question import Question
from margin.counting import rounds
from margin.counting.target import WHOLE
from margin.example import synthetic_ward
from margin.jobs.check import Check
from margin.jobs.executor import Job, Run, Stop
from margin.jobs.inline import Inline
from margin.jobs.prove import Prove
from margin.jobs.read import Read
from margin.jobs.search import SearchTask
from margin.laws import LAWS
from margin.meek.limits import Limits
from margin.problem import pose
from margin.settings import Settings
from margin.support import interrupt, stopwatch
from tests.elections import election_of
from tests.proving import prove

WARD = synthetic_ward(3, candidates=7, seats=3, ballots=400)


def task_of(kind, rules):
    problem = pose(WARD, Settings(rules=rules))
    if kind == "search":
        return SearchTask(problem)
    result = margin.solve(WARD, rules=rules, at_least=4)
    if kind == "prove":
        return Prove.of(result, 1e9)
    return Check(
        problem.real,
        "rewrite",
        WHOLE,
        prove(Question(problem.real, "rewrite", WHOLE), result.lower).proof(),
    )


def performed(run):
    job = Job(Inline())
    return job.complete(job.perform(run))


@pytest.mark.parametrize("rules", LAWS)
@pytest.mark.parametrize("kind", ["search", "prove", "check"])
def test_a_task_stops_when_it_must_and_says_why(kind, rules, monkeypatch):
    """Each lease is one step, and takes a second of a clock that nothing else moves."""
    task, leases = task_of(kind, rules), []
    for module in ("search.batch", "jobs.prove", "jobs.check"):
        monkeypatch.setattr(f"margin.{module}.SLICE", -1.0)
    work = type(task).work
    monkeypatch.setattr(type(task), "work", lambda *given: (work(*given), leases.append(1))[0])
    monkeypatch.setattr(stopwatch, "now", lambda: float(len(leases)))

    idle = performed(Run(task, limit=0))
    assert (idle.stopped, idle.elapsed, len(leases)) == (Stop.TIMEOUT, 0, 0) and idle.state
    with interrupt.catching():
        interrupt.requested.set()
        assert (performed(Run(task, idle.state)).stopped, len(leases)) == (Stop.INTERRUPTED, 0)
    assert performed(Run(task, idle.state, turn=0)).stopped is Stop.PAUSED
    with monkeypatch.context() as patch:
        patch.setattr(type(task), "work", lambda *_: 1 / 0)
        failed = performed(Run(task, idle.state))
    assert (failed.stopped, str(failed.error)) == (
        Stop.FAULTS,
        f"the {task.name} failed (ZeroDivisionError: division by zero)",
    )
    run = performed(Run(task, failed.state, limit=3))  # what the failed lease held is not lost
    assert run.elapsed == len(leases) <= 3
    assert run.stopped is (Stop.FINISHED if run.status.finished else Stop.TIMEOUT)


def test_a_reading_ends_with_its_problem_or_its_error(table_1):
    read, missing = (
        performed(Run(Read(Settings(file=name), str(table_1.parent), "job")))
        for name in (table_1.name, "x")
    )
    assert (read.stopped, read.state.real.election.ballots) == (Stop.FINISHED, 60)
    assert (missing.stopped, str(missing.error)[:17]) == (Stop.FAULTS, "x: cannot be read")
    assert os.getcwd() != str(table_1.parent)


def test_time_that_another_task_takes_is_on_no_other_clock(monkeypatch, visits_are_seconds):
    job, task = Job(Inline()), SearchTask(pose(synthetic_ward(), Settings()))
    runs = [Run(task), Run(task)]
    job.executor.submit(runs[0])
    job.complete(job.perform(runs[1]))
    assert 0 < runs[0].elapsed == runs[1].elapsed == job.executor.seconds / 2


def test_meeks_first_walk_is_on_the_clock(monkeypatch):
    costs, cost = [], Limits.cost
    monkeypatch.setattr(Limits, "cost", lambda *given: costs.append(1) or cost(*given))
    monkeypatch.setattr(stopwatch, "now", lambda: float(len(costs)))
    assert margin.solve(synthetic_ward(), rules="meek", timeout=3).stopped == "timeout"
    assert len(costs) <= 5


def test_trying_every_lot_is_on_the_clock(monkeypatch):
    real = rounds.count(
        election_of({(0,): 50, **{(c,): 1 for c in range(1, 5)}, (5,): 49}, 6, 1), LAWS["wigm"]
    )
    counts, count = Counter(), rounds.count
    monkeypatch.setattr(rounds, "count", lambda *given: counts.update("c") or count(*given))
    assert not rounds.no_lot_matters(real, WHOLE, lambda: False) and counts.total() == 1
    assert rounds.no_lot_matters(real, WHOLE) and counts.total() == 25


def test_a_bound_of_0_is_checked_without_looking_at_the_ballots(monkeypatch, tmp_path):
    monkeypatch.delattr(Question, "order")
    result = margin.solve(tied := election_of({(0,): 3, (1,): 3}, 2, 1), proof=tmp_path / "p")
    assert margin.verify(tied, result, tmp_path / "p").lower == result.proved == 0
