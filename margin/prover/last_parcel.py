"""Steps for the checker's walks, under a law of the last parcel."""

from collections.abc import Iterator
from contextlib import suppress

from margin.checker.case import Case
from margin.checker.question import Invalid
from margin.checker.steps import Line
from margin.last_parcel.method import walked
from margin.search.method import Clock


class LastParcelGuide:
    hope = 0
    hint: object = None

    def start(self, clock: Clock) -> Line:
        return ["counts"]

    def suggestions(self, case: Case, clock: Clock) -> Iterator[list[Line]]:
        with suppress(Invalid):
            yield [["walk", *walked(case)[0]]]
