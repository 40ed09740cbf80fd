"""The ballot box that every reader fills. It alone decides what an irregular ballot counts as."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from margin.election import ORDINARY, BallotKind, Election, Ranking, find_candidate, pack
from margin.formats.names import clean, is_bare_write_in, is_write_in
from margin.formats.records import Batch, Card, Records
from margin.settings import Settings
from margin.support import limits
from margin.support.errors import InputError, SeatsUnknown

Rank = tuple[int, ...]
"""The candidates marked at one rank: none if it was skipped, several if it is an overvote."""

UNNAMED_OVERVOTE: Rank = (-1, -2)

IRREGULARITIES = {
    "overvotes": "ranks several candidates equally",
    "skipped_ranks": "skips a rank",
    "repeats": "ranks a candidate twice",
    "write_ins": "names a write-in",
    "blanks": "has no valid choice",
}


class Box:
    def __init__(
        self,
        settings: Settings,
        names: Sequence[str],
        withdrawn: Iterable[int] = (),
        write_ins: Iterable[int] = (),
        records: Records | None = None,
    ) -> None:
        limits.check(len(names), limits.CANDIDATES, "candidates")
        self._settings = settings
        self._names = tuple(clean(name) or f"Candidate {c}" for c, name in enumerate(names, 1))
        self._write_ins = {c for c, name in enumerate(self._names) if is_write_in(name)} | set(
            write_ins
        )
        self._withdrawn = set(withdrawn) | {
            find_candidate(self._names, name) for name in settings.withdrawn or ()
        }
        if settings.write_ins == "skip-bare":
            self._withdrawn |= {c for c in self._write_ins if is_bare_write_in(self._names[c])}
        elif settings.write_ins not in ("keep", "exclude"):
            self._withdrawn |= self._write_ins
        self._special = self._write_ins | self._withdrawn
        self._ballots: Counter[bytes] = Counter()
        self._kinds: dict[tuple[str, bool], Counter[bytes]] = defaultdict(Counter)
        self._touched: Counter[str] = Counter()
        self._records = records
        if records:
            records.counted_as = lambda marks: self._resolve(_by_rank(marks, None), True, None)[0]
        # Of the ballot that is added next, as far as the file says: its id, its batch and place
        # there, and its type.
        self.card = ""
        self.spot: tuple[Batch, int] = ((), 0)
        self.type = ORDINARY

    def add_ranking(self, ranking: Ranking, count: int, line: int | None) -> None:
        """Ballots with one candidate at each rank."""
        distinct = set(ranking)
        if ranking and len(distinct) == len(ranking) and distinct.isdisjoint(self._special):
            self._keep(ranking, count)
        else:
            self.add([(c,) for c in ranking], count, line)

    def add_marks(self, marks: Iterable[tuple[int, int]], count: int, line: int | None) -> None:
        """Ballots given as pairs of a rank, from 1, and a candidate."""
        ranks = _by_rank(marks, line)
        if all(len(rank) == 1 for rank in ranks):
            self.add_ranking(tuple([rank[0] for rank in ranks]), count, line)
        else:
            self.add(ranks, count, line)

    def add(self, ranks: Sequence[Rank], count: int, line: int | None) -> None:
        ranking, met = self._resolve(ranks, count > 0, line)
        for policy in met:
            self._touched[policy] += count
        first = next(filter(None, ranks), ())
        self._keep(ranking, count, first_passed_over=set(first) != set(ranking[:1]))

    def _resolve(
        self, ranks: Sequence[Rank], real: bool, line: int | None
    ) -> tuple[Ranking, set[str]]:
        """What a ballot counts as, and the policies that it met."""
        ranking: dict[int, None] = {}
        met: set[str] = set()

        def action(policy: str) -> str:
            chosen: str = getattr(self._settings, policy)
            if chosen == "error" and real:
                flag = "--" + policy.replace("_", "-")
                raise InputError(
                    f"a ballot {IRREGULARITIES[policy]}, and {flag} is error", line=line
                )
            met.add(policy)
            return chosen

        skipped = 0
        for rank in ranks:
            if not rank:
                skipped += 1
                continue
            if skipped:
                if (chosen := action("skipped_ranks")) == "discard":
                    return (), met
                if chosen == "stop" or (chosen == "stop-at-two" and skipped > 1):
                    break
                skipped = 0
            if len(set(rank)) > 1:
                chosen = action("overvotes")
                if chosen == "discard":
                    return (), met
            elif rank[0] in ranking:
                chosen = action("repeats")
            else:
                chosen = action("write_ins") if rank[0] in self._write_ins else "keep"
                if rank[0] not in self._withdrawn:
                    ranking[rank[0]] = None
            if chosen == "stop":
                break
        if not ranking:
            action("blanks")
        return tuple(ranking), met

    def _keep(self, ranking: Ranking, count: int, first_passed_over: bool = False) -> None:
        if ranking:
            self._ballots[packed := pack(ranking)] += count
            if count and (first_passed_over or self.type != ORDINARY):
                self._kinds[self.type, first_passed_over][packed] += count
        if self._records and count:
            self._records.cards.append(Card(self.card, ranking, count, *self.spot))

    def close(
        self,
        seats: int | None,
        notes: Sequence[str],
        title: str = "",
        parties: Sequence[str] = (),
        declared: Sequence[int] = (),
    ) -> Election:
        given = self._settings.seats
        if given is not None and seats not in (None, given):
            notes = [*notes, f"The file gives {seats} seat(s); {given} were used, as asked."]
            declared = ()
        seats = seats if given is None else given
        if seats is None:
            raise SeatsUnknown("the file does not say how many seats there are: give --seats")
        if self._withdrawn:
            who = ", ".join(self._names[c] for c in sorted(self._withdrawn))
            notes = [*notes, f"Out before the count, and passed over on every ballot: {who}."]
        by_law = [
            f"--{name.replace('_', '-')} {action}"
            for name, action in self._settings.law.policies
            if name not in self._settings.stated and self._touched[name]
        ]
        if by_law:
            law = self._settings.rules
            notes = [*notes, f"Irregular ballots were read as {law} rules say: {' '.join(by_law)}."]
        election = replace(
            Election.of_packed(self._ballots, self._names, seats, clean(title)),
            parties=tuple(map(clean, parties)) if any(parties) else (),
            withdrawn=frozenset(self._withdrawn),
            write_ins=frozenset(self._write_ins - self._withdrawn),
            barred=frozenset(
                self._write_ins - self._withdrawn if self._settings.write_ins == "exclude" else ()
            ),
            declared=tuple(sorted(declared)),
            notes=tuple(notes),
            policies=tuple(
                (name, getattr(self._settings, name), self._touched[name])
                for name in IRREGULARITIES
            ),
        )
        election.check()
        return election.with_kinds({BallotKind(*kind): rows for kind, rows in self._kinds.items()})


def type_named(label: str) -> str:
    """One spelling for a type of ballot: PRE_POLL and Pre-poll are both pre-poll."""
    return "-".join(clean(label).casefold().replace("_", " ").split()) or ORDINARY


def _by_rank(marks: Iterable[tuple[int, int]], line: int | None) -> list[Rank]:
    ranks: list[Rank] = []
    for rank, candidate in sorted(set(marks)):
        if not 0 < rank <= 2 * limits.CANDIDATES:
            raise InputError(f"{rank} is not a rank", line=line)
        ranks += [()] * (rank - len(ranks))
        ranks[-1] += UNNAMED_OVERVOTE if candidate < 0 else (candidate,)
    return ranks


def with_groups(election: Election, groups: Iterable[tuple[str, Ranking]]) -> Election:
    """With its boxes above the line, each standing for those of its candidates who are running."""
    running = [
        (clean(name), tuple(c for c in members if c not in election.withdrawn))
        for name, members in groups
    ]
    return replace(election, groups=tuple(group for group in running if group[1]))


class Labels(dict[str, int]):
    """Each candidate's index, by the id that a file uses."""

    def __init__(self, ids: Iterable[object], line: int | None = None) -> None:
        labels = [str(label).strip() for label in ids]
        super().__init__((label, index) for index, label in enumerate(labels))
        if len(self) < len(labels):
            raise InputError("two candidates have the same id", line=line)

    @classmethod
    def from_one(cls, candidates: int, line: int | None) -> "Labels":
        limits.check(candidates, limits.CANDIDATES, "candidates", line)
        return cls(range(1, candidates + 1))

    def indices(self, labels: Iterable[str], line: int | None) -> tuple[int, ...]:
        try:
            return tuple(map(self.__getitem__, labels))
        except KeyError as error:
            ids = list(self)
            known = ", ".join(ids) if len(ids) <= 12 else f"{ids[0]}, {ids[1]}, ... {ids[-1]}"
            raise InputError(
                f"unknown candidate {error.args[0][:40]!r}; the ids are {known}", line=line
            ) from None
