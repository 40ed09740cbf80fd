"""Every setting, once.

The flags, the YAML keys and the Python keywords all come from this table.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from margin.laws import LAWS, Law
from margin.laws.changes import Changes
from margin.laws.law import Credit, Surpluses
from margin.settings import kinds
from margin.settings.kinds import (
    LABELS,
    MEGABYTES,
    PATH,
    PEOPLE,
    SECONDS,
    SWITCH,
    TEXT,
    choice,
    option,
    whole,
)
from margin.support.errors import InputError, excerpt, nearest, without_secrets

RULES = tuple(LAWS)
LAWS_POLICIES = sorted({name for law in LAWS.values() for name, _ in law.policies})
CHANGES = tuple(kind.value for kind in Changes)
FORMATS = (
    *(
        "blt",
        "blt-skips",
        "scot-csv",
        "scot-dat",
        "preflib",
        "blom",
        "concrete",
        "votekit",
        "abif",
        "cvotes",
    ),
    *(
        "aec",
        "aec-2016",
        "nsw",
        "act",
        "choiceplus",
        "dominion-json",
        "dominion-csv",
        "cdf",
        "hart",
    ),
    *("qualtrics", "ms-forms", "rank-columns", "candidate-columns", "mark-matrix"),
)
ALIASES = {"K": "pieces", "N_F": "batch", "R": "fixed_rounds"}
DEFAULT_PIECES = 10


@dataclass(frozen=True)
class Settings:
    file: str | None = option(None, PATH, "file", "the ballot file")

    seats: int | None = option(
        None, whole(1), "reading", "the number of seats; overrides the file's"
    )
    ballots: int | None = option(
        None, whole(1), "reading", "the official total of valid ballots; another is refused"
    )
    format: str | None = option(
        None, choice(*FORMATS), "reading", "the format, if it is not recognised"
    )
    encoding: str | None = option(None, TEXT, "reading", "the text encoding, if it is not Unicode")
    contest: str | None = option(
        None, TEXT, "reading", "which contest to read from a table of several"
    )
    candidates: tuple[str, ...] | None = option(
        None, PEOPLE, "reading", "a table's candidates, in order"
    )
    candidate_file: str | None = option(
        None, PATH, "reading", "the candidates of an AEC 2016 or NSW file"
    )
    withdrawn: tuple[str, ...] | None = option(
        None, PEOPLE, "reading", "who is out before the count, such as a mayor"
    )
    aliases: tuple[str, ...] | None = option(
        None, kinds.ALIASES, "reading", "other spellings of names"
    )
    sheet: str | None = option(None, TEXT, "reading", "which sheet of a workbook to read, or all")
    header: tuple[str, ...] | None = option(
        None, LABELS, "reading", "the columns' names, for a table that has none"
    )
    transpose: bool = option(False, SWITCH, "reading", "each column of the table is a ballot")
    ignore_columns: tuple[str, ...] | None = option(
        None, LABELS, "reading", "a table's columns to leave out"
    )
    ignore_lines: tuple[int, ...] | None = option(
        None, kinds.LINES, "reading", "and its rows, by line number"
    )
    weight: str | None = option(
        None, TEXT, "reading", "the column that says how many ballots a row is, or none"
    )
    type_column: str | None = option(
        None, TEXT, "reading", "the column that gives each ballot's type, such as postal"
    )
    blank_labels: tuple[str, ...] | None = option(
        None, LABELS, "reading", "what a table writes for no choice"
    )
    overvote_labels: tuple[str, ...] | None = option(None, LABELS, "reading", "and for an overvote")
    overvote_joiner: str | None = option(
        None, TEXT, "reading", "the character between overvoted names"
    )
    overvotes: str = option(
        "stop",
        choice("stop", "skip", "discard", "error"),
        "reading",
        "several candidates at one rank",
    )
    skipped_ranks: str = option(
        "skip",
        choice("skip", "stop", "stop-at-two", "discard", "error"),
        "reading",
        "an empty rank before a filled one",
    )
    repeats: str = option(
        "skip", choice("skip", "stop", "error"), "reading", "a candidate ranked again"
    )
    blanks: str = option(
        "discard", choice("discard", "error"), "reading", "a ballot with no valid choice"
    )
    write_ins: str = option(
        "keep",
        choice("keep", "exclude", "skip", "skip-bare", "stop", "error"),
        "reading",
        "a write-in line",
    )

    rules: str = option(RULES[0], kinds.law(*RULES), "counting", "the counting rules")
    lot: tuple[str, ...] | None = option(
        None, PEOPLE, "counting", "who was drawn at each tie, in order"
    )
    declared: tuple[str, ...] | None = option(
        None, PEOPLE, "counting", "the official winners, to compare"
    )

    changes: Changes = option(
        Changes.REWRITE, choice(*Changes), "question", "what may happen to the ballots"
    )
    unseat: tuple[str, ...] | None = option(
        None, PEOPLE, "question", "the margin until any of these winners loses"
    )
    elect: tuple[str, ...] | None = option(
        None, kinds.PERSON, "question", "the margin until this loser wins"
    )
    party_loses: str | None = option(
        None, TEXT, "question", "the margin until this party has fewer seats"
    )
    party_gains: str | None = option(None, TEXT, "question", "or more")
    by: int = option(1, whole(1), "question", "by so many seats")
    parties: str | None = option(
        None, PATH, "question", "a YAML file that joins labels into parties"
    )
    keep_first: bool = option(False, SWITCH, "question", "rewrite only later preferences")
    only: tuple[str, ...] | None = option(
        None, LABELS, "question", "change only ballots of these types"
    )
    at_least: int | None = option(
        None, whole(0), "question", "only decide whether the margin is at least N"
    )
    check: str | None = option(
        None,
        kinds.CHECK,
        "question",
        "have the lower bound checked: briefly (the default for solve), in full, or not",
    )

    method: str = option(
        "families", choice("families", "orders"), "model", "orders is the published one"
    )
    solver: str = option("scip", choice("scip", "ortools"), "model", "the back end")
    warm: bool = option(
        True, SWITCH, "model", "re-parameterise models where their structure allows"
    )
    relaxation: str | None = option(
        None,
        choice("minlp", "mccormick", "piecewise"),
        "model",
        "orders: how products are modelled",
    )
    pieces: int | None = option(
        None, whole(1, "K", 1000), "model", "orders: pieces of each transfer value"
    )
    lower_bound_rule: bool = option(
        True, SWITCH, "model", "orders: apply the rule before each solve"
    )
    group_exclusions: bool = option(
        False, SWITCH, "model", "orders: treat a run of exclusions as one round"
    )
    timeout: float | None = option(
        None, SECONDS, "model", "seconds of search before the range so far"
    )
    solve_timeout: float = option(20.0, SECONDS, "model", "seconds for one solve")
    stall_timeout: float | None = option(
        None, SECONDS, "model", "seconds past a solve's last improvement"
    )

    fixed_rounds: int = option(
        0, whole(0, "R"), "search", "assume that the first R rounds stay as they were"
    )
    batch: int = option(64, whole(1, "N_F"), "search", "the most nodes that a solver holds at once")
    memory: float = option(512.0, MEGABYTES, "search", "the cap on the frontier's memory")
    checkpoint: str | None = option(
        None, PATH, "search", "save the search here, and resume from it"
    )
    checkpoint_every: float = option(10.0, SECONDS, "search", "seconds between checkpoints")

    engine: str = option("auto", choice("auto", "inline", "ray"), "engine", "where the work runs")
    workers: int | None = option(
        None, whole(1), "engine", "the most solver actors; default: one a core"
    )
    address: str | None = option(
        None, TEXT, "engine", "a Ray cluster to join; default: RAY_ADDRESS"
    )
    handover: float = option(
        5.0, SECONDS, "engine", "seconds in one process before auto moves to Ray"
    )

    json: str | None = option(
        None, PATH, "output", "write the result as JSON; - is standard output"
    )
    html: str | None = option(None, PATH, "output", "write a self-contained page")
    proof: str | None = option(
        None, PATH, "output", "write a proof of the lower bound; for seats, a folder of them"
    )
    blt: str | None = option(None, PATH, "output", "write the changed election as BLT")

    csv: str | None = option(None, PATH, "count", "write the result sheet, for a spreadsheet")

    uncontested: tuple[str, ...] | None = option(
        None, kinds.SEATS_BY_PARTY, "council", "seats with no ballots; give it once for each party"
    )
    council_seats: int | None = option(None, whole(1), "council", "refuse any other total of seats")
    output: str | None = option(
        None, PATH, "council", "a folder for the pages, the results and the proofs"
    )

    # the names of those that the user gave, even if as the default
    stated: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    @property
    def law(self) -> Law:
        return LAWS[self.rules]

    def updated(self, values: Mapping[Any, Any]) -> "Settings":
        """These settings with some values replaced, each one checked.

        A policy for irregular ballots that nobody has stated is the law's own.
        """
        parsed: dict[str, Any] = {}
        is_stated: dict[str, bool] = {}
        for key, value in values.items():
            name, checked = parse_setting(key, value)
            if name in parsed:
                raise InputError(f"{name} is given twice, the second time as {key}")
            parsed[name], is_stated[name] = checked, value is not None
        stated = (self.stated - parsed.keys()) | {name for name in parsed if is_stated[name]}
        settings = replace(self, **parsed, stated=stated)
        by_law = dict(settings.law.policies)
        usual: dict[str, Any] = {name: FIELDS[name].default for name in LAWS_POLICIES}
        policies: dict[str, Any] = {
            name: value for name, value in (usual | by_law).items() if name not in stated
        }
        return replace(settings, **policies)

    def resolved(self) -> "Settings":
        """With the defaults that depend on other settings filled in.

        Refuses what cannot be combined.
        """
        if self.stall_timeout is not None and self.solver == "ortools":
            raise InputError(
                "stall_timeout needs solver scip: OR-Tools does not say when a solve improves"
            )
        if (self.proof or self.check == "on") and self.fixed_rounds:
            raise InputError("a proof assumes nothing, so it cannot go with fixed_rounds")
        if self.law.is_meek and self.fixed_rounds:
            raise InputError(
                "fixed_rounds does not apply to Meek's method, whose rounds mostly refine keep "
                "factors"
            )
        if self.fixed_rounds and not self.law.has_families:
            raise InputError(f"fixed_rounds does not apply to {self.rules} rules")
        if len(asked := self.targets()) > 1:
            raise InputError(f"{asked[0]} and {asked[1]} are two questions; give one of them")
        if self.keep_first and self.changes != Changes.REWRITE:
            raise InputError("keep_first goes with rewritten ballots alone")
        asked += [key for key in ("keep_first", "only") if getattr(self, key)]
        if asked and (self.fixed_rounds or self.method == "orders"):
            raise InputError(f"{asked[0]} needs method families, with no fixed_rounds")
        if self.by != 1 and not (self.party_loses or self.party_gains):
            raise InputError("by goes with party_loses or party_gains")
        if self.method != "orders":
            return self
        if self.law.surpluses is not Surpluses.LARGEST or self.law.credit is not Credit.EXACT:
            raise InputError(
                f"method orders does not model {self.rules} rules; use method families"
            )
        if self.changes != Changes.REWRITE:
            raise InputError(
                f"method orders covers rewritten ballots only; use families to {self.changes}"
            )
        relaxation = self.relaxation or (
            "piecewise" if self.pieces or self.solver == "ortools" else "minlp"
        )
        if relaxation == "minlp" and self.solver == "ortools":
            raise InputError(
                "OR-Tools cannot solve the minlp; use solver scip, or piecewise or mccormick"
            )
        pieces = self.pieces or (DEFAULT_PIECES if relaxation == "piecewise" else None)
        return replace(self, relaxation=relaxation, pieces=pieces)

    def targets(self) -> list[str]:
        """Those of the settings that name a target which are given."""
        keys = "unseat", "elect", "party_loses", "party_gains"
        return [key for key in keys if getattr(self, key)]

    def unused(self) -> list[str]:
        """A sentence for each setting that was given and has no effect."""
        idle: dict[str, str] = {}
        if self.method != "orders":
            for name in ("relaxation", "pieces", "lower_bound_rule", "group_exclusions"):
                idle[name] = "it applies to method orders only"
        elif self.relaxation != "piecewise":
            idle["pieces"] = "it applies to the piecewise relaxation only"
        if self.engine == "inline":
            idle |= dict.fromkeys(
                ("workers", "address", "handover"), "the search runs in one process"
            )
        shown = {name: f"{name} ({alias})" for alias, name in ALIASES.items()}
        return [
            f"The setting {shown.get(name, name)} has no effect and was ignored: {reason}."
            for name, reason in idle.items()
            if self.is_given(name)
        ]

    def is_given(self, name: str) -> bool:
        return bool(getattr(self, name) != FIELDS[name].default)

    def to_dict(self) -> dict[str, Any]:
        """As results record them."""

        def plain(value: Any) -> Any:
            return (
                list(value)
                if isinstance(value, tuple)
                else without_secrets(str(value))
                if isinstance(value, str)
                else value
            )

        return {name: plain(value) for name, value in asdict(self).items() if name in FIELDS}


FIELDS = {entry.name: entry for entry in fields(Settings) if entry.metadata}


def names_in(*groups: str) -> list[str]:
    return [name for name, entry in FIELDS.items() if entry.metadata["group"] in groups]


def parse_setting(key: Any, value: Any, other_keys: tuple[str, ...] = ()) -> tuple[str, Any]:
    """A key's own name and its checked value. None stands for the default."""
    name = ALIASES.get(key) or str(key).replace("-", "_")
    if name not in FIELDS:
        hint = nearest(key, [*FIELDS, *ALIASES, *other_keys])
        raise InputError(f"unknown setting {excerpt(key)}; did you mean '{hint}'?")
    if value is None:
        return name, FIELDS[name].default
    try:
        return name, FIELDS[name].metadata["kind"].parse(value)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
