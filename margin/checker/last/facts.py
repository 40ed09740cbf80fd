"""What is known of the last round."""

from typing import NamedTuple

from margin.checker.question import NOBODY, Set

SHARE = 4_096  # a transfer value of 1


class Winner(NamedTuple):
    state: str = "unknown"  # or seated, or short: whether they have had the quota by then
    timing: str = "unknown"  # or early, or late: whether they had it before anyone was excluded
    low: int = 0  # their transfer value, which is 0 if they are never seated
    high: int = SHARE
    out: Set = NOBODY  # these losers had all gone before they had the quota
    not_out: tuple[Set, ...] = ()  # and of each of these, someone had not


class Facts(NamedTuple):
    winners: dict[int, Winner]
    undecided: Set  # any of these may continue. All the other losers are out, but for `continuing`.
    # someone in each of these continues; the first names the group
    continuing: tuple[tuple[int, ...], ...] = ()
    victim: int | None = None

    def having(self, w: int, **facts: object) -> "Facts":
        return self._replace(winners=self.winners | {w: self.winners[w]._replace(**facts)})  # type: ignore[arg-type]
