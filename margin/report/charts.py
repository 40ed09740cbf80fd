"""Charts as SVG images for a page.

Each is its own image, so no name from a file can reach the page's markup.
"""

import base64
import io
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from margin.counting.record import Count

LOSES, GAINS, WINNER, OTHER, INK = "#c0392b", "#0b6fb8", "#30343a", "#9aa0a8", "#1c1e21"
_PALETTE = matplotlib.color_sequences["tab10"]
_WIDTH = 4.6  # inches: narrow, so that the text is still legible on a phone
_STYLE: Any = {
    "font.size": 9.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "margin",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": OTHER,
}
_TIMED_OUT: Any = {"marker": "x", "ms": 8, "color": INK, "clip_on": False, "gid": "timed-out"}
_MOST_LABELS = 9
_MOST_LOSERS = 12  # or as many as there are winners


@contextmanager
def chart(height: float, images: list[str], width: float = _WIDTH) -> Iterator[Axes]:
    """Axes to draw on; on leaving, the image's data URI is appended to `images`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # the browser draws the text
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
        figure = Figure((width, height), layout="constrained")
        yield figure.add_subplot()
        out = io.BytesIO()
        figure.savefig(
            out, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = out.getvalue()
    images.append(
        "data:image/svg+xml;base64," + base64.b64encode(svg[svg.index(b"<svg") :]).decode()
    )


def _short(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"


def distinct_labels(labels: list[str], most: int) -> list[str]:
    """Each is cut in the middle, or not at all where that would make two alike."""
    half = most // 2
    cut = [
        label if len(label) <= most else f"{label[: half - 1]}…{label[-half:]}" for label in labels
    ]
    return [
        short if cut.count(short) == 1 else label for short, label in zip(cut, labels, strict=True)
    ]


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def count_charts(real: Count, changed: Count, parting: int) -> list[str]:
    """The two counts on the same axes.

    `parting` is the first round, from 1, in which they differ.
    """
    images: list[str] = []
    rounds = max(len(real.rounds), len(changed.rounds))
    top = 1.06 * max(
        max(count.quotas[0], *r.tallies) for count in (real, changed) for r in count.rounds
    )
    colours = dict.fromkeys(real.winners, LOSES) | dict.fromkeys(changed.winners, GAINS)
    colours |= dict.fromkeys(set(real.winners) & set(changed.winners), WINNER)
    # A sign beside the name says the same as the colour, for print and for the colour-blind.
    signs = {LOSES: "▼ ", GAINS: "▲ "}
    names = distinct_labels(list(real.election.candidates), 17)
    for count in (real, changed):
        with chart(4.0, images) as axes:
            axes.axvspan(parting - 0.4, parting + 0.4, color="#f6e7b4", lw=0)
            quotas = [count.quotas[0], *count.quotas, count.quotas[-1]]
            axes.plot(
                [0.5, *range(1, len(quotas) - 1), rounds + 0.5],
                quotas,
                color=INK,
                lw=0.9,
                ls=(0, (4, 3)),
            )
            ends = _draw_tallies(axes, count, colours)
            axes.set(xlim=(0.5, rounds + 0.5), ylim=(0, top), xlabel="Round")
            whole_ticks(axes.xaxis)
            whole_ticks(axes.yaxis)
            shown = sorted(ends, key=lambda c: (c not in colours, -ends[c][1]))[
                : max(_MOST_LABELS, len(colours))
            ]
            inks = {c: colours.get(c, "#666c74") for c in shown}
            labels = [(ends[c], signs.get(ink, "") + names[c], ink) for c, ink in inks.items()]
            _label(
                axes, [*labels, ((rounds + 0.5, quotas[-1]), f"quota {quotas[-1]:,.0f}", INK)], top
            )
    return images


def _draw_tallies(
    axes: Axes, count: Count, colours: dict[int, str]
) -> dict[int, tuple[float, float]]:
    """A line for each candidate until they are elected or excluded.

    Returns where each line ends.
    """
    tallies = [round_.tallies for round_ in count.rounds]
    left = count.exits
    ends = {}
    for c in count.election.running:
        line = [row[c] for row in tallies[: left.get(c, len(tallies)) + 1]]
        style: dict[str, Any] = {
            "color": colours.get(c, OTHER),
            "zorder": 3 if c in colours else 2,
            "clip_on": False,
        }
        axes.plot(
            range(1, len(line) + 1),
            line,
            lw=2 if colours.get(c) in (LOSES, GAINS) else 1.1,
            **style,
        )
        mark = "o" if c in count.winners else "x" if c in left else "_"
        axes.plot(len(line), line[-1], mark, ms=7 if c in colours else 5, mew=1.5, **style)
        ends[c] = (float(len(line)), line[-1])
    return ends


def _label(axes: Axes, labels: list[tuple[tuple[float, float], str, str]], top: float) -> None:
    """Names down the right-hand side, moved apart where they would overlap, each tied
    to its line.
    """
    labels = sorted(labels, key=lambda label: label[0][1])
    step = min(0.052, 1 / len(labels))
    heights: list[float] = []
    for (_, y), _, _ in labels:
        heights.append(max(y / top, heights[-1] + step if heights else 0.0))
    for index in reversed(range(len(heights))):
        heights[index] = min(
            heights[index], heights[index + 1] - step if index + 1 < len(heights) else 1.0
        )
    for (point, text, colour), height in zip(labels, heights, strict=True):
        tie = {
            "arrowstyle": "-",
            "color": colour,
            "lw": 0.5,
            "ls": ":",
            "alpha": 0.7,
            "relpos": (0, 0.5),
        }
        axes.annotate(
            text,
            point,
            (1.05, height),
            textcoords="axes fraction",
            va="center",
            color=colour,
            arrowprops=tie,
            annotation_clip=False,
        )


def bounds_chart(history: list[tuple[float, int, int]], conditional: bool) -> str:
    images: list[str] = []
    seconds, lower, upper = zip(*history, strict=True)
    with chart(2.5, images) as axes:
        axes.fill_between(seconds, lower, upper, step="post", color="#e9edf2")
        axes.step(seconds, upper, where="post", color=WINNER, label="smallest change found")
        axes.step(
            seconds,
            lower,
            where="post",
            color=GAINS,
            ls="--",
            label="conditional lower bound" if conditional else "proved lower bound",
        )
        axes.set(
            xlabel="Seconds", ylabel="Ballots", ylim=(0, 1.08 * max(1, *upper)), xlim=(0, None)
        )
        whole_ticks(axes.yaxis)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.legend(
            frameon=False,
            loc="lower left",
            bbox_to_anchor=(-0.05, 1),
            ncols=2,
            fontsize=8.5,
            columnspacing=1,
        )
    return images[0]


def risk_chart(cards: list[int], risks: list[float], limit: float, rounds: list[int]) -> str:
    images: list[str] = []
    with chart(2.6, images) as axes:
        floor = limit / 5
        axes.plot(
            cards, [100 * max(risk, floor) for risk in risks], color=GAINS, lw=1.8, clip_on=False
        )
        axes.axhline(100 * limit, color=INK, lw=0.9, ls=(0, (4, 3)))
        axes.annotate("risk limit", (0, 100 * limit), (4, 3), textcoords="offset points", color=INK)
        for end in rounds[:-1]:
            axes.axvline(end, color=OTHER, lw=0.6, ls=":")
        axes.set(
            xlabel="Cards checked",
            ylabel="Measured risk",
            yscale="log",
            ylim=(100 * floor, 100),
            xlim=(0, None),
        )
        axes.set_yticks(
            ticks := sorted({100 * floor, 100 * limit, 100}), [f"{tick:.3g}%" for tick in ticks]
        )
        axes.minorticks_off()
        whole_ticks(axes.xaxis)
    return images[0]


def margins_chart(ranges: list[tuple[str, int, int, bool]]) -> str:
    """From (label, lower, upper, timed out): a bar between the bounds for each."""
    images: list[str] = []
    with chart(0.7 + 0.2 * len(ranges), images) as axes:
        for row, (_, lower, upper, timed_out) in enumerate(ranges):
            if timed_out:
                axes.plot(lower, row, **_TIMED_OUT)
            axes.plot(
                [lower, upper], [row, row], color=GAINS, alpha=0.4, lw=5, solid_capstyle="butt"
            )
            axes.plot(
                upper,
                row,
                "o",
                ms=5,
                color=GAINS,
                mfc=GAINS if lower == upper else "white",
                clip_on=False,
            )
        axes.set_yticks(
            range(len(ranges)), distinct_labels([entry[0] for entry in ranges], 28), fontsize=8
        )
        axes.set(ylim=(len(ranges) - 0.4, -0.6), xlim=(0, None), xlabel="Margin in ballots")
        whole_ticks(axes.xaxis)
        axes.locator_params("x", nbins=4)
        axes.grid(color="#e9edf2")
    return images[0]


def seats_chart(bars: list[tuple[str, bool, int, int | None, str]], unit: str) -> str:
    """From (name, won, lower, upper, label), the closest first: winners to the right, and losers to
    the left.
    """
    images: list[str] = []
    sides = [[bar for bar in bars if bar[1] == won] for won in (True, False)]
    longest = max(len(sides[0]), min(len(sides[1]), _MOST_LOSERS))
    ends = sorted(upper or lower for side in sides for _, _, lower, upper, _ in side[:longest])
    # A few wide ranges run off the edge, so that the rest stay legible.
    top = 1.02 * max(1, min(ends[-1], max(ends[len(ends) // 2], *(3 * bar[2] for bar in bars))))
    with chart(1.0 + 0.36 * longest, images, 6.6) as axes:
        for side, sign, colour, title in zip(
            sides, (1, -1), (GAINS, LOSES), ("To unseat a winner", "To elect a loser"), strict=True
        ):
            words: dict[str, Any] = {
                "textcoords": "offset points",
                "ha": "left" if sign > 0 else "right",
            }
            axes.annotate(title, (0, -0.85), (5 * sign, 0), color=colour, weight="bold", **words)
            for row, (name, _, lower, upper, label) in enumerate(side[:longest]):
                axes.barh(
                    row + 0.2,
                    sign * (top if upper is None else upper),
                    0.3,
                    color=colour,
                    alpha=0.22,
                    lw=0,
                )
                axes.barh(row + 0.2, sign * lower, 0.3, color=colour, lw=0)
                axes.annotate(
                    f"{_short(name, 26)}: {label}",
                    (0, row - 0.04),
                    (5 * sign, 0),
                    fontsize=8.5,
                    **words,
                )
            if left := len(side[longest:]):
                axes.annotate(
                    f"and {left} more",
                    (0, longest - 0.1),
                    (5 * sign, 0),
                    fontsize=8.5,
                    color=OTHER,
                    **words,
                )
        axes.axvline(0, color=INK, lw=0.9)
        axes.set(xlim=(-top, top), ylim=(longest + 0.1, -1.3), yticks=[], xlabel=unit)
        axes.spines["left"].set_visible(False)
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
        axes.xaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    return images[0]


def pieces_charts(points: list[tuple[str, int, int, int, float, bool]]) -> list[str]:
    """From (label, K, lower, upper, seconds, timed out): the lower bound against K, and the time
    against K.
    """
    series = defaultdict(list)
    for label, *point in sorted(points):
        series[label].append(point)
    images: list[str] = []
    for timed in (False, True):
        named = len(series) <= len(_PALETTE)
        with chart(2.8 + (0.19 * len(series) if named else 0), images) as axes:
            lines = []
            for index, rows in enumerate(series.values()):
                best = max(1, min(upper for _, _, upper, *_ in rows))
                values = [
                    seconds if timed else 100 * min(lower, best) / best
                    for _, lower, _, seconds, _ in rows
                ]
                colour = _PALETTE[index] if named else OTHER
                lines += axes.plot(
                    [row[0] for row in rows], values, "o-", ms=4, color=colour, clip_on=False
                )
                for row, value in zip(rows, values, strict=True):
                    if row[-1]:
                        axes.plot(row[0], value, **_TIMED_OUT)
            axes.set(
                xlabel="K",
                ylabel="Seconds" if timed else "Lower bound, % of upper",
                ylim=(0, None if timed else 100),
            )
            whole_ticks(axes.xaxis)
            if named:
                axes.figure.legend(
                    lines,
                    distinct_labels(list(series), 55),
                    frameon=False,
                    loc="outside lower left",
                    fontsize=8,
                )
    return images
