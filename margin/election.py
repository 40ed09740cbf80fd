"""An election: its candidates, and its ballots as flat read-only arrays.

Candidates are numbered from 0 in here. Files, JSON and messages number them from 1.
"""

import bisect
import hashlib
import operator
import struct
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from margin.support import limits
from margin.support.errors import InputError, excerpt, nearest

if TYPE_CHECKING:
    from margin.counting.restriction import Restriction

Ranking = tuple[int, ...]
Ballots = tuple[tuple[Ranking, int], ...]
ORDINARY = "ordinary"


class BallotKind(NamedTuple):
    """What the file says of a ballot besides its ranking. No count depends on it."""

    type: str = ORDINARY  # such as postal
    first_passed_over: bool = False  # its first mark is for nobody who is running


@dataclass(frozen=True, eq=False)
class Election:
    """Ranking `i` is `choices[starts[i]:starts[i + 1]]`, and `counts[i]` ballots bear it.

    Rankings are distinct, non-empty and sorted, and name no withdrawn candidate.
    """

    candidates: tuple[str, ...]
    seats: int
    choices: NDArray[np.int16] = field(repr=False)
    starts: NDArray[np.int64] = field(repr=False)
    counts: NDArray[np.int64] = field(repr=False)
    parties: tuple[str, ...] = ()
    title: str = ""
    withdrawn: frozenset[int] = frozenset()
    write_ins: frozenset[int] = frozenset()  # pools of undeclared write-ins
    # those of them who count in the quota, and then go before anything else
    barred: frozenset[int] = frozenset()
    # each box above the line: its name, and whom it stands for
    groups: tuple[tuple[str, Ranking], ...] = ()
    law: str | None = None  # the rules of this election, where the file says whose it is
    declared: tuple[int, ...] = ()  # the official winners, where the file stores them
    read_as: str = ""  # how its file was read
    inferred: bool = False  # its layout was worked out, and not recognised
    notes: tuple[str, ...] = ()  # what the reader assumed
    # each policy, its setting and the ballots it touched
    policies: tuple[tuple[str, str, int], ...] = ()
    # the settings for reading that were given, by name
    reading: tuple[tuple[str, object], ...] = ()
    sources: frozenset[str] = frozenset()  # every file that was opened to read it
    # for each kind but the plain one, how many ballots of each ranking are of it
    kinds: tuple[tuple[BallotKind, NDArray[np.int64]], ...] = field(default=(), repr=False)
    restriction: "Restriction | None" = None  # on the changes, if the question makes one

    def __post_init__(self) -> None:
        for array in (self.choices, self.starts, self.counts):
            array.flags.writeable = False

    @classmethod
    def from_rankings(
        cls,
        rankings: Iterable[Sequence[int | str]],
        counts: Iterable[int] | None = None,
        *,
        seats: int,
        candidates: Sequence[str],
        title: str = "",
    ) -> "Election":
        """An election from rankings of candidates' names, or of their numbers from 1."""
        rows = list(rankings)
        weights = [1] * len(rows) if counts is None else list(counts)
        if len(weights) != len(rows):
            raise InputError(f"there are {len(rows)} rankings but {len(weights)} counts")
        ballots: Counter[Ranking] = Counter()
        for place, (row, weight) in enumerate(zip(rows, weights, strict=True), 1):
            try:
                ranking = tuple(find_candidate(candidates, choice) for choice in row)
                if not ranking or len(set(ranking)) < len(ranking):
                    raise InputError("a ranking names at least one candidate, and none twice")
                if not hasattr(weight, "__index__") or weight < 0:
                    raise InputError(f"the count {weight!r} is not a whole number of ballots")
            except InputError as error:
                raise InputError(f"ranking {place}: {error}") from None
            ballots[ranking] += operator.index(weight)
        return cls.of(ballots, candidates=tuple(candidates), seats=seats, title=title)

    @classmethod
    def of(
        cls,
        ballots: Mapping[Ranking, int],
        candidates: tuple[str, ...],
        seats: int,
        title: str = "",
    ) -> "Election":
        """An election from checked rankings."""
        return cls.of_packed(
            {pack(ranking): count for ranking, count in ballots.items()}, candidates, seats, title
        )

    @classmethod
    def of_packed(
        cls, ballots: Mapping[bytes, int], candidates: tuple[str, ...], seats: int, title: str
    ) -> "Election":
        limits.check(sum(ballots.values()), limits.BALLOTS, "ballots")
        rows = sorted(ranking for ranking, count in ballots.items() if count)
        counts = np.fromiter((ballots[row] for row in rows), np.int64, len(rows))
        election = cls(candidates, seats, *_flatten(rows), counts, title=title)
        election.check()
        return election

    def check(self) -> None:
        """Refuse an election that has no margin, or that is too large."""
        limits.check(len(self.candidates), limits.CANDIDATES, "candidates")
        if isinstance(self.seats, bool) or not isinstance(self.seats, int) or self.seats < 1:
            raise InputError(
                f"the number of seats must be a whole number of at least 1, not {self.seats!r}"
            )
        running = len(self.candidates) - len(self.withdrawn | self.barred)
        if self.seats >= running:
            raise InputError(
                f"{self.seats} seat(s) for {running} candidate(s) leave no loser, so there is no "
                "margin"
            )
        limits.check(self.seats, limits.SEATS, "seats")
        if not self.ballots:
            raise InputError("there are no valid ballots")
        limits.check(self.ballots, limits.BALLOTS, "ballots")

    @cached_property
    def ballots(self) -> int:
        return int(self.counts.sum())

    @property
    def quota(self) -> int:
        return droop_quota(self.ballots, self.seats)

    @property
    def running(self) -> list[int]:
        return [c for c in range(len(self.candidates)) if c not in self.withdrawn]

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the ballots.

        Names, seats, the file's format and its order of lines play no part.
        """
        head = [
            len(self.candidates),
            len(self.withdrawn),
            *sorted(self.withdrawn),
            len(self.counts),
        ]
        digest = hashlib.sha256(np.array(head, "<i8").tobytes())
        for array, layout in ((self.counts, "<i8"), (self.starts, "<i8"), (self.choices, "<i2")):
            digest.update(array.astype(layout).tobytes())
        return digest.hexdigest()

    def as_groups(self, ranking: Ranking) -> list[int]:
        """The boxes above the line that give this ranking, or none if it is not whole groups."""
        heads = {members[0]: index for index, (_, members) in enumerate(self.groups)}
        boxes, at = [], 0
        while at < len(ranking):
            members = self.groups[heads[ranking[at]]][1] if ranking[at] in heads else None
            if not members or ranking[at : at + len(members)] != members:
                return []
            boxes.append(heads[ranking[at]])
            at += len(members)
        return boxes

    def ranking(self, index: int) -> Ranking:
        return tuple(self.choices[self.starts[index] : self.starts[index + 1]].tolist())

    def rankings(self) -> Iterator[tuple[Ranking, int]]:
        """Each distinct ranking with its count."""
        choices, starts = self.choices.tolist(), self.starts.tolist()
        for index, count in enumerate(self.counts.tolist()):
            yield tuple(choices[starts[index] : starts[index + 1]]), count

    def changed(self, removed: Ballots, added: Ballots) -> "Election":
        """This election without some ballots and with others.

        A ranking may be left with a count of 0.
        """
        counts = self.counts.copy()
        for ranking, count in removed:
            index, found = self.place_of(ranking)
            there = int(counts[index]) if found else 0
            if count > there:
                shown = [c + 1 for c in ranking]
                raise InputError(
                    f"it removes {count:,} ballots ranked {shown}, but only {there:,} exist"
                )
            counts[index] -= count
        new: Counter[Ranking] = Counter()
        for ranking, count in added:
            index, found = self.place_of(ranking)
            if found:
                counts[index] += count
            else:
                new[ranking] += count
        rows = sorted(new)
        places = np.array([self.place_of(row)[0] for row in rows], np.int64)
        choices, starts = _flatten([pack(row) for row in rows])
        lengths = np.insert(np.diff(self.starts), places, np.diff(starts))
        return replace(
            self,
            choices=np.insert(
                self.choices, np.repeat(self.starts[places], np.diff(starts)), choices
            ),
            starts=np.concatenate(([0], np.cumsum(lengths))),
            counts=np.insert(counts, places, np.array([new[row] for row in rows], np.int64)),
            kinds=(),
            restriction=None,
        )

    def with_kinds(self, kinds: Mapping[BallotKind, Mapping[bytes, int]]) -> "Election":
        """Given the ballots of each kind but the plain one, by their packed rankings."""
        if not kinds:
            return self
        packed, ends = self.choices.astype(">i2").tobytes(), (2 * self.starts).tolist()
        rows = [packed[start:end] for start, end in pairwise(ends)]
        return replace(
            self,
            kinds=tuple(
                (kind, np.fromiter((kinds[kind].get(row, 0) for row in rows), np.int64, len(rows)))
                for kind in sorted(kinds)
            ),
        )

    def place_of(self, ranking: Ranking) -> tuple[int, bool]:
        """Where a ranking belongs in the sorted list, and whether it is there."""
        index = bisect.bisect_left(range(len(self.counts)), ranking, key=self.ranking)
        return index, index < len(self.counts) and self.ranking(index) == ranking


def droop_quota(ballots: int, seats: int) -> int:
    return ballots // (seats + 1) + 1


def find_candidate(names: Sequence[str], choice: int | str) -> int:
    """The index of a candidate given by name, or by number from 1."""
    if isinstance(choice, str):
        matches = [c for c, name in enumerate(names) if _folded(name) == _folded(choice)]
        if len(matches) > 1:
            raise InputError(f"several candidates are named {excerpt(choice)}: give the number")
        if matches:
            return matches[0]
        if not choice.strip().isdecimal():
            hint = f"; the nearest name is {excerpt(nearest(choice, names))}" if names else ""
            raise InputError(f"unknown candidate {excerpt(choice)}{hint}")
        choice = int(choice)
    if not hasattr(choice, "__index__") or not 1 <= choice <= len(names):
        raise InputError(f"unknown candidate {choice}: candidates are numbered 1 to {len(names)}")
    return operator.index(choice) - 1


def _folded(name: str) -> list[str]:
    """Whatever its case, its spaces and its Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold().split()


def pack(ranking: Ranking) -> bytes:
    """A quarter of a tuple's size, and it sorts the same."""
    return struct.pack(f">{len(ranking)}h", *ranking)


def _flatten(rows: Sequence[bytes]) -> tuple[NDArray[np.int16], NDArray[np.int64]]:
    starts = np.zeros(len(rows) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, rows), np.int64, len(rows)) // 2, out=starts[1:])
    return np.frombuffer(b"".join(rows), ">i2").astype(np.int16), starts
