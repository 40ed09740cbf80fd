"""Count a family, and see whether its rows can hold."""

from typing import NamedTuple

from margin.checker.family import Family, Row, after, settled
from margin.checker.moment import Moment
from margin.checker.plain import Plain
from margin.checker.question import Question
from margin.checker.reach import Reach


def count(law: Plain, family: Family, known: list[Moment]) -> list[Moment] | None:
    """A moment for each row, and one for the next if there is no goal yet. None if the family holds no count.

    Those of `known` that it starts with are used again.
    """
    if (consistent := settled(law.question, family)) is None:
        return None
    moments: list[Moment] = []
    for j, row in enumerate(
        consistent.rows if consistent.has_goal else (*consistent.rows, after(law.question, consistent.rows))
    ):
        before, sizes = moments[-1] if moments else None, (family.fewest, family.most)
        if j >= len(known) or (known[j].before, known[j].row, known[j].sizes) != (before, row, sizes):
            moment = Moment(law, sizes, before, row)
            if not _is_possible(moment, moment.reach):
                return None
            if (second := law.by_credits(moment)) and not _is_possible(moment, second):
                return None
            moment.decided = _decide(moment)
            if moment.decided is None:
                return None
            known[j:] = [moment]
        moments.append(known[j])
    return moments if has_room(law.question, moments[-1].row, moments[-1].elected) else None


def _is_possible(moment: Moment, reach: Reach) -> bool:
    law, row = moment.law, moment.row
    if row.kind == "exclude":
        return reach.can_be_lowest(row.who, row.continuing)
    if row.kind == "defeat":
        return law.can_be_defeated(moment, row, reach, row.who)
    if row.kind == "seat":
        low, high = moment.factors[moment.j]
        rivals = [reach.low[c] for c in law.next_to_move(moment.rows)[1]]
        if low > high or not reach.can_close(max(rivals, default=0) - reach.high[row.who]):
            return False
    return reach.can_reach_quota({row.who} if row.kind == "quota" else row.arrived) and reach.can_stay_short(
        law.short(row)
    )


def has_room(question: Question, row: Row, elected: frozenset[int]) -> bool:
    """A count goes on only while more are left than there are seats. A loser is elected only by its last exclusion."""
    sure, seats = len(row.continuing | elected), question.election.seats
    too_many = question.target.elect and row.kind == "exclude" and sure > seats + 1
    return sure + len(row.undecided) > seats and not too_many


class Decided(NamedTuple):
    row: Row  # with whoever can only be continuing or only out decided
    had: list[int]  # each one's least tally plus the deficit, when last known to continue


def decided(moments: list[Moment]) -> list[Row]:
    return [moment.decided.row for moment in moments if moment.decided]


def _decide(moment: Moment) -> Decided | None:
    """None if someone can be neither continuing nor out.

    Whoever has gone was once no higher than all who continue, and tallies only grow. Not so where there are defeats.
    """
    question, row, reach, before = moment.question, moment.row, moment.reach, moment.before
    had = list(before.decided.had if before and before.decided else question.first)
    if len(moment.law.ways_to_go) > 1:
        return Decided(row, had)
    for c in row.present:
        had[c] = reach.low[c] + reach.deficit
    out = [had[c] for c in question.running - row.present - row.undecided - moment.elected]
    lowest = min((reach.high[c] for c in row.continuing | row.arrived), default=None)
    if out and lowest is not None and not reach.can_close(max(out) - lowest):
        return None
    if row.undecided:
        highest = max([0, *out, *([had[row.who]] if row.kind == "exclude" else [])])
        must_go = frozenset(c for c in row.undecided if not reach.can_close(highest - reach.high[c]))
        must_stay = (c for c in row.undecided if lowest is not None and not reach.can_close(had[c] - lowest))
        row = row.deciding(frozenset(must_stay), must_go)
    return Decided(row, had)
