"""Values, and under some laws the transfer value too, that are cut to a few decimals.

Cutting only destroys value, so it is extra `r` in the forced count. With exact values every answer
here is nothing.
"""

import numpy as np

from margin.families.kernels.compiled import light
from margin.families.rules import EXACT, Rules
from margin.solvers.model import Floats

HAIR = 1e-10  # keeps a range clear of the point at which a cut value changes


@light
def destroyed(rules: Rules, fresh: float, worn: float, tally: float) -> float:
    """At one seating. A `fresh` paper is a whole vote, which loses nothing more if the transfer
    value was cut already.
    """
    return rules.cut * (worn if rules.ratio_cut else worn + fresh) + left_behind(rules, tally)


@light
def left_behind(rules: Rules, tally: float) -> float:
    """What a winner may keep over the quota because the transfer value was cut."""
    return rules.ratio_cut * tally


@light
def least_transfer_value(rules: Rules, exact: float) -> float:
    return exact - rules.ratio_cut


@light
def lost_by_paper(rules: Rules, seatings: int) -> float:
    """Against the product of its transfer values.

    A whole vote times a transfer value that was cut is exact.
    """
    return rules.cut * max(0, seatings - (rules.ratio_cut > 0))


@light
def lost_in_flow(rules: Rules, seatings: int, tracked: int) -> float:
    """By an added ballot, at the seatings past those for which `value_range` has allowed."""
    return min(lost_by_paper(rules, seatings), rules.cut * max(0, seatings - tracked))


@light
def step_after(rules: Rules, step: float, tally: float) -> float:
    """What tallies are multiples of next.

    With values in units of 1/d, a transfer value's denominator is at most d * tally.
    """
    if rules.credit != EXACT:
        return step
    finer = step**2 / tally
    return rules.cut if rules.cut else finer if finer > 1e-5 else 0.0


@light
def value_range(rules: Rules, ranges: Floats, passed: int) -> tuple[float, float]:
    """The least and greatest value of a paper after the seatings in `passed`."""
    unit = rules.cut if rules.cut else 1.0
    least = most = np.rint(1.0 / unit)
    for i in range(len(ranges)):
        if passed >> i & 1:
            least, most = least * ranges[i, 0], most * ranges[i, 1]
            if rules.cut:
                least, most = max(0.0, np.floor(least - 1e-9)), np.floor(most + 1e-9)
    return least * unit, most * unit


@light
def known_value(rules: Rules, ranges: Floats, passed: int) -> float:
    """In narrow ranges a cut value is known, which says more than a product and its allowance.

    Otherwise -1.
    """
    if not (rules.cut and passed):
        return -1.0
    low, high = value_range(rules, ranges, passed)
    return low if high - low < rules.cut / 2 else -1.0


def apply(rules: Rules) -> bool:
    return bool(rules.cut)


def marks_around(rules: Rules, transfer_value: float) -> tuple[float, ...]:
    """Where to cut a range so that the value of a whole vote is known near this transfer value."""
    edge = transfer_value // rules.cut * rules.cut
    return edge - HAIR, edge + HAIR, edge + rules.cut - HAIR


@light
def factor_after(rules: Rules, transfer_value: float) -> float:
    """For the guides' counts, like `value_after`."""
    return value_after(rules, transfer_value) if rules.ratio_cut else transfer_value


@light
def value_after(rules: Rules, value: float) -> float:
    return float(np.floor(value / rules.cut + 1e-7) * rules.cut) if rules.cut else value
