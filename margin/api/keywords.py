"""The keywords of the Python calls, for type checkers and editors.

A test holds them to the table of settings.
"""

import os
from collections.abc import Mapping, Sequence
from typing import TypedDict

Path = str | os.PathLike[str]
Names = str | int | Sequence[str | int]


class ReadKeywords(TypedDict, total=False):
    ballots: int | None
    format: str | None
    encoding: str | None
    contest: str | None
    candidates: Names | None
    candidate_file: Path | None
    withdrawn: Names | None
    aliases: str | Mapping[str, str] | Sequence[str] | None
    sheet: str | None
    header: Names | None
    transpose: bool | None
    ignore_columns: Names | None
    ignore_lines: Names | None
    weight: str | None
    type_column: str | None
    blank_labels: Names | None
    overvote_labels: Names | None
    overvote_joiner: str | None
    overvotes: str | None
    skipped_ranks: str | None
    repeats: str | None
    blanks: str | None
    write_ins: str | None


class AuditKeywords(ReadKeywords, total=False):
    seats: int | None
    json: Path | None


class _Engine(TypedDict, total=False):
    engine: str | None
    workers: int | None
    address: str | None
    handover: float | None


class VerifyKeywords(AuditKeywords, _Engine, total=False):
    pass


class CountKeywords(AuditKeywords, total=False):
    rules: str | None
    lot: Names | None
    declared: Names | None


class Keywords(CountKeywords, _Engine, total=False):
    changes: str | None
    unseat: Names | None
    elect: str | int | None
    party_loses: str | None
    party_gains: str | None
    by: int | None
    parties: Path | None
    keep_first: bool | None
    only: Names | None
    at_least: int | None
    check: str | bool | None
    method: str | None
    solver: str | None
    warm: bool | None
    relaxation: str | None
    pieces: int | None
    lower_bound_rule: bool | None
    group_exclusions: bool | None
    timeout: float | None
    solve_timeout: float | None
    stall_timeout: float | None
    fixed_rounds: int | None
    batch: int | None
    memory: float | None
    checkpoint: Path | None
    checkpoint_every: float | None
    html: Path | None
    proof: Path | None
    blt: Path | None
    K: int | None
    N_F: int | None
    R: int | None


class SweepKeywords(Keywords, total=False):
    elections: Path | list[Path]
    grid: dict[str, list[object]]
    output: Path | None
    schedule: str


class SheetKeywords(CountKeywords, total=False):
    csv: Path | None
    html: Path | None


class CouncilKeywords(Keywords, total=False):
    uncontested: Mapping[str, int] | Sequence[str] | str | None
    council_seats: int | None
    output: Path | None
