"""A family of counts, what the law demands of its checkpoints, and the ways to split one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from margin.checker.question import Question, require

# A candidate's status at the start of a round. MAYBE is a reported loser who is either gone or standing.
# ARRIVED has just reached the quota, and WAITING did so earlier.
GONE, MAYBE, STANDING, ARRIVED, WAITING = range(5)
Statuses = tuple[int, ...]


class Row(NamedTuple):
    """One round. If it has a `gap`, any number of reported losers may have gone since the row before."""

    status: Statuses
    gap: bool = False
    kind: str = "next"  # seat, exclude, defeat, pause (nobody has the quota), quota (a loser has it) or next
    who: int = -1
    factor: tuple[int, int] = (0, 0)  # the range of a seating's

    def those(self, *statuses: int) -> list[int]:
        return [c for c, status in enumerate(self.status) if status in statuses]

    def giving(self, status: int, *candidates: int) -> "Row":
        return self._replace(status=tuple(status if c in candidates else own for c, own in enumerate(self.status)))


class Family(NamedTuple):
    """The counts that pass through these rows, after `fewest` to `most` changes. Every seating so far is a row."""

    fewest: int
    most: int
    rows: tuple[Row, ...] = ()

    def having(self, j: int, *rows: Row) -> "Family":
        """With these in place of row `j`."""
        return self._replace(rows=(*self.rows[:j], *rows, *self.rows[j + 1 :]))


def after(question: Question, rows: tuple[Row, ...]) -> Row:
    """The round that follows these."""
    if not rows:
        return Row(tuple(GONE if c in question.out else STANDING for c in question.candidates))
    last = rows[-1]
    row = Row(last.status).giving(WAITING, *last.those(ARRIVED))
    return row.giving(GONE, last.who) if last.kind in ("seat", "exclude", "defeat") else row


def has_goal(question: Question, family: Family) -> bool:
    last = family.rows[-1] if family.rows else Row(())
    return last.kind == "quota" or (last.kind == "exclude" and last.who in question.winners)


def settled(question: Question, family: Family) -> Family | None:
    """Gone stays gone, standing was standing, and without a gap nobody goes unnamed. None if that cannot all hold."""
    rows = list(family.rows)
    for j, row in enumerate(rows):
        status = list(row.status)
        for c, before in enumerate(after(question, tuple(rows[:j])).status):
            if status[c] == MAYBE and (before == GONE or not row.gap):
                status[c] = before
            if (before == GONE and status[c] != GONE) or (before >= STANDING and status[c] == GONE and not row.gap):
                return None
        rows[j] = row._replace(status=tuple(status))
    for j in reversed(range(1, len(rows))):
        for c in rows[j - 1].those(MAYBE):
            if rows[j].status[c] >= STANDING or (rows[j].status[c] == GONE and not rows[j].gap):
                rows[j - 1] = rows[j - 1].giving(min(STANDING, rows[j].status[c]), c)
    return family._replace(rows=tuple(rows))


def short_of_quota(question: Question, row: Row) -> list[int]:
    """Those who cannot have the quota in this round."""
    if row.kind in ("quota", "next", "defeat") or (row.kind == "seat" and question.together and WAITING in row.status):
        return []
    exempt = row.kind == "seat"
    return [
        c
        for c in row.those(STANDING)
        if not (exempt and (question.batches if c in question.winners else question.flat))
    ]


def arrival(rows: tuple[Row, ...], c: int) -> int:
    return next(j for j, row in enumerate(rows) if row.status[c] == ARRIVED)


def in_steps(question: Question, rows: tuple[Row, ...], j: int) -> bool:
    """Whether row `j` may follow an exclusion that moved papers of several values, one count at a time."""
    return (
        question.flat and any(row.kind == "seat" for row in rows[:j]) and (rows[j].gap or rows[j - 1].kind == "exclude")
    )


def next_to_move(question: Question, rows: tuple[Row, ...]) -> tuple[list[int], list[int]]:
    """In the last of these rows: whose surplus may move, and those whom they must at least equal."""
    ready = rows[-1].those(ARRIVED, WAITING)
    if question.together:  # the order makes no difference, so the first listed stands for all
        return ready[:1], []
    if question.queue and ready:
        earliest = min(arrival(rows, c) for c in ready)
        ready = [c for c in ready if arrival(rows, c) == earliest]
        return ready, [] if in_steps(question, rows, earliest) else ready
    return ready, ready + rows[-1].those(STANDING) * question.batches


def decide(family: Family, j: int, c: int) -> list[Family]:
    require(family.rows[j].status[c] == MAYBE, "it decides a candidate who is not undecided")
    return [family.having(j, family.rows[j].giving(status, c)) for status in (STANDING, GONE)]


def cut_factor(family: Family, j: int, marks: list[int]) -> list[Family]:
    row = family.rows[j]
    parts = list(pairwise((row.factor[0], *marks, row.factor[1])))
    require(
        row.kind == "seat" and marks and all(low < high for low, high in parts), "it cuts a factor outside its range"
    )
    return [family.having(j, row._replace(factor=part)) for part in parts]


def cut_sizes(family: Family, edge: int) -> list[Family]:
    require(family.fewest <= edge < family.most, "it cuts the sizes outside their range")
    return [family._replace(most=edge), family._replace(fewest=edge + 1)]


def pin(question: Question, family: Family, j: int, c: int) -> list[Family]:
    """Someone who surely goes in a gap does so in some round of it."""
    before, row = after(question, family.rows[:j]), family.rows[j]
    require(row.gap and before.status[c] == STANDING and row.status[c] == GONE, "it pins one who need not go there")
    during = before.giving(MAYBE, *(d for d in row.those(GONE, MAYBE) if before.status[d] != GONE))
    return [family.having(j, going, row) for going in _goings(question, during, c)]


def peel(question: Question, family: Family, j: int) -> list[Family]:
    """Either nobody went in a gap, or someone was the last to go."""
    before, row = after(question, family.rows[:j]), family.rows[j]._replace(gap=False)
    require(family.rows[j].gap, "it peels a row that has no gap")
    children = [family.having(j, row)]
    for c in (c for c in row.those(GONE, MAYBE) if before.status[c] != GONE):
        just_before = row.giving(STANDING, *row.those(ARRIVED))
        children += [family.having(j, going, row.giving(GONE, c)) for going in _goings(question, just_before, c)]
    return children


def _goings(question: Question, row: Row, c: int) -> Iterator[Row]:
    for kind in ("exclude", "defeat") if question.batches else ("exclude",):
        yield Row(row.giving(STANDING, c).status, True, kind, c)
