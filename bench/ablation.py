"""Switch off each optional bound and heuristic of the default method in turn."""

import math
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench.common import Bounds, Options, bounds_of, header, row
from bench.elections import GLASGOW


def _never(*_: Any) -> None:
    return None


# What to replace in `margin.families`, and with what.
SWITCHES: dict[str, tuple[str, Any] | None] = {
    "nothing": None,
    "the look-ahead": ("branches.extend.can_look_ahead", _never),
    "multipliers on the quotas": ("method.pays", _never),
    "programs before a goal": ("tuning.LEAST_SOLVED", math.inf),
    "roots for smaller sizes": ("tuning.MOST_ROOTS", 1),
    "NSW's credits": ("mechanisms.credits.can_tell", _never),
    "NSW's floors": ("tuning.LEAST_STAKE", math.inf),
    "annealing": ("guides.hunt.PrimalHeuristic._annealed", _never),
    "levelling": ("tuning.MOST_LEVELLINGS", 0),
    "emptying a surplus": ("tuning.MOST_EMPTYINGS", 0),
    "the last round": ("last.explorer.applies", _never),
}


def ablation(options: Options) -> None:
    """The bounds and the time with each optional part of the search switched off."""
    contests = [
        *((path, "inclusive-gregory") for path in options.files(GLASGOW)[:: options.every]),
        *((path, "nsw-council") for path in options.councils(2, 15)),
        *((path, "wigm") for path in options.councils(7, 15)),
        *((path, "senate") for path in options.files("formats/*2019ACT.json")),
    ]
    header("without", "lower bounds lost", "gained", "witnesses worse", "better", "time, to all on")
    usual: list[Bounds] = []
    for name in SWITCHES:
        found = list(options.each(partial(_without, name, options.timeout or 5), contests))
        pairs = list(zip(usual := usual or found, found, strict=True))
        row(
            name,
            sum(off.lower < on.lower for on, off in pairs),
            sum(off.lower > on.lower for on, off in pairs),
            sum(off.upper > on.upper for on, off in pairs),
            sum(off.upper < on.upper for on, off in pairs),
            sum(off.seconds for off in found) / sum(on.seconds for on in usual),
        )
    print(f"Of {len(contests)} contests.")


def _without(name: str, seconds: float, contest: tuple[Path, str]) -> Bounds:
    switch = SWITCHES[name]
    with patch(f"margin.families.{switch[0]}", switch[1]) if switch else nullcontext():
        return bounds_of(contest[0], rules=contest[1], timeout=seconds)
