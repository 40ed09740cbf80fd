"""What every count of a family satisfies. Each condition says that a sum of terms is at least 0."""

from typing import Any, NamedTuple

from margin.checker.family import ARRIVED, GONE, STANDING, next_to_move, short_of_quota
from margin.checker.forced import Forced, value
from margin.checker.question import Invalid, over, require
from margin.laws.law import Ties

Pile = tuple[int, int, int, int]  # a row, a holder, the seatings that may have been passed, and a `pile_kind`
Limits = dict[tuple[Pile | None, int], int]
"""What branches have fixed: sign * (the net change in a pile's papers, or with None the quota) is at least this."""


class Tally(NamedTuple):
    """A candidate's greatest tally if it is added, and their least if it is subtracted."""

    times: int
    j: int
    who: int
    kept: bool = False  # only what they keep when they are seated in this row


class Condition(NamedTuple):
    """`constant` and the tallies are in units, and the rest are whole votes or papers."""

    constant: int = 0
    tallies: tuple[Tally, ...] = ()
    quota: int = 0
    net: int = 0  # times the ballots added less those removed
    pile: tuple[int, Pile] | None = None


def condition(forced: Forced, limits: Limits, name: str, numbers: list[Any]) -> Condition:
    """The condition that a proof names, if the family does imply it."""
    question, rows, one = forced.question, forced.family.rows, forced.question.one
    term: list[Any] = [name, *numbers]
    shares, ballots = question.election.seats + 1, question.election.ballots
    match term:
        case "droop", 1 | -1 as sign:  # 1 <= shares * quota - ballots <= shares
            return Condition(-sign * one * (ballots + (1 if sign > 0 else shares)), quota=sign * shares, net=-sign)
        case "pile", sign, j, c, passed, kind if ((j, c, passed, kind), sign) in limits:
            return Condition(-one * limits[(j, c, passed, kind), sign], pile=(sign, (j, c, passed, kind)))
    require(numbers and 0 <= numbers[0] < len(rows), "a condition names no row")
    require(len(numbers) < 2 or numbers[1] in question.candidates, "a condition names no candidate")
    row = rows[numbers[0]]
    match term:
        case "quota", j, c if row.status[c] == ARRIVED or (row.kind, row.who) == ("quota", c):
            return Condition(tallies=(Tally(1, j, c),), quota=-1)
        case "short", j, c if c in short_of_quota(question, row):
            return Condition(_lost(forced, j, c) - forced.step[j], (Tally(-1, j, c),), quota=1)
        case "lowest", j, c if row.kind == "exclude" and row.status[c] == STANDING:
            return _at_least(forced, j, c, j, row.who)
        case "largest", j, c if row.kind == "seat" and c in next_to_move(question, rows[: j + 1])[1]:
            return _at_least(forced, j, row.who, j, c)
        case "outlasts", j, c, i, d if 0 <= i < j and d in row.those(GONE) and rows[i].status[d] == STANDING:
            require(
                row.status[c] == STANDING and d not in question.winners and not question.batches, "a false 'outlasts'"
            )
            return _at_least(forced, j, c, i, d)
        case "keeps", j if row.kind == "seat":
            return Condition(tallies=(Tally(1, j, row.who, True),), quota=-1)
        case "passes", j if row.kind == "seat" and row.factor[1] <= one:
            behind = over(question.ratio_cut * (forced.reach[j].high[row.who] + forced.reach[j].up), one)
            return Condition(_lost(forced, j, row.who) + behind, (Tally(-1, j, row.who, True),), quota=1)
        case "tie", j, c, times if j and row.kind == rows[j - 1].kind == "exclude" and row.status[c] == STANDING:
            # Either `c` leads by a vote, which `times` over covers any lag before, or they are level with no lag.
            before, whole = forced.reach[j - 1], forced.step[j] == one and not question.ledger
            covers = (
                times > 0 and times * one >= before.high[row.who] - before.low[c] + before.up + forced.reach[j].down
            )
            require(question.law.lowest_ties is Ties.BACK and whole and covers and not row.gap, "a false 'tie'")
            now = (Tally(times, j, c), Tally(-times, j, row.who))
            return Condition(tallies=(*now, Tally(1, j - 1, c), Tally(-1, j - 1, row.who)))
    raise Invalid(f"the family does not imply the condition {term}")


def _at_least(forced: Forced, j: int, c: int, i: int, d: int) -> Condition:
    return Condition(_lost(forced, i, d), (Tally(1, j, c), Tally(-1, i, d)))


def _lost(forced: Forced, j: int, c: int) -> int:
    """The most that a ledger lacks of its papers' value, whatever the factors are in their ranges."""
    question = forced.question
    if not question.parcels:
        return forced.lost[j][c]
    tops = [min(question.one, row.factor[1]) for row in forced.family.rows if row.kind == "seat"]
    own = [(spot, papers) for spot, papers in forced.routes.worn_parcels(j) if spot.holder == c]
    return sum(
        min(question.one, papers * value(question, tops, spot.passed_if_held, spot.may_have_passed, True))
        for spot, papers in own
    )
