"""The boxes on the paper, and what its marks count as."""

import re
from collections import Counter

from margin.counting.formal import least_names
from margin.counting.record import Count
from margin.election import Ranking
from margin.formats.exports.line import above_or_below
from margin.formats.general.cells import Labels
from margin.formats.names import key
from margin.formats.records import Records
from margin.laws import LAWS
from margin.laws.law import Surpluses
from margin.settings import Settings
from margin.support.errors import InputError, excerpt

OWN_COLUMNS = ("card", "batch", "place", "id", "status")
_TICK = re.compile(r"[*/xX✓✔✗✘]")


class Paper:
    def __init__(
        self, real: Count, records: Records, covered: tuple[int, ...], boxes: list[str]
    ) -> None:
        """`boxes` are the names of the groups and then the candidates, as they were when the audit
        was opened.
        """
        election = real.election
        self._real, self._records, self.covered = real, records, set(covered)
        self._groups = [members for _, members in election.groups]
        paper_law = LAWS.get(election.law or "", real.law if self._groups else None)
        lined = paper_law is not None and paper_law.formality.above_the_line
        self._in_sequence = records.in_sequence or lined
        self._least = least_names(election, paper_law) if paper_law and lined else 1
        self.boxes = _distinct(boxes)

    def ranking(self, cells: list[str]) -> Ranking | None:
        """By the formality rules and policies of the count.

        None if a policy would have refused the file for it.
        """
        marks = [
            (number, box) for box, cell in enumerate(cells) for number in self._numbers(box, cell)
        ]
        boxes = len(self._groups)
        below = [(number, box - boxes) for number, box in marks if box >= boxes]
        if self._in_sequence:
            above = [(number, self._groups[box]) for number, box in marks if box < boxes]
            below = list(enumerate(above_or_below(above, below, self._least), 1))
        try:
            return self._records.counted_as(below)
        except InputError:
            return None

    def is_harmless(self, recorded: Ranking, read: Ranking | None) -> bool:
        """Whether two rankings agree until they have named every winner whom the audit covers.

        A ballot gets past all of those only once each is elected or one is excluded, and either
        settles the question. So putting the record back in place of the paper changes nothing, and
        the other differences must still number at least the margin. That fails under a law of
        batches, which reads a ballot's later names from the start. An audit of a party's seats
        covers no winner, and forgives nothing.
        """
        if (
            read is None
            or self._real.law.surpluses is Surpluses.AFTER_DEFEATS
            or not set() < self.covered <= set(recorded)
        ):
            return False
        end = 1 + max(map(recorded.index, self.covered))
        return recorded[:end] == read[:end]

    def is_mark(self, cell: str) -> bool | None:
        """Whether a cell outside the boxes' columns holds a mark. None if it holds other words."""
        numbers = [1] if _TICK.fullmatch(cell) else Labels(Settings()).ranks(cell)
        return None if numbers is None else bool(numbers)

    def _numbers(self, box: int, cell: str) -> list[int]:
        if not cell:
            return []
        numbers = (
            [1] if self._in_sequence and _TICK.fullmatch(cell) else Labels(Settings()).ranks(cell)
        )
        if numbers is None:
            raise InputError(
                f"expected the number marked for {excerpt(self.boxes[box])}, found {excerpt(cell)}"
            )
        return numbers


def _distinct(names: list[str]) -> list[str]:
    """Headings that differ from each other, and from the sheet's own."""
    seen, headings = Counter(OWN_COLUMNS), []
    for name in names:
        seen[key(name)] += 1
        headings.append(name if seen[key(name)] == 1 else f"{name} ({seen[key(name)]})")
    return headings
