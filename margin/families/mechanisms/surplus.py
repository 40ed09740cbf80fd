"""How a surplus sets the values of papers: by a transfer value (`scaled.py`), or to one value
(`flat.py`).
"""

from margin.families.contest import Contest
from margin.families.counted import Counted, Routes, Side
from margin.families.kernels.compiled import light
from margin.families.mechanisms import cuts, flat, parcels, scaled
from margin.families.rules import FLAT, MOVING, Rules
from margin.solvers.model import Floats, Indices


@light
def needs_next_choice(rules: Rules) -> bool:
    """Whether a ballot with nobody further to go to stays with the winner, and takes no share."""
    return rules.surplus == MOVING


@light
def never_raises_a_paper(rules: Rules) -> bool:
    return rules.surplus != FLAT


@light
def seat(
    contest: Contest, counted: Counted, j: int, most: Floats, reach: tuple[float, float]
) -> None:
    """Move the surplus of stage `j` in the interval count, and narrow its transfer value.

    `most` is each class's greatest value if its holder has it. `reach` is how far the changes can
    lower, and raise, the winner's tally.
    """
    if contest.rules.surplus == FLAT:
        flat.seat(contest, counted, j, most, reach)
    else:
        scaled.seat(contest, counted, j, most, reach)


@light
def add_real(rules: Rules, routes: Routes, side: Side) -> tuple[float, float]:
    """Write the real ballots into a row.

    Returns their constant part, and what the law may round away.
    """
    if rules.surplus == FLAT:
        return flat.add_real(routes, side), 0.0
    return scaled.add_real(rules, routes, side)


@light
def tracked(rules: Rules, wanted: int, seatings: int) -> int:
    """The seatings through which a flow counts added ballots in papers, and not in value."""
    return seatings if rules.surplus == FLAT else 0 if parcels.apply(rules) else wanted


@light
def layers(rules: Rules, seatings: int, tracked: int) -> int:
    """The kinds of added ballot that a flow tells apart after so many seatings."""
    if rules.surplus == FLAT:
        return seatings + 1  # by the last one passed
    if parcels.apply(rules):
        return 2 if seatings else 1  # by whether it has passed any
    return int(2 ** min(seatings, tracked))  # by the set passed


@light
def layer_after(rules: Rules, layer: int, seating: int, tracked: int) -> int:
    if rules.surplus == FLAT:
        return seating + 1
    if parcels.apply(rules):
        return 1
    return layer | 1 << seating if seating < tracked else layer


@light
def is_whole(rules: Rules, layer: int, seatings: int, tracked: int) -> bool:
    """Whether the flow in a layer, after so many seatings, is still a number of papers."""
    return not layer if parcels.apply(rules) else seatings <= tracked


@light
def added_worth(rules: Rules, ranges: Floats, layer: int, kept: int) -> tuple[float, float]:
    """The least and greatest credit for one unit of flow; with a seating `kept`, what its winner
    keeps of that.
    """
    if rules.surplus == FLAT:
        return flat.added_worth(ranges, layer, kept)
    if parcels.apply(rules):
        return parcels.added_worth(layer)
    return scaled.added_worth(rules, ranges, layer, kept)


@light
def blame(
    rules: Rules, counted: Counted, places: Indices, k: int, changed: float, errors: Floats
) -> None:
    """A guide: add the votes by which each transfer value's width may misjudge class `k`, of which
    some are `changed`.
    """
    if rules.surplus == FLAT:
        flat.blame(counted, places, k, changed, errors)
    else:
        scaled.blame(counted, places, k, changed, errors)


def rare_ends(contest: Contest, counted: Counted, j: int) -> tuple[float, ...]:
    """Marks that cut a rare case off a transfer value's range, so that the rest need not allow for
    it.
    """
    return flat.empty_end(contest, counted, j) if contest.rules.surplus == FLAT else ()


@light
def factor_of(rules: Rules, surplus: float, sharing: float, papers: float) -> float:
    """For the guides' counts, from the value of the ballots that share the surplus, and the papers
    in the pile.
    """
    base = papers if rules.surplus == FLAT else sharing
    return cuts.factor_after(
        rules, surplus / base if surplus < base else 1.0 if surplus > 0.0 else 0.0
    )


@light
def value_after(rules: Rules, value: float, transfer_value: float) -> float:
    return cuts.value_after(
        rules, transfer_value if rules.surplus == FLAT else value * transfer_value
    )
