"""A law, as the mechanisms that it is made of. Only `mechanisms/` looks inside one."""

from typing import NamedTuple

from margin.laws.law import Credit, Divisor, Law, Surpluses, Ties

MOVING, FLAT = Divisor.MOVING.value, Divisor.PAPERS.value
EXACT, BY_PARCEL, BY_VALUE = Credit.EXACT.value, Credit.BY_PARCEL.value, Credit.BY_VALUE.value
QUEUE, TOGETHER, BATCHES = (
    Surpluses.QUEUE.value,
    Surpluses.TOGETHER.value,
    Surpluses.AFTER_DEFEATS.value,
)
BACK = Ties.BACK.value


class Rules(NamedTuple):
    surplus: int  # how a surplus sets values
    credit: int  # how values become a tally
    turn: int  # who moves next
    ties: int  # which of the lowest goes
    cut: float  # the most that cutting decimals takes from a paper in one transfer
    ratio_cut: float  # and from the transfer value


def rules_of(law: Law) -> Rules:
    cut = 1 / law.unit if law.decimals else 0.0
    return Rules(
        surplus=law.divisor.value,
        credit=law.credit.value,
        turn=law.surpluses.value,
        ties=law.lowest_ties.value,
        cut=cut,
        ratio_cut=cut if law.cuts_ratio else 0.0,
    )
