"""What the words in a table's headers and cells mean."""

import re

from margin.formats.choose import Roster
from margin.formats.names import key
from margin.settings import Settings

_ORDINALS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
    "eleventh",
    "twelfth",
]
_PLACE = rf"\d{{1,4}}(?:st|nd|rd|th)|{'|'.join(_ORDINALS)}"
_WORD = r"rank(?:ing)?|choice|pref(?:erence)?"
RANK_HEADER = re.compile(
    rf"(?<![a-z0-9])(?:(?:{_WORD})[ _#.-]*(\d{{1,4}})(?: of \d+)?|({_PLACE})[ _-]*(?:{_WORD})"
    rf"|(?<![^\[])({_PLACE})(?![^\]]))(?![a-z0-9])"  # or a bare "1st", alone or in square brackets
)
_RANK_CELL = re.compile(
    rf"(?:(?:{_WORD}) ?#?)?({_PLACE}|\d{{1,4}})(?:[.,]0+)?(?: ?(?:{_WORD}))?(?: "
    r"?[(=:\u2013\u2014-] ?[^\W\d][^\d;]*)?"
)
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d{1,20})?e\+?0{0,2}[0-3]")
_BLANK = {
    "",
    "undervote",
    "under vote",
    "under",
    "skipped",
    "skip",
    "blank",
    "-",
    "n/a",
    "#n/a",
    "na",
    "nan",
    "null",
}
_BLANK |= {"no opinion", "unranked", "not ranked"}
_OVERVOTE = {"overvote", "over vote", "over"}
WEIGHT = re.compile(r"count|weight|votes|ballots|voters|frequency|number of (ballots|votes|voters)")
ABOUT_THE_BALLOT = re.compile(
    r"|unnamed.*|index|row.*number|#|no\.?|number|timestamp|(.*[ "
    r"_])?(date|time)|e-?mail.*|(.* )?(comments?|feedback|remarks|thoughts)\W*|notes?|status|name"
    r"|(.*[ _])?id|(.*[ "
    r"_])?(precinct|batch|ballot|voter|district|box|tabulator|station|record|cvr|card|paper|row)"
    r"([ _]?(id|#|no\.?|num|number|style|type|position|portion|style[ _]?(id|name)))?"
    r"|seed|last ?page|submitdate|date submitted"
    r"|submitter(id|name)|attachments(present|expected)|reviewstate|deviceid|edits|formversion"
    r"|overvote_rank|has_duplicate_rank|place|position"
    r"|ward|w-p|__index.*|remade|scancomputername|year|age|zip|score|total points"
)


class Labels:
    """The words for no choice and for an overvote: the usual ones, and the user's."""

    def __init__(self, settings: Settings) -> None:
        listed = set(map(key, settings.candidates or ()))
        self.overvote = (_OVERVOTE - listed) | set(map(key, settings.overvote_labels or ()))
        self.blank = (_BLANK - listed - self.overvote) | set(map(key, settings.blank_labels or ()))
        self._spelling = Roster(settings).spelling

    def ranks(self, cell: str) -> list[int] | None:
        """The ranks in a cell, or None if it holds something else."""
        text = key(self._spelling(cell))
        if _SCIENTIFIC.fullmatch(text):
            text = f"{float(text.replace(',', '.')):.15g}"
        if text in self.blank or re.fullmatch(r"0([.,]0+)?", text):
            return []
        matches = [_RANK_CELL.fullmatch(part.strip()) for part in re.split(r";|, ", text)]
        ranks = [place(match[1]) for match in matches if match]
        return ranks if len(ranks) == len(matches) and all(ranks) else None


def place(text: str) -> int:
    return _ORDINALS.index(text) + 1 if text in _ORDINALS else int(text.rstrip("stndrh"))


def in_brackets(header: str) -> tuple[str, str] | None:
    """Google Forms heads a grid's columns "Question [Row]", and BetterVoting "Race!!Name"."""
    if "!!" in header:
        question, _, name = header.partition("!!")
        return question, name
    found = re.fullmatch(r"(.*?)\s*\[((?:[^\[\]]|\[[^\[\]]*\])+)\]", header)
    return (found[1], found[2]) if found else None
