"""Checking a proof in parts.

A proof's steps are a tree, written from the top down. Its first line may name ranges of lines, each
of which closes a few cases. Whoever comes to the start of such a range takes that many cases off
their stack, hands them on with the range, and goes on from its end.

The ranges are as hostile as the steps, and nothing rests on them. Every line is still read exactly
once. A part's cases are ones that the checker derived, and it must close just those, with its last
step. So the parts together do what one checker would, and false ranges can only get a proof
refused.
"""

import io
from array import array
from typing import NamedTuple

from margin.checker.case import Case
from margin.checker.check import Checker, everything
from margin.checker.proof import VERSION, lines_of, parse_line, read_claim
from margin.checker.question import Invalid, Question, require

_UNFINISHED = "the proof, or a part of it, ends while some counts are not ruled out"


class Span(NamedTuple):
    """Cases that the steps from `at` to just before `end` must close. Steps count from 0."""

    at: int
    end: int
    start: int  # of the part that it is the rest of; -1 for the proof as a whole
    stack: list[Case]


class Proof:
    """A stored proof, unpacked so that any step can be looked up."""

    def __init__(self, question: Question, packed: bytes) -> None:
        self.question, self.claim = question, read_claim(question, packed)
        require(self.claim.version == VERSION, "this proof's steps are those of an earlier version")
        self._text, self._ends = io.BytesIO(), array("q")
        for line in lines_of(packed):
            self._text.write(line)
            self._ends.append(self._text.tell())

    def whole(self) -> Span:
        return Span(0, self.claim.steps, -1, everything(self.question, self.claim.aim))

    def starts_a_part(self, span: Span) -> bool:
        return span.start != span.at < span.end and span.at in self.claim.parts

    def advance(self, span: Span) -> list[Span]:
        """Take one step of a span, or hand on a part. Returns the spans that are then left."""
        at, end, start, stack = span
        if at == end:
            require(not stack, _UNFINISHED)
            return []
        require(len(stack) <= end - at, _UNFINISHED)
        if self.starts_a_part(span):
            part = self.claim.parts[at]
            require(
                part.end <= end and part.cases <= len(stack),
                "a part of the proof does not fit its place",
            )
            return [
                Span(at, part.end, at, stack[-part.cases :]),
                Span(part.end, end, start, stack[: -part.cases]),
            ]
        checker = Checker(stack, self.claim.lower)
        self._text.seek(self._ends[at])
        try:
            checker.take(parse_line(self._text.readline()))
        except Invalid as reason:
            raise Invalid(f"step {at + 1:,} of the proof fails: {reason}") from None
        require(
            checker.lower == self.claim.lower, "the proof leaves open fewer changes than it claims"
        )
        return [span._replace(at=at + 1)]


def check(question: Question, packed: bytes) -> int:
    """The lower bound that a proof establishes. Raises `Invalid` if any of it fails.

    This is all that `margin verify` does, though it may share the spans among many processes.
    """
    proof = Proof(question, packed)
    spans = [proof.whole()]
    while spans:
        spans += reversed(proof.advance(spans.pop()))
    return proof.claim.lower
