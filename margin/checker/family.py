"""A family of counts, and the ways to split one."""

from itertools import pairwise
from typing import NamedTuple

from margin.checker.question import NOBODY, Question, Set, require


class Row(NamedTuple):
    """The start of one round. Whoever is in none of its sets is out."""

    kind: str  # seat, exclude, defeat, pause (nobody has the quota), quota (a reported loser has it), or next
    who: int
    gap: bool  # any number may have been excluded since the row before
    continuing: Set
    undecided: Set = NOBODY  # either continuing or excluded
    arrived: Set = NOBODY  # have just reached the quota
    waiting: Set = NOBODY  # reached it earlier, and receive nothing
    factor: tuple[int, int] | None = None  # the range to which a seating's has been cut

    @property
    def present(self) -> Set:
        return self.continuing | self.arrived | self.waiting

    def deciding(self, continuing: Set = NOBODY, out: Set = NOBODY) -> "Row":
        return self._replace(
            continuing=(self.continuing | continuing) - out, undecided=self.undecided - continuing - out
        )

    def covers(self, other: "Row") -> bool:
        """Whether every round that fits the other row fits this."""
        alike = (self[:3], self.arrived, self.waiting, self.factor) == (other[:3], other.arrived, other.waiting, None)
        return (
            alike
            and self.continuing <= other.continuing <= self.continuing | self.undecided
            and other.undecided <= self.undecided
        )


Rows = tuple[Row, ...]


class Goal(NamedTuple):
    """Any goal of this kind and `who` in which these losers continue, and no others but perhaps some of `undecided`."""

    kind: str
    who: int
    continuing: Set
    undecided: Set

    def covers(self, row: Row, kept: Set) -> bool:
        alike = self[:2] == row[:2] and self.continuing <= row.continuing
        return alike and (row.continuing | row.undecided) - kept <= self.continuing | self.undecided


class Family(NamedTuple):
    """The counts that pass through these rows, after `fewest` to `most` changes. Every seating so far is a row."""

    fewest: int
    most: int
    rows: Rows = ()

    @property
    def has_goal(self) -> bool:
        return bool(self.rows) and self.rows[-1].kind != "seat"

    def having(self, j: int, *rows: Row) -> "Family":
        """With these in place of row `j`."""
        return Family(self.fewest, self.most, (*self.rows[:j], *rows, *self.rows[j + 1 :]))


def after(question: Question, rows: Rows) -> Row:
    """The round that follows these."""
    if not rows:
        return Row("next", -1, False, question.running)
    last = rows[-1]
    going = {last.who} if last.kind in ("seat", "exclude", "defeat") else NOBODY
    return Row(
        "next", -1, False, last.continuing - going, last.undecided, NOBODY, (last.arrived | last.waiting) - going
    )


def settled(question: Question, family: Family) -> Family | None:
    """Gone stays out, continuing was continuing, and without a gap nobody goes unnamed. None if that cannot all hold."""
    rows = list(family.rows)
    for j, row in enumerate(rows):
        before = after(question, tuple(rows[j - 1 : j] if j else ()))
        left = before.present | before.undecided
        if not row.present <= left or not (row.gap or before.present <= row.present | row.undecided):
            return None
        if row.undecided:
            rows[j] = row.deciding(NOBODY if row.gap else row.undecided & before.continuing, row.undecided - left)
    for j in reversed(range(1, len(rows))):
        if unsure := rows[j - 1].undecided:
            later = rows[j]
            rows[j - 1] = rows[j - 1].deciding(
                unsure & later.present, NOBODY if later.gap else unsure - later.present - later.undecided
            )
    return Family(family.fewest, family.most, tuple(rows))


def decide(family: Family, j: int, c: int) -> list[Family]:
    row, one = family.rows[j], frozenset({c})
    require(c in row.undecided, "it decides a candidate who is not undecided")
    return [family.having(j, row.deciding(continuing=one)), family.having(j, row.deciding(out=one))]


def cut_factor(question: Question, family: Family, j: int, marks: tuple[int, ...]) -> list[Family]:
    row = family.rows[j]
    low, high = row.factor or (0, question.capped)
    parts = list(pairwise((low, *marks, high)))
    require(row.kind == "seat" and marks and all(a < b for a, b in parts), "it cuts a factor outside its range")
    return [family.having(j, row._replace(factor=part)) for part in parts]


def pin(question: Question, family: Family, j: int, c: int, ways: tuple[str, ...]) -> list[Family]:
    """Someone who surely goes in a gap does so in some round of it, in one of the law's `ways`."""
    before, row = after(question, family.rows[:j]), family.rows[j]
    require(row.gap and c in before.continuing - row.present - row.undecided, "it pins one who need not go there")
    stay = before.continuing & row.present | {c}
    return [
        family.having(j, Row(way, c, True, stay, (before.continuing | before.undecided) - stay), row) for way in ways
    ]


def peel(question: Question, family: Family, j: int, ways: tuple[str, ...]) -> list[Family]:
    """Either nobody went in a gap, or someone was the last to go."""
    before, row = after(question, family.rows[:j]), family.rows[j]._replace(gap=False)
    require(family.rows[j].gap, "it peels a row that has no gap")
    children = [family.having(j, row)]
    for c in sorted((before.continuing | before.undecided) - row.present):
        later = row.deciding(out=frozenset({c}))
        children += [family.having(j, Row(way, c, True, row.present | {c}, later.undecided), later) for way in ways]
    return children
