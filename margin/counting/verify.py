"""Check a stored result against the ballots.

Its lower bound needs a proof; see `margin.checker`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from margin.counting import parties
from margin.counting.formal import is_formal
from margin.counting.labels import respellings
from margin.counting.record import Count
from margin.counting.restriction import breach, most_changes, restricted, stored_fields
from margin.counting.rounds import count_with_lots
from margin.counting.summary import (
    FORMAT_VERSION,
    VERSION_WITH_A_RESTRICTION,
    describe,
    names,
    version_for,
)
from margin.counting.target import WHOLE, Party, Target
from margin.counting.witness import Witness, total
from margin.election import Election, find_candidate
from margin.laws import LAWS
from margin.laws.changes import Changes
from margin.settings import CHANGES, RULES
from margin.support.errors import InputError
from margin.version import __version__

SAME_BALLOTS = "The ballots are the same as when the result was made"
_ALWAYS = ("seats", "ballots", "quota", "winners", "barred")
_IF_PRESENT = ("withdrawn", "declared_winners", "ties", "policies")


class Rejected(Exception):
    """A claim does not hold. The message gives the reason."""


class OtherBallots(Rejected):
    """The ballots that were read are not those of the result."""


def check_format(stored: Any) -> None:
    """Refuse JSON that is not a result at all, as distinct from a result that is wrong."""
    if isinstance(stored, dict) and stored.get("possible") is False and not stored.get("lower"):
        raise InputError("this result has no bounds to check: who stood rules out its target")
    if (
        not isinstance(stored, dict)
        or not {"format_version", "rules", "seats", "upper", "witness"} <= stored.keys()
    ):
        raise InputError("this is not a result that margin solve wrote")
    if stored["format_version"] not in range(FORMAT_VERSION, VERSION_WITH_A_RESTRICTION + 1):
        raise InputError(f"format version {stored['format_version']!r} needs a newer margin-stv")
    if stored["rules"] not in RULES or stored.get("changes", "rewrite") not in CHANGES:
        raise InputError("the result names rules or changes that this margin-stv does not know")


def check_result(
    election: Election, stored: dict[str, Any]
) -> tuple[Count, Witness | None, Count | None]:
    """The real count, the witness and the changed count, if every claim that can be
    checked holds. Only a result of restricted changes may lack a witness.
    """
    if stored.get("digest") != election.digest:
        raise OtherBallots(_other_ballots(election, stored))
    try:
        election = replace(election, notes=(*election.notes, *corrected_labels(election, stored)))
        used = stored.get("settings") or {}
        election = _restricted_as_stored(election, stored)
        if used.get("declared"):
            declared = {find_candidate(stored["candidates"], name) for name in used["declared"]}
            election = replace(election, declared=tuple(sorted(declared)))
        real = count_with_lots(
            election, LAWS[stored["rules"]], [tie["chosen"] - 1 for tie in stored.get("ties", [])]
        )
        _check_facts(real, stored)
        witness, changed = _check_upper_bound(real, stored)
        upper = witness.size if witness else math.inf
        if (
            type(stored["lower"]) is not int
            or not 0 <= stored["lower"] <= upper
            or (stored["exact"] and stored["lower"] != upper)
        ):
            raise Rejected(
                f"a lower bound of {stored['lower']} does not fit the rest of the result"
            )
        proved, conditional = stored.get("proved"), bool(used.get("fixed_rounds"))
        if proved is not None and (
            type(proved) is not int or not 0 <= proved <= stored["lower"] or conditional
        ):
            raise Rejected(
                f"the result says that {proved!r} was proved, which does not fit its lower bound"
            )
        if conditional != bool(stored.get("assumptions")) or (conditional and stored["exact"]):
            raise Rejected("the result's assumptions are not those of its settings")
        asked = stored.get("at_least") or {}
        reach = stored["lower"] if stored.get("possible", True) else math.inf
        if (asked.get("answer") == "yes" and asked["ballots"] > reach) or (
            asked.get("answer") == "no" and asked["ballots"] <= upper
        ):
            raise Rejected("the result's answer to --at-least does not follow from its bounds")
    except InputError as error:
        raise Rejected(
            f"the result's ties, target or declared winners do not fit the count: {error}"
        ) from None
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise Rejected(f"the witness or the result is malformed ({error})") from None
    return real, witness, changed


def _restricted_as_stored(election: Election, stored: dict[str, Any]) -> Election:
    used = stored.get("settings") or {}
    if used.get("keep_first") and changes_of(stored) != Changes.REWRITE:
        raise Rejected("first preferences can be kept only where ballots are rewritten")
    try:
        election = restricted(election, bool(used.get("keep_first")), used.get("only") or ())
    except InputError as error:
        raise Rejected(f"the result's restriction does not fit the ballots: {error}") from None
    for name, found in stored_fields(election).items():
        if stored.get(name) != found:
            raise Rejected(
                f"the result gives {name} as {stored.get(name)!r}, but its settings and the "
                f"ballots give {found!r}"
            )
    return election


def _check_upper_bound(real: Count, stored: dict[str, Any]) -> tuple[Witness | None, Count | None]:
    changes, target = changes_of(stored), target_of(real, stored)
    most = most_changes(real.election, changes)
    if stored.get("possible", True) is not (most is None or stored["lower"] <= most):
        raise Rejected("whether the result says that a change is possible does not fit its bounds")
    if real.election.restriction and stored["witness"] is stored["upper"] is None:
        return None, None
    changed = check_witness(real, witness := Witness.from_dict(stored["witness"]), changes, target)
    if witness.size != stored["upper"]:
        raise Rejected(
            f"the witness has size {witness.size:,}, but the result's upper bound is "
            f"{stored['upper']!r}"
        )
    return witness, changed


def changes_of(stored: Mapping[str, Any]) -> Changes:
    """Of a result that has been accepted as well formed."""
    return Changes(stored.get("changes", Changes.REWRITE))


def target_of(real: Count, stored: dict[str, Any]) -> Target:
    """What the result's margin is about. It says so three times, and they must agree."""
    given, used = stored.get("target") or {}, stored.get("settings") or {}
    if "party" in given or used.get("party_loses") or used.get("party_gains"):
        return _party_target(real, stored)
    target = Target.named(real, given.get("unseat", ()), given.get("elect", ()))
    as_named = replace(
        real, election=replace(real.election, candidates=tuple(stored["candidates"]))
    )
    asked = Target.named(as_named, used.get("unseat") or (), used.get("elect") or ())
    if (
        target != asked
        or target.to_dict() != stored.get("target")
        or stored["format_version"] != version_for(real, target)
    ):
        raise Rejected("the result's target is not that of its settings")
    return target


def _party_target(real: Count, stored: dict[str, Any]) -> Target:
    """Who is in the party rests on the user's joins. But it cannot split one of the file's labels,
    and with no joins it must be the label that it is named for.
    """
    given, used, labels = stored["target"], stored["settings"], parties.labels_of(real.election)
    way = "gains" if "gains" in given else "loses"
    name, by, numbers = given["party"], given[way], given["candidates"]
    if type(name) is not str or set(map(type, (by, *numbers))) != {int} or by < 1:
        raise Rejected("the result's target is malformed")
    joined = {labels.get(number - 1) for number in numbers} if used.get("parties") else {name}
    members = tuple(c for c, label in labels.items() if label in joined)
    target = Target(party=Party(name, members, by if way == "gains" else -by))
    if not members or target.to_dict() != given:
        raise Rejected("the candidates of the result's party are not those of the file")
    is_asked = used.get(f"party_{way}") and used.get("by") == by
    if (
        not is_asked
        or stored["format_version"] != version_for(real, target)
        or target.obstacle(real)
    ):
        raise Rejected("the result's target is not that of its settings")
    return target


def _other_ballots(election: Election, stored: dict[str, Any]) -> str:
    reason = "the ballots' digest differs from the result's: this is a different ballot file"
    version = (
        versions.get("margin-stv") if isinstance(versions := stored.get("versions"), dict) else None
    )
    if version == __version__:
        return reason
    return (
        f"{reason}, or else its ballots now read differently than in margin-stv {version}, which "
        "found "
        f"{stored.get('ballots')} where there are now {election.ballots}. If so, solve it again"
    )


def corrected_labels(election: Election, stored: dict[str, Any]) -> list[str]:
    """A note if the same ballots are now labelled otherwise. See `labels.py`."""
    groups = [(name, [c + 1 for c in members]) for name, members in election.groups]
    then = (
        [(group["name"], group["candidates"]) for group in stored["groups"]]
        if "groups" in stored
        else groups
    )
    if [members for _, members in then] != [members for _, members in groups]:
        raise Rejected(f"the result gives groups as {then!r}, but the ballots give {groups!r}")
    changes = []
    for field, was, now in (
        ("candidates", stored["candidates"], list(election.candidates)),
        ("groups", [name for name, _ in then], [name for name, _ in groups]),
    ):
        if (phrases := respellings(was, now)) is None:
            raise Rejected(f"the result gives {field} as {was!r}, but the ballots give {now!r}")
        changes += phrases
    if (law := stored.get("election_rules", election.law)) not in (None, election.law):
        raise Rejected(
            f"the result gives election_rules as {law!r}, but the ballots give {election.law!r}"
        )
    if law != election.law:
        changes.append(f"the election's own rules are now read as {election.law}")
    return [f"{SAME_BALLOTS}, but {'; '.join(changes)}."] if changes else []


def _check_facts(real: Count, stored: dict[str, Any]) -> None:
    """The fields that follow from the ballots. The first release wrote only some of them."""
    found, claimed = describe(real), {"barred": [], **stored}
    for name in (*_ALWAYS, *(name for name in _IF_PRESENT if name in stored)):
        if claimed[name] != found[name]:
            raise Rejected(
                f"the result gives {name} as {claimed[name]!r}, but the ballots give "
                f"{found[name]!r}"
            )
    for name in ("rules", "changes"):
        if (stored.get("settings") or stored).get(name, stored.get(name)) != stored.get(name):
            raise Rejected(f"the result's {name} are not those of its settings")


def check_witness(real: Count, witness: Witness, changes: Changes, target: Target = WHOLE) -> Count:
    """The changed count, if the witness is well formed and changes the winners as it says."""
    running = set(real.election.running)
    for ranking, amount in witness.removed + witness.added:
        if not ranking or len(set(ranking)) < len(ranking) or not set(ranking) <= running:
            raise Rejected(
                f"the witness's ranking {[c + 1 for c in ranking]} is not a valid ballot"
            )
        if not 0 < amount < 2**40:
            raise Rejected(f"the witness has a count of {amount} ballots")
    for ranking, _ in witness.added:
        if not is_formal(real.election, real.law, ranking):
            raise Rejected(
                f"the added ranking {[c + 1 for c in ranking]} is not formal under {real.law.name} "
                "rules"
            )
    removed, added = total(witness.removed), total(witness.added)
    if {
        Changes.REWRITE: removed != added,
        Changes.ADD: removed > 0,
        Changes.REMOVE: added > 0,
        Changes.ANY: False,
    }[changes]:
        raise Rejected(
            f"the witness removes {removed:,} ballots and adds {added:,}, which is not a plain "
            f"'{changes}'"
        )
    try:
        changed = witness.recount(real)
    except InputError as error:
        raise Rejected(f"the witness cannot be applied: {error}") from None
    if forbidden := breach(real.election, witness.removed, witness.added):
        raise Rejected(f"the witness breaks the result's restriction: {forbidden}")
    if changed.winners == real.winners:
        raise Rejected(
            f"the witness does not change the winners: {names(real, real.winners)} still win"
        )
    if not target.is_met(real, changed.winners):
        raise Rejected(
            f"the witness elects {names(real, changed.winners)}, which does not meet the result's "
            "target"
        )
    if changed.winners != witness.winners:
        raise Rejected(
            f"the recount elects {names(real, changed.winners)}, not the winners that the witness "
            "states"
        )
    return changed
