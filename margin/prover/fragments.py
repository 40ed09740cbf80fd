"""A proof in the making: fragments of it that the checker has taken, and the cases between them.

A fragment starts from one case, and takes steps until its time is up. The cases that are then left
are its children, and a child's path is its parent's with the child's number added. So the
fragments, in the order of their paths, are the proof's steps from the top down.
"""

import gzip
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from margin.checker.check import OPEN
from margin.checker.proof import FORMAT, VERSION

Path = tuple[int, ...]
LEAST_PART = 8  # steps
MOST_PARTS = 5_000


class Fragment(NamedTuple):
    text: bytes  # its steps, as they are stored
    branching: list[int]  # how many cases each of them leaves


class Pending(NamedTuple):
    """A case that has no step yet."""

    path: Path
    share: float  # of the whole proof, if a case's children each count for as much
    fewest: int  # changes
    case: bytes  # as `Courier` packs it


@dataclass
class Draft:
    pending: list[Pending]
    lower: int  # the least size in any case that a step has left open, or else the aim
    wanted: int  # no more than this can still be proved, so larger sizes need no steps
    done: dict[Path, Fragment] = field(default_factory=dict)
    # steps from a checkpoint, not yet checked
    recalled: dict[Path, bytes] = field(default_factory=dict)

    @property
    def proved(self) -> int:
        return min([self.lower, *(case.fewest for case in self.pending)])

    @property
    def is_complete(self) -> bool:
        """Whether more time could prove no more."""
        return all(case.fewest >= self.wanted for case in self.pending)

    def steps(self) -> dict[Path, bytes]:
        """All that a checkpoint keeps."""
        return self.recalled | {path: fragment.text for path, fragment in self.done.items()}


def encoded(line: Any) -> bytes:
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def joined(draft: Draft, subject: dict[str, Any], aim: int) -> bytes:
    """The proof as it is stored. A case that has no step is left open."""
    pieces = draft.done | dict.fromkeys(
        (case.path for case in draft.pending), Fragment(encoded(OPEN), [0])
    )
    in_order = [pieces[path] for path in sorted(pieces)]
    branching = [count for fragment in in_order for count in fragment.branching]
    head = {"format": FORMAT, "version": VERSION, **subject}
    head |= {
        "aim": aim,
        "lower": draft.proved,
        "steps": len(branching),
        "parts": parts_of(branching),
    }
    return gzip.compress(
        b"".join([encoded(head), *(fragment.text for fragment in in_order)]), 6, mtime=0
    )


@dataclass
class _Step:
    """One whose children are being gone through."""

    children: int  # that are yet to end
    start: int  # of the run of children that is not in a part yet
    cases: int = 0  # in that run
    steps: int = 0  # in that run, less those of the parts within it


def parts_of(branching: list[int]) -> list[list[int]]:
    """Ranges for `checker/parts.py`: runs of whole subtrees, each with about as many steps of its
    own.
    """
    size, parts, above = max(LEAST_PART, len(branching) // MOST_PARTS), [], list[_Step]()
    for at, children in enumerate(branching):
        above.append(_Step(children, at + 1))
        while len(above) > 1 and not above[-1].children:
            ended, parent = above.pop(), above[-1]
            parent.children, parent.cases = parent.children - 1, parent.cases + 1
            parent.steps += 1 + ended.steps
            if parent.steps >= size:
                parts.append([parent.start, at + 1, parent.cases])
                parent.start, parent.cases, parent.steps = at + 1, 0, 0
    return sorted(parts)
