"""A case: some of the changed counts that a proof has yet to rule out."""

from typing import Protocol

from margin.checker.question import Invalid, Question, require
from margin.checker.steps import Line, SplitSizes, Step, read_step


class Case(Protocol):
    @property
    def question(self) -> Question: ...

    @property
    def sizes(self) -> tuple[int, int]:
        """Its counts use this many changes, at least and at most."""

    def apply(self, step: Step) -> "list[Case]":
        """Cases that between them hold all its counts. Raises `Invalid` if the step fails."""

    def validate(self) -> None:
        """Raises `Invalid` unless it meets the conditions of `invariants.py`."""


def follow(case: Case, line: Line) -> list[Case]:
    """The cases that a line of a proof leaves. This is the only way from one case to another."""
    children = case.apply(read_step(case.question, line))
    for child in children:
        child.validate()
    return children


def halves(sizes: tuple[int, int], step: SplitSizes) -> list[tuple[int, int]]:
    fewest, most = sizes
    require(fewest <= step.edge < most, "it cuts the sizes outside their range")
    return [(fewest, step.edge), (step.edge + 1, most)]


def misplaced() -> Invalid:
    return Invalid("it does not apply here")
