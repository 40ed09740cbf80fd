"""A Sankey diagram of a count: each stage is a column of tallies, and ribbons carry the
transfers.
"""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from margin.counting.record import Count
from margin.report.charts import GAINS, INK, OTHER, chart, distinct_labels, whole_ticks
from margin.solvers.model import Floats

_BAR = 0.14  # of the space between two stages
_GAPS = 0.25  # of the ballots, shared among the spaces between candidates
_NAME_INCHES = 0.16  # of height, for a name to fit
_NOBODY = "#d9dde2"


def sankey(real: Count) -> str:
    """Where several lose votes in one round, each gain is drawn as coming from all in
    proportion.
    """
    election, images = real.election, list[str]()
    people = sorted(election.running, key=lambda c: -real.rounds[0].units[c])
    held = np.array([round_.tallies for round_ in real.rounds])[:, people]
    held = np.column_stack((held, (election.ballots - held.sum(axis=1)).clip(0)))
    room = held.max(axis=0) + _GAPS * election.ballots / len(people)
    tops = np.cumsum(room) - room
    colours = [*(GAINS if c in real.winners else OTHER for c in people), _NOBODY]
    names = [election.candidates[c] for c in people]
    labels = [
        f"{'● ' * (c in real.winners)}{name}"
        for c, name in zip(people, distinct_labels(names, 20), strict=True)
    ]
    height = min(10.0, 3.0 + 0.22 * len(people))
    with chart(height, images, width=7.0) as axes:
        for stage, tallies in enumerate(held, 1):
            axes.bar(stage, tallies, _BAR, tops, color=colours, lw=0, zorder=3)
        for stage, (before, after) in enumerate(pairwise(held), 1):
            _draw_round(axes, stage, before, after, tops, colours)
        named = room >= _NAME_INCHES / height * room.sum()
        shown = [
            label for label, fits in zip([*labels, "Non-transferable"], named, strict=True) if fits
        ]
        axes.set_yticks((tops + held.max(axis=0) / 2)[named], shown, color=INK)
        axes.set(xlabel="Stage", ylim=(room.sum(), 0), xlim=(1 - _BAR, len(held) + _BAR))
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        whole_ticks(axes.xaxis)
    return images[0]


def _draw_round(
    axes: Axes, stage: int, before: Floats, after: Floats, tops: Floats, colours: list[str]
) -> None:
    stays = np.minimum(before, after)
    axes.bar(stage + 0.5, stays, 1 - _BAR, tops, color=colours, alpha=0.35, lw=0)
    gives, gets = before - stays, after - stays
    leaves, arrives = tops + stays, tops + stays
    along = np.linspace(0, 1, 12)
    xs, eased = stage + _BAR / 2 + (1 - _BAR) * along, (1 - np.cos(np.pi * along)) / 2
    for source in np.flatnonzero(gives):
        for target in np.flatnonzero(gets):
            votes = gives[source] * gets[target] / gets.sum()
            if votes > after.sum() / 2_000:  # a thinner one would not show
                edge = leaves[source] + (arrives[target] - leaves[source]) * eased
                axes.fill_between(xs, edge, edge + votes, color="#b7791f", alpha=0.5, lw=0)
            leaves[source], arrives[target] = leaves[source] + votes, arrives[target] + votes
