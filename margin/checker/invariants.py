"""What every case must satisfy, whatever steps led to it.

A step is sound if its children cover its case. But the rules that then work on a child take some
things for granted: `extend` looks for a goal only among the kept who surely continue, for one. A
child that is wider than the rules expect still covers the true count, and yet they would miss it.
So each thing that a rule takes for granted is stated here, and every child of every step is held
to it. A new kind of target widens these conditions, and nothing else may.
"""

from typing import TYPE_CHECKING

from margin.checker.family import Goal, Row, Rows
from margin.checker.last.facts import SHARE, Facts
from margin.checker.question import NOBODY, Question, Set, require

if TYPE_CHECKING:
    from margin.checker.meek.paths import Stage


def check_rows(question: Question, rows: Rows) -> None:
    """A family: only its last row may be a goal, and no kept candidate is lost on the way."""
    seated = NOBODY
    for j, row in enumerate(rows):
        present = row.present
        sizes = len(row.continuing) + len(row.undecided) + len(row.arrived) + len(row.waiting)
        require(sizes == len(present | row.undecided), "a row gives someone two places")
        _check_undecided(question, row.undecided)
        require(question.kept <= present | seated, "a row leaves out one who cannot have gone")
        require(row.arrived | row.waiting <= question.sits, "a row seats one whose quota is a goal")
        require(_can_move(question, row), "a row moves someone who cannot move")
        is_last = j == len(rows) - 1
        if row.kind == "seat":
            seated |= {row.who}
        elif row.kind == "exclude" and question.target.elect:
            require(row.who not in question.kept, "a row excludes the one who is to be elected")
        else:
            is_goal = row.kind == "quota" or row.who in question.kept
            require(is_goal == is_last, "a family must end in a seating or at its first goal")


def _can_move(question: Question, row: Row) -> bool:
    if row.kind == "seat":
        return row.who in row.arrived | row.waiting
    if row.kind == "quota":
        return row.who in row.continuing - question.sits and not row.arrived
    return not (row.arrived or row.waiting) and (row.kind == "pause" or row.who in row.continuing)


def check_goal(question: Question, row: Row, goal: Goal, rival: int) -> None:
    """A goal that is to be ruled out, from this `next` row."""
    losers = (row.continuing | row.undecided) - question.kept
    require(goal.continuing | goal.undecided <= losers, "it names one who is no loser there")
    require(goal.continuing.isdisjoint(goal.undecided), "a goal gives someone two places")
    require(rival in goal.continuing, "its rival need not stand")
    able = row.continuing & question.kept if goal.kind == "exclude" else {rival}
    require(goal.who in able, "it names no goal")


def check_last_round(question: Question, facts: Facts) -> None:
    losers = [*facts.undecided, *(c for group in facts.continuing for c in group)]
    require(len(set(losers)) == len(losers), "a last round gives someone two places")
    require(question.kept.isdisjoint(losers), "a last round takes a winner for a loser")
    for w, known in facts.winners.items():
        require(0 <= known.low < known.high <= SHARE, "a factor's range is malformed")
        require(w != facts.victim or known.state == "short", "the victim has had the quota")
        only_if_seated = known.timing == "early" or known.low or known.out or known.not_out
        require(known.state == "seated" or not only_if_seated, "it times one who is not seated")
        timed = known.out.union(*known.not_out)
        require(question.kept.isdisjoint(timed), "a last round takes a winner for a loser")


def check_set(question: Question, continuing: Set, undecided: Set) -> None:
    """Under Meek's method: those who continue, and those who may."""
    require(continuing.isdisjoint(undecided), "a set gives someone two places")
    _check_undecided(question, undecided)
    require(question.kept <= continuing, "a set leaves out one who cannot have gone")


def check_stage(question: Question, stage: "Stage", is_goal: bool) -> None:
    """Under Meek's method: one exclusion of a path."""
    check_set(question, stage.continuing, NOBODY)
    kept_goes = is_goal and not question.target.elect
    fits = stage.lowest in stage.continuing and (stage.lowest in question.kept) == kept_goes
    require(fits, "a stage excludes someone who cannot go there")
    rivals = stage.continuing - {stage.lowest}
    require(rivals.issuperset(stage.ranges or ()), "it limits the wrong factors")


def _check_undecided(question: Question, undecided: Set) -> None:
    require(question.kept.isdisjoint(undecided), "it leaves undecided one who cannot have gone")
