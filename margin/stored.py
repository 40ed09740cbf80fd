"""A stored result, its ballots read as they were for it, and its proof. Nothing in the result is taken on trust."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from margin.checker.check import check
from margin.checker.proof import read_claim
from margin.checker.question import Invalid, Question
from margin.corrections import used_a_corrected_rule
from margin.counting.record import Count
from margin.counting.verify import Rejected, check_format, target_of
from margin.election import Election, find_candidate
from margin.formats import detect
from margin.formats.choose import flag
from margin.formats.records import Records
from margin.formats.text import decode
from margin.formats.trees import parse_json
from margin.settings import Settings, names_in
from margin.support import limits, storage
from margin.support.errors import InputError, SeatsUnknown


def load_result(path: str) -> tuple[dict[str, Any], Settings]:
    """With the settings that give the same ballots. The format and encoding belong to the file in hand."""
    try:
        stored = parse_json(decode(storage.read(path)))
        check_format(stored)
        used = stored["settings"] if isinstance(stored.get("settings"), dict) else {}
        reading = {key: used.get(key) for key in names_in("reading") if key not in ("format", "encoding")}
        return stored, Settings().updated(reading)
    except InputError as error:
        raise error.within(path) from None


def reading_flags(settings: Settings, names: list[str] | None = None) -> list[str]:
    """Those of the settings for reading that are not the defaults, as they would be typed."""
    given = ((name, getattr(settings, name)) for name in names or names_in("reading") if settings.is_given(name))
    return [flag(name.replace("_", "-"), *map(str, own if isinstance(own, tuple) else [own])) for name, own in given]


def read_ballots(stored: dict[str, Any], settings: Settings, records: Records | None = None) -> Election:
    """The seats are the result's if the file has none. Whoever is withdrawn may be spelt as in the result."""
    numbered = settings
    with suppress(InputError, KeyError, TypeError, AttributeError):
        numbers = [find_candidate(stored["candidates"], name) + 1 for name in settings.withdrawn or ()]
        numbered = settings.updated({"withdrawn": numbers or None})
    try:
        return detect.read(numbered, records)
    except SeatsUnknown:
        if records:
            records.cards.clear()
        return detect.read(numbered.updated({"seats": stored["seats"]}), records)


def check_proof(real: Count, stored: dict[str, Any], path: str, progress: Callable[[float], None]) -> int:
    """The lower bound that a proof establishes, for a result whose witness has been checked."""
    if not storage.exists(path):
        raise InputError("there is no such proof", path)
    try:
        proof = storage.read(path, limits.PROOF_BYTES)
    except InputError as error:
        raise Rejected(f"the proof was not read: {error.cause}") from None
    try:
        question = Question(real, stored.get("changes", "rewrite"), target_of(real, stored))
        claim = read_claim(question, proof)
        try:
            lower = check(question, proof, lambda done, steps: progress(done / steps))
        except Invalid as error:
            if claim.version != 1 and not used_a_corrected_rule(stored):
                raise
            lower = _prove_afresh(question, claim.lower, stored["upper"], progress, error)
    except Invalid as error:
        raise Rejected(str(error)) from None
    if lower > stored["upper"]:
        raise Rejected("the proof and the witness contradict each other, which is a fault in margin-stv")
    return lower


def _prove_afresh(question: Question, claimed: int, upper: int, progress: Callable[[float], None], why: Invalid) -> int:
    """Its steps were for a checker that has been corrected, so only its claim is kept."""
    from margin.prover.write import LEAST_SECONDS, prove  # which needs a solver

    proved = prove(question, min(claimed, upper), upper, 4 * LEAST_SECONDS, progress).lower
    if proved < claimed:
        raise Rejected(f"{why}. It claims {claimed:,}, and proving that afresh confirms only {proved:,}")
    return proved
