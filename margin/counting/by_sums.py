"""The count under a law whose tallies are sums of values."""

from functools import partial
from itertools import accumulate

from margin.counting.piles import Piles
from margin.counting.record import Count, Round
from margin.counting.ties import Chooser, Draw
from margin.election import Election
from margin.laws.law import Law, Surpluses


def count_by_sums(election: Election, law: Law, draw: Draw) -> Count:
    piles, remaining, seats = Piles(election, law), election.running, election.seats
    continuing = piles.papers.continuing
    batches = law.surpluses is Surpluses.AFTER_DEFEATS
    rounds: list[Round] = []
    chooser = Chooser(rounds, draw)
    idle: tuple[int, ...] = ()  # seated with exactly a quota, where that takes no round of its own
    while True:
        units, unit = tuple(piles.tallies), piles.unit
        this_round = partial(Round, units, unit, exhausted=piles.exhausted())
        barred = [c for c in remaining if c in election.barred]
        eligible = [c for c in remaining if c not in barred]
        waiting = [c for c in eligible if units[c] >= election.quota * unit]
        last = waiting if seats == len(waiting) else eligible if seats == len(eligible) else []
        out = barred + (_cannot_win(piles, election, eligible, seats) if batches else [])
        if last and (batches or not barred):
            out = []
        elif not (out or waiting):
            out = [chooser.pick(remaining, units, False, law.lowest_ties)]
        if batches and out and len(remaining) - len(out) == seats:
            # the last defeat is not transferred
            last = [c for c in remaining if c not in out]
        if last and (batches or not barred):
            seated = (*idle, *sorted(last, key=lambda c: -units[c]))
            return Count(
                election,
                law,
                (*rounds, this_round(seated, tuple(out), idle)),
                tuple(chooser.tie_breaks),
            )

        if out:
            continuing[out] = False
            for c in out:
                piles.exclude(c)
            rounds.append(this_round(idle, tuple(out), idle))
        else:
            together = law.surpluses is Surpluses.TOGETHER
            out = waiting if together else [chooser.pick(waiting, units, True, law.surplus_ties)]
            continuing[out if batches else waiting] = False
            factors = [piles.seat(c) for c in out]
            seats -= len(out)
            idle = (*idle, *out)
            if not law.counts_empty_surplus and not any(factors):
                remaining.remove(out[0])
                continue
            rounds.append(this_round(idle, (), idle, factors[-1]))
        remaining, idle = [c for c in remaining if c not in out], ()


def _cannot_win(piles: Piles, election: Election, eligible: list[int], seats: int) -> list[int]:
    """Minneapolis's two tests, on the same tallies."""
    tallies = piles.tallies
    rising = sorted(eligible, key=tallies.__getitem__)
    loose = sum(max(0, tallies[c] - election.quota * piles.unit) for c in eligible)
    loose += sum(tallies[c] for c in election.barred)
    totals = accumulate(tallies[c] for c in rising[:-seats])
    run = max(
        (size for size, total in enumerate(totals, 1) if total + loose < tallies[rising[size]]),
        default=0,
    )
    mentions = piles.mentions()
    return [
        c for place, c in enumerate(rising) if place < run or mentions[c] < tallies[rising[-seats]]
    ]
