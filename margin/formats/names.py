"""Candidates' names and parties, from the many ways in which files write them."""

import re
import unicodedata
from contextlib import suppress
from difflib import get_close_matches
from itertools import combinations

_WRITE_IN = re.compile(r"uwi|((undeclared|uncertified|unresolved) )?write[- _]?ins?([- _]?\(?\d+\)?)?", re.I)


def clean(text: str) -> str:
    """One line of printable text, with UTF-8 that was encoded twice put right."""
    if not text.isascii():
        for legacy in ("cp1252", "latin-1"):
            with suppress(UnicodeError):
                text = text.encode(legacy).decode("utf-8")
                break
        text = unicodedata.normalize("NFC", text)
    printable = (" " if c.isspace() else c for c in text if c.isspace() or c.isprintable())
    return " ".join("".join(printable).split())


def key(name: str) -> str:
    """What two spellings of one name share."""
    return clean(name).casefold()


def lookalikes(names: list[str]) -> list[tuple[str, str]]:
    """Pairs that may be one name written in two ways. Names that differ only in a number are not."""
    words = {name: re.sub(r"\d+", "#", key(name)) for name in names}
    return [
        (a, b)
        for a, b in combinations(names, 2)
        if words[a] != words[b]
        and min(len(a), len(b)) > 4
        and (words[a] in words[b] or words[b] in words[a] or get_close_matches(words[a], [words[b]], cutoff=0.92))
    ]


def is_write_in(name: str) -> bool:
    return bool(_WRITE_IN.fullmatch(name))


def unquote(text: str) -> str:
    """Text without the layers of quotes that enclose all of it."""
    text = text.strip()
    while re.fullmatch(r'"([^"]|"")*"', text):
        text = text[1:-1].replace('""', '"').strip()
    return text


def names_and_parties(lines: list[str]) -> tuple[list[str], list[str]]:
    """Split a BLT file's name lines. They are judged together, because a file keeps to one style."""
    texts = [unquote(re.sub(r"^#\s*ALTERNATIVE NAME \d+:", "", line, flags=re.I)) for line in lines]
    halves = [re.fullmatch(r'([^"]*)"(.*)"', text) for text in texts]
    # `SNP "Ann Smith"` against `Ann Smith "SNP"`: names have several words, and these labels one.
    party_first = all(half and len(half[1].split()) == 1 and " " in half[2].strip() for half in halves)
    pairs = []
    for text, half in zip(texts, halves, strict=True):
        if both := re.fullmatch(r'"(.*?)"[\s,]+"(.*)"', text):
            pairs.append((both[1], both[2]))
        elif half and half[1].strip():
            pairs.append((half[2], half[1]) if party_first else (half[1], half[2]))
        else:
            pairs.append(_split_bracket(text))
    # A comma with no space after it is a spreadsheet's cell boundary.
    return [clean(re.sub(r",(?=\S)", " ", name)) for name, _ in pairs], [clean(party) for _, party in pairs]


def _split_bracket(text: str) -> tuple[str, str]:
    """`Name (Party)`, where the party may hold brackets of its own or lack its closing one."""
    if twice := re.fullmatch(r"([^()]+)\(([^()]+)\)\s*(\([^()]+\))", text):
        return twice[1], f"{twice[2]} {twice[3]}"
    closed = re.fullmatch(r"(.+?)\(((?:[^()]|\([^()]*\))*)\)", text)
    split = closed or re.fullmatch(r"([^()]+)\(([^()]*?)_?", text)
    return (split[1], split[2]) if split else (text, "")
