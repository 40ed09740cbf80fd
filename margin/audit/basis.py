"""Whether a stored result can carry an audit."""

from typing import Any, NamedTuple

from margin.audit.risk import recorded_cards
from margin.corrections import doubt_in_result
from margin.counting.summary import FORMAT_VERSION
from margin.counting.verify import changes_of
from margin.laws import LAWS, proper_law
from margin.laws.changes import Changes
from margin.support.errors import InputError


class Basis(NamedTuple):
    lower: int
    ballots: int
    records: int
    warnings: list[str]


def refuse_restricted(stored: dict[str, Any], path: str | None = None) -> None:
    if stored.get("restrictions"):
        raise InputError(
            "its bound is for restricted changes, and real errors keep to no restriction; solve "
            "without --keep-first and --only",
            path,
        )


def basis_of(stored: dict[str, Any]) -> Basis:
    """Only the lower bound counts: a witness shows that a result can change, never that
    it cannot.
    """
    refuse_restricted(stored)
    try:
        lower, ballots, upper = (stored[name] for name in ("lower", "ballots", "upper"))
        policies = [
            (name, touched["action"], touched["ballots"])
            for name, touched in stored.get("policies", {}).items()
        ]
        records = recorded_cards(ballots, policies)
        if not (
            type(lower) is type(records) is type(upper) is int
            and 0 <= lower <= upper
            and 0 < ballots <= records
        ):
            raise TypeError
        declared, winners = (
            sorted(stored.get("declared_winners") or stored["winners"]),
            sorted(stored["winners"]),
        )
        proper = proper_law(stored.get("election_rules"), stored["rules"])
        proved = (
            max(0, min(lower, int(stored["proved"]))) if stored.get("proved") is not None else None
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError("this is not a whole result of margin solve") from None
    if stored.get("target") or stored["format_version"] != FORMAT_VERSION:
        raise InputError(
            "its margin is not the whole election's; for a result of --unseat, use margin audit "
            "open"
        )
    if stored.get("assumptions"):
        raise InputError(
            "its lower bound is conditional, so it cannot carry an audit; solve without "
            "--fixed-rounds"
        )
    if declared != winners:
        raise InputError(
            "its winners differ from the declared ones, so an audit would confirm the wrong result"
        )
    claimed, lower = lower, lower if proved is None else proved
    if not lower:
        raise InputError("its lower bound is 0, so only a full count can confirm the winners")
    warnings = []
    if (changes := changes_of(stored)) != Changes.ANY:
        warnings.append(
            f"The bound covers one kind of change ({changes}), and real errors are a mix. Solve "
            "with --changes any."
        )
    if proper:
        warnings.append(
            f"The result is under {stored['rules']} rules, which are not the law of "
            f"{proper.place}. "
            f"Solve with --rules {proper.name}."
        )
    elif not LAWS[stored["rules"]].place:
        warnings.append(
            f"The result is under {stored['rules']} rules, which are no statute's. Check that the "
            "election used them."
        )
    if lower < claimed:
        warnings.append(
            f"Its proof shows only {lower:,} of the {claimed:,} that the search found, so that is "
            "used."
        )
    if proved is None and (doubt := doubt_in_result(stored)):
        warnings.append(doubt)
    return Basis(lower, ballots, records, warnings)
