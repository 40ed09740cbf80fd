"""Choose how to split a last round, by where the master program's solution violates the law most.

The relaxation lets each lump choose its own share, where a true count has one transfer value for
each winner. It also lets a ballot stop with a loser who may be out. A fault here costs only time.
"""

import numpy as np

from margin.families import tuning
from margin.families.kernels.compiled import kernel
from margin.families.last.last_round import (
    SEATED,
    SHARE,
    SHORT,
    UNKNOWN,
    Group,
    LastRound,
    Rule,
    Split,
    Winner,
)
from margin.families.last.lumps import AT_FIRST, END, MOST_PARTIES, PARENT, STOPS, SURE, WAITS, WHO
from margin.families.last.prices import Priced
from margin.families.last.scores import Choice, Subproblem
from margin.solvers.model import Floats

# What is measured for each winner. The first two give the transfer value of the lumps that are
# surely in time.
LEFT, CAME, PASSED, KEPT_LATE, SPREAD = range(5)


@kernel
def measure(
    subproblem: Subproblem, mixed: Choice, prices: Floats, flat: bool
) -> tuple[Floats, Floats, Floats]:
    """By winner; by bit of STOPS, the votes in doubt; and by winner and party, the gain from being
    in time or not.
    """
    lumps, papers, (_, comes, leaves, onward) = subproblem.lumps, subproblem.papers, mixed
    by_winner, doubt = np.zeros((len(subproblem.low), 5)), np.zeros(len(subproblem.leaders))
    gains = np.zeros((2, len(subproblem.low), MOST_PARTIES))
    for n in range(1, len(lumps)):
        w, arrived = lumps[n, WHO], leaves[lumps[n, PARENT]]
        doubt[0] += (lumps[n, STOPS] & 1) * (arrived - comes[n]) * papers[n]
        for bit in range(1, len(doubt) if lumps[n, STOPS] > 1 else 0):
            doubt[bit] += (lumps[n, STOPS] >> bit & 1) * arrived * papers[n]
        if not lumps[n, END]:
            by_winner[w, PASSED] += leaves[n] * papers[n]
            by_winner[w, KEPT_LATE] += (
                abs(comes[n] - leaves[n]) * papers[n] * (not lumps[n, SURE] or lumps[n, PARENT] > 0)
            )
            if lumps[n, SURE] or lumps[n, AT_FIRST]:
                by_winner[w, LEFT] += leaves[n] * papers[n]
                by_winner[w, CAME] += (1.0 if flat and comes[n] > 0.0 else comes[n]) * papers[n]
    for n in range(1, len(lumps)):
        w = lumps[n, WHO]
        if lumps[n, END] or comes[n] <= 0.0:
            continue
        transfer_value, gain = (
            by_winner[w, LEFT] / max(by_winner[w, CAME], 1e-9),
            onward[n] - prices[w] * papers[n],
        )
        if flat:
            stray = max(0.0, leaves[n] - max(transfer_value, comes[n])) + max(
                0.0, min(transfer_value, comes[n]) - leaves[n]
            )
        else:
            stray = (
                abs(leaves[n] - transfer_value * comes[n])
                if lumps[n, SURE]
                else max(0.0, transfer_value * comes[n] - leaves[n])
            )
        by_winner[w, SPREAD] += abs(gain) * stray
        waits, parties, party = lumps[n, WAITS], 0, 0
        while waits >> party:
            parties, party = parties + (waits >> party & 1), party + 1
        for bit in range(party):
            gains[int(gain > 0.0), w, bit] += (
                (waits >> bit & 1) * abs(gain) * comes[n] / (parties if gain > 0.0 else 1)
            )
    return by_winner, doubt, gains


def choose(
    last_round: LastRound,
    priced: Priced,
    parties: list[Group],
    early: set[int],
    scale: tuple[float, float],
    flat: bool,
) -> Split | None:
    """The split with the most votes at stake, or None if none is worth making.

    `early` are the winners who may have had the quota before any exclusion. `scale` is the quota,
    and the least stake of note.
    """
    if (
        priced.subproblem is None
        or priced.mixed is None
        or priced.held is None
        or priced.moved is None
    ):
        return None
    (quota, notable), (by_winner, doubt, gains) = (
        scale,
        measure(priced.subproblem, priced.mixed, priced.prices, flat),
    )
    undecided = tuple(c for party in parties for c in party if c in last_round.undecided)
    offers = [(doubt[0] + 1, Split(Rule.GROUP, -1, undecided))] if undecided else []
    for bit, group in enumerate(last_round.continuing, 1):
        strongest = tuple(c for party in parties if group[0] in party for c in party if c in group)
        if len(strongest) < len(group):
            offers.append((priced.mixed.held[group[0]] + 1, Split(Rule.MEMBERS, -1, strongest)))
        elif group[1:]:
            offers.append((max(1.0, 0.08 * doubt[bit]), Split(Rule.MEMBERS, -1, group[:1])))
    unsure = {c for group in (undecided, *last_round.continuing) for c in group}
    for w in (w for w in last_round.winners if w.state != SHORT):
        left, came, passed, kept_late, spread = by_winner[w.who]
        if w.who in early and w.timing == UNKNOWN:
            offers.append((0.5 * kept_late, Split(Rule.EARLY, w.who)))
        if w.state == UNKNOWN:
            offers.append((3 * min(passed, quota - priced.held[w.who]), Split(Rule.SEATED, w.who)))
        transfer_value, width = max(w.low, SHARE * left / max(came, 1e-9)), w.high - w.low
        stake = 1.5 * spread + 0.5 * priced.moved[w.who] * width / SHARE if flat else 0.15 * spread
        if w.who in early and w.timing != UNKNOWN:
            # taking back what lay with them goes at the top of the range
            stake += (
                max(0.0, priced.mixed.held[len(by_winner) + 1 + w.who] - quota)
                * (w.high - transfer_value)
                / SHARE
            )
        if stake > notable and width > tuning.NARROWEST_SHARE:
            step = SHARE // 10
            mark = (
                transfer_value + step
                if w.high == SHARE > transfer_value + 2 * step
                else transfer_value - step
                if w.low == 0 and 2 * step < transfer_value < w.high
                else w.low + width / 2
            )
            offers.append((stake, _if_seated(w, Split(Rule.SHARE, w.who, (int(mark),)))))
        late, soon = gains[:, w.who]
        stakes = np.sqrt(late * soon) + 0.1 * soon * (late > 0)
        for place in np.flatnonzero(stakes > notable).tolist():
            if (group := tuple(c for c in parties[place] if c not in w.out)) and unsure.isdisjoint(
                group
            ):
                offers.append((stakes[place], _if_seated(w, Split(Rule.BEFORE, w.who, group))))
    stake, split = max(offers, default=(0.0, None))
    return split if stake >= 0.5 else None


def _if_seated(winner: Winner, split: Split) -> Split:
    return split if winner.state == SEATED else Split(Rule.SEATED, winner.who)
