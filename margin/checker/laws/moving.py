"""A surplus that is shared only among the ballots that have a next choice. The rest stay with the winner."""

import numpy as np

from margin.checker.moment import MAY_SHARE, SHARES, STAYS, Moment, Spot
from margin.checker.plain import Plain
from margin.checker.question import Array, Set


class Moving(Plain):
    all_share = False

    def facts(self, moment: Moment) -> Array | int:
        question, row = self.question, moment.row
        if row.kind != "seat":
            return SHARES

        def names_later(among: Set) -> Array:
            order = question.order[list(among)]
            return np.asarray(((order > moment.at) & (order < question.end)).any(axis=0))

        shares = (moment.holder != row.who) | names_later(row.continuing)
        return np.where(shares, SHARES, np.where(names_later(row.undecided), MAY_SHARE, STAYS))

    def spot(self, moment: Moment, spot: Spot, fact: int) -> Spot:
        return spot._replace(shares=fact) if fact != SHARES else spot
