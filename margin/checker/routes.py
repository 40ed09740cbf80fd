"""Where the real ballots can be at each row of a family."""

from typing import NamedTuple

import numpy as np

from margin.checker.family import ARRIVED, GONE, MAYBE, STANDING, WAITING, Row, after, in_steps
from margin.checker.question import UNRANKED, Array, Question, alike, first_of, totals

STAYS, MAY_MOVE, MOVES = range(3)  # whether a ballot in the pile of whoever is seated shares the surplus


class Spot(NamedTuple):
    """Where some ballots are in one row. Seatings are bits, in their order."""

    holder: int  # their first choice who surely can hold them
    sure: int  # false if an undecided candidate may have them instead
    moves: int
    astray: int  # they may have passed by a winner who reached the quota within an exclusion, and be with anyone
    passed: int  # these seatings
    passed_if_held: int  # and these, if the holder has them
    may_have_passed: int  # and no others


class Routes:
    """Rankings that are in the same spot in every row form a class."""

    def __init__(self, question: Question, rows: tuple[Row, ...]) -> None:
        self._question, place = question, question.place
        holder, at = np.full(len(place), question.nobody), np.full(len(place), -1)
        columns = []
        self.holder_at: list[Array] = []  # by row and ranking, the holder's place
        self.may_have_held: list[Array] = []  # by row, ranking and candidate, where the law has parcels
        for j, row in enumerate(rows):
            before = after(question, rows[:j])
            if question.parcels:
                receives = np.isin((*before.status, GONE), (MAYBE, STANDING))
                self.may_have_held.append(
                    np.where(place > at[:, None], receives, self.may_have_held[-1] if j else False)
                )
            moving = np.array((*row.status, GONE))[holder] != WAITING
            found, found_at = first_of(place, [*row.those(STANDING, ARRIVED), question.nobody])
            holder, at = np.where(moving, found, holder), np.where(moving, found_at, at)
            sure = first_of(place, row.those(MAYBE))[1] > at
            moves = np.full(len(place), MOVES)
            if row.kind == "seat" and question.gregory:
                later = np.where(place > at[:, None], place, UNRANKED)
                surely, perhaps = (first_of(later, row.those(status))[1] < UNRANKED for status in (STANDING, MAYBE))
                moves = np.where((holder != row.who) | surely, MOVES, np.where(perhaps, MAY_MOVE, STAYS))
            excluded = [
                c for c in row.those(GONE, MAYBE) if c not in question.winners and j and rows[j - 1].status[c] != GONE
            ]
            late = first_of(place, excluded * in_steps(question, rows, j))[1] < at
            columns += [holder, sure, moves, late & (np.array((*row.status, GONE))[holder] == ARRIVED)]
            self.holder_at.append(at)
        facts = np.array(columns, np.int16).T
        chosen, self.class_of = alike(facts)
        self.papers = totals(self.class_of, question.election.counts, len(chosen))
        self.spots: list[list[Spot]] = []  # by row, the distinct ones
        self.spot_of: list[Array] = []  # by row and class
        self._follow(rows, facts[chosen].astype(np.int64))

    def _follow(self, rows: tuple[Row, ...], facts: Array) -> None:
        passed = since_gap = perhaps = astray = np.zeros(len(facts), np.int64)
        bit = 1
        for j, row in enumerate(rows):
            holder, sure, moves, late = facts[:, 4 * j : 4 * j + 4].T
            # Until the next gap the same candidates are ahead of a ballot: if it arrives now, it did before.
            since_gap = since_gap * (not row.gap)
            astray = astray * (WAITING in row.status) | late & (perhaps > 0)  # whole votes move in the first step
            table = np.column_stack((holder, sure & ~astray, moves, astray, passed, passed | since_gap, perhaps))
            chosen, spot_of = alike(table)
            self.spots.append([Spot(*spot) for spot in table[chosen].tolist()])
            self.spot_of.append(spot_of)
            if row.kind == "seat":
                held = (holder == row.who) & (astray == 0)
                passed, since_gap, perhaps = (
                    passed | bit * held * sure,
                    since_gap | bit * held,
                    perhaps | bit * (held | astray),
                )
                bit *= 2

    def filled(self, j: int) -> list[tuple[Spot, int]]:
        """Each spot of a row, with its papers."""
        return list(zip(self.spots[j], totals(self.spot_of[j], np.array(self.papers), len(self.spots[j])), strict=True))

    def by_ranking(self, j: int, values: list[int]) -> Array:
        """From a number for each spot of a row."""
        return np.array(values, np.int64)[self.spot_of[j]][self.class_of]

    def parcels(self, j: int, which: Array, up_to: Array) -> tuple[Array, Array]:
        """Group these rankings by all who may have held them, as far as a place. A group is never divided."""
        place = self._question.place[which]
        path = np.where(self.may_have_held[j][which] & (place <= up_to[:, None]), place, UNRANKED)
        return alike(np.where(np.sort(path, axis=1) < UNRANKED, path.argsort(axis=1), -1).astype(np.int16))

    def worn_parcels(self, j: int) -> list[tuple[Spot, int]]:
        """The groups that are surely with their holder, and may be worth less than a vote a paper."""
        which = np.flatnonzero(self.by_ranking(j, [spot.sure and spot.may_have_passed > 0 for spot in self.spots[j]]))
        chosen, group = self.parcels(j, which, self.holder_at[j][which])
        spots = [self.spots[j][spot] for spot in self.spot_of[j][self.class_of[which[chosen]]]]
        return list(zip(spots, totals(group, self._question.election.counts[which], len(spots)), strict=True))
