"""Surpluses that move in order of election, or all at once."""

from margin.checker.family import Stage, Stages
from margin.checker.plain import Plain
from margin.checker.question import NOBODY, Set


def arrival(stages: Stages, c: int) -> int:
    return next(j for j, stage in enumerate(stages) if c in stage.arrived)


class Queue(Plain):
    """The earliest to have arrived go first, and the largest of them first of all."""

    def next_to_move(self, stages: Stages) -> tuple[Set, Set]:
        ready = stages[-1].arrived | stages[-1].waiting
        earliest = next(
            (stage.arrived & ready for stage in stages if stage.arrived & ready), NOBODY
        )
        return earliest, earliest


class Together(Plain):
    """As seatings with nobody elected in between.

    Their order makes no difference, so the first listed goes first.
    """

    def may_elect(self, stage: Stage) -> bool:
        return not stage.waiting

    def next_to_move(self, stages: Stages) -> tuple[Set, Set]:
        return frozenset(sorted(stages[-1].arrived | stages[-1].waiting)[:1]), NOBODY
