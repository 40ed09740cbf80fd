"""Read a proof, and follow it step by step until nothing is left to prove."""

import gzip
import io
import json
import zlib
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from margin.checker.forward import Forward
from margin.checker.last.ending import Ending
from margin.checker.meek.sets import Sets
from margin.checker.question import Invalid, Question, require
from margin.count.rounds import no_lot_matters

FORMAT, VERSION = "margin-stv proof", 2
MOST_STEPS = 2_000_000
_LONGEST_LINE = 2**23
Step = list[Any]


class Case(Protocol):
    """Some of the changed counts that would meet the target."""

    @property
    def sizes(self) -> tuple[int, int]:
        """They use this many changes, at least and at most."""

    def apply(self, step: Step) -> "list[Case]":
        """Cases that between them hold all of these counts. Raises `Invalid` if the step does not show that."""


class Sizes:
    """Every change of these sizes."""

    def __init__(self, question: Question, fewest: int, most: int) -> None:
        self.question, self.sizes = question, (fewest, most)

    def apply(self, step: Step) -> list[Case]:
        question, (fewest, most) = self.question, self.sizes
        match step:
            case ["sizes", int(edge)] if fewest <= edge < most:
                return [Sizes(question, fewest, edge), Sizes(question, edge + 1, most)]
            case ["lots"] if most == 0:
                require(no_lot_matters(question.real, question.target), "some way of drawing the lots meets the target")
                return []
            case ["sets", *light] if question.law.is_meek:
                return [Sets.everything(question, self.sizes, frozenset(light))]
            case ["forward"] if not question.law.is_meek:
                return [Forward.everything(question, fewest, most)]
            case ["last round"] if not question.law.is_meek:
                return [Ending.everything(question, fewest, most)]
        raise Invalid("it is malformed, or does not apply here")


class Checker:
    """The cases that are left, as a stack. Once it is empty, no fewer changes than `lower` can meet the target."""

    def __init__(self, question: Question, aim: int) -> None:
        self.stack: list[Case] = [Sizes(question, 0, aim - 1)] if aim > 0 else []
        self.lower = aim

    def take(self, step: Step) -> None:
        """Apply a step to the case on top. If it fails, nothing has changed."""
        require(self.stack, "the proof goes on after its end")
        require(_is_plain(step), "it is malformed")
        if step == ["open"]:
            self.lower = min(self.lower, self.stack.pop().sizes[0])
            return
        try:
            self.stack[-1:] = reversed(self.stack[-1].apply(step))
        except (TypeError, ValueError, LookupError, StopIteration, OverflowError):
            raise Invalid("it is malformed") from None


def subject(question: Question) -> dict[str, Any]:
    """What a proof's first line must say that it is about."""
    election = question.election
    return {
        "digest": election.digest,
        "seats": election.seats,
        "rules": question.law.name,
        "changes": question.changes,
        "winners": [c + 1 for c in question.real.winners],
        "barred": sorted(c + 1 for c in election.barred),
        "target": question.target.to_dict(),
    }


def claim(question: Question, proof: bytes) -> dict[str, Any]:
    """A proof's first line, if it is about this question and the proof is whole."""
    head, length = next(lines := _lines(proof), None), 0
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise Invalid("this is not a proof that margin solve wrote")
    require(head.get("version") in (1, VERSION), "this proof's version needs a newer margin-stv")
    for name, own in subject(question).items():
        require(head.get(name) == own, f"the proof is for other {'ballots' if name == 'digest' else name}")
    aim, lower, steps = (head.get(name) for name in ("aim", "lower", "steps"))
    if not (
        type(aim) is type(lower) is type(steps) is int
        and 0 <= lower <= aim <= (question.election.seats + 1) * (question.election.ballots + 1)
    ):
        raise Invalid("the proof's first line is malformed")
    require(steps <= MOST_STEPS, f"the proof has more than {MOST_STEPS:,} steps")
    for length, _ in enumerate(lines, 1):  # a quick pass, so that a cut or swollen file is refused at once
        require(length <= steps, "the proof is longer than it says")
    require(length == steps, "the proof is shorter than it says")
    return head


def check(question: Question, proof: bytes, progress: Callable[[int, int], None] = lambda done, steps: None) -> int:
    """The lower bound that a proof establishes. Raises `Invalid` if any of it fails."""
    head = claim(question, proof)
    require(head["version"] == VERSION, "this proof's steps are those of an earlier version")
    checker = Checker(question, head["aim"])
    next(lines := _lines(proof))
    for done, step in enumerate(lines, 1):
        try:
            checker.take(step)
        except Invalid as reason:
            raise Invalid(f"step {done:,} of the proof fails: {reason}") from None
        progress(done, head["steps"])
    require(not checker.stack, "the proof ends while some counts are not ruled out")
    require(checker.lower >= head["lower"], "the proof leaves open fewer changes than it claims")
    return int(head["lower"])


def _is_plain(part: Any, depth: int = 0) -> bool:
    """Words, whole numbers of a bearable size, and lists of them."""
    if type(part) is list:
        return depth < 6 and all(_is_plain(own, depth + 1) for own in part)
    return part is None or type(part) is str or (type(part) is int and abs(part) < 10**60)


def _lines(proof: bytes) -> Iterator[Any]:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(proof)) as file:
            while line := file.readline(_LONGEST_LINE):
                require(line.endswith(b"\n"), "a line of the proof is cut short, or too long")
                yield json.loads(line)
    except (OSError, EOFError, zlib.error, ValueError, RecursionError):
        raise Invalid("the proof is damaged or cut short, or is not one") from None
