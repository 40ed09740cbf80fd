"""A count under any law, one event at a time, with every tally as a fraction. It imports nothing
from the product.

An event is a round as the bounds see it: one seating, one exclusion, or one defeat from a batch.
The count goes on after the law would stop, for as long as two candidates continue, since a bound
may follow it that far. Past NSW's stop for sure winners it takes the transfer value that the bounds
follow there; see `_factor_past_the_stop`.
"""

from collections import Counter
from fractions import Fraction
from math import floor
from typing import NamedTuple

LAWS = ("inclusive-gregory", "wigm", "scottish", "senate", "nsw-council", "portland", "minneapolis")
LEDGERS = ("senate", "nsw-council")


class Event(NamedTuple):
    kind: str  # seat, exclude or defeat
    who: int
    tallies: dict  # of all who are not gone
    arrived: frozenset  # at the quota since the event before
    waiting: frozenset  # at the quota since earlier
    transfer_value: Fraction | None = None  # 2 if the surplus is more than can move
    mentions: Fraction | None = None


class Trace:
    def __init__(self, ballots, size, seats, rules, out=(), barred=(), draw=min):
        self.rules, self.seats, self.draw = rules, seats, draw
        self.quota = sum(ballots.values()) // (seats + 1) + 1
        self.open = set(range(size)) - set(out)  # who can receive
        self.tally = dict.fromkeys(self.open, 0)
        # parcels: a value, and the rankings with their numbers
        self.held = {c: [] for c in self.open}
        self.queue, self.seen, self.events, self.history = [], set(), [], []
        self.winners = None  # as the law has them
        self._known, self._seated, self._clock = set(), [], 0
        self._send(Fraction(1), [paper for paper in ballots.items() if paper[1]])
        self.open -= set(barred)
        if rules == "minneapolis":
            self._batches(set(barred))
        else:
            self.history += [dict(self.tally)] * bool(barred)
            for c in barred:
                self._move(c)
            self._plainly()

    def _send(self, value, papers):
        bundles = {}
        for ranking, number in papers:
            if (c := next((c for c in ranking if c in self.open), None)) is not None:
                bundles.setdefault(c, []).append((ranking, number))
        for c, bundle in bundles.items():
            votes = value * sum(number for _, number in bundle)
            self.tally[c] += floor(votes) if self.rules in LEDGERS else votes
            self.held[c].append((value, bundle))

    def _elect(self):
        self._clock += 1
        over = sorted(c for c in self.open if self.tally[c] >= self.quota)
        self.open -= set(over)
        self.queue += [(self._clock, c) for c in over]
        return over

    def _note(self, kind, who, **more):
        ready = frozenset(c for _, c in self.queue)
        self.events.append(
            Event(kind, who, dict(self.tally), ready - self._known, ready & self._known, **more)
        )
        self._known |= ready

    def _pick(self, among, best, back):
        tied = sorted(among)
        for sheet in [self.tally, *(self.history[-2::-1] if back else ())]:
            if back != "all" or sheet is self.tally or len({sheet[c] for c in tied}) == len(tied):
                tied = [c for c in tied if sheet[c] == best(sheet[d] for d in tied)]
        return tied[0] if len(tied) == 1 else self.draw(tied)

    def _move(self, who):
        """An exclusion."""
        self.open.discard(who)
        parcels, _ = self.held.pop(who), self.tally.pop(who)
        if self.rules != "senate":
            for value, bundle in parcels:
                self._send(value, bundle)
            return
        values = sorted({value for value, _ in parcels}, reverse=True)
        for value in values:
            self._send(
                value,
                [
                    paper
                    for parcel_value, bundle in parcels
                    if parcel_value == value
                    for paper in bundle
                ],
            )
            if value != values[-1]:
                self.history.append(dict(self.tally))
                self.seen |= {"a quota within an exclusion"} if self._elect() else set()

    def _seat(self, who):
        tally, parcels, rules = self.tally[who], self.held.pop(who), self.rules
        surplus, base = Fraction(tally - self.quota), tally
        if rules == "senate":
            base = sum(number for _, bundle in parcels for _, number in bundle)
        elif rules in ("inclusive-gregory", "nsw-council"):
            base -= sum(
                v * n
                for v, bundle in parcels
                for ranking, n in bundle
                if not self.open & set(ranking)
            )
        transfer_value = 0 if not surplus else surplus / base if surplus <= base else 2
        if surplus and "sure winners" in self.seen:
            transfer_value = self._factor_past_the_stop(parcels)
            self.seen.add("a surplus past the stop")
        unit = {"scottish": 10**5, "portland": 10**4, "minneapolis": 10**4}.get(rules)
        transfer_value = (
            Fraction(floor(transfer_value * unit), unit)
            if unit == 10**4
            else Fraction(transfer_value)
        )
        self._note("seat", who, transfer_value=transfer_value)
        self.queue = [entry for entry in self.queue if entry[1] != who]
        self._seated.append(self.tally.pop(who) and who)
        if not surplus:
            self.seen.add("an empty surplus")
        if not surplus and rules in LEDGERS:
            return
        if rules == "senate":
            self.seen |= (
                {"a paper rises"} if any(value < transfer_value for value, _ in parcels) else set()
            )
            return self._send(transfer_value, [paper for _, bundle in parcels for paper in bundle])
        for value, bundle in parcels:
            value *= min(1, transfer_value)
            self._send(Fraction(floor(value * unit), unit) if unit else value, bundle)
        return None

    def _factor_past_the_stop(self, parcels):
        """The one at which the pile keeps the quota, if no parcel hands on more than it was
        credited with.
        """
        giving = [
            (
                floor(v * sum(n for _, n in bundle)),
                sum(v * n for ranking, n in bundle if self.open & set(ranking)),
            )
            for v, bundle in parcels
        ]
        while shares := sum(share for _, share in giving):
            transfer_value = (sum(credit for credit, _ in giving) - self.quota) / shares
            if transfer_value > 1 or all(
                credit >= transfer_value * share for credit, share in giving
            ):
                return transfer_value if transfer_value <= 1 else 2
            giving = [
                (credit, share) for credit, share in giving if credit >= transfer_value * share
            ]
        return 2

    def _check_end(self):
        if self.winners is not None:
            return
        elected = {*self._seated, *(c for c in self.tally if self.tally[c] >= self.quota)}
        rest, left = (
            sorted(set(self.tally) - elected, key=self.tally.get, reverse=True),
            self.seats - len(elected),
        )
        spare = sum(self.tally[c] - self.quota for _, c in self.queue) + sum(
            self.tally[c] for c in rest[left:]
        )
        sure = (
            self.rules == "nsw-council"
            and 0 < left < len(rest)
            and self.tally[rest[left - 1]] > spare
        )
        self.seen |= {"sure winners"} if sure else set()
        if sure or left in (0, len(rest)):
            self.winners = elected | set(rest[:left])

    def _plainly(self):
        rules, fresh = self.rules, True
        back = "any" if rules in ("scottish", *LEDGERS) else None
        while len(self.tally) > 1:
            if rules != "portland" or not self.queue:
                self._elect()
            self.history += [dict(self.tally)] * fresh
            self._check_end()
            if self.queue:
                among = [
                    c for when, c in self.queue if rules not in LEDGERS or when == self.queue[0][0]
                ]
                who = (
                    min(among)
                    if rules == "portland"
                    else self._pick(among, max, "all" if rules == "senate" else back)
                )
                fresh = self.tally[who] > self.quota or not back
                self._seat(who)
            else:
                last_two = rules == "senate" and len(self.tally) == 2
                self._note("exclude", who := self._pick(self.open, min, None if last_two else back))
                self._move(who)
                fresh = True
        self._check_end()

    def batch(self, barred=()):
        """Minneapolis: the run from the bottom, and then the others with too few mentions."""
        rising, left = sorted(self.open, key=self.tally.get), self.seats - len(self._seated)
        spare = sum(max(0, self.tally[c] - self.quota) for c in rising) + sum(
            self.tally[c] for c in barred
        )
        lengths = range(1, len(rising) - left + 1)
        run = max(
            (
                n
                for n in lengths
                if spare + sum(map(self.tally.get, rising[:n])) < self.tally[rising[n]]
            ),
            default=0,
        )
        return rising[:run], [
            c for c in rising[run:] if self.mentions(c) < self.tally[rising[-left]]
        ]

    def mentions(self, c):
        return sum(
            v * n
            for parcels in self.held.values()
            for v, bundle in parcels
            for ranking, n in bundle
            if c in ranking
        )

    def _batches(self, barred):
        while True:
            going = (
                [c for part in self.batch(barred) for c in part]
                if len(self._seated) < self.seats
                else []
            )
            for c in barred:
                self._move(c)
            self._check_end()
            if self.winners is not None:
                return
            over = [c for c in self.open if self.tally[c] >= self.quota]
            self.seen |= {"a defeat before a surplus"} if over and going else set()
            for c in going:
                self._note("defeat", c, mentions=self.mentions(c))
                self._move(c)
            if over and not (going or barred):
                self.open.remove(who := self._pick(over, max, None))
                self.queue.append((0, who))
                self._seat(who)
            elif not (going or barred):
                self._note("exclude", who := self._pick(self.open, min, None))
                self._move(who)
            barred = set()


def changed(ballots, removed, added):
    return Counter(ballots) - Counter(removed) + Counter(added)
