"""Proofs written and checked in this process, by the tasks that the product uses."""

from margin.jobs.executor import Job
from margin.jobs.inline import Inline
from margin.jobs.prove import Prove
from margin.jobs.prove import prove as plan
from margin.search.method import Problem
from margin.settings import Settings


def prove(question, aim, upper=None, seconds=None, recalled=None, **more):
    problem = Problem(
        question.real, Settings(rules=question.law.name, changes=question.changes), question.target
    )
    job, task = Job(Inline()), Prove(problem, aim, upper or aim, **more)
    proved = job.complete(plan(job, task, float("inf") if seconds is None else seconds, recalled))
    assert proved.error is None, proved.error
    return proved
