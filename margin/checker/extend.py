"""Every way on from a family that has no goal yet: to a goal, or to its next seating."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from margin.checker.family import (
    ARRIVED,
    GONE,
    MAYBE,
    STANDING,
    WAITING,
    Family,
    Row,
    after,
    in_steps,
    next_to_move,
    short_of_quota,
)
from margin.checker.forced import Forced
from margin.checker.question import UNRANKED, Invalid, alike, first_of, require, totals
from margin.checker.reach import Reach

MOST = 20_000  # states of a walk, groups of winners, or children


class TooMany(Invalid):
    """Leaving more candidates undecided may help."""


def extend(forced: Forced, light: list[int], light_ahead: list[int] | None) -> list[Family]:
    """`light` losers are left undecided. With `light_ahead`, a seating is kept only if some goal can follow it."""
    question, stem, start = forced.question, forced.family.rows[:-1], forced.family.rows[-1]
    goals = None if light_ahead is None else _goals_ahead(forced, light_ahead)
    if goals == []:
        return []
    reach, ways = forced.reach[-1], []
    pause = reach.excess(start.those(STANDING)) > 0 and not question.batches
    if WAITING in start.status or pause:
        ways += [(*stem, row) for row in _events(forced, start, reach)]
    if WAITING not in start.status and (not pause or reach.can_stay_short(start.those(STANDING))):
        stem += (start._replace(kind="pause"),) * pause
        for state, tallies in _walk(forced, light, ahead=False):
            if not pause or MAYBE in state.status or state.status != start.status:  # else nobody has gone yet
                ways += [(*stem, row) for row in _events(forced, state, tallies)]
                _limit(len(ways))
    kept = (
        rows
        for rows in ways
        if goals is None or rows[-1].kind != "seat" or any(_may_follow(forced, rows[-1], goal) for goal in goals)
    )
    return [forced.family._replace(rows=rows) for rows in kept]


def _limit(count: int) -> None:
    if count > MOST:
        raise TooMany("a step has too many ways on")


def _walk(forced: Forced, light: list[int], ahead: bool) -> Iterator[tuple[Row, Reach]]:
    """Exclude the other losers one at a time. Tallies depend only on who is gone, so each set is met once."""
    question, start = forced.question, forced.family.rows[-1]
    require(
        all(start.status[c] == STANDING and c not in question.winners for c in light), "only a standing loser is light"
    )
    ballots, states = _Ballots(forced), 0
    mentions = {c: forced.mentions(-1, c) for c in start.those(STANDING) * question.batches}
    layer = [start.giving(MAYBE, *light)._replace(gap=True)]
    while layer:
        following: dict[tuple[int, ...], Row] = {}
        for state in layer:
            _limit(10 * (states := states + 1))
            reach, standing = ballots.tallied(state), state.those(STANDING)
            if ahead:  # what the winners have over the quota may go to anyone, and nobody need be short of it
                spare = sum(max(0, reach.high[w] - reach.quota) for w in standing if w in question.winners)
                reach = reach._replace(deficit=reach.deficit - spare, below=2**64)
            yield state, reach
            for c in (c for c in standing if c not in question.winners):
                if question.batches and reach.can_be_defeated(question, state, c, mentions[c]):
                    outlasted = []
                elif reach.can_be_lowest(c, standing):
                    outlasted = [
                        d
                        for d in state.those(MAYBE)
                        if not reach.can_close(reach.deficit + reach.low[c] - reach.high[d])
                    ]
                else:
                    continue
                new = state.giving(GONE, c, *outlasted)
                other = following.get(key := tuple(new.those(STANDING)), new)
                following[key] = new.giving(MAYBE, *other.those(MAYBE))
        layer = list(following.values())


class _Ballots:
    """The ballots of a family's last row, merged where they agree up to an unseated winner, who passes nothing on."""

    def __init__(self, forced: Forced) -> None:
        question, routes, row = forced.question, forced.routes, forced.family.rows[-1]
        self._forced, counts, standing = forced, question.election.counts, row.those(STANDING)
        end = first_of(question.place, [c for c in standing if c in question.winners])[1]
        counts_for = (question.place <= end[:, None]) & np.isin(
            np.arange(question.nobody + 1), standing + row.those(MAYBE)
        )
        place = np.where(counts_for, question.place, UNRANKED)
        most = routes.by_ranking(-1, [forced.most(spot, False) for spot in routes.spots[-1]]) * counts
        least = routes.by_ranking(-1, [forced.least(spot) for spot in routes.spots[-1]]) * counts
        chosen, kind = alike(np.where(np.sort(place, axis=1) < UNRANKED, place.argsort(axis=1), -1).astype(np.int16))
        self._place, self._most = place[chosen], np.array(totals(kind, most, len(chosen)))
        self._place[:, question.nobody] = UNRANKED - 1
        self._least = np.repeat(np.array(totals(kind, least, len(chosen)))[:, None], question.nobody + 1, axis=1)
        worn = routes.by_ranking(-1, [spot.may_have_passed for spot in routes.spots[-1]]) > 0
        for c in standing + row.those(MAYBE) if question.parcels else ():  # each parcel may lose a vote, or all it has
            which = np.flatnonzero(worn & (place[:, c] < UNRANKED))
            one_of, group = routes.parcels(-1, which, place[which, c])
            lost = np.minimum(question.one, np.array(totals(group, least[which], len(one_of)), np.int64))
            np.subtract.at(self._least[:, c], kind[which[one_of]], lost)

    def tallied(self, state: Row) -> Reach:
        forced, nobody = self._forced, self._forced.question.nobody
        holder, at = first_of(self._place, [*state.those(STANDING), nobody])
        first = first_of(self._place, [*state.those(STANDING, MAYBE), nobody])[0]
        low, high = (
            totals(first, self._least[np.arange(len(first)), first], nobody + 1),
            totals(holder, self._most, nobody + 1),
        )
        for c in state.those(MAYBE):
            high[c] = int(self._most[self._place[:, c] < at].sum())
        if forced.question.flat:
            low = [max(0, tally - lost) for tally, lost in zip(low, forced.lost[-1], strict=True)]
        return forced.reach[-1]._replace(low=low, high=high)


def _events(forced: Forced, state: Row, reach: Reach) -> Iterator[Row]:
    if WAITING not in state.status or not forced.question.flat:
        yield from _goals(forced, state, reach)
    yield from _seatings(forced, state, reach)


def _goals(forced: Forced, state: Row, reach: Reach) -> Iterator[Row]:
    winners = forced.question.winners
    losers = [c for c in state.those(STANDING, MAYBE) if c not in winners]
    for c in losers:
        if reach.can_reach_quota([c]):
            yield state.giving(STANDING, c)._replace(kind="quota", who=c)
    # A winner is excluded only while some loser stands. If none surely does, name the first.
    named = (
        [state]
        if set(losers) & set(state.those(STANDING))
        else [state.giving(GONE, *losers[:i]).giving(STANDING, c) for i, c in enumerate(losers)]
    )
    for row in named if WAITING not in state.status else ():
        for w in (w for w in row.those(STANDING) if w in winners):
            if reach.can_be_lowest(w, row.those(STANDING)):
                yield row._replace(kind="exclude", who=w)


def _seatings(forced: Forced, state: Row, reach: Reach) -> Iterator[Row]:
    question, stem = forced.question, forced.family.rows[:-1]
    unseated = [w for w in state.those(STANDING) if w in question.winners]
    if not unseated or set(state.those(STANDING, MAYBE)) <= question.winners:
        return  # the count is over, and nothing has changed
    # What passes by one winner, once they have the quota within an exclusion, may bring another to it.
    help = in_steps(question, (*stem, state), len(stem)) * sum(max(0, reach.high[w] - reach.quota) for w in unseated)
    elects = not (question.together and WAITING in state.status)
    able = [w for w in unseated if elects and reach.can_reach_quota([w], help)]
    bound = [w for w in able if not question.batches and not reach.can_stay_short([w])]
    free = [w for w in able if w not in bound]
    _limit(2 ** len(free))
    for group in ([*bound, *more] for size in range(len(free) + 1) for more in combinations(free, size)):
        row = state.giving(ARRIVED, *group)._replace(kind="seat", factor=(0, question.capped))
        if (
            len(group) == len(unseated)
            or (question.batches and len(group) > 1)
            or not reach.can_reach_quota(group, help)
        ):
            continue
        ready, rivals = next_to_move(question, (*stem, row))
        for w in ready if reach.can_stay_short(short_of_quota(question, row)) else ():
            if reach.can_close(max((reach.low[c] for c in rivals), default=0) - reach.high[w]):
                yield row._replace(who=w)


def _goals_ahead(forced: Forced, light: list[int]) -> list[Row]:
    """The goals that any later round allows, from a count that moves the waiting surpluses and seats nobody more."""
    question, rows = forced.question, forced.family.rows[:-1]
    require(not question.batches, "there is no look-ahead under a law of batches")
    for w in forced.family.rows[-1].those(WAITING):
        rows += (after(question, rows)._replace(kind="seat", who=w, factor=(0, question.capped)),)
    if len(rows) >= len(forced.family.rows):
        forced = Forced(question, forced.family._replace(rows=(*rows, after(question, rows))))
    goals: list[Row] = []
    for state, reach in _walk(forced, light, ahead=True):
        goals += _goals(forced, state, reach)
        _limit(len(goals))
    return goals


def _may_follow(forced: Forced, seating: Row, goal: Row) -> bool:
    """No loser comes back, and no winner with the quota is excluded."""
    back = any(goal.status[c] >= STANDING and c not in forced.question.winners for c in seating.those(GONE))
    return not back and (goal.kind == "quota" or seating.status[goal.who] == STANDING)
