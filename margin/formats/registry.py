"""Every format: how it is known, which module reads it, and which settings it has a use for."""

import re
from collections.abc import Callable
from typing import NamedTuple

from margin.formats import abif, blom, blt, preflib, scot_csv
from margin.formats.file import File
from margin.formats.text import PREAMBLE
from margin.support.errors import InputError

_NAMED = ("contest", "candidates", "aliases")
_TABLE: tuple[str, ...] = (
    *_NAMED,
    "weight",
    "blank_labels",
    "overvote_labels",
    "overvote_joiner",
    "sheet",
    "header",
    "transpose",
)
_TABLE += ("ignore_columns", "ignore_lines", "type_column")


class Format(NamedTuple):
    name: str
    module: str  # under margin.formats; it is imported only when needed
    about: str
    # a pattern for the file's first lines, or a test
    signature: str | Callable[[File], object] | None
    takes: tuple[str, ...] = ()  # besides the settings that every format takes
    companions: bool = False  # other files in its folder belong to it


def _cells(*patterns: str) -> Callable[[File], bool]:
    """One of the first lines has cells that start like each of these."""
    starts = [re.compile(rf'(?:^|[,;\t|])[ "]*{pattern}', re.I) for pattern in patterns]
    return lambda file: any(
        all(start.search(line) for start in starts) for line in file.head.split("\n", 21)[:21]
    )


def _header(file: File) -> tuple[str, str]:
    """The first line that holds no words, and the next."""
    bare = [line.partition("#")[0] for line in file.first_lines] + ["", ""]
    index = next(
        (i for i, line in enumerate(bare[:PREAMBLE]) if line and not re.search(r"[^\W\d]", line)),
        -2,
    )
    return bare[index].strip(), bare[index + 1]


def _is_blt(file: File) -> object:
    header = _header(file)[0]
    return blt.HEADER.fullmatch(header) and (
        " " in header or file.holds(re.compile(r"^[^\S\n]*0\s*$", re.M))
    )


def _is_preflib(file: File) -> object:
    header, following = _header(file)
    legacy = preflib.LEGACY.fullmatch(header) and re.match(r"\d+\s*[,;\t].*[^\W\d]", following)
    return legacy or preflib.CURRENT.search("\n".join(file.first_lines))


def _is_scot_csv(file: File) -> object:
    return scot_csv.HEADER.fullmatch(_header(file)[0]) and file.holds(scot_csv.CANDIDATE)


def _is_scot_dat(file: File) -> object:
    header, following = _header(file)
    return re.fullmatch(r"\d+(\s+\d+){3}", header) and re.search(r"[^\W\d]", following)


def _is_qualtrics(file: File) -> object:
    return (
        _cells("(StartDate|ResponseId)", r"Q\w*_\d+\b")(file)
        or _cells("StartDate", r"\w+_\d+\b", "ResponseId")(file)
        or _cells(r'\{"+ImportId"')(file)
    )


def _is_abif(file: File) -> bool:
    return file.kind == "text" and any(
        abif.VOTE.fullmatch(line.strip()) for line in file.head.split("\n", 300)[:300]
    )


def _is_cdf(file: File) -> object:
    return file.head[:1] in "{<" and re.search(
        r"""["<:.]CastVoteRecordReport\b|"CVRSnapshot\"""", file.head
    )


FORMATS = (
    Format("cdf", "exports.cdf", "NIST CDF cast vote records", _is_cdf, ("contest",)),
    Format(
        "dominion-json",
        "exports.dominion_json",
        "Dominion JSON",
        r'\A\{[^\0]*?"Sessions"\s*:',
        ("contest",),
        True,
    ),
    Format("concrete", "concrete", "ConcreteSTV JSON", r'\A\{[^\0]*?"(metadata|btl|atl)"\s*:'),
    Format(
        "hart", "exports.hart", "Hart XML", r"\A<[^\0]{0,300}?<?Cvr\b[^>]*CVRDesign", _NAMED, True
    ),
    Format("choiceplus", "exports.choiceplus", "ChoicePlus", r"^[^\S\n]*\.CANDIDATE\s", (), True),
    Format(
        "aec", "exports.aec", "the AEC's Senate preferences", _cells("Batch No", "Paper No", "A:")
    ),
    Format(
        "aec-2016",
        "exports.aec_2016",
        "the AEC's Senate preferences of 2016",
        _cells("PaperNo", "Preferences"),
        ("contest", "candidate_file"),
        True,
    ),
    Format(
        "nsw",
        "exports.nsw",
        "a NSW council's preference data",
        _cells("VCBallotPaperID"),
        ("candidate_file",),
        True,
    ),
    Format(
        "act",
        "exports.act",
        "Elections ACT's preference data",
        _cells("pindex", "pref", "pcode"),
        (),
        True,
    ),
    Format(
        "dominion-csv",
        "exports.dominion_csv",
        "Dominion CSV",
        _cells("CvrNumber", "TabulatorNum"),
        ("contest",),
    ),
    Format(
        "votekit",
        "exports.votekit",
        "a VoteKit profile",
        _cells(r"VoteKit (Rank|Preference)Profile"),
    ),
    Format(
        "qualtrics",
        "exports.qualtrics",
        "a Qualtrics export",
        _is_qualtrics,
        _TABLE,
    ),
    Format(
        "cvotes",
        "cvotes",
        "the Condorcet Election Format",
        r"^#/\s*(Candidates|Number of Seats?|Implicit Ranking|Weight Allowed)\s*:",
    ),
    Format("abif", "abif", "ABIF", _is_abif),
    Format("preflib", "preflib", "PrefLib", _is_preflib),
    Format(
        "blom",
        "blom",
        "Blom's text form",
        lambda file: any(
            blom.BALLOT.fullmatch(line) or blom.RULE.fullmatch(line) for line in file.first_lines
        ),
        (),
        True,
    ),
    Format("scot-csv", "scot_csv", "scot-elex CSV", _is_scot_csv),
    Format("blt", "blt", "BLT", _is_blt),
    Format("blt-skips", "blt", "BLT with 0 for a skipped rank", None),
    Format("scot-dat", "exports.scot_dat", "a Scottish .dat file", _is_scot_dat),
    Format(
        "mark-matrix",
        "general.mark_matrix",
        "a table with a column for each candidate and rank",
        None,
        _TABLE,
    ),
    Format(
        "rank-columns", "general.rank_columns", "a table with a column for each rank", None, _TABLE
    ),
    Format(
        "candidate-columns",
        "general.candidate_columns",
        "a table with a column for each candidate",
        None,
        _TABLE,
    ),
    Format(
        "ms-forms",
        "general.lists",
        "a table with each ranking in one cell, as Microsoft Forms writes it",
        None,
        _TABLE,
    ),
)
BY_NAME = {known.name: known for known in FORMATS}
TABLES = [known for known in FORMATS if known.module.startswith("general.")]
_BY_EXTENSION = {
    "blt": "blt",
    "json": "concrete",
    "abif": "abif",
    "cvotes": "cvotes",
} | dict.fromkeys(("soc", "soi", "toc", "toi"), "preflib")


def by_signature(file: File) -> Format | None:
    for known in FORMATS:
        test = known.signature
        if test and (
            re.search(test, file.head, re.I | re.M) if isinstance(test, str) else test(file)
        ):
            return known
    return None


def by_appearance(file: File) -> Format | None:
    """What a file with no signature probably was, so that its reader can say what is wrong.

    None for a table.
    """
    extension, lines = file.name.lower().rpartition(".")[2], file.first_lines
    if extension == "stv" and "Candidates" in lines:
        raise InputError(
            "this is the older tab-separated .stv cache; convert it to ConcreteSTV's JSON"
        )
    if _cells("CandidateId", "Preference", "Batch", "Paper")(file):
        raise InputError(
            "this is the AEC's file of 2013, which lacks the votes above the line; use "
            "ConcreteSTV's JSON"
        )
    if file.head.startswith("<"):
        raise InputError("this XML is neither NIST CDF nor a Hart sheet")
    if file.head.startswith("{") and extension != "abif":
        return BY_NAME["concrete"]
    if (
        lines
        and scot_csv.HEADER.fullmatch(lines[0])
        and not re.search(r"[^\W\d]", "".join(lines[1:2]))
    ):
        return BY_NAME["scot-csv"]
    return BY_NAME.get(_BY_EXTENSION.get(extension, "")) if file.kind == "text" else None
