"""Who moves next, and so what the law demands of a stage's tallies.

Plainly, whoever has the quota receives no more, and the largest surplus moves. A *queue* moves them
in order of election, which is read from the stages at which its members arrived. Surpluses that
move *together* are seatings in a fixed order with nobody elected in between. `batches.py` and
`steps.py` give their own reasons.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.counting.record import Count
from margin.families.contest import Contest
from margin.families.family import (
    ARRIVED,
    CONTINUING,
    DEFEAT,
    KIND,
    NEXT,
    QUOTA,
    SEAT,
    WAITING,
    WHO,
    Table,
    any_waiting,
)
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms import batches, steps
from margin.families.rules import QUEUE, TOGETHER, Rules, rules_of
from margin.laws.law import Ending


@light
def is_short(contest: Contest, row: Table, c: int) -> bool:
    """Whether `c` must be below the quota at this stage."""
    kind = row[KIND]
    if row[c] != CONTINUING or kind in (QUOTA, NEXT, DEFEAT):
        return False
    return kind != SEAT or (
        elects(contest.rules, row) and is_noticed(contest.rules, contest.may_be_seated[c])
    )


@light
def elects(rules: Rules, row: Table) -> bool:
    """Whether anyone can be elected in this round."""
    return rules.turn != TOGETHER or not any_waiting(row)


@light
def is_noticed(rules: Rules, may_be_seated: bool) -> bool:
    """Whether one who may be seated, or one who may not, is seen to have the quota before another's
    surplus moves.
    """
    return not (batches.apply(rules) if may_be_seated else steps.apply(rules))


@light
def is_behind(contest: Contest, table: Table, j: int, c: int) -> bool:
    """Whether `c` can have no more than whoever is seated at stage `j`."""
    rules, who = contest.rules, table[j, WHO]
    if (
        c == who
        or rules.turn == TOGETHER
        or table[j, c] < (CONTINUING if batches.apply(rules) else ARRIVED)
    ):
        return False
    if rules.turn != QUEUE:
        return True
    at = arrival(table, j, who)
    return arrival(table, j, c) == at and not steps.in_steps(rules, table, at)


@light
def arrival(table: Table, j: int, c: int) -> int:
    """The stage at which `c`, who has the quota at `j`, reached it."""
    while table[j, c] == WAITING:
        j -= 1
    return j


class Line(NamedTuple):
    """Whose surplus may move next."""

    first: NDArray[np.bool_]  # of those who wait
    closed: bool  # nobody who has just reached the quota may go before them
    by_size: bool  # the largest of those who may goes first
    as_one: bool  # their order makes no difference, so the first listed stands for all
    singly: bool  # only whoever is seated arrives, and must lead all who continue
    in_steps: bool  # a quota may have come part-way through the last exclusion


@helper
def next_in_line(contest: Contest, table: Table, gap: bool) -> Line:
    """At the NEXT stage that ends `table`. With a `gap`, exclusions may come first."""
    rules, last, size = contest.rules, len(table) - 1, len(contest.first)
    queue, together = rules.turn == QUEUE, rules.turn == TOGETHER
    places = np.full(size, len(table) * size)
    for c in range(size):
        if table[last, c] == WAITING:
            places[c] = arrival(table, last, c) if queue else c if together else 0
    head = places.min()
    waits = head < len(table) * size
    stepped = steps.apply(rules) and gap and last > 0
    return Line(
        first=(places == head) & waits,
        closed=waits and (queue or together),
        by_size=not (
            together or stepped or (queue and waits and steps.in_steps(rules, table, head))
        ),
        as_one=together,
        singly=batches.apply(rules),
        in_steps=stepped,
    )


@light
def by_arrival(rules: Rules) -> bool:
    return rules.turn == QUEUE


def kept_events(real: Count, rounds: int) -> list[tuple[int, bool]]:
    """The events of the first rounds that every count which keeps those rounds is sure to be
    followed through.

    Whoever is elected as the count ends has no seating. A count that stops for sure winners is
    followed on past them, perhaps through more exclusions, so the seatings since the last exclusion
    cannot be relied on. Nor, under batches, can the exclusions since the last seating: a batch that
    holds a winner is followed one lowest at a time.
    """
    moved = {c for round_ in real.rounds for c in (*round_.surpluses, *round_.excluded)}
    events = [event for event in real.events[:rounds] if event[0] in moved]
    loose_seat, loose_exclusion = (
        real.law.ending is Ending.SURE_WINNERS,
        batches.apply(rules_of(real.law)),
    )
    while events and (loose_seat if events[-1][1] else loose_exclusion):
        events.pop()
    return events
