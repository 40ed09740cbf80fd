"""Count a family, and see whether its stages can hold.

Claim: a family holds no count if one of its stages fails a test of `reach.py`, if too few are left
for the count to get that far, or if someone who is out cannot ever have been lowest.
"""

from typing import NamedTuple

from margin.checker.family import Family, Kind, Stage, after, settled
from margin.checker.plain import Plain
from margin.checker.question import Question
from margin.checker.reach import Reach
from margin.checker.tallied import Tallied


def count(law: Plain, family: Family, known: list[Tallied]) -> list[Tallied] | None:
    """A tally for each stage, and one for the next if there is no goal yet. None if the family
    holds no count.

    Those of `known` that it starts with are used again.
    """
    if (consistent := settled(law.question, family)) is None:
        return None
    forced: list[Tallied] = []
    for j, stage in enumerate(
        consistent.stages
        if consistent.has_goal
        else (*consistent.stages, after(law.question, consistent.stages))
    ):
        before, sizes = forced[-1] if forced else None, (family.fewest, family.most)
        if j >= len(known) or (known[j].before, known[j].stage, known[j].sizes) != (
            before,
            stage,
            sizes,
        ):
            tallied = Tallied(law, sizes, before, stage)
            if not _is_possible(tallied, tallied.reach):
                return None
            if (second := law.by_credits(tallied)) and not _is_possible(tallied, second):
                return None
            tallied.decided = _decide(tallied)
            if tallied.decided is None:
                return None
            known[j:] = [tallied]
        forced.append(known[j])
    return forced if has_room(law.question, forced[-1].stage, forced[-1].elected) else None


def _is_possible(tallied: Tallied, reach: Reach) -> bool:
    law, stage = tallied.law, tallied.stage
    if stage.kind == Kind.EXCLUDE:
        return reach.can_be_lowest(stage.who, stage.continuing)
    if stage.kind == Kind.DEFEAT:
        return law.can_be_defeated(tallied, stage, reach, stage.who)
    if stage.kind == Kind.SEAT:
        low, high = tallied.transfer_values[tallied.j]
        rivals = [reach.low[c] for c in law.next_to_move(tallied.stages)[1]]
        if low > high or not reach.can_close(max(rivals, default=0) - reach.high[stage.who]):
            return False
    return reach.can_reach_quota(
        {stage.who} if stage.kind == Kind.QUOTA else stage.arrived
    ) and reach.can_stay_short(law.short(stage))


def has_room(question: Question, stage: Stage, elected: frozenset[int]) -> bool:
    """A count goes on only while more are left than there are seats.

    And an exclusion that ends a family must be a goal.
    """
    sure = stage.continuing | elected
    too_many = stage.kind == Kind.EXCLUDE and question.leaves_too_many(sure)
    return len(sure) + len(stage.undecided) > question.election.seats and not too_many


class Decided(NamedTuple):
    stage: Stage  # with whoever can only be continuing or only out decided
    had: list[int]  # each one's least tally plus the deficit, when last known to continue


def decided(forced: list[Tallied]) -> list[Stage]:
    return [tallied.decided.stage for tallied in forced if tallied.decided]


def _decide(tallied: Tallied) -> Decided | None:
    """None if someone can be neither continuing nor out.

    Whoever has gone was once no higher than all who continue, and tallies only grow. Not so where
    there are defeats.
    """
    question, stage, reach, before = tallied.question, tallied.stage, tallied.reach, tallied.before
    had = list(before.decided.had if before and before.decided else question.first)
    if len(tallied.law.ways_to_go) > 1:
        return Decided(stage, had)
    for c in stage.present:
        had[c] = reach.low[c] + reach.deficit
    out = [had[c] for c in question.running - stage.present - stage.undecided - tallied.elected]
    lowest = min((reach.high[c] for c in stage.continuing | stage.arrived), default=None)
    if out and lowest is not None and not reach.can_close(max(out) - lowest):
        return None
    if stage.undecided:
        highest = max([0, *out, *([had[stage.who]] if stage.kind == Kind.EXCLUDE else [])])
        must_go = frozenset(
            c for c in stage.undecided if not reach.can_close(highest - reach.high[c])
        )
        must_stay = (
            c
            for c in stage.undecided
            if lowest is not None and not reach.can_close(had[c] - lowest)
        )
        stage = stage.deciding(frozenset(must_stay), must_go)
    return Decided(stage, had)
