"""A surplus that is shared only among the ballots that have a next choice. The rest stay with the
winner.

Claim: a ballot that names someone continuing after the winner surely shares, and one that names
nobody who may be left surely stays. Any other may do either, so it counts in the divisor of the
least transfer value and not in that of the greatest.
"""

import numpy as np

from margin.checker.family import Kind
from margin.checker.plain import Plain
from margin.checker.question import Array, Set
from margin.checker.tallied import MAY_SHARE, SHARES, STAYS, Place, Tallied


class Moving(Plain):
    all_share = False

    def facts(self, tallied: Tallied) -> Array | int:
        question, stage = self.question, tallied.stage
        if stage.kind != Kind.SEAT:
            return SHARES

        def names_later(among: Set) -> Array:
            order = question.order[list(among)]
            return np.asarray(((order > tallied.at) & (order < question.end)).any(axis=0))

        shares = (tallied.holder != stage.who) | names_later(stage.continuing)
        return np.where(shares, SHARES, np.where(names_later(stage.undecided), MAY_SHARE, STAYS))

    def place(self, tallied: Tallied, place: Place, fact: int) -> Place:
        return place._replace(shares=fact) if fact != SHARES else place
