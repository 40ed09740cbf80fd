"""What is known of the last round, and the ways to split that.

The children always cover the parent.
"""

import json
from enum import StrEnum
from typing import NamedTuple

from margin.search.method import SECOND_SCHEME

Group = tuple[int, ...]  # losers, the strongest first
UNKNOWN, SEATED, SHORT = range(3)  # whether a winner has had the quota by the last round
EARLY, LATE = 1, 2  # and whether they had it before anyone was excluded
SHARE = 4_096  # a transfer value of 1


class Winner(NamedTuple):
    who: int
    state: int = UNKNOWN
    timing: int = UNKNOWN
    low: int = 0  # their transfer value, which is 0 if they are never seated
    high: int = SHARE
    out: Group = ()  # these had all gone before they had the quota
    not_out: tuple[Group, ...] = ()  # and of each of these, someone had not


class LastRound(NamedTuple):
    """The counts whose last round is like this."""

    winners: tuple[Winner, ...]
    # any of these may continue. All the other losers are out, but for `continuing`.
    undecided: Group
    continuing: tuple[Group, ...] = ()  # someone in each of these continues
    victim: int = -1  # not chosen yet
    probed: int = 0  # the ends of transfer values' ranges that have been narrowed
    prices: tuple[float, ...] = ()  # its parent's, to start from

    def encode(self) -> bytes:
        return SECOND_SCHEME + json.dumps(self, separators=(",", ":")).encode()

    @classmethod
    def decode(cls, node: bytes) -> "LastRound":
        def frozen(part: object) -> object:
            return tuple(map(frozen, part)) if isinstance(part, list) else part

        winners, *rest = map(frozen, json.loads(node[len(SECOND_SCHEME) :]))
        return cls(tuple(Winner(*fields) for fields in winners), *rest)  # type: ignore[attr-defined, arg-type]

    def having(self, winner: Winner) -> "LastRound":
        return self._replace(
            winners=tuple(winner if other.who == winner.who else other for other in self.winners)
        )


class Rule(StrEnum):
    """The ways to split, named as the steps of a proof are."""

    VICTIM = "victim"
    GROUP = "group"
    MEMBERS = "members"
    SEATED = "seated"
    EARLY = "early"
    SHARE = "share"
    BEFORE = "before"


class Split(NamedTuple):
    rule: Rule
    who: int = -1
    numbers: tuple[int, ...] = ()

    def children(self, last_round: LastRound) -> list[LastRound]:
        if self.rule == Rule.VICTIM:
            able = (winner for winner in last_round.winners if winner.state != SEATED)
            return [
                last_round.having(winner._replace(state=SHORT))._replace(victim=winner.who)
                for winner in able
            ]
        if self.rule == Rule.GROUP:  # all are out, or someone continues
            rest = last_round._replace(
                undecided=tuple(c for c in last_round.undecided if c not in self.numbers)
            )
            return [rest, rest._replace(continuing=(*last_round.continuing, self.numbers))]
        if self.rule == Rule.MEMBERS:  # one of these continues, or else another of their group does
            (group,) = (members for members in last_round.continuing if self.numbers[0] in members)
            others = tuple(members for members in last_round.continuing if members != group)
            left = tuple(c for c in group if c not in self.numbers)
            stands = last_round._replace(
                continuing=(*others, self.numbers), undecided=last_round.undecided + left
            )
            return [stands, last_round._replace(continuing=(*others, left))]
        return [
            last_round.having(half)
            for half in self._halves(next(w for w in last_round.winners if w.who == self.who))
        ]

    def _halves(self, winner: Winner) -> tuple[Winner, Winner]:
        if self.rule == Rule.SEATED:
            return winner._replace(state=SEATED), winner._replace(state=SHORT)
        if self.rule == Rule.EARLY:
            return winner._replace(state=SEATED, timing=EARLY), winner._replace(timing=LATE)
        if self.rule == Rule.SHARE:
            return winner._replace(high=self.numbers[0]), winner._replace(
                low=self.numbers[0], state=SEATED
            )
        return winner._replace(out=winner.out + self.numbers), winner._replace(
            not_out=(*winner.not_out, self.numbers)
        )
