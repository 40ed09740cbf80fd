"""A stack of cases, which steps replace one at a time until nothing is left to prove."""

from typing import NamedTuple

from margin.checker import steps
from margin.checker.case import Case, follow, halves, misplaced
from margin.checker.forward import Forward
from margin.checker.last.last_round import LastRound
from margin.checker.last_parcel.walk import AtRest
from margin.checker.meek.sets import Sets
from margin.checker.question import Question, require
from margin.checker.steps import Line
from margin.counting.rounds import no_lot_matters

OPEN: Line = ["open"]


class Sizes(NamedTuple):
    """Every change of these sizes."""

    question: Question
    sizes: tuple[int, int]

    def validate(self) -> None:
        """No rule takes anything of it for granted."""

    def apply(self, step: steps.Step) -> list[Case]:
        question = self.question
        match step:
            case steps.SplitSizes():
                return [Sizes(question, sizes) for sizes in halves(self.sizes, step)]
            case steps.TryEveryLot() if self.sizes[1] == 0:
                require(
                    no_lot_matters(question.real, question.target),
                    "some way of drawing the lots meets the target",
                )
                return []
            case steps.StartSets(minor):
                return [Sets.everything(question, self.sizes, minor)]
            case steps.StartCounts():
                return AtRest.everything(question, self.sizes)
            case steps.StartForward():
                return [Forward.everything(question, *self.sizes)]
            case steps.StartLastRound():
                return [LastRound.everything(question, *self.sizes)]
        raise misplaced()


def everything(question: Question, aim: int) -> list[Case]:
    """What a proof starts from: every change of fewer ballots than its aim."""
    return [Sizes(question, (0, aim - 1))] if aim > 0 else []


class Checker:
    """Some cases, as a stack.

    Once it is empty, none of their counts has fewer changes than `lower`.
    """

    def __init__(self, stack: list[Case], lower: int) -> None:
        self.stack, self.lower = stack, lower

    def take(self, line: Line) -> None:
        """Apply a step to the case on top. If it fails, nothing has changed."""
        require(self.stack, "the proof, or a part of it, goes on after its end")
        if line == OPEN:
            self.lower = min(self.lower, self.stack.pop().sizes[0])
        else:
            self.stack[-1:] = reversed(follow(self.stack[-1], line))
