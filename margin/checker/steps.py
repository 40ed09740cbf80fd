"""The steps of a proof: a type for each kind, and the one place where a line becomes a step.

A proof is hostile input. `read_step` settles all that can be settled without knowing the case:
each field's type, range and length. So no rule ever meets a negative index, a truth value in
place of a number, a candidate who is not running, or a name that is listed twice. Whether a step
fits its case is for that case's rule to say.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from margin.checker.family import Kind
from margin.checker.question import Invalid, Question, Set, require

Line = list[Any]  # a step as it is stored: its name, and then its fields
LONGEST_LIST = 20_000  # of ways on, terms or cuts in one step
LARGEST_NUMBER = 10**60
T = TypeVar("T")


@dataclass(frozen=True)
class Step:
    """Replaces a case by cases that cover it. docs/proofs.md has a table of what each leaves."""


# Steps on a range of sizes.


@dataclass(frozen=True)
class SplitSizes(Step):
    edge: int  # the greatest size of the first half


@dataclass(frozen=True)
class TryEveryLot(Step):
    pass


@dataclass(frozen=True)
class StartForward(Step):
    pass


@dataclass(frozen=True)
class StartLastRound(Step):
    pass


@dataclass(frozen=True)
class StartSets(Step):
    minor: Set


@dataclass(frozen=True)
class StartCounts(Step):
    pass


# The step under a law of the last parcel.


@dataclass(frozen=True)
class WalkToElections(Step):
    minor: Set


# Steps on a family of counts.


class Multiplier(NamedTuple):
    """A condition's name, the stages and candidates that it is about, and its weight."""

    name: str
    about: tuple[int, ...]
    weight: int


class Way(NamedTuple):
    lead: str  # now, gap or pause
    kind: Kind  # seat, exclude or quota
    who: int
    continuing: Set
    undecided: Set
    arrived: Set


class Decision(NamedTuple):
    stage: int
    continuing: Set
    out: Set


class Pile(NamedTuple):
    stage: int
    holder: int
    kind: int  # whether its papers share a surplus; see `leaf.pile_kind`
    passed: tuple[int, ...]  # the seatings that they may have passed


@dataclass(frozen=True)
class CloseByCount(Step):
    pass


@dataclass(frozen=True)
class CloseFamily(Step):
    multipliers: tuple[Multiplier, ...]


@dataclass(frozen=True)
class Narrow(Step):
    decisions: tuple[Decision, ...]


@dataclass(frozen=True)
class Decide(Step):
    stage: int
    who: int


@dataclass(frozen=True)
class CutTransferValue(Step):
    stage: int
    cuts: tuple[int, ...]


@dataclass(frozen=True)
class Pin(Step):
    stage: int
    who: int


@dataclass(frozen=True)
class Pause(Step):
    stage: int
    minor: Set
    continuing: tuple[Set, ...]


@dataclass(frozen=True)
class Peel(Step):
    stage: int


@dataclass(frozen=True)
class SplitWhole(Step):
    sign: int
    edge: int
    pile: Pile | None  # with none, it splits on the quota


@dataclass(frozen=True)
class Extend(Step):
    minor: Set
    minor_ahead: Set | None
    ways: tuple[Way, ...]


@dataclass(frozen=True)
class RuleOut(Step):
    kind: Kind  # exclude or quota
    who: int
    continuing: Set
    undecided: Set
    rival: int
    cases: tuple[int | dict[int, int], ...]  # a winner to split on, or each winner's multiplier


# Steps on a last round.


@dataclass(frozen=True)
class ChooseVictim(Step):
    pass


@dataclass(frozen=True)
class SplitGroup(Step):
    losers: tuple[int, ...]


@dataclass(frozen=True)
class SplitMembers(Step):
    losers: Set


@dataclass(frozen=True)
class SplitSeated(Step):
    winner: int


@dataclass(frozen=True)
class SplitEarly(Step):
    winner: int


@dataclass(frozen=True)
class CutShare(Step):
    winner: int
    cut: int


@dataclass(frozen=True)
class SplitBefore(Step):
    winner: int
    losers: Set


@dataclass(frozen=True)
class CloseLastRound(Step):
    multipliers: tuple[Multiplier, ...]


# Steps under Meek's method.


@dataclass(frozen=True)
class NextSets(Step):
    pass


@dataclass(frozen=True)
class DecideMinor(Step):
    who: int


@dataclass(frozen=True)
class CloseByTie(Step):
    pass


@dataclass(frozen=True)
class StartPath(Step):
    pass


@dataclass(frozen=True)
class GoBack(Step):
    out: tuple[int, ...]  # those who may have gone just before


@dataclass(frozen=True)
class LimitKeeps(Step):
    ranges: dict[int, tuple[int, int]]


@dataclass(frozen=True)
class CutKeep(Step):
    stage: int
    winner: int
    cuts: tuple[int, ...]


@dataclass(frozen=True)
class ClosePath(Step):
    multipliers: tuple[Multiplier, ...]


class _Fields:
    """The entries of one list, read from the left."""

    def __init__(self, values: Any, running: Set) -> None:
        require(type(values) is list, "it has something else where a list belongs")
        if len(values) > LONGEST_LIST + 3:
            raise Invalid(f"it has a list that is longer than the limit of {LONGEST_LIST:,}")
        self._values, self._running, self._at = values, running, 0

    @property
    def left(self) -> int:
        return len(self._values) - self._at

    def _take(self) -> Any:
        require(self.left, "it lacks a field")
        self._at += 1
        return self._values[self._at - 1]

    def next_is(self, kind: type) -> bool:
        return self.left > 0 and type(self._values[self._at]) is kind

    def number(self, least: int = 0, most: int = LARGEST_NUMBER) -> int:
        value = self._take()
        require(type(value) is int, "it has something else where a whole number belongs")
        require(least <= value <= most, "it has a number that is out of range")
        return int(value)

    def signed(self) -> int:
        return self.number(-LARGEST_NUMBER)

    def sign(self) -> int:
        require(sign := self.number(-1, 1), "it has a sign of 0")
        return sign

    def word(self, *choices: str) -> str:
        value = self._take()
        require(type(value) is str and value in choices, "it has a word that is unknown here")
        return str(value)

    def candidate(self) -> int:
        require((who := self.number()) in self._running, "it names one who is not running")
        return who

    def candidates(self, least: int = 0) -> tuple[int, ...]:
        """All the fields that are left."""
        listed, self._at = self._values[self._at :], len(self._values)
        require(set(map(type, listed)) <= {int}, "it has something else where a candidate belongs")
        require(self._running.issuperset(listed), "it names one who is not running")
        require(least <= len(set(listed)) == len(listed), "it names nobody, or someone twice")
        return tuple(listed)

    def set(self) -> Set:
        return frozenset(self.list(_Fields.candidates))

    def set_or_null(self) -> Set | None:
        if self.next_is(type(None)):
            self._at += 1
            return None
        return self.set()

    def rest(self, read: Callable[["_Fields"], T], least: int = 0, spare: int = 0) -> tuple[T, ...]:
        """All the fields that are left, but for the last `spare`."""
        found = []
        while self.left > spare:
            found.append(read(self))
        require(len(found) >= least, "it lacks a field")
        return tuple(found)

    def list(self, read: Callable[["_Fields"], T]) -> T:
        """A field that is a list itself, which `read` must use up."""
        return _Fields(self._take(), self._running).whole(read)

    def lists(self, read: Callable[["_Fields"], T]) -> tuple[T, ...]:
        return self.rest(lambda fields: fields.list(read))

    def whole(self, read: Callable[["_Fields"], T]) -> T:
        found = read(self)
        require(not self.left, "it has too many fields")
        return found


_INDEX, _WHO, _SIGN = _Fields.number, _Fields.candidate, _Fields.sign
_CONDITIONS: dict[str, tuple[Callable[[_Fields], int], ...]] = {
    **dict.fromkeys(("quota", "short", "lowest", "largest", "leads"), (_INDEX, _WHO)),
    **dict.fromkeys(("keeps", "passes"), (_INDEX,)),
    "outlasts": (_INDEX, _WHO, _INDEX, _WHO),
    "tie": (_INDEX, _WHO, _Fields.number),
    "droop": (_SIGN,),
    "tips": (_INDEX, _WHO, _SIGN),
    "saving": (_INDEX, _WHO, _SIGN, lambda f: f.number(most=100)),
    "pile": (_SIGN,),
}


def _pile(f: _Fields, spare: int = 0) -> Pile:
    return Pile(f.number(), f.candidate(), f.number(most=2), f.rest(_INDEX, spare=spare))


def _family_multiplier(f: _Fields) -> Multiplier:
    name = f.word(*_CONDITIONS)
    about = tuple([read(f) for read in _CONDITIONS[name]])
    if name == "pile":
        stage, holder, kind, passed = _pile(f, spare=1)
        about += (stage, holder, kind, *passed)
    return Multiplier(name, about, f.number())


def _last_round_multiplier(f: _Fields) -> Multiplier:
    return Multiplier(f.word("above", "quota", "keeps", "late"), (f.candidate(),), f.number())


def _path_multiplier(f: _Fields) -> Multiplier:
    stage, name = f.number(), f.word("above", "quota", "keeps")
    return Multiplier(name, (stage, f.candidate()), f.number())


def _way(f: _Fields) -> Way:
    lead, kind = f.word("now", "gap", "pause"), Kind(f.word(Kind.SEAT, Kind.EXCLUDE, Kind.QUOTA))
    return Way(lead, kind, f.candidate(), f.set(), f.set(), f.set())


def _by_candidate(f: _Fields, read: Callable[[_Fields], T]) -> dict[int, T]:
    pairs = f.lists(lambda pair: (pair.candidate(), read(pair)))
    require(len(found := dict(pairs)) == len(pairs), "it names someone twice")
    return found


def _rule_out(f: _Fields) -> RuleOut:
    def case(f: _Fields) -> int | dict[int, int]:
        if f.next_is(list):
            return f.list(lambda prices: _by_candidate(prices, _Fields.signed))
        return f.candidate()

    kind = Kind(f.word(Kind.EXCLUDE, Kind.QUOTA))
    return RuleOut(kind, f.candidate(), f.set(), f.set(), f.candidate(), f.rest(case))


_Readers = dict[str, Callable[[_Fields], Step]]
_EVERY_LAW: _Readers = {
    "sizes": lambda f: SplitSizes(f.number()),
    "lots": lambda f: TryEveryLot(),
}
_TRANSFERS: _Readers = _EVERY_LAW | {
    "forward": lambda f: StartForward(),
    "count": lambda f: CloseByCount(),
    "close": lambda f: CloseFamily(f.lists(_family_multiplier)),
    "narrow": lambda f: Narrow(
        f.lists(lambda stage: Decision(stage.number(), stage.set(), stage.set()))
    ),
    "decide": lambda f: Decide(f.number(), f.candidate()),
    "factor": lambda f: CutTransferValue(f.number(), f.rest(_Fields.number, least=1)),
    "pin": lambda f: Pin(f.number(), f.candidate()),
    "pause": lambda f: Pause(f.number(), f.set(), f.rest(_Fields.set, least=1)),
    "peel": lambda f: Peel(f.number()),
    "whole": lambda f: SplitWhole(f.sign(), f.signed(), _pile(f) if f.left else None),
    "extend": lambda f: Extend(f.set(), f.set_or_null(), f.lists(_way)),
    "rule out": _rule_out,
    "last round": lambda f: StartLastRound(),
    "victim": lambda f: ChooseVictim(),
    "group": lambda f: SplitGroup(f.candidates(least=1)),
    "members": lambda f: SplitMembers(frozenset(f.candidates(least=1))),
    "seated": lambda f: SplitSeated(f.candidate()),
    "early": lambda f: SplitEarly(f.candidate()),
    "share": lambda f: CutShare(f.candidate(), f.number()),
    "before": lambda f: SplitBefore(f.candidate(), frozenset(f.candidates(least=1))),
    "price": lambda f: CloseLastRound(f.lists(_last_round_multiplier)),
}
_KEEP_FACTORS: _Readers = _EVERY_LAW | {
    "sets": lambda f: StartSets(frozenset(f.candidates())),
    "next": lambda f: NextSets(),
    "decide": lambda f: DecideMinor(f.candidate()),
    "tie": lambda f: CloseByTie(),
    "path": lambda f: StartPath(),
    "after": lambda f: GoBack(f.candidates()),
    "limit": lambda f: LimitKeeps(_by_candidate(f, lambda ends: (ends.number(), ends.number()))),
    "keep": lambda f: CutKeep(f.number(), f.candidate(), f.rest(_Fields.number, least=1)),
    "weigh": lambda f: ClosePath(f.lists(_path_multiplier)),
}
_LAST_PARCEL: _Readers = _EVERY_LAW | {
    "counts": lambda f: StartCounts(),
    "walk": lambda f: WalkToElections(frozenset(f.candidates())),
}
NAMES = frozenset(["open", *_TRANSFERS, *_KEEP_FACTORS, *_LAST_PARCEL])


def read_step(question: Question, line: Any) -> Step:
    """Raises `Invalid` unless the line is a well-formed step under the question's law."""
    law = question.law
    readers = _KEEP_FACTORS if law.is_meek else _LAST_PARCEL if law.has_last_parcel else _TRANSFERS
    return _Fields(line, question.running).whole(lambda f: readers[f.word(*readers)](f))
