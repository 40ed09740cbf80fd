"""Several files that are one contest."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from margin.election import BallotKind, Election, Ranking, pack
from margin.formats.file import File
from margin.formats.names import key
from margin.support.errors import InputError, excerpt


def each_once(files: Iterable[File]) -> Iterator[File]:
    """Refuses a second copy of a file, under whatever name."""
    seen: dict[bytes, str] = {}
    for file in files:
        with file.named_in_errors():
            hashed = hashlib.sha256()
            for block in file.blocks():
                hashed.update(block)
            if (digest := hashed.digest()) in seen and not file.is_blank():
                raise InputError(
                    f"this is the same as {excerpt(seen[digest])}, so its ballots would count twice"
                )
        seen[digest] = file.name
        yield file


def belong_together(one: Election, other: Election) -> bool:
    """A small part may lack a minor candidate, but two contests share few."""
    ours, theirs = (
        {key(name) for c, name in enumerate(part.candidates) if c not in part.write_ins}
        for part in (one, other)
    )
    alike = (one.seats, one.title, one.law, one.groups) == (
        other.seats,
        other.title,
        other.law,
        other.groups,
    )
    return alike and 3 * len(ours & theirs) >= 2 * min(len(ours), len(theirs)) > 0


def joined(parts: list[Election]) -> Election:
    """Of parts that have the same candidates, in the same order."""
    first, ballots = parts[0], Counter[Ranking]()
    kinds: dict[BallotKind, Counter[bytes]] = defaultdict(Counter)
    for part in parts:
        ballots.update(dict(part.rankings()))
        for kind, counts in part.kinds:
            kinds[kind].update(
                {pack(part.ranking(i)): counts[i] for i in counts.nonzero()[0].tolist()}
            )
    whole = Election.of(ballots, first.candidates, first.seats).with_kinds(kinds)
    touched = [
        sum(part.policies[place][2] for part in parts) for place in range(len(first.policies))
    ]
    return replace(
        first,
        choices=whole.choices,
        starts=whole.starts,
        counts=whole.counts,
        kinds=whole.kinds,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        policies=tuple(
            (name, action, total)
            for (name, action, _), total in zip(first.policies, touched, strict=True)
        ),
    )
