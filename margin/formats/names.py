"""Candidates' names and parties, from the many ways in which files write them."""

import re
import unicodedata
from contextlib import suppress
from difflib import SequenceMatcher

_WRITE_IN = re.compile(r"\bwrite[- _]?ins?(?![a-z])|\buwi\b|^\W*undeclared\W*$", re.I)
_NO_NAME = re.compile(  # what may stand beside those words without naming anyone
    r"(?>(?:[\W\d_]|\b(?:un\w+ed|other|all|total|candidates?|votes?|line|slot|no|number|\w)\b)*)",
    re.I,
)


def clean(text: str) -> str:
    """One line of printable text, with UTF-8 that was encoded twice put right."""
    if not text.isascii():
        # A capital and a no-break space would pass for UTF-8 too, so only the usual first letters
        # count.
        for legacy in (
            ("cp1252", "latin-1") if re.search("[ÂÃÄÅÎÐÑ][^\xa0]|[ÂÃ]\xa0|[à-ï]..", text) else ()
        ):
            with suppress(UnicodeError):
                text = text.encode(legacy).decode("utf-8")
                break
        text = unicodedata.normalize("NFC", text)
    printable = (" " if c.isspace() else c for c in text if c.isspace() or c.isprintable())
    return " ".join("".join(printable).split())


def key(name: str) -> str:
    """What two spellings of one name share."""
    return unicodedata.normalize("NFKC", clean(name)).casefold()


def look_alike(a: str, b: str) -> bool:
    """Whether they may be one name written in two ways.

    Names that differ only in a number or an initial are not.
    """
    one, two = (
        re.findall(
            r"\w+", unicodedata.normalize("NFKD", key(name)).encode("ascii", "ignore").decode()
        )
        for name in (a, b)
    )
    differ = set(one) ^ set(two)
    if not (one and two) or (
        len(one) == len(two) and differ and all(len(w) == 1 or not w.isalpha() for w in differ)
    ):
        return False
    if min(len(a), len(b)) <= 4:
        return one == two
    return (
        set(one) <= set(two)
        or set(two) <= set(one)
        or SequenceMatcher(None, " ".join(one), " ".join(two)).ratio() >= 0.92
    )


def is_write_in(name: str) -> bool:
    rest, found = _WRITE_IN.subn(" ", name)
    return bool(found and _NO_NAME.fullmatch(rest))


def is_bare_write_in(name: str) -> bool:
    """A line on the paper, perhaps numbered, as distinct from a total that officials have named."""
    return bool(re.fullmatch(r"write[- _]?in[\W\d_]*", name, re.I))


def unquote(text: str) -> str:
    """Text without the layers of quotes that enclose all of it."""
    text = text.strip()
    while re.fullmatch(r'"([^"]|"")*"', text):
        text = text[1:-1].replace('""', '"').strip()
    return text


def names_and_parties(lines: list[str]) -> tuple[list[str], list[str]]:
    """Split a BLT file's name lines.

    They are judged together, because a file keeps to one style.
    """
    if any(re.fullmatch(r'"[^"]{15,}', line) for line in lines):
        # SecurePoll cuts its names short, quote and all
        return [clean(line.strip('"')) for line in lines], []
    texts = [unquote(re.sub(r"^#\s*ALTERNATIVE NAME \d+:", "", line, flags=re.I)) for line in lines]
    halves = [re.fullmatch(r'([^"]*)"(.*)"', text) for text in texts]
    # `SNP "Ann Smith"` against `Ann Smith "SNP"`: names have several words, and these labels one.
    party_first = all(
        half and len(half[1].split()) == 1 and " " in half[2].strip() for half in halves
    )
    pairs = []
    for text, half in zip(texts, halves, strict=True):
        if both := re.fullmatch(r'"(.*?)"[\s,]+"(.*)"', text):
            pairs.append((both[1], both[2]))
        elif nicknamed := re.fullmatch(r'"([^"]+"[^"]+"[^"]+)"', text):
            pairs.append(_split_bracket(nicknamed[1]))
        elif half and half[1].strip():
            pairs.append((half[2], half[1]) if party_first else (half[1], half[2]))
        else:
            pairs.append(_split_bracket(text))
    # Outside quotes, a comma with no space after it is a spreadsheet's cell boundary.
    quoted = [line.startswith('"') for line in lines]
    names = [
        clean(name if kept else re.sub(r",(?=\S)", " ", name))
        for (name, _), kept in zip(pairs, quoted, strict=True)
    ]
    parties = [clean(party) for _, party in pairs]
    # A bracket that tells two candidates apart is part of their names.
    return [
        f"{n} ({p})" if p and names.count(n) > 1 else n for n, p in zip(names, parties, strict=True)
    ], parties


def _split_bracket(text: str) -> tuple[str, str]:
    """`Name (Party)`, where the party may hold brackets of its own or lack its closing one."""
    if twice := re.fullmatch(r"([^()]+)\(([^()]+)\)\s*(\([^()]+\))", text):
        return twice[1], f"{twice[2]} {twice[3]}"
    closed = re.fullmatch(r"(.+?)\(((?:[^()]|\([^()]*\))*)\)", text)
    split = closed or re.fullmatch(r"([^()]+)\(([^()]*?)_?", text)
    return (split[1], split[2]) if split else (text, "")
