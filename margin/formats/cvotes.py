"""The Condorcet Election Format: `#/Name: value` lines, and then votes such as
`tags || Ann > Bob ^2 * 30`.
"""

import re

from margin.election import Election
from margin.formats.file import File
from margin.formats.names import clean
from margin.formats.ranked_text import Vote, count_in
from margin.formats.text import whole_number
from margin.support.errors import InputError, excerpt

_VOTE = re.compile(r"(?:.*\|\|)?([^^*<;]*?)\s*(?:\^\s*(\d+))?\s*(?:\*\s*(\d+))?")
_KNOWN = (
    "candidates",
    "number of seats",
    "number of seat",
    "weight allowed",
    "implicit ranking",
    "voting methods",
)


def read(file: File) -> Election:
    """Those whom a vote leaves out are tied last or unranked, which is the same to a count of
    transfers.
    """
    lines = file.lines()
    pairs = (text[2:].partition(":") for _, text in lines if text.startswith("#/"))
    given = {clean(name).lower(): value.strip() for name, _, value in pairs}
    if unknown := [name for name in given if name not in _KNOWN]:
        file.notes.append(f"Parameters that were not applied: {', '.join(unknown)}.")
    listed = [clean(name) for name in given.get("candidates", "").split(";") if name.strip()]
    weighted, votes = given.get("weight allowed", "").lower() == "true", []
    strangers: dict[str, None] = {}
    for line, text in lines:
        if not (text := text.partition("#")[0].strip()):
            continue
        found = _VOTE.fullmatch(text)
        blank = found and re.fullmatch(r"\s*/EMPTY(_RANKING)?/", found[1], re.I)
        ranks = (
            [[clean(word) for word in rank.split("=")] for rank in found[1].split(">")]
            if found and not blank
            else []
        )
        if not found or not all(word and "/" not in word for rank in ranks for word in rank):
            raise InputError(
                f"expected a vote such as 'Ann > Bob * 3', found {excerpt(text)}", line=line
            )
        if listed:  # the format says to pass over anyone else
            strangers |= {word: None for rank in ranks for word in rank if word not in listed}
            ranks = [kept for rank in ranks if (kept := [word for word in rank if word in listed])]
        number, weight = (whole_number(found[part] or "1", "a count", line) for part in (3, 2))
        if weight != 1 and not weighted and not any("weights" in note for note in file.notes):
            file.notes.append(
                f"The file does not allow weights, so those given, first on line {line}, count as "
                "1."
            )
        votes.append(Vote(line, number * weight if weighted else number, ranks))
    if strangers:
        file.notes.append(
            f"Not among the file's candidates, and so passed over: {', '.join(strangers)}."
        )
    names = listed or [word for vote in votes for rank in vote.ranks for word in rank]
    seats = given.get("number of seats") or given.get("number of seat")
    return count_in(
        file,
        {name: name for name in names},
        votes,
        whole_number(seats, "the seats", None) if seats else None,
        "",
    )
