"""The real ballots at the end of one count, forced along a sequence of events.

Fix who is elected at each count, whose surplus moves next, who is excluded, and which values each
step of an exclusion takes. That fixes every ranking's route, and each winner's last parcel. Scale a
parcel's papers by min(1, surplus / the value of those that have a next choice). In a true count
they all have one value, so this is the law's rule.

Claim: along such a sequence, one more ballot lowers no tally, and raises them by at most a vote in
all. A ballot outside the parcel only adds to the surplus. One inside adds as much to the surplus as
to the divisor, which raises a ratio below 1. And what moves is the lesser of the two. So the tests
of `reach.py` hold. A ledger's rounding only lowers a tally, by less than its last place for each
count that moves papers worth less than a vote; that is `lost`, and it comes off the least tallies.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from margin.checker.question import NOBODY, Array, Question, Set
from margin.checker.reach import Reach

WHOLE = 0  # the value of a paper that has passed no surplus


class Kind(NamedTuple):
    """Real papers that have passed the same surpluses."""

    low: int  # their forced value
    high: int
    value: int  # which of the true count's values they have


class Waiting(NamedTuple):
    who: int
    low: int
    high: int
    parcel: Array  # places among the moment's papers
    value: int


class Moment(NamedTuple):
    question: Question
    sizes: tuple[int, int]
    continuing: Set
    # The papers that may move again: their rankings, kinds and holders.
    rows: Array
    kind_of: Array
    holders: Array
    kinds: tuple[Kind, ...]
    values: tuple[tuple[int, int], ...]  # the range of each value that a true paper can have
    low: list[int]  # each continuing candidate's forced tally
    high: list[int]
    elected: Set = NOBODY
    queue: tuple[tuple[Waiting, ...], ...] = ()  # by the count that elected them
    lost: int = 0
    deficit: int = 0

    @property
    def last_place(self) -> int:
        """Every tally is a multiple of this."""
        return int(self.question.one // 10**self.question.law.credit_decimals)

    def reach(self) -> Reach:
        question, (least, most) = self.question, self.question.quotas(*self.sizes)
        return Reach(
            low=[max(0, tally - self.lost) for tally in self.low],
            high=self.high,
            up=question.adds * question.one * self.sizes[1],
            down=question.removes * question.one * self.sizes[1],
            deficit=self.deficit,
            quota=least * question.one,
            below=most * question.one - self.last_place,
        )

    def next_holders(self, places: Array, among: Set) -> Array:
        order = self.question.order[np.array(sorted(among), np.int64)[:, None], self.rows[places]]
        return self.question.named(order.min(axis=0, initial=self.question.end))

    def credited(self, places: Array, holders: Array) -> tuple[list[int], list[int]]:
        """The least and the greatest tallies, with these papers added to these holders'."""
        question, kinds = self.question, len(self.kinds)
        papers = np.zeros(question.base * kinds, np.int64)
        cells = holders * kinds + self.kind_of[places]
        np.add.at(papers, cells, question.election.counts[self.rows[places]])
        worth = papers.reshape(-1, kinds) @ np.array([kind[:2] for kind in self.kinds], np.int64)
        return (worth[:, 0] + self.low).tolist(), (worth[:, 1] + self.high).tolist()

    def moved(self, places: Array, roundings: int) -> "Moment":
        """With these papers passed to their next continuing choices."""
        holders = self.holders.copy()
        holders[places] = receivers = self.next_holders(places, self.continuing)
        low, high = self.credited(places, receivers)
        lost = self.lost + roundings * self.last_place
        return self._replace(holders=holders, low=low, high=high, lost=lost)


def first_preferences(question: Question, sizes: tuple[int, int]) -> Moment:
    rows, one, none = np.arange(len(question.election.counts)), question.one, [0] * question.base
    kind_of, kinds = np.zeros_like(rows), (Kind(one, one, WHOLE),)
    start = Moment(
        question, sizes, question.running, rows, kind_of, rows, kinds, ((one, one),), none, none
    )
    return start.moved(rows, 0)


class Outcome(Enum):
    MET = auto()
    LOST = auto()
    OPEN = auto()


def outcome(question: Question, elected: Set, continuing: Set) -> Outcome:
    """Whether the target is settled. It always is once the count is over."""
    seats, (members, most_left) = question.election.seats, question.bloc
    if question.target.elect:
        members, most_left = question.running.difference(question.target.elect), seats
    left, others_needed = elected | continuing, seats - most_left + 1
    if len(elected) > seats or len(elected & members) >= most_left:
        return Outcome.LOST
    if len(left - members) < others_needed:
        return Outcome.LOST
    if len(left & members) < most_left or len(elected - members) >= others_needed:
        return Outcome.MET
    return Outcome.OPEN
