"""What every case must satisfy, whatever steps led to it.

A step is sound if its children cover its case. But the rules that then work on a child take some
things for granted: `extend` looks for a goal only among the targets that a stage lists, for one. A
child that is wider than the rules expect still covers the true count, and yet they would miss it.
So each thing that a rule takes for granted is stated here, and every child of every step is held
to it. A new kind of target widens these conditions, and nothing else may.
"""

from typing import TYPE_CHECKING

from margin.checker.family import Goal, Kind, Stage, Stages
from margin.checker.last.facts import SHARE, Facts
from margin.checker.question import NOBODY, Question, Set, require

if TYPE_CHECKING:
    from margin.checker.meek.paths import Exclusion


def check_stages(question: Question, stages: Stages) -> None:
    """A family: only its last stage may be a goal, and no target is lost on the way."""
    seated = NOBODY
    for j, stage in enumerate(stages):
        present = stage.present
        sizes = (
            len(stage.continuing) + len(stage.undecided) + len(stage.arrived) + len(stage.waiting)
        )
        require(sizes == len(present | stage.undecided), "a stage gives someone two places")
        _check_undecided(question, stage.undecided)
        require(question.targets <= present | seated, "a stage leaves out one who cannot have gone")
        require(
            stage.arrived | stage.waiting <= question.may_be_seated,
            "a stage seats one whose quota is a goal",
        )
        require(_can_move(question, stage), "a stage moves someone who cannot move")
        is_last = j == len(stages) - 1
        if stage.kind == Kind.SEAT:
            seated |= {stage.who}
        elif stage.kind == Kind.EXCLUDE:
            fits = _can_go(question, stage.who, is_last)
            require(fits, "a family must end in a seating or at its first goal")
        else:
            fits = (stage.kind == Kind.QUOTA) == is_last
            fits &= is_last or stage.who not in question.targets
            require(fits, "a family must end in a seating or at its first goal")


def _can_go(question: Question, c: int, is_goal: bool) -> bool:
    """A member of a party may go on the way to a goal, as well as at one. A target may not."""
    return c in question.victims if is_goal else c not in question.targets


def _can_move(question: Question, stage: Stage) -> bool:
    if stage.kind == Kind.SEAT:
        return stage.who in stage.arrived | stage.waiting
    if stage.kind == Kind.QUOTA:
        return stage.who in stage.continuing - question.may_be_seated and not stage.arrived
    return not (stage.arrived or stage.waiting) and (
        stage.kind == Kind.PAUSE or stage.who in stage.continuing
    )


def check_goal(question: Question, stage: Stage, goal: Goal, rival: int) -> None:
    """A goal that is to be ruled out, from this `next` stage."""
    losers = (stage.continuing | stage.undecided) - question.targets
    require(goal.continuing | goal.undecided <= losers, "it names one who is no loser there")
    require(goal.continuing.isdisjoint(goal.undecided), "a goal gives someone two places")
    require(rival in goal.continuing, "its rival need not stand")
    able = stage.continuing & question.targets if goal.kind == Kind.EXCLUDE else {rival}
    require(goal.who in able, "it names no goal")


def check_last_round(question: Question, facts: Facts) -> None:
    losers = [*facts.undecided, *(c for group in facts.continuing for c in group)]
    require(len(set(losers)) == len(losers), "a last round gives someone two places")
    require(question.targets.isdisjoint(losers), "a last round takes a winner for a loser")
    for w, known in facts.winners.items():
        require(0 <= known.low < known.high <= SHARE, "a factor's range is malformed")
        require(w != facts.victim or known.state == "short", "the victim has had the quota")
        only_if_seated = known.timing == "early" or known.low or known.out or known.not_out
        require(known.state == "seated" or not only_if_seated, "it times one who is not seated")
        timed = known.out.union(*known.not_out)
        require(question.targets.isdisjoint(timed), "a last round takes a winner for a loser")


def check_set(question: Question, continuing: Set, undecided: Set) -> None:
    """Under Meek's method: those who continue, and those who may."""
    require(continuing.isdisjoint(undecided), "a set gives someone two places")
    _check_undecided(question, undecided)
    require(question.targets <= continuing, "a set leaves out one who cannot have gone")


def check_stage(question: Question, stage: "Exclusion", is_goal: bool) -> None:
    """Under Meek's method: one exclusion of a path."""
    check_set(question, stage.continuing, NOBODY)
    fits = stage.lowest in stage.continuing and _can_go(question, stage.lowest, is_goal)
    require(fits, "a stage excludes someone who cannot go there")
    rivals = stage.continuing - {stage.lowest}
    require(rivals.issuperset(stage.ranges or ()), "it limits the wrong factors")


def _check_undecided(question: Question, undecided: Set) -> None:
    require(question.targets.isdisjoint(undecided), "it leaves undecided one who cannot have gone")
