"""A family of counts, and the ways to split one.

A family is the changed counts that pass through some stages. Claim: each split's children hold,
between them, every count of their parent. That rests only on the order of a count, under any law:
nobody comes back, and someone who is out went in some round.
"""

from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from margin.checker.question import NOBODY, Question, Set, require


class Kind(StrEnum):
    """What happens in a round. The values are those that a proof stores."""

    SEAT = "seat"  # someone's surplus moves on
    EXCLUDE = "exclude"  # the lowest is excluded
    DEFEAT = "defeat"  # someone goes in a batch, under a law that has them
    PAUSE = "pause"  # nobody has the quota
    QUOTA = "quota"  # someone has it for whom that is a goal
    NEXT = "next"  # not yet said: it is the round after a family's last


class Stage(NamedTuple):
    """The start of one round. Whoever is in none of its sets is out."""

    kind: Kind
    who: int
    gap: bool  # any number may have been excluded since the stage before
    continuing: Set
    undecided: Set = NOBODY  # either continuing or excluded
    arrived: Set = NOBODY  # have just reached the quota
    waiting: Set = NOBODY  # reached it earlier, and receive nothing
    transfer_value: tuple[int, int] | None = None  # the range to which a seating's has been cut

    @property
    def present(self) -> Set:
        return self.continuing | self.arrived | self.waiting

    def deciding(self, continuing: Set = NOBODY, out: Set = NOBODY) -> "Stage":
        return self._replace(
            continuing=(self.continuing | continuing) - out,
            undecided=self.undecided - continuing - out,
        )

    def covers(self, other: "Stage") -> bool:
        """Whether every round that fits the other stage fits this."""
        alike = (self[:3], self.arrived, self.waiting, self.transfer_value) == (
            other[:3],
            other.arrived,
            other.waiting,
            None,
        )
        return (
            alike
            and self.continuing <= other.continuing <= self.continuing | self.undecided
            and other.undecided <= self.undecided
        )


Stages = tuple[Stage, ...]


class Goal(NamedTuple):
    """Any goal of this kind and `who` in which these losers continue, and no others but perhaps
    some of `undecided`.
    """

    kind: Kind
    who: int
    continuing: Set
    undecided: Set

    def covers(self, stage: Stage, kept: Set) -> bool:
        alike = self[:2] == stage[:2] and self.continuing <= stage.continuing
        return (
            alike
            and (stage.continuing | stage.undecided) - kept <= self.continuing | self.undecided
        )


class Family(NamedTuple):
    """The counts that pass through these stages, after `fewest` to `most` changes.

    Every seating so far is a stage.
    """

    fewest: int
    most: int
    stages: Stages = ()

    @property
    def has_goal(self) -> bool:
        return bool(self.stages) and self.stages[-1].kind != Kind.SEAT

    def having(self, j: int, *stages: Stage) -> "Family":
        """With these in place of stage `j`."""
        return Family(self.fewest, self.most, (*self.stages[:j], *stages, *self.stages[j + 1 :]))


def after(question: Question, stages: Stages) -> Stage:
    """The round that follows these."""
    if not stages:
        return Stage(Kind.NEXT, -1, False, question.running)
    last = stages[-1]
    going = {last.who} if last.kind in (Kind.SEAT, Kind.EXCLUDE, Kind.DEFEAT) else NOBODY
    return Stage(
        Kind.NEXT,
        -1,
        False,
        last.continuing - going,
        last.undecided,
        NOBODY,
        (last.arrived | last.waiting) - going,
    )


def settled(question: Question, family: Family) -> Family | None:
    """Gone stays out, continuing was continuing, and without a gap nobody goes unnamed.

    None if that cannot all hold.
    """
    stages = list(family.stages)
    for j, stage in enumerate(stages):
        before = after(question, tuple(stages[j - 1 : j] if j else ()))
        left = before.present | before.undecided
        if not stage.present <= left or not (
            stage.gap or before.present <= stage.present | stage.undecided
        ):
            return None
        if stage.undecided:
            stages[j] = stage.deciding(
                NOBODY if stage.gap else stage.undecided & before.continuing, stage.undecided - left
            )
    for j in reversed(range(1, len(stages))):
        if unsure := stages[j - 1].undecided:
            later = stages[j]
            stages[j - 1] = stages[j - 1].deciding(
                unsure & later.present,
                NOBODY if later.gap else unsure - later.present - later.undecided,
            )
    return Family(family.fewest, family.most, tuple(stages))


def decide(family: Family, j: int, c: int) -> list[Family]:
    stage, one = family.stages[j], frozenset({c})
    require(c in stage.undecided, "it decides a candidate who is not undecided")
    return [
        family.having(j, stage.deciding(continuing=one)),
        family.having(j, stage.deciding(out=one)),
    ]


def cut_transfer_value(
    question: Question, family: Family, j: int, marks: tuple[int, ...]
) -> list[Family]:
    stage = family.stages[j]
    low, high = stage.transfer_value or (0, question.capped)
    parts = list(pairwise((low, *marks, high)))
    require(
        stage.kind == Kind.SEAT and marks and all(a < b for a, b in parts),
        "it cuts a factor outside its range",
    )
    return [family.having(j, stage._replace(transfer_value=part)) for part in parts]


def pin(question: Question, family: Family, j: int, c: int, ways: tuple[Kind, ...]) -> list[Family]:
    """Someone who surely goes in a gap does so in some round of it, in one of the law's `ways`."""
    before, stage = after(question, family.stages[:j]), family.stages[j]
    require(
        stage.gap and c in before.continuing - stage.present - stage.undecided,
        "it pins one who need not go there",
    )
    stay = before.continuing & stage.present | {c}
    return [
        family.having(
            j, Stage(way, c, True, stay, (before.continuing | before.undecided) - stay), stage
        )
        for way in ways
    ]


def peel(question: Question, family: Family, j: int, ways: tuple[Kind, ...]) -> list[Family]:
    """Either nobody went in a gap, or someone was the last to go."""
    before, stage = after(question, family.stages[:j]), family.stages[j]._replace(gap=False)
    require(family.stages[j].gap, "it peels a stage that has no gap")
    children = [family.having(j, stage)]
    for c in sorted((before.continuing | before.undecided) - stage.present):
        later = stage.deciding(out=frozenset({c}))
        children += [
            family.having(j, Stage(way, c, True, stage.present | {c}, later.undecided), later)
            for way in ways
        ]
    return children
