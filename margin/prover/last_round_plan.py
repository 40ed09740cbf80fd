"""An audit's plan that starts from the last round, for counts with too many ways to go forward.

It is the proof of a share of the margin, in which each leaf is asserted and not closed. A last
round's splits hold for any number of changes, and its multipliers give a need of that share.
"""

from margin.checker.assertions import ASSERT
from margin.checker.case import Case, follow
from margin.checker.check import everything
from margin.checker.last.last_round import LastRound
from margin.checker.last.price import MOST_FLAT_SEATS
from margin.checker.laws import law_of
from margin.checker.question import Question
from margin.checker.steps import Line
from margin.laws.law import Credit
from margin.prover.last_round import LastRoundGuide
from margin.search.method import Clock
from margin.solvers import open_solver


def can_assert(question: Question) -> bool:
    law = law_of(question)
    return (
        question.may_be_seated == question.targets
        and question.law.credit is not Credit.BY_PARCEL
        and law.all_share
        and (law.in_value or question.election.seats <= MOST_FLAT_SEATS)
    )


def loosest(question: Question, need: int, most: int) -> int:
    """The loose budget stops where it could take a quota of first preferences from a winner."""
    seats, loose = question.election.seats, most + 1
    for w in question.targets:
        spare = question.first[w] // question.one - question.quotas(0, 0)[1] - 1
        if (limit := spare * (seats + 1) // (seats + 2)) > 2 * need:
            loose = min(loose, limit)
    return loose


def steps_at(question: Question, need: int, loose: int, clock: Clock) -> list[Line] | None:
    guide = LastRoundGuide(question, open_solver("scip"))
    steps = [guide.start(clock)]
    stack: list[tuple[Case, object]] = [
        (case, None) for start in everything(question, loose) for case in follow(start, steps[0])
    ]
    while stack:
        case, guide.hint = stack.pop()
        assert isinstance(case, LastRound)
        smaller = LastRound(case.law, (0, need), case.facts)
        if not clock.left or not (lines := next(guide.suggestions(smaller, clock), None)):
            return None
        if (step := lines[0])[0] == "price":
            step = [ASSERT, *step[1:]]
        else:
            stack += [(child, guide.hint) for child in reversed(follow(case, step))]
        steps.append(step)
    return steps
