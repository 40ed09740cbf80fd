"""A second checker, for `wigm` and rewrites, in plain fractions. It follows docs/proofs.md, and imports nothing of the
product. It takes one ranking at a time and rounds nothing, so it is tighter than the first and must accept its proofs.
"""

import gzip
import json
from collections import Counter, namedtuple
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import prod

from tests import brute

NONE = frozenset()
Row = namedtuple("Row", "kind who gap standing maybe arrived waiting factor", defaults=(NONE, NONE, NONE, None))
Paper = namedtuple("Paper", "ranking papers holder sure least most held passed if_held perhaps")
Round = namedtuple("Round", "row papers low high deficit step elected")


class Refused(Exception):
    pass


def need(holds):
    if not holds:
        raise Refused


def present(row):
    return row.standing | row.arrived | row.waiting


def covers(row, other):
    alike = (row[:3], row.arrived, row.waiting) == (other[:3], other.arrived, other.waiting)
    return alike and row.standing <= other.standing <= row.standing | row.maybe and other.maybe <= row.maybe


def deciding(row, standing=(), gone=()):
    standing, gone = set(standing), set(gone)
    return row._replace(standing=(row.standing | standing) - gone, maybe=row.maybe - standing - gone)


class Second:
    def __init__(self, ballots, size, seats, winners):
        self.ballots, self.everyone, self.seats, self.winners = ballots, frozenset(range(size)), seats, set(winners)
        total = sum(ballots.values())
        self.quota, self.unit = total // (seats + 1) + 1, 10 ** (18 - len(str(total)))
        self.capped = Fraction(self.unit + 1, self.unit)

    def check(self, proof):
        """The lower bound that a proof establishes."""
        head, *steps = map(json.loads, gzip.decompress(proof).splitlines())
        lower = head["aim"]
        stack = [(0, lower - 1, None, {})] if lower else []
        for name, *more in steps:
            need(stack)
            fewest, most, rows, limits = stack.pop()
            if name == "open":
                lower = min(lower, fewest)
            elif name == "sizes":
                need(fewest <= more[0] < most)
                stack += [(more[0] + 1, most, rows, {}), (fewest, more[0], rows, {})]
            elif name == "lots":
                counts = brute.counts(self.ballots, len(self.everyone), self.seats, "wigm")
                need(most == 0 and all(won == self.winners for won, _ in counts))
            elif name == "forward":
                stack.append((fewest, most, (), {}))
            elif name == "whole":
                sign, edge, *pile = more
                halves = {(tuple(pile), -sign): 1 - edge}, {(tuple(pile), sign): edge}
                stack += [(fewest, most, rows, limits | half) for half in halves]
            else:
                self.fewest, self.budget = fewest, most
                stack += [(fewest, most, own, {}) for own in reversed(self.step(rows, limits, name, more))]
        need(not stack and lower >= head["lower"])
        return head["lower"]

    def step(self, rows, limits, name, more):
        rounds, rows = self.count(rows), self.settled(rows) or rows
        if name in ("count", "close"):
            need(not rounds or (name == "close" and self.closes(rounds, limits, more)))
            return []
        if name == "extend":
            return self.extend(rows, rounds, *more)
        if name == "narrow":
            allowed, rows = rounds and self.decided(rounds), list(rows)
            for j, standing, gone in more:
                need({*standing, *gone} <= rows[j].maybe)
                rows[j] = deciding(rows[j], standing, gone)
                need(not allowed or covers(rows[j], allowed[j]))
            return [tuple(rows)]
        j, *more = more
        return [(*rows[:j], *own, *rows[j + 1 :]) for own in self.split(self.after(rows[:j]), rows[j], name, more)]

    def split(self, before, row, name, more):
        if name == "factor":
            low, high = row.factor or (0, self.capped)
            parts = list(pairwise((low, *(Fraction(mark, self.unit) for mark in more), high)))
            need(row.kind == "seat" and all(a < b for a, b in parts))
            return [[row._replace(factor=part)] for part in parts]
        if name == "decide":
            need(more[0] in row.maybe)
            return [[deciding(row, standing=more)], [deciding(row, gone=more)]]
        need(row.gap and name in ("pin", "peel"))
        if name == "pin":
            need(more[0] in before.standing - present(row) - row.maybe)
            stay = before.standing & present(row) | {more[0]}
            return [[Row("exclude", more[0], True, stay, (before.standing | before.maybe) - stay), row]]
        row = row._replace(gap=False)
        last = [(c, deciding(row, gone=[c])) for c in sorted((before.standing | before.maybe) - present(row))]
        return [[row], *([Row("exclude", c, True, present(row) | {c}, own.maybe), own] for c, own in last)]

    def after(self, rows):
        if not rows:
            return Row("next", -1, False, self.everyone)
        last, going = rows[-1], {rows[-1].who} if rows[-1].kind in ("seat", "exclude") else NONE
        return Row("next", -1, False, last.standing - going, last.maybe, NONE, (last.arrived | last.waiting) - going)

    def settled(self, rows):
        rows = list(rows)
        for j, row in enumerate(rows):
            before = self.after(rows[:j])
            left = present(before) | before.maybe
            if not present(row) <= left or not (row.gap or present(before) <= present(row) | row.maybe):
                return None
            rows[j] = deciding(row, () if row.gap else row.maybe & before.standing, row.maybe - left)
        for j in range(len(rows) - 1, 0, -1):
            unsure, later = rows[j - 1].maybe, rows[j]
            gone = () if later.gap else unsure - present(later) - later.maybe
            rows[j - 1] = deciding(rows[j - 1], unsure & present(later), gone)
        return tuple(rows)

    def tally(self, row, papers, deficit, step, elected, before=None):
        placed, low, high = [], Counter(), Counter()
        for paper in papers:
            able = {paper.holder} if paper.holder in row.waiting else row.standing | row.arrived
            holder = next((c for c in paper.ranking if c in able), None)
            ahead = row.maybe.intersection(paper.ranking[: None if holder is None else paper.ranking.index(holder)])
            paper = paper._replace(holder=holder, sure=not ahead)
            placed.append(paper := paper._replace(held=paper.most, if_held=paper.passed) if row.gap else paper)
            low[holder] += paper.papers * paper.least * paper.sure
            high[holder] += paper.papers * paper.held
            high.update(dict.fromkeys(ahead, paper.papers * paper.most))
        for c in row.waiting:
            high[c] = min(high[c], before.high[c])
        for c in row.arrived if before and not row.gap else ():
            kind, pile = before.row.kind, before.high[before.row.who]
            moved = pile if kind == "exclude" else max(0, pile - self.quota) if kind == "seat" else 0
            high[c] = min(high[c], self.quota + self.budget + moved)
        return Round(row, placed, low, high, deficit, step, elected | row.arrived)

    def seat(self, now, j):
        """The papers, the deficit and the step after a seating; and its factor's range."""

        def ratio(surplus, base, most):
            return 0 if surplus <= 0 else most if surplus > base else Fraction(surplus) / base

        w, quota, budget = now.row.who, self.quota, self.budget
        low, high, deficit = now.low[w], now.high[w], now.deficit + self.lack(now, now.row.arrived)
        up = budget - deficit + self.lack(now, [w])
        least, most, papers = ratio(low - quota, low, 1), ratio(high - quota, high, 1), []
        for own in now.papers:
            if own.holder == w:
                own = own._replace(least=own.least * least, held=own.held * most)
                own = own._replace(if_held=(*own.if_held, j), perhaps=(*own.perhaps, j))
                own = own._replace(most=own.most * most, passed=(*own.passed, j)) if own.sure else own
            papers.append(own)
        bottom, top = now.row.factor or (0, self.capped)
        bottom = max(bottom, ratio(low - budget - quota, low - budget, 1))
        top = min(top, ratio(high + up - quota, high + up, self.capped))
        step = now.step**2 / max(1, high + up) if bottom < 1 and top > 0 else now.step
        return papers, deficit, step, (bottom, top)

    def count(self, rows):
        if (rows := self.settled(rows)) is None:
            return None
        papers = [Paper(own, n, None, True, 1, 1, 1, (), (), ()) for own, n in self.ballots.items()]
        rounds, deficit, step, self.factors = [], 0, Fraction(1), {}
        for j, row in enumerate(rows if rows and rows[-1].kind != "seat" else (*rows, self.after(rows))):
            rounds.append(
                now := self.tally(row, papers, deficit, step, rounds[-1].elected if j else NONE, *rounds[-1:])
            )
            papers, holds = now.papers, self.can_reach(now, [row.who] if row.kind == "quota" else row.arrived)
            if row.kind == "seat":
                papers, deficit, step, self.factors[j] = self.seat(now, j)
                holds &= self.factors[j][0] <= self.factors[j][1] and self.can_lead(now, row.who)
            if row.kind == "exclude":
                holds = self.can_be_lowest(now, row.who, row.standing)
            if not holds or (row.kind in ("seat", "pause") and self.excess(now, row.standing) > self.budget):
                return None
        return rounds if self.has_room(rounds[-1].row, rounds[-1]) and self.decided(rounds) else None

    def lack(self, now, group):
        return sum(max(0, self.quota - now.high[c]) for c in group)

    def excess(self, now, group):
        return sum(max(0, now.low[c] - self.quota + now.step) for c in group)

    def can_reach(self, now, group):
        return now.deficit + self.lack(now, group) <= self.budget

    def can_lead(self, now, w):
        return all(now.low[c] - now.high[w] <= 2 * self.budget for c in now.row.arrived | now.row.waiting)

    def can_be_lowest(self, now, c, standing):
        least = min(now.low[c], self.quota - now.step) - self.budget + self.excess(now, standing)
        raised = sum(max(0, least - now.high[d]) for d in standing - {c})
        return self.excess(now, standing) <= self.budget and now.deficit + raised <= self.budget

    def outlasting(self, now, c, maybe):
        return frozenset(d for d in maybe if now.deficit + now.low[c] - now.high[d] <= 2 * self.budget)

    def has_room(self, row, now):
        return len(row.standing | row.maybe | now.elected) > self.seats

    def decided(self, rounds):
        had, rows, reach = Counter(), [], 2 * self.budget
        for ranking, number in self.ballots.items():
            had[ranking[0]] += number
        for now in rounds:
            row = now.row
            for c in present(row):
                had[c] = now.low[c] + now.deficit
            gone = [had[c] for c in self.everyone - present(row) - row.maybe - now.elected]
            lowest = min(now.high[c] for c in row.standing | row.arrived)
            if max(gone, default=0) - lowest > reach:
                return None
            highest = max([0, *gone, had[row.who] * (row.kind == "exclude")])
            stay, go = (
                [c for c in row.maybe if had[c] - lowest > reach],
                [c for c in row.maybe if highest - now.high[c] > reach],
            )
            rows.append(deciding(row, stay, go))
        return rows

    def walk(self, start, light, ahead=False):
        need(light <= start.row.standing - self.winners)
        layer = {start.row.standing - light: start.row.maybe | light}
        while layer:
            following = {}
            for standing, maybe in layer.items():
                now = self.tally(Row("next", -1, True, standing, maybe), start.papers, *start[4:], start)
                if ahead:  # a step far below 0 holds nobody short
                    spare = sum(max(0, now.high[w] - self.quota) for w in standing & self.winners)
                    now = now._replace(deficit=now.deficit - spare, step=-(10**30))
                yield now
                for c in (c for c in standing - self.winners if self.can_be_lowest(now, c, standing)):
                    following[standing - {c}] = following.get(standing - {c}, NONE) | self.outlasting(now, c, maybe)
            layer = {own: maybe for own, maybe in following.items() if len(own | maybe | start.elected) > self.seats}

    def goals(self, now):
        row = now.row
        for c in (c for c in (row.standing | row.maybe) - self.winners if self.can_reach(now, [c])):
            yield deciding(row, [c])._replace(kind="quota", who=c)
        for w in () if row.waiting else row.standing & self.winners:
            goal = Row("exclude", w, row.gap, row.standing, self.outlasting(now, w, row.maybe))
            if self.can_be_lowest(now, w, row.standing) and self.has_room(goal, now):
                yield goal

    def events(self, now):
        yield from self.goals(now)
        row, able = now.row, now.row.standing & self.winners
        for group in (frozenset(own) for size in range(len(able)) for own in combinations(able, size)):
            seat = row._replace(kind="seat", standing=row.standing - group, arrived=group)
            if (
                self.has_room(row, now)
                and self.can_reach(now, group)
                and self.excess(now, seat.standing) <= self.budget
            ):
                yield from (
                    seat._replace(who=w) for w in group | row.waiting if self.can_lead(now._replace(row=seat), w)
                )

    def extend(self, rows, rounds, light, ahead, *listed):
        need(not rows or rows[-1].kind == "seat")
        start, children = self.after(rows), []
        for lead, kind, who, *sets in listed:
            row = Row(kind, who, lead != "now", *map(frozenset, sets), start.waiting)
            children.append((start._replace(kind="pause"), row) if lead == "pause" else (row,))
        for way in self.ways_on(rounds, frozenset(light), ahead) if rounds else ():
            need(any(len(own) == len(way) and covers(own[-1], way[-1]) for own in children))
        return [(*rows, *way) for way in children]

    def ways_on(self, rounds, light, ahead):
        now, start = rounds[-1], rounds[-1].row
        pause = not start.waiting and self.excess(now, start.standing) > 0
        ways = [(row,) for row in self.events(now)] if start.waiting or pause else []
        if not start.waiting and self.excess(now, start.standing) <= self.budget:
            states = (
                own for own in self.walk(now, light) if not pause or own.row.maybe or own.row.standing != start.standing
            )
            ways += [(*[start] * pause, row) for own in states for row in self.events(own)]
        if ahead is None:
            return ways
        for w in sorted(start.waiting):
            seated = now._replace(row=now.row._replace(kind="seat", who=w))
            now = self.tally(self.after([seated.row]), *self.seat(seated, -1)[:3], now.elected, now)
        goals = [goal for own in self.walk(now, frozenset(ahead), ahead=True) for goal in self.goals(own)]

        def may_follow(row, goal):
            left = present(row) | row.maybe
            fits = goal.standing <= left and row.arrived <= goal.standing | goal.maybe and goal.who not in row.arrived
            return fits and self.has_room(goal._replace(maybe=goal.maybe & left), now)

        return [
            way for way in ways if goals and (way[-1].kind != "seat" or any(may_follow(way[-1], own) for own in goals))
        ]

    def condition(self, rounds, limits, name, *more):
        """A constant, and tallies as (sign, row, candidate, only what they keep)."""
        if name == "pile":
            return -limits[more[1:], more[0]], []
        (j, *more), quota = more, self.quota
        now, row, c = rounds[j], rounds[j].row, more[0] if more else None
        if name == "outlasts":
            _, i, d = more
            need(i < j and c in row.standing and d in rounds[i].row.standing - present(row) - row.maybe - now.elected)
            return 0, [(1, j, c, False), (-1, i, d, False)]
        implied, constant, tallies = {
            "quota": (c in row.arrived or (row.kind, row.who) == ("quota", c), -quota, [(1, c, False)]),
            "short": (
                row.kind in ("seat", "exclude", "pause") and c in row.standing,
                quota - now.step,
                [(-1, c, False)],
            ),
            "lowest": (row.kind == "exclude" and c in row.standing, 0, [(1, c, False), (-1, row.who, False)]),
            "largest": (
                row.kind == "seat" and c in row.arrived | row.waiting,
                0,
                [(1, row.who, False), (-1, c, False)],
            ),
            "keeps": (row.kind == "seat", -quota, [(1, row.who, True)]),
            "passes": (row.kind == "seat" and self.factors[j][1] <= 1, quota, [(-1, row.who, True)]),
        }[name]
        need(implied)
        return constant, [(sign, j, who, kept) for sign, who, kept in tallies]

    def closes(self, rounds, limits, terms):
        constant, tallies, piles = 0, [], Counter()
        for *term, weight in terms:
            need(weight >= 0)
            own, parts = self.condition(rounds, limits, *term)
            constant, tallies = constant + weight * own, tallies + [(weight * sign, *rest) for sign, *rest in parts]
            piles[tuple(term[2:]) if term[0] == "pile" else None] += weight * term[1]
        for j, now in enumerate(rounds):  # a pile's condition is about the change in it
            constant -= sum(own.papers * piles[j, own.holder, 0 if own.sure else 1, *own.perhaps] for own in now.papers)
        corners = product(*([(j, min(1, end)) for end in ends] for j, ends in self.factors.items()))
        return all(constant + self.best_sum(rounds, tallies, piles, dict(corner)) < 0 for corner in corners)

    def best_sum(self, rounds, tallies, piles, factors):
        def score(j, holder, sure, fewest, most):
            total = piles[j, holder, 0 if sure else 1, *most]
            for times, _, _, kept in (own for own in tallies if own[1:3] == (j, holder) and (sure or own[0] > 0)):
                total += (
                    times * prod(factors[i] for i in (fewest if times > 0 else most)) * (1 - factors[j] if kept else 1)
                )
            return total

        def free(j, passed):
            if j == len(rounds):
                return 0
            row = rounds[j].row
            ways = [held(j, c, passed) for c in row.standing | row.arrived] + [free(j + 1, passed)] * bool(row.maybe)
            before = self.after([own.row for own in rounds[:j]])
            moved = j and rounds[j - 1].row.kind in ("seat", "exclude")
            return max(ways + [0] * bool(moved or (row.gap and (before.standing | before.maybe) - present(row))))

        def held(j, c, passed):
            own = score(j, c, True, passed, passed)
            if rounds[j].row[:2] == ("seat", c):
                return own + free(j + 1, (*passed, j))
            stays = j + 1 < len(rounds) and c in present(rounds[j + 1].row)
            return own + (held(j + 1, c, passed) if stays else free(j + 1, passed))

        scores = [
            (sum(score(j, p.holder, p.sure, p.if_held, p.perhaps) for j, p in enumerate(way)), way[0].papers)
            for way in zip(*(now.papers for now in rounds), strict=True)
        ]
        total, added, changed = sum(own * papers for own, papers in scores), free(0, ()), 0
        for own, papers in sorted(scores):
            taken = max(0, min(papers, (self.budget if own < added else self.fewest) - changed))
            total, changed = total + taken * (added - own), changed + taken
        return total
