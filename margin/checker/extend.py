"""Every way on from a family that has no goal yet: to a goal, or to its next seating.

Claim: until that event the count only excludes candidates who are no targets. Tallies then depend
on the set that is out and not on the order, so a walk through the sets that pass `can_be_lowest`
meets every round. Leaving a *minor* candidate undecided only widens the tallies' ranges.

The look-ahead claims more. A later seating can hand on only what its winner holds over the quota.
So a walk that seats nobody, and treats those surpluses as more of `up`, meets every goal of any
later round. A seating that can lead to none of them is not needed. That fails under a law of
batches, which is refused.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np

from margin.checker.count import has_room
from margin.checker.family import Goal, Kind, Stage, Stages, after
from margin.checker.question import NOBODY, Invalid, Set, require, totals, worth_ahead
from margin.checker.reach import Reach
from margin.checker.steps import LONGEST_LIST
from margin.checker.tallied import Tallied

MOST = LONGEST_LIST  # groups of winners, or ways on; and ten times the states of a walk


class TooMany(Invalid):
    """Leaving more candidates undecided may help."""


@lru_cache(1)  # whoever writes a proof asks first, and then has the step checked
def ways_on(
    tallied: Tallied, minor: Set, minor_ahead: Set | None, ruled_out: tuple[Goal, ...] = ()
) -> list[Stages]:
    """From the `next` stage. `minor` candidates are left undecided.

    With `minor_ahead`, a seating is kept only if some goal can follow it.
    """
    start, reach = tallied.stage, tallied.reach
    goals = None if minor_ahead is None else goals_left(tallied, minor_ahead, ruled_out)
    if goals == []:
        return []
    # If someone is over the quota now, an exclusion needs them held back. A stage says so, for the
    # leaves to use.
    pause = (
        not start.waiting
        and reach.excess(start.continuing) > 0
        and len(tallied.law.ways_to_go) == 1
    )
    ways: list[Stages] = (
        [(stage,) for stage in _events(tallied, start, reach)] if start.waiting or pause else []
    )
    if not start.waiting and (not pause or reach.can_stay_short(start.continuing)):
        first = (start._replace(kind=Kind.PAUSE),) if pause else ()
        for state, tallies in walk(tallied, minor, ahead=False):
            if not pause or state.undecided or state.continuing != start.continuing:
                # else nobody has gone yet
                ways += [(*first, stage) for stage in _events(tallied, state, tallies)]
                _limit(len(ways))

    def is_needed(stage: Stage) -> bool:
        if stage.kind != Kind.SEAT:
            return not _is_ruled_out(tallied, stage, ruled_out)
        return goals is None or any(_may_follow(tallied, stage, goal) for goal in goals)

    _limit(len(needed := [way for way in ways if is_needed(way[-1])]))
    return needed


@lru_cache(1)
def goals_left(tallied: Tallied, minor: Set, ruled_out: tuple[Goal, ...]) -> list[Stage]:
    return [
        goal for goal in _goals_ahead(tallied, minor) if not _is_ruled_out(tallied, goal, ruled_out)
    ]


def _is_ruled_out(tallied: Tallied, goal: Stage, ruled_out: tuple[Goal, ...]) -> bool:
    return any(
        excluded.covers(goal, tallied.question.targets)
        for excluded in ruled_out
        if excluded.who == goal.who
    )


def _limit(count: int) -> None:
    if count > MOST:
        raise TooMany("a step has too many ways on")


def walk(tallied: Tallied, minor: Set, ahead: bool) -> Iterator[tuple[Stage, Reach]]:
    """Exclude the others one at a time.

    Tallies depend only on who is out, so each set is met once.
    """
    question, start, law = tallied.question, tallied.stage, tallied.law
    require(
        minor <= start.continuing - question.targets,
        "only someone who continues and may go can be minor",
    )
    ballots, states = _Ballots(tallied), 0
    layer = [
        start._replace(
            gap=True, continuing=start.continuing - minor, undecided=start.undecided | minor
        )
    ]
    while layer:
        following: dict[Set, Stage] = {}
        for state in layer:
            _limit(10 * (states := states + 1))
            reach = ballots.tallied(state)
            if ahead:
                # what anyone who may be seated has over the quota may go anywhere, and nobody need
                # be short
                sitting = (state.continuing | state.undecided) & question.may_be_seated
                spare = sum(max(0, reach.high[c] - reach.quota) for c in sitting)
                reach = reach._replace(deficit=reach.deficit - spare, below=2**64)
            yield state, reach
            for c in sorted(state.continuing - question.targets):
                if law.can_be_defeated(tallied, state, reach, c):
                    undecided = state.undecided
                elif reach.can_be_lowest(c, state.continuing):
                    undecided = frozenset(d for d in state.undecided if reach.can_outlast(d, c))
                else:
                    continue
                continuing = state.continuing - {c}
                undecided |= following[continuing].undecided if continuing in following else NOBODY
                following[continuing] = Stage(Kind.NEXT, -1, True, continuing, undecided)
        layer = [
            state for state in following.values() if has_room(question, state, tallied.elected)
        ]


class _Ballots:
    """The real ballots in a walk.

    Those that lie with someone who never goes are counted once and for all.
    """

    def __init__(self, tallied: Tallied) -> None:
        question, stage = tallied.question, tallied.stage
        self._tallied, (self._lost, losses) = tallied, tallied.law.lost_ahead(tallied)
        first = question.named(question.first_of(stage.continuing | stage.undecided))
        live = np.array([c not in question.targets for c in range(question.nobody)] + [False])[
            first
        ]
        least, most = tallied.worth("least"), tallied.worth("most")
        self._order, self._least, self._most = (
            question.order.compress(live, axis=1),
            least[live],
            most[live],
        )
        self._losses = None if losses is None else losses[:, live]
        least = least if losses is None else least - losses[first, np.arange(len(first))]
        self._low, self._high = (
            totals(first[~live], worths[~live], question.base) for worths in (least, most)
        )

    def tallied(self, state: Stage) -> Reach:
        question, order = self._tallied.question, self._order
        at = question.first_of(state.continuing, order)
        holder = first = question.named(at)
        high = totals(holder, self._most, question.base)
        if undecided := list(state.undecided):
            soonest = question.first_of(undecided, order)
            first, hidden = question.named(np.minimum(at, soonest)), np.flatnonzero(soonest < at)
            for c, votes in zip(
                undecided, worth_ahead(order[undecided], at, self._most, hidden), strict=True
            ):
                high[c] = votes
        least = (
            self._least
            if self._losses is None
            else self._least - self._losses[first, np.arange(len(first))]
        )
        low = zip(totals(first, least, question.base), self._low, self._lost, strict=True)
        return self._tallied.reach._replace(
            low=[max(0, live + still - lost) for live, still, lost in low],
            high=[live + still for live, still in zip(high, self._high, strict=True)],
        )


def _events(tallied: Tallied, state: Stage, reach: Reach) -> Iterator[Stage]:
    yield from _goals(tallied, state, reach)
    yield from _seatings(tallied, state, reach)


def _goals(tallied: Tallied, state: Stage, reach: Reach) -> Iterator[Stage]:
    question = tallied.question
    if tallied.law.notices_losers(state):
        for c in sorted((state.continuing | state.undecided) - question.may_be_seated):
            if reach.can_reach_quota([c]):
                yield state.deciding(continuing=frozenset({c}))._replace(kind=Kind.QUOTA, who=c)
    victims = (state.continuing | state.undecided) & question.victims
    for c in sorted(victims) if not state.waiting else ():
        continuing = state.continuing if c in state.continuing else state.continuing | {c}
        if reach.can_be_lowest(c, continuing):
            undecided = frozenset(d for d in state.undecided if d != c and reach.can_outlast(d, c))
            stage = Stage(Kind.EXCLUDE, c, state.gap, continuing, undecided)
            if has_room(question, stage, tallied.elected):
                yield stage


def _seatings(tallied: Tallied, state: Stage, reach: Reach) -> Iterator[Stage]:
    question, law, stem = tallied.question, tallied.law, tallied.stages[:-1]
    if not has_room(question, state, tallied.elected):
        return
    may_sit = (state.continuing | state.undecided) & question.may_be_seated
    help, seating = law.may_arrive_with((*stem, state), reach), state._replace(kind=Kind.SEAT)
    able = [w for w in sorted(may_sit) if law.may_elect(state) and reach.can_reach_quota([w], help)]
    bound = [w for w in able if w in law.short(seating) and not reach.can_stay_short([w])]
    free = [w for w in able if w not in bound]
    _limit(2 ** len(free))
    for group in (
        frozenset((*bound, *more))
        for size in range(len(free) + 1)
        for more in combinations(free, size)
    ):
        if (
            not (group or state.waiting)
            or not reach.can_reach_quota(group, help)
            or _is_lost(tallied, group)
        ):
            continue
        stage = Stage(
            Kind.SEAT,
            -1,
            state.gap,
            state.continuing - group,
            state.undecided - group,
            group,
            state.waiting,
        )
        ready, rivals = law.next_to_move((*stem, stage))
        for w in sorted(ready) if reach.can_stay_short(law.short(stage)) else ():
            if reach.can_close(max((reach.low[c] for c in rivals), default=0) - reach.high[w]):
                yield stage._replace(who=w)


def _is_lost(tallied: Tallied, group: Set) -> bool:
    """Whether, once these have the quota too, the target can no longer be met."""
    question, elected = tallied.question, tallied.elected | group
    if question.target.elect:
        return len(elected) >= question.election.seats
    members, most_left = question.bloc
    return len(elected & members) >= most_left or len(elected) > question.election.seats


@lru_cache(1)
def _looking_ahead(tallied: Tallied) -> Tallied:
    """A count that moves the waiting surpluses, and will seat nobody more."""
    law = tallied.law
    require(len(law.ways_to_go) == 1, "there is no look-ahead under a law of batches")
    for w in sorted(tallied.stage.waiting):
        seated = Tallied(
            law, tallied.sizes, tallied.before, tallied.stage._replace(kind=Kind.SEAT, who=w)
        )
        tallied = Tallied(law, tallied.sizes, seated, after(tallied.question, seated.stages))
    return tallied


def least_ahead(tallied: Tallied, goal: Goal) -> int:
    """The least forced tally of whoever is excluded in such a goal."""
    tallied = _looking_ahead(tallied)
    state = Stage(
        Kind.NEXT,
        -1,
        True,
        tallied.stage.continuing & tallied.question.targets | goal.continuing,
        goal.undecided,
    )
    return _Ballots(tallied).tallied(state).low[goal.who]


@lru_cache(1)
def _goals_ahead(tallied: Tallied, minor: Set) -> list[Stage]:
    """The goals that any later round allows."""
    tallied = _looking_ahead(tallied)
    goals: list[Stage] = []
    for state, reach in walk(tallied, minor, ahead=True):
        goals += _goals(tallied, state, reach)
        _limit(len(goals))
    return goals


def _may_follow(tallied: Tallied, seating: Stage, goal: Stage) -> bool:
    """Nobody comes back, nobody with the quota is excluded, and a goal that needs one more to
    continue has one.
    """
    left = seating.present | seating.undecided
    if not goal.continuing <= left or not seating.arrived <= goal.continuing | goal.undecided:
        return False
    return goal.who not in seating.arrived and has_room(
        tallied.question, goal._replace(undecided=goal.undecided & left), tallied.elected
    )
