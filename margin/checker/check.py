"""Follow a proof step by step, until nothing is left to prove."""

from collections.abc import Callable
from typing import NamedTuple

from margin.checker import steps
from margin.checker.case import Case, follow, halves, misplaced
from margin.checker.forward import Forward
from margin.checker.last.ending import Ending
from margin.checker.meek.sets import Sets
from margin.checker.proof import VERSION, lines_of, parse_line, read_claim
from margin.checker.question import Invalid, Question, require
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
                require(no_lot_matters(question.real, question.target), "some way of drawing the lots meets the target")
                return []
            case steps.StartSets(light):
                return [Sets.everything(question, self.sizes, light)]
            case steps.StartForward():
                return [Forward.everything(question, *self.sizes)]
            case steps.StartLastRound():
                return [Ending.everything(question, *self.sizes)]
        raise misplaced()


class Checker:
    """The cases that are left, as a stack.

    Once it is empty, no fewer changes than `lower` can meet the target.
    """

    def __init__(self, question: Question, aim: int) -> None:
        self.stack: list[Case] = [Sizes(question, (0, aim - 1))] if aim > 0 else []
        self.lower = aim

    def take(self, line: Line) -> None:
        """Apply a step to the case on top. If it fails, nothing has changed."""
        require(self.stack, "the proof goes on after its end")
        if line == OPEN:
            self.lower = min(self.lower, self.stack.pop().sizes[0])
        else:
            self.stack[-1:] = reversed(follow(self.stack[-1], line))


def check(question: Question, proof: bytes, progress: Callable[[int, int], None] = lambda done, steps: None) -> int:
    """The lower bound that a proof establishes. Raises `Invalid` if any of it fails."""
    claim = read_claim(question, proof)
    require(claim.version == VERSION, "this proof's steps are those of an earlier version")
    checker = Checker(question, claim.aim)
    next(lines := lines_of(proof))
    for done, line in enumerate(lines, 1):
        try:
            checker.take(parse_line(line))
        except Invalid as reason:
            raise Invalid(f"step {done:,} of the proof fails: {reason}") from None
        require(len(checker.stack) <= claim.steps - done, "the proof ends while some counts are not ruled out")
        progress(done, claim.steps)
    require(not checker.stack, "the proof ends while some counts are not ruled out")
    require(checker.lower >= claim.lower, "the proof leaves open fewer changes than it claims")
    return claim.lower
