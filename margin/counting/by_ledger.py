"""The count under a law whose tallies are ledgers, with a round for each official count."""

from margin.counting.ledger import Ledger
from margin.counting.papers import Rows
from margin.counting.record import Count, Round
from margin.counting.ties import Chooser, Draw
from margin.election import Election
from margin.laws.law import Ending, Law, Ties


def count_by_ledger(election: Election, law: Law, draw: Draw) -> Count:
    ledger = Ledger(election, law)
    scale, quota = ledger.scale, election.quota * ledger.scale
    continuing, tallies = ledger.papers.continuing, ledger.tallies
    remaining, seats = election.running, election.seats
    rounds: list[Round] = []
    chooser = Chooser(rounds, draw)
    queue: list[list[int]] = []  # those whose surpluses wait, by the count that elected them
    steps: list[Rows] = []  # of the exclusion that is under way
    leaving = -1

    if barred := sorted(election.barred):
        rounds.append(Round(tuple(tallies), scale, excluded=tuple(barred)))
        continuing[barred], remaining = False, [c for c in remaining if c not in barred]
        for c in barred:
            for rows in ledger.steps(c):
                ledger.exclude(c, rows)
    while True:
        units, ledger.counts = tuple(tallies), ledger.counts + 1
        falling = sorted(remaining, key=lambda c: -units[c])
        seated = [c for c in falling if units[c] >= quota]
        remaining, seats = falling[len(seated) :], seats - len(seated)
        continuing[seated] = False
        queue += [list(seated)] if seated else []
        waiting = sum(units[c] - quota for group in queue for c in group)
        sure = law.ending is Ending.SURE_WINNERS and seats
        over = not seats or (
            sure
            and units[remaining[seats - 1]] > waiting + sum(units[c] for c in remaining[seats:])
        )
        out, moved, factor = [], [], None
        while queue and not (over or steps or factor):
            among = queue[0]
            empty = all(units[c] == quota for c in among)
            moved.append(among[0] if empty else chooser.pick(among, units, True, law.surplus_ties))
            among.remove(moved[-1])
            queue = [group for group in queue if group]
            factor = None if empty else ledger.seat(moved[-1])
        waits = law.ending is Ending.ALL_MOVED
        over = over or (waits and not (steps or factor) and len(remaining) == seats)
        if not (over or steps or factor):
            last_two = law.ending is Ending.LAST_TWO and len(remaining) == 2
            leaving = chooser.pick(
                remaining, units, False, Ties.LOT if last_two else law.lowest_ties
            )
            remaining.remove(leaving)
            continuing[leaving] = False
            out, over, steps = (
                [] if last_two else [leaving],
                len(remaining) == seats and not waits,
                ledger.steps(leaving),
            )
        if over:
            last = Round(units, scale, (*seated, *remaining[:seats]), tuple(out), tuple(moved))
            return Count(election, law, (*rounds, last), tuple(chooser.tie_breaks))
        if steps:
            factor = ledger.exclude(leaving, steps.pop(0))
        rounds.append(Round(units, scale, tuple(seated), tuple(out), tuple(moved), factor))
