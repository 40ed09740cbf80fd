"""Every way through the counts from an exclusion, or from the start, until nothing is left to move.

Each count may elect any group that can reach the quota while the rest stay short. An exclusion
takes the true values from the highest down, and equal ones together, so it is followed in every
order that their ranges allow. A surplus of nothing is followed as papers of no value, which elect
nobody and change no tally.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypeVar

import numpy as np

from margin.checker.extend import TooMany
from margin.checker.last_parcel.moment import WHOLE, Kind, Moment, Outcome, Waiting, outcome
from margin.checker.question import Array, Invalid, over

MOST_IN_DOUBT = 12  # candidates who may or may not be elected at one count, or values in one step
T = TypeVar("T")


class GoalInReach(Invalid):
    def __init__(self) -> None:
        super().__init__("the target may be met there")


class Exclusion(NamedTuple):
    """What is left of one that is under way."""

    pile: Array
    values: tuple[int, ...]


def after_first_preferences(moment: Moment) -> Iterator[Moment]:
    return _electing(moment, np.arange(len(moment.rows)), WHOLE, None)


def after_exclusion(moment: Moment, c: int) -> Iterator[Moment]:
    """Those in which it elects someone."""
    moment = moment._replace(continuing=moment.continuing - {c})
    exclusion = Exclusion(np.flatnonzero(moment.holders == c), tuple(range(len(moment.values))))
    ends = _next_count(moment, exclusion) if is_open(moment) else ()
    return (end for end in ends if end.elected != moment.elected)


def is_open(moment: Moment) -> bool:
    if (found := outcome(moment.question, moment.elected, moment.continuing)) is Outcome.MET:
        raise GoalInReach
    return found is Outcome.OPEN


def _subsets(items: Sequence[T]) -> Iterator[tuple[T, ...]]:
    if len(items) > MOST_IN_DOUBT:
        raise TooMany("a step has too many ways on")
    return (subset for size in range(len(items) + 1) for subset in combinations(items, size))


def _electing(
    moment: Moment, arrived: Array, value: int, exclusion: Exclusion | None
) -> Iterator[Moment]:
    """The end of a count, at which these papers of that value have arrived."""
    reach = moment.reach()
    able = [c for c in sorted(moment.continuing) if reach.can_reach_quota([c])]
    bound = [c for c in able if not reach.can_stay_short([c])]
    for more in _subsets([c for c in able if c not in bound]):
        rest = moment.continuing.difference(group := (*bound, *more))
        if not (reach.can_reach_quota(group) and reach.can_stay_short(rest)):
            continue
        waiting = tuple(
            Waiting(w, reach.low[w], reach.high[w], arrived[moment.holders[arrived] == w], value)
            for w in group
        )
        later = moment._replace(
            continuing=rest,
            elected=moment.elected.union(group),
            queue=(*moment.queue, waiting) if group else moment.queue,
            deficit=moment.deficit + sum(max(0, reach.quota - reach.high[w]) for w in group),
        )
        if is_open(later):
            yield from _next_count(later, exclusion)


def _next_count(moment: Moment, exclusion: Exclusion | None) -> Iterator[Moment]:
    if exclusion and exclusion.values:
        yield from _steps(moment, exclusion)
    elif moment.queue:
        (first, *later), reach = moment.queue, moment.reach()
        for w in first:
            if reach.can_close(max(other.low for other in first) - w.high):
                others = tuple(other for other in first if other is not w)
                queue = tuple(filter(None, (others, *later)))
                yield from _electing(*_surplus(moment._replace(queue=queue), w), None)
    else:
        yield moment


def _steps(moment: Moment, exclusion: Exclusion) -> Iterator[Moment]:
    pile, left = exclusion
    reach = (at_once := moment.moved(pile, sum(value != WHOLE for value in left))).reach()
    if not any(reach.can_reach_quota([c]) for c in moment.continuing):
        # Tallies only grow, so no step elects anyone, and their order does not matter.
        yield from _next_count(at_once, None) if reach.can_stay_short(moment.continuing) else ()
        return
    ranges, floor = moment.values, max(moment.values[value][0] for value in left)
    value_of = np.array([kind.value for kind in moment.kinds])[moment.kind_of[pile]]
    for step in filter(None, _subsets([value for value in left if ranges[value][1] >= floor])):
        rest = tuple(value for value in left if value not in step)
        top = min(ranges[value][1] for value in step)
        if all(ranges[value][0] < top for value in rest):
            goes = np.isin(value_of, step)
            later = moment.moved(pile[goes], WHOLE not in step)
            yield from _electing(later, pile[goes], step[0], Exclusion(pile[~goes], rest))


def _surplus(moment: Moment, w: Waiting) -> tuple[Moment, Array, int]:
    """The moment after it has moved, the papers that moved, and their true value."""
    question, reach = moment.question, moment.reach()
    going = w.parcel[moment.next_holders(w.parcel, moment.continuing) != question.nobody]
    papers = np.zeros(len(moment.kinds), np.int64)
    np.add.at(papers, moment.kind_of[going], question.election.counts[moment.rows[going]])
    least = max(0, w.low - question.quotas(*moment.sizes)[1] * question.one)
    most = max(0, w.high - reach.quota)

    # The true value is the lesser of the old one and the surplus for each paper.
    number, changes, (old_low, old_high) = (
        int(papers.sum()),
        moment.sizes[1],
        moment.values[w.value],
    )
    fewest, most_papers = number - question.removes * changes, number + question.adds * changes
    low = max(0, least - reach.down) // most_papers if most_papers else old_high
    high = over(most + reach.up, fewest) if fewest > 0 else old_high
    value, values = w.value, moment.values
    if low < old_high:  # else it is surely capped, and stays the very same value
        value, values = len(values), (*values, (min(low, old_low), min(high, old_high)))

    kinds, kind_of, moving = list(moment.kinds), moment.kind_of.copy(), papers.nonzero()[0].tolist()
    low_base, high_base = (sum(int(papers[k]) * kinds[k][end] for k in moving) for end in (0, 1))
    for k in moving:
        kind_of[going[moment.kind_of[going] == k]] = len(kinds)
        kinds.append(
            Kind(
                kinds[k].low * min(least, low_base) // max(1, low_base),
                over(kinds[k].high * min(most, high_base), max(1, high_base)),
                value,
            )
        )
    scaled = moment._replace(kinds=tuple(kinds), kind_of=kind_of, values=values)
    return scaled.moved(going, value != WHOLE), going, value
