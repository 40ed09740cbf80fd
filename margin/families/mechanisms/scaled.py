"""A surplus that multiplies each paper's value by one transfer value: the surplus over the value
that shares it.

The transfer value rises with the pile, and more if what joins the pile cannot move on. So the
forced count is monotone. In a program a paper is worth a product of transfer values, which two
linear functions enclose.
"""

from margin.families.contest import Contest
from margin.families.counted import MOVES, STAYS, STEP, TRUNCATION, Counted, Routes, Side, ratio
from margin.families.family import WHO
from margin.families.kernels.compiled import light
from margin.families.mechanisms import cuts
from margin.families.rules import MOVING, Rules
from margin.solvers.model import Floats, Indices


@light
def seat(
    contest: Contest, counted: Counted, j: int, most: Floats, reach: tuple[float, float]
) -> None:
    routes, rules, transfer_values, drift = (
        counted.routes,
        contest.rules,
        counted.transfer_values,
        counted.drift,
    )
    size, holder, sure, moves = routes.size, routes.holder[j], routes.sure[j], routes.moves[j]
    w, least, loose = counted.table[j, WHO], counted.least_values[j + 1], counted.most_values[j + 1]
    low_base, high_base, fresh, worn = 0.0, counted.high[j, w], 0.0, 0.0
    for k in range(len(size)):
        if holder[k] == w:
            worn += size[k] * (routes.most[j, k] != 0)
            fresh += size[k] * (routes.most[j, k] == 0)
            low_base += size[k] * least[k] * (sure[k] and moves[k] != STAYS)
            high_base -= size[k] * most[k] * (moves[k] != MOVES)
    low_surplus, high_surplus = (
        counted.low[j, w] - counted.most_quota,
        counted.high[j, w] - counted.least_quota,
    )
    low_factor = min(1.0, ratio(low_surplus - contest.rounding, low_base))
    high_factor = min(1.0, ratio(high_surplus + contest.rounding, high_base))
    counted.forced[j, 0], counted.forced[j, 1] = low_factor, high_factor
    for k in range(len(size)):
        if holder[k] == w:
            least[k] *= low_factor
            most[k] *= high_factor
            loose[k] *= high_factor if sure[k] else 1.0

    fall, rise = reach
    if rules.surplus != MOVING:  # otherwise the changed ballots may be ones that stay
        low_base, high_base = low_base - fall, high_base + rise
    transfer_values[j, 0] = max(
        transfer_values[j, 0],
        cuts.least_transfer_value(rules, min(1.0, ratio(low_surplus - fall, low_base))),
    )
    transfer_values[j, 1] = min(transfer_values[j, 1], ratio(high_surplus + rise, high_base))
    tally = max(1.0, counted.high[j, w] + rise)
    drift[j + 1, TRUNCATION] += cuts.destroyed(
        rules, fresh, worn + contest.gain * counted.budget, tally
    )
    if transfer_values[j, 0] < 1.0 and transfer_values[j, 1] > 0.0:
        drift[j + 1, STEP] = cuts.step_after(rules, drift[j, STEP], tally)


@light
def add_real(rules: Rules, routes: Routes, side: Side) -> tuple[float, float]:
    j, who, sign, kept, ranges, removals, slopes = side
    holder, sure, moves, size = routes.holder[j], routes.sure[j], routes.moves[j], routes.size
    passed = routes.least[j] if sign > 0 else routes.most[j]
    total = allowance = 0.0
    for k in range(len(size)):
        if holder[k] != who or (sign < 0 and not sure[k]):
            continue
        shares = kept if (moves[k] == MOVES if sign > 0 else moves[k] != STAYS) else -1
        value = cuts.known_value(rules, ranges, passed[k])
        if value >= 0.0:
            least, most, _ = product_range(ranges, 0, shares)
            removals[k] -= value * (least if sign > 0 else -most)
            total += sign * size[k] * value
            if shares >= 0:
                slopes[shares] -= sign * size[k] * value
            continue
        constant, most, terms = product_range(ranges, passed[k], shares)
        removals[k] -= constant if sign > 0 else -most
        if sign < 0:
            allowance += size[k] * cuts.lost_by_paper(rules, terms - (shares >= 0))
        # Raise the terms from their least one at a time. Each step adds its rise times the other
        # terms, and those already raised lie between their least and their greatest.
        for i in range(len(ranges) if terms else 0):
            if passed[k] >> i & 1 or i == shares:
                slope = 1.0
                for other in range(len(ranges)):
                    end = 1 if sign > 0 and other < i else 0
                    if other != i and passed[k] >> other & 1:
                        slope *= ranges[other, end]
                    elif other != i and other == shares:
                        slope *= 1.0 - ranges[other, 1 - end]
                slope, origin = (-slope, ranges[i, 1]) if i == shares else (slope, ranges[i, 0])
                slopes[i] += sign * size[k] * slope
                constant -= slope * origin
        total += sign * size[k] * constant
    return total, allowance


@light
def added_worth(rules: Rules, ranges: Floats, layer: int, kept: int) -> tuple[float, float]:
    least, most, _ = product_range(ranges, 0, kept)
    low, high = cuts.value_range(rules, ranges, layer)
    return least * low, most * high


@light
def product_range(ranges: Floats, passed: int, kept: int) -> tuple[float, float, int]:
    """The least and greatest product of the transfer values in `passed`, times 1 - transfer value
    `kept`; and how many terms.
    """
    least = most = 1.0
    terms = 0
    if kept >= 0:
        least, most, terms = 1.0 - ranges[kept, 1], 1.0 - ranges[kept, 0], 1
    i = 0
    while passed >> i:
        if passed >> i & 1:
            least, most, terms = least * ranges[i, 0], most * ranges[i, 1], terms + 1
        i += 1
    return least, most, terms


@light
def blame(counted: Counted, places: Indices, k: int, changed: float, errors: Floats) -> None:
    transfer_values, passed, size = (
        counted.transfer_values,
        counted.routes.most[-1, k],
        counted.routes.size[k],
    )
    widths = 0.0
    for i, j in enumerate(places):
        widths += (min(1.0, transfer_values[j, 1]) - transfer_values[j, 0]) * (passed >> i & 1)
    for i, j in enumerate(places):
        width = (min(1.0, transfer_values[j, 1]) - transfer_values[j, 0]) * (passed >> i & 1)
        errors[j] += width * (changed + size * (widths - width) / 4)
