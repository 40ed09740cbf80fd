"""Tell a corrected reading of a file from an edited result.

The digest covers the ballots, and they alone decide a count. Names, and whose law a file says it
is under, are labels that a reader works out, and a later reader may work them out better. So where
the digests agree, a label may have been respelt or filled in, and the user is told. What is refused
is a label that the file does not bear out, or a name that would pass for someone else's.
"""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher

_LEAST_LIKENESS = 0.6


def respellings(stored: Sequence[str], now: Sequence[str]) -> list[str] | None:
    """A phrase for each name that is now spelt otherwise. None if any differs by more than that."""
    if len(stored) != len(now):
        return None
    phrases = []
    for place, (then, name) in enumerate(zip(stored, now, strict=True)):
        if then != name:
            rival = max(
                (_likeness(then, other) for c, other in enumerate(now) if c != place),
                default=(0, 0),
            )
            if (likeness := _likeness(then, name)) <= rival or likeness[0] < _LEAST_LIKENESS:
                return None
            phrases.append(f"{then!r} is now read as {name!r}")
    return phrases


def _likeness(one: str, other: str) -> tuple[float, float]:
    """The share of the shorter's letters that the two have in order, and then the share
    of both's.
    """
    a, b = (
        re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())
        for name in (one, other)
    )
    matcher = SequenceMatcher(None, a, b, autojunk=False)
    shared = sum(block.size for block in matcher.get_matching_blocks())
    return shared / max(1, min(len(a), len(b))), matcher.ratio()
