"""The Aggregated Ballot Information Format: lines such as `840:Ann>Bob=Cat`, with names and
metadata above them.
"""

import re

from margin.election import Election
from margin.formats.file import File
from margin.formats.names import clean
from margin.formats.ranked_text import Vote, count_in
from margin.formats.text import whole_number
from margin.support.errors import InputError, excerpt

_WORD = r'\[[^\]]*\]|"[^"]*"|[^\s\[\]">=,/#:][^\[\]">=,/#:]*'
_MARK = re.compile(rf"\s*({_WORD})\s*(?:/\s*(-?\d+(?:\.\d+)?)\s*)?([>=,]|#.*|$)")
_NAME = re.compile(rf'=\s*({_WORD})\s*:\s*(\[[^\]]*\]|"[^"]*"|[^#]*)\s*(#.*)?')
_FACT = re.compile(r'\{\s*"?(\w+)"?\s*:\s*"?(.*?)"?\s*\}\s*(#.*)?')
VOTE = re.compile(r"\d+\s*:(?!\d\d\b)[^:,;\t]*>.*")


def read(file: File) -> Election:
    names: dict[str, str] = {}
    facts: dict[str, str] = {}
    votes = []
    for line, text in file.lines():
        if found := _FACT.fullmatch(text):
            facts |= {found[1].lower(): found[2]} if found[2] != "null" else {}
        elif found := _NAME.fullmatch(text):
            names[_bare(found[1])] = _bare(found[2])
        elif text[0] != "#":
            number, colon, ranking = text.partition(":")
            if not colon:
                raise InputError(
                    f"expected a number, a colon and a ranking, found {excerpt(text)}", line=line
                )
            votes.append(
                Vote(line, whole_number(number, "a count", line), _ranks(ranking, line), _id(text))
            )
    if facts.get("ballot_type", "ranked").lower() not in ("ranked", "rated"):
        raise InputError(
            f"its ballots are of the type {excerpt(facts['ballot_type'])}, and not rankings"
        )
    used = dict.fromkeys(word for vote in votes for rank in vote.ranks for word in rank)
    if names and (others := [word for word in used if word not in names]):
        file.notes.append(
            f"Ranked, though the file does not list them as candidates: {', '.join(others)}."
        )
    names |= {word: word for word in used if word not in names}
    return count_in(file, names, votes, None, facts.get("title", ""))


def _ranks(text: str, line: int) -> list[list[str]]:
    """Scores may stand beside an order, and cannot take its place."""
    ranks: list[list[str]] = []
    at, joint = 0, ">" if text.partition("#")[0].strip() else ""
    while joint in (">", "=", ","):
        found = _MARK.match(text, at)
        if not found or joint == ",":
            cause = (
                "commas give scores in no order, and not a ranking"
                if found
                else "expected a candidate"
            )
            raise InputError(f"{cause}, at {excerpt(text[at:])}", line=line)
        ranks += [[]] if joint == ">" else []
        ranks[-1].append(_bare(found[1]))
        at, joint = found.end(), found[3]
    return ranks


def _bare(word: str) -> str:
    word = clean(word)
    return word[1:-1].strip() if word[:1] in ("[", '"') else word


def _id(text: str) -> str:
    found = re.search(r"##VID:\s*(\S+)", text)
    return found[1] if found else ""
