"""The statutes, counted paper by paper from their texts. It imports nothing from the product.

Every way of drawing the lots is followed. Each count comes with the totals after each of its
official counts, and with the names of the unusual things that happened in it.
"""

from collections import Counter
from copy import deepcopy
from fractions import Fraction
from itertools import combinations_with_replacement, permutations
from math import floor

STATUTES = ("senate", "nsw-council", "portland", "minneapolis")
LAST_PARCEL = ("act", "act-2016")


def counts(ballots, size, seats, rules, write_ins=()):
    """Yield the winners, the totals and what happened, for each way of drawing the lots."""
    scripts = [()]
    while scripts:
        count = _Count(ballots, size, seats, scripts.pop(), scripts, write_ins)
        getattr(count, rules.replace("-", "_"))()
        yield set(count.elected), count.sheets, count.seen


def margin(ballots, size, seats, rules, winners, changes, most, write_ins=()):
    """The margin over every ranking, formal or not, or None if it is above `most`."""
    rankings = [
        ranking for length in range(1, size) for ranking in permutations(range(size), length)
    ]
    rankings += list(permutations(range(size))) if size <= 3 else []
    for amount in range(most + 1):
        shapes = {"rewrite": [(amount, amount)], "add": [(0, amount)], "remove": [(amount, 0)]}
        shapes["any"] = [(amount, n) for n in range(amount + 1)] + [
            (n, amount) for n in range(amount)
        ]
        for out, into in shapes[changes]:
            for removed in combinations_with_replacement(ballots, out):
                if Counter(removed) <= Counter(ballots):
                    for added in combinations_with_replacement(rankings, into):
                        changed = Counter(ballots) - Counter(removed) + Counter(added)
                        if any(
                            won != set(winners)
                            for won, _, _ in counts(changed, size, seats, rules, write_ins)
                        ):
                            return amount
    return None


class _Count:
    def __init__(self, ballots, size, seats, script, scripts, write_ins):
        self.seats, self.script, self.scripts, self.drawn, self.write_ins = (
            seats,
            script,
            scripts,
            (),
            set(write_ins),
        )
        self.quota = sum(ballots.values()) // (seats + 1) + 1
        self.hopeful, self.elected, self.queue = set(range(size)), [], []
        self.total = dict.fromkeys(range(size), 0)
        # parcels: a value, and the rankings with their numbers
        self.held = {c: [] for c in range(size)}
        self.sheets, self.seen = [], set()
        self.send(
            Fraction(1), [paper for paper in ballots.items() if paper[1]], lambda votes: votes
        )

    @property
    def left(self):
        return self.seats - len(self.elected)

    def send(self, value, papers, rounded):
        bundles = {}
        for ranking, number in papers:
            for c in [c for c in ranking if c in self.hopeful][:1]:
                bundles.setdefault(c, []).append((ranking, number))
        for c, bundle in bundles.items():
            votes = value * sum(number for _, number in bundle)
            self.total[c] += rounded(votes)
            self.held[c].append((value, bundle))
            if rounded(votes) != votes:
                self.seen.add("rounding")

    def lot(self, tied):
        tied = sorted(tied)
        if len(tied) == 1:
            return tied[0]
        self.seen.add("lot")
        if len(self.drawn) < len(self.script):
            choice = self.script[len(self.drawn)]
        else:
            choice = tied[0]
            self.scripts.extend((*self.drawn, other) for other in tied[1:])
        self.drawn += (choice,)
        return choice

    def extreme(self, among, best, back=None):
        tied = [c for c in among if self.total[c] == best(self.total[d] for d in among)]
        for sheet in self.sheets[::-1] if back else []:
            if back == "any" or len({sheet[c] for c in tied}) == len(tied):
                fewer = [c for c in tied if sheet[c] == best(sheet[d] for d in tied)]
                if fewer != tied:
                    self.seen.add(f"look back for the {'lowest' if best is min else 'largest'}")
                tied = fewer
        return self.lot(tied)

    def elect(self, those):
        self.elected += those
        self.hopeful -= set(those)

    def end_of_count(self):
        self.sheets.append(deepcopy(self.total))
        over = [c for c in self.hopeful if self.total[c] >= self.quota]
        self.elect(over)
        self.queue += [(len(self.sheets), c) for c in over if self.total[c] > self.quota]
        return over

    def next_surplus(self, back):
        who = self.extreme([c for when, c in self.queue if when == self.queue[0][0]], max, back)
        if any(self.total[c] > self.total[who] for _, c in self.queue):
            self.seen.add("a smaller surplus first")
        self.queue = [entry for entry in self.queue if entry[1] != who]
        tally, self.total[who] = self.total[who], self.quota
        return tally, self.held.pop(who)

    def senate(self):
        self.end_of_count()
        while self.left:
            if self.queue:
                tally, parcels = self.next_surplus("all")
                papers = [paper for _, bundle in parcels for paper in bundle]
                value = Fraction(tally - self.quota, sum(number for _, number in papers))
                if any(old < value for old, _ in parcels):
                    self.seen.add("a paper rises")
                self.send(value, papers, floor)
                self.end_of_count()
                continue
            if self.left == 1 and len(self.hopeful) == 2:
                self.seen.add("last two")
                return self.elect([self.extreme(self.hopeful, max)])
            out = self.extreme(self.hopeful, min, "any")
            self.hopeful.remove(out)
            if len(self.hopeful) == self.left:
                self.seen.add("all who remain")
                return self.elect(list(self.hopeful))
            values = sorted({value for value, _ in self.held[out]}, reverse=True) or [1]
            for value in values:
                parcels = [bundle for held_value, bundle in self.held[out] if held_value == value]
                self.total[out] -= sum(
                    floor(value * sum(number for _, number in bundle)) for bundle in parcels
                )
                self.send(value, [paper for bundle in parcels for paper in bundle], floor)
                if self.end_of_count() and value != values[-1] and self.left:
                    self.seen.add("a quota within an exclusion")
                if not self.left:
                    break
        return None

    def act_2016(self):
        self.act(floor)

    def act(self, rounded=lambda votes: Fraction(floor(votes * 10**6), 10**6)):
        """Electoral Act 1992, schedule 4."""
        self.end_of_count()
        while self.left:
            if self.queue:
                tally, parcels = self.next_surplus("any")
                old, bundle = parcels[-1]
                going = sum(n for ranking, n in bundle if self.hopeful.intersection(ranking))
                value = min(old, Fraction(tally - self.quota) / going) if going else old
                self.seen |= {
                    "no next choice" if not going else "capped" if value == old else "not capped",
                    "several parcels" if len(parcels) > 1 else "one parcel",
                }
                self.send(value, bundle, rounded)
                self.end_of_count()
            elif len(self.hopeful) == self.left:
                self.seen.add("all who remain")
                self.elect(list(self.hopeful))
            else:
                self.hopeful.remove(out := self.extreme(self.hopeful, min, "any"))
                values = sorted({value for value, _ in self.held[out]}, reverse=True) or [1]
                for value in values:
                    parcels = [bundle for its, bundle in self.held[out] if its == value]
                    papers = (sum(number for _, number in bundle) for bundle in parcels)
                    self.total[out] -= sum(rounded(value * number) for number in papers)
                    self.send(value, [paper for bundle in parcels for paper in bundle], rounded)
                    if self.end_of_count() and self.left:
                        self.seen.add("a quota within an exclusion" * (value != values[-1]))
                        self.seen.add("a quota by a later step" * (value != values[0]))
                    if not self.left:
                        break

    def nsw_council(self):
        while True:
            self.end_of_count()
            order = sorted(self.hopeful, key=self.total.get, reverse=True)
            if not self.left or len(order) == self.left:
                return self.elect(order[: self.left])
            rest = sum(self.total[c] for c in order[self.left :]) + sum(
                self.total[c] - self.quota for _, c in self.queue
            )
            if self.total[order[self.left - 1]] > rest:
                self.seen.add("sure winners")
                return self.elect(order[: self.left])
            if self.queue:
                tally, parcels = self.next_surplus("any")
                spent = sum(
                    v * n
                    for v, bundle in parcels
                    for ranking, n in bundle
                    if not self.hopeful & set(ranking)
                )
                transfer_value = (
                    min(1, (tally - self.quota) / (tally - Fraction(spent))) if tally > spent else 1
                )
            else:
                out, transfer_value = self.extreme(self.hopeful, min, "any"), 1
                self.hopeful.remove(out)
                if len(self.hopeful) == self.left:
                    self.seen.add("a tie for the last seat")
                    return self.elect(list(self.hopeful))
                parcels, self.total[out] = self.held.pop(out), 0
            for value, bundle in parcels:
                self.send(value * transfer_value, bundle, floor)

    def move(self, who, surplus=False):
        """The two cities' transfer. Returns the value that left."""

        def cut(value):
            if (value * 10_000) % 1:
                self.seen.add("rounding")
            return Fraction(floor(value * 10_000), 10_000)

        transfer_value = (
            cut(Fraction(self.total[who] - self.quota) / self.total[who]) if surplus else 1
        )
        for value, bundle in self.held.pop(who):
            self.send(cut(value * transfer_value), bundle, lambda votes: votes)
            self.total[who] -= cut(value * transfer_value) * sum(number for _, number in bundle)

    def portland(self):
        while self.left:
            self.sheets.append(deepcopy(self.total))
            if len(self.hopeful) <= self.left:
                self.seen.add("all who remain")
                return self.elect(list(self.hopeful))
            over = [c for c in self.hopeful if self.total[c] >= self.quota]
            self.elect(over)
            if len(over) > 1 and self.left:
                self.seen.add("surpluses together")
            for c in over:
                self.move(c, surplus=True)
                self.total[c] = self.quota
            if not over:
                self.hopeful.remove(out := self.extreme(self.hopeful, min))
                self.move(out)
        return None

    def minneapolis(self):
        while True:
            self.sheets.append(deepcopy(self.total))
            real = sorted(self.hopeful - self.write_ins, key=self.total.get)
            over = [c for c in real if self.total[c] >= self.quota]
            if self.left in (len(over), len(real)):
                return self.elect(over if len(over) == self.left else real)
            doomed = self.hopeful & self.write_ins
            spare = sum(self.total[c] - self.quota for c in over) + sum(
                self.total[c] for c in doomed
            )
            for length in range(1, len(real) - self.left + 1):
                if spare + sum(self.total[c] for c in real[:length]) < self.total[real[length]]:
                    doomed |= set(real[:length])
            live = [
                (v * n, ranking)
                for c in self.hopeful
                for v, bundle in self.held[c]
                for ranking, n in bundle
            ]
            for c in set(real) - doomed:
                if (
                    sum(votes for votes, ranking in live if c in ranking)
                    < self.total[real[-self.left]]
                ):
                    doomed.add(c)
                    self.seen.add("too few mentions")
            if over and doomed:
                self.seen.add("a defeat before a surplus")
            if over and not doomed:
                self.elect([who := self.extreme(over, max)])
                self.move(who, surplus=True)
                continue
            doomed = doomed or {self.extreme(real, min)}
            self.hopeful -= doomed
            if len(self.hopeful) == self.left:
                self.seen.add("all who remain")
                return self.elect(list(self.hopeful))
            for c in doomed:
                self.move(c)
