"""A sweep's rows as a closing table and as a page."""

import json
import re
from collections import Counter
from typing import Any

from margin.report.terminal import paragraphs
from margin.settings import ALIASES

Row = dict[str, Any]

_MOST_LINES = 40  # in the terminal's table
_MOST_BARS = 60
_NAMES = {name: alias for alias, name in ALIASES.items()}
_CONDITIONAL = (
    "A lower bound marked * is conditional: it assumes that the first rounds stay as they were."
)


def sweep_text(rows: list[Row], varied: tuple[str, ...], total: int, skipped: int) -> str:
    # Of a long list, show what needs attention.
    shown = (
        rows
        if len(rows) <= _MOST_LINES
        else sorted(rows, key=lambda row: (bool(row["exact"]), row["upper"] or 0))
    )
    table = [
        ["election", *varied, "lower", "upper", "seconds", ""],
        *(_cells(row, varied) for row in shown[:_MOST_LINES]),
    ]
    widths = [max(len(line[column]) for line in table) for column in range(len(table[0]) - 1)]
    lines = [
        "  ".join(
            [line[0].ljust(widths[0]), *map(str.rjust, line[1:-1], widths[1:]), line[-1]]
        ).rstrip()
        for line in table
    ]
    if len(rows) > _MOST_LINES:
        lines.append(
            f"... and {len(rows) - _MOST_LINES:,} more; failures, ranges and small margins are "
            "listed first."
        )
    closing = [_totals(rows)]
    if skipped:
        closing.append(f"{skipped:,} were finished already, and skipped.")
    if total > len(rows):
        closing.append(f"{total - len(rows):,} were not started; run the sweep again to go on.")
    ways = Counter(row["read_as"].partition(":")[0].rstrip(".") for row in rows if row["read_as"])
    closing += [
        "; ".join(f"{way} in {number:,} run(s)" for way, number in ways.items()) + "."
    ] * bool(ways)
    return paragraphs(lines, _remarks(rows), closing)


def sweep_page(rows: list[Row], varied: tuple[str, ...]) -> str:
    from margin.report import charts, page  # matplotlib is slow to import

    good = [row for row in rows if row["error"] is None]
    best: dict[str, tuple[int, int]] = {}
    # Runs that differ only in K bound the same margin.
    for row in (row for row in good if row["upper"] is not None):
        lower, upper = best.get(_label(row, varied), (0, row["upper"]))
        best[_label(row, varied)] = max(lower, row["lower"]), min(upper, row["upper"])
    cut_short = {_label(row, varied) for row in good if row["stopped"] == "timeout"}
    ranges = [
        (label, min(pair), pair[1], label in cut_short and pair[0] < pair[1])
        for label, pair in best.items()
    ]
    ranges.sort(key=lambda entry: entry[2])
    points = [
        (
            _label(row, varied),
            row["pieces"],
            row["lower"],
            row["upper"],
            row["seconds"],
            row["stopped"] == "timeout",
        )
        for row in good
        if row["relaxation"] == "piecewise" and "pieces" in varied
    ]
    return page.render(
        "sweep.html",
        title="Margins",
        totals=_totals(rows),
        remarks=_remarks(rows),
        margins=charts.margins_chart(ranges[:_MOST_BARS]) if ranges else None,
        left_out=max(0, len(ranges) - _MOST_BARS),
        pieces=charts.pieces_charts(points) if points else [],
        header=["election", *varied, "lower", "upper", "seconds", ""],
        table=[_cells(row, varied) for row in rows],
        rules=sorted(
            {
                f"{row['rules']} rules, method {row['method']}, changes: {row['changes']}"
                for row in rows
            }
        ),
    )


def _label(row: Row, varied: tuple[str, ...]) -> str:
    settings = json.loads(row["settings"])
    name = re.sub(r"(_ballots)?\.\w+$", "", row["election"])
    return " ".join(
        [name, *(f"{_NAMES.get(key, key)}={settings[key]}" for key in varied if key != "pieces")]
    ) + "*" * bool(row["assumptions"])


def _cells(row: Row, varied: tuple[str, ...]) -> list[str]:
    settings = json.loads(row["settings"])
    start = [row["election"], *(str(settings[key]) for key in varied)]
    if row["error"] is not None:
        return [*start, "", "", "", f"error: {row['error']}"]
    state = row["answer"] or ("exact" if row["exact"] else row["stopped"])
    if row["proved"] is not None:
        state += (
            ", checked" if row["proved"] == row["lower"] else f", only {row['proved']:,} checked"
        )
    state += ", winners differ" if row["winners_differ"] else ""
    lower = f"{row['lower']:,}" + "*" * bool(row["assumptions"])
    upper = "none" if row["upper"] is None else f"{row['upper']:,}"
    return [*start, lower, upper, f"{row['seconds']:.2f}", state]


def _totals(rows: list[Row]) -> str:
    exact, failed = (
        sum(bool(row["exact"]) for row in rows),
        sum(row["error"] is not None for row in rows),
    )
    return (
        f"{len(rows):,} runs: {exact:,} exact, {len(rows) - exact - failed:,} with a range, "
        f"{failed:,} failed."
    )


def _remarks(rows: list[Row]) -> list[str]:
    remarks = [f"WARNING: {row['election']}: {row['warnings']}" for row in rows if row["warnings"]]
    remarks += [
        f"WARNING: {row['election']}: its rows have different winners, so their margins are of "
        "different results."
        for row in rows
        if row["winners_differ"]
    ]
    remarks += [_CONDITIONAL for row in rows if row["assumptions"]]
    remarks += [
        note for row in rows for note in re.findall(r"The setting [^.]*\.", row["notes"] or "")
    ]
    return list(dict.fromkeys(remarks))
