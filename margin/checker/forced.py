"""The forced count: the real ballots, counted along every sequence of events in a family at once."""

import numpy as np

from margin.checker.family import (
    ARRIVED,
    GONE,
    MAYBE,
    STANDING,
    WAITING,
    Family,
    after,
    arrival,
    has_goal,
    next_to_move,
    settled,
    short_of_quota,
)
from margin.checker.question import UNRANKED, Question, over
from margin.checker.reach import Reach
from margin.checker.routes import MOVES, STAYS, Routes, Spot

Factors = list[int]  # one for each seating


def value(question: Question, factors: Factors, surely: int, perhaps: int, greatest: bool) -> int:
    """The greatest or least value of a paper that passed the first seatings, and may have passed the second."""
    worth = question.one
    for i, factor in enumerate(factors):
        if perhaps >> i & 1:
            moved = (
                factor
                if question.flat
                else over(worth * factor, question.one)
                if greatest
                else worth * factor // question.one
            )
            worth = moved if surely >> i & 1 else (max if greatest else min)(worth, moved)
    return worth


class Forced:
    """A family's count. Its factors are narrowed to what the changes allow, and its last row may be a `next`."""

    def __init__(self, question: Question, family: Family) -> None:
        self.question, self.family, self.routes = question, family, Routes(question, family.rows)
        self.quotas = question.quotas(family.fewest, family.most)
        self.reach: list[Reach] = []
        self.step: list[int] = []  # a tally that is short of the quota is short by this much
        self.lost: list[list[int]] = []  # what each ledger may lack of its papers' value
        self.stray: list[int] = []
        self.low_factors: Factors = []
        self.high_factors: Factors = []
        self.may_be_empty = 0  # the seatings that may have moved no paper at all
        self._deficit = self._cut_away = self._rise = 0
        self._step = question.one
        for j, row in enumerate(family.rows):
            self._tally(j)
            reach = self.reach[j]
            self._deficit += sum(max(0, reach.quota - reach.high[c]) for c in row.those(ARRIVED))
            if row.kind == "seat":
                # What the winner lacks is theirs to receive; what the others lacked is spent.
                up = reach.up - self._deficit + max(0, reach.quota - reach.high[row.who])
                (self._seat_flat if question.flat else self._seat)(j, up)

    def least(self, spot: Spot) -> int:
        empty = spot.may_have_passed & self.may_be_empty  # a paper left with one winner is in no later pile
        surely = spot.passed & (2 * (empty & -empty) - 1)
        return value(self.question, self.low_factors, surely, spot.may_have_passed, False)

    def most(self, spot: Spot, if_held: bool = True) -> int:
        surely = spot.passed_if_held if if_held and not spot.astray else spot.passed
        return value(self.question, self.high_factors, surely, spot.may_have_passed, True)

    def mentions(self, j: int, c: int) -> int:
        worth = self.routes.by_ranking(j, [self.least(spot) for spot in self.routes.spots[j]])
        return int((worth * self.question.election.counts)[self.question.place[:, c] < UNRANKED].sum())

    def _tally(self, j: int) -> None:
        question, routes, rows, one = self.question, self.routes, self.family.rows, self.question.one
        low, high, lost, stray = (
            [0] * (question.nobody + 1),
            [0] * (question.nobody + 1),
            [0] * (question.nobody + 1),
            0,
        )
        for spot, papers in routes.filled(j):
            low[spot.holder] += papers * self.least(spot) * spot.sure
            high[spot.holder] += papers * self.most(spot) * (not spot.astray)
            stray += papers * self.most(spot) * spot.astray
        if undecided := rows[j].those(MAYBE):
            worth = (
                routes.by_ranking(j, [self.most(spot, False) for spot in routes.spots[j]]) * question.election.counts
            )
            for c in undecided:
                high[c] += int(worth[question.place[:, c] < routes.holder_at[j]].sum())
        for spot, papers in routes.worn_parcels(j) if question.parcels and self.low_factors else ():
            lost[spot.holder] += min(one, papers * self.least(spot))
        if question.ledger and not question.parcels:  # a vote for each surplus, and each exclusion since, at each value
            going = rows[j].those(GONE, MAYBE, *[STANDING] * (rows[j].kind == "next"))
            losers = [c for c in going if c not in question.winners]
            credits = sum(1 + sum(row.status[c] != GONE for c in losers) for row in rows[:j] if row.kind == "seat")
            lost = [
                self.lost[j - 1][c] if own == WAITING else credits * one
                for c, own in enumerate((*rows[j].status, GONE))
            ]
        spill = (question.adds + question.removes) * self._rise
        up, down = ((one * does + spill) * self.family.most for does in (question.adds, question.removes))
        low, high = [max(0, a - b) for a, b in zip(low, lost, strict=True)], [tally + stray for tally in high]
        least, most = (quota * one for quota in self.quotas)
        self.reach.append(Reach(low, high, up, down + self._cut_away, self._deficit, least, most - self._step))
        self.step.append(self._step)
        self.lost.append(lost)
        self.stray.append(stray)

    def _ratio(self, surplus: int, base: int, greatest: bool) -> int:
        one = self.question.one
        if surplus <= 0 or surplus > base:
            return 0 if surplus <= 0 else self.question.capped if greatest else one
        return over(surplus * one, base) if greatest else surplus * one // base

    def _narrow(self, j: int, low: int, high: int) -> tuple[int, int]:
        row = self.family.rows[j]
        factor = max(low, row.factor[0]), min(high, row.factor[1])
        self.family = self.family.having(j, row._replace(factor=factor))
        return factor

    def _seat(self, j: int, up: int) -> None:
        """A factor only rises with the pile, and more if what joins it cannot move on."""
        question, reach, w, one = self.question, self.reach[j], self.family.rows[j].who, self.question.one
        pile = [(spot, papers) for spot, papers in self.routes.filled(j) if spot.holder == w]
        low_base = sum(papers * self.least(spot) for spot, papers in pile if spot.sure and spot.moves != STAYS)
        high_base = sum(papers * self.most(spot) for spot, papers in pile if spot.moves == MOVES)
        low_surplus, high_surplus = reach.low[w] - self.quotas[1] * one, reach.high[w] - reach.quota
        self.low_factors.append(self._ratio(low_surplus, low_base, False))
        self.high_factors.append(min(one, self._ratio(high_surplus, high_base, True)))
        if not question.gregory:
            low_base, high_base = low_base - reach.down, high_base + up
        low = self._ratio(low_surplus - reach.down, low_base, False) - question.ratio_cut
        low, high = self._narrow(j, low, self._ratio(high_surplus + up, high_base, True))
        tally = max(one, reach.high[w] + up)
        cut = sum(papers for spot, papers in pile if spot.may_have_passed or not question.ratio_cut)
        self._cut_away += question.cut * (cut + question.adds * self.family.most) + over(
            question.ratio_cut * tally, one
        )
        if low < one and high > 0 and not question.ledger:
            self._step = question.cut or self._step**2 // tally

    def _seat_flat(self, j: int, up: int) -> None:
        """Every paper leaves with the one value at which the pile keeps the quota."""
        question, reach, rows, one = self.question, self.reach[j], self.family.rows, self.question.one
        w, changes = rows[j].who, self.family.most
        pile = [
            (spot, papers, bool(spot.sure and not spot.may_have_passed & self.may_be_empty))
            for spot, papers in self.routes.filled(j)
            if spot.holder == w or spot.astray
        ]
        lows, highs = (
            [(worth(spot), papers, sure) for spot, papers, sure in pile] for worth in (self.least, self.most)
        )
        cheapest = min([one, *(row.factor[0] for row in rows[: arrival(rows, w)] if row.kind == "seat")])
        keeps = self.quotas[1] * one + self.lost[j][w]
        top = min(rows[j].factor[1], self._ratio(reach.high[w] + up - reach.quota, reach.high[w] + up, True))
        top = min(top, self._even(highs, reach.quota - up - question.removes * changes * max(0, top - cheapest), True))
        if cheapest == one:
            tally = reach.low[w] - reach.down
            bottom = self._ratio(tally - self.quotas[1] * one, tally + self.lost[j][w], False)
        else:
            bottom = self._even(lows, keeps + reach.down + question.adds * changes * max(0, top - cheapest), False)
        self.may_be_empty |= (self._narrow(j, bottom, top)[0] == 0) << len(self.low_factors)
        self._rise += max(0, top - cheapest)
        self.low_factors.append(self._even(lows, keeps, False))
        self.high_factors.append(self._even(highs, reach.quota, True))

    def _even(self, pile: list[tuple[int, int, bool]], keeps: int, greatest: bool) -> int:
        """By bisection, a value beyond which no pile of the sure papers and some doubtful ones keeps `keeps`."""
        low, high, best = 0, self.question.one, max if greatest else min
        while high - low > 1:
            t = (low + high) // 2
            kept = sum(papers * (worth - t if sure else best(0, worth - t)) for worth, papers, sure in pile)
            low, high = (t, high) if kept > keeps or (greatest and kept == keeps) else (low, t)
        return high if greatest else low


def counted(question: Question, family: Family) -> Forced | None:
    """Count a family, deciding whoever can only be standing or only gone. None if it holds no count."""
    if not has_goal(question, family):
        family = family._replace(rows=(*family.rows, after(question, family.rows)))
    narrowed = settled(question, family)
    while narrowed:
        forced = Forced(question, narrowed)
        decided = _decided(forced) if all(_is_possible(forced, j) for j in range(len(family.rows))) else None
        if decided == forced.family:
            return forced
        narrowed = decided and settled(question, decided)
    return None


def _is_possible(forced: Forced, j: int) -> bool:
    question, rows, reach = forced.question, forced.family.rows, forced.reach[j]
    row = rows[j]
    if row.kind == "exclude":
        return reach.can_be_lowest(row.who, row.those(STANDING))
    if row.kind == "defeat":
        return reach.can_be_defeated(question, row, row.who, forced.mentions(j, row.who))
    if row.kind == "seat":
        rivals = [reach.low[c] for c in next_to_move(question, rows[: j + 1])[1] if c != row.who]
        if row.factor[0] > row.factor[1] or not reach.can_close(max(rivals, default=0) - reach.high[row.who]):
            return False
    reaching = [row.who] if row.kind == "quota" else row.those(ARRIVED)
    return reach.can_reach_quota(reaching) and reach.can_stay_short(short_of_quota(question, row))


def _decided(forced: Forced) -> Family | None:
    """Whoever went was then no higher than all who stand, and tallies only grow. Batches need not keep to that."""
    question, family = forced.question, forced.family
    had = np.array(question.first, object)  # each one's least tally plus the deficit, when last known to stand
    for j, (row, reach) in enumerate(zip(family.rows, forced.reach, strict=True) if not question.batches else ()):
        for c in row.those(STANDING, ARRIVED, WAITING):
            had[c] = reach.low[c] + reach.deficit
        gone = [had[c] for c in row.those(GONE) if c not in question.winners and c not in question.out]
        standing = [reach.high[c] for c in row.those(STANDING, ARRIVED)]
        if gone and standing and not reach.can_close(max(gone) - min(standing)):
            return None
        gone += [had[row.who]] if row.kind == "exclude" else []
        for c in row.those(MAYBE):
            if gone and not reach.can_close(max(gone) - reach.high[c]):
                row = row.giving(GONE, c)
            elif standing and not reach.can_close(had[c] - min(standing)):
                row = row.giving(STANDING, c)
        family = family.having(j, row)
    return family
