"""Lower bounds that an earlier release could get wrong.

Its witnesses stand, since each was recounted exactly.
"""

from collections.abc import Mapping
from typing import Any

_FIRST_TWO = "0.1.0"  # both of the first two releases; only the second wrote a field `barred`


def doubt(version: str | None, about: Mapping[str, Any], fixed_rounds: int) -> str | None:
    """Why a stored lower bound may be false, or None.

    `about` has the stored `rules` and `barred`.
    """
    if version not in (None, _FIRST_TWO):
        return None
    if "barred" not in about:
        fault = "trusted an integer solver"
    elif about.get("rules") == "senate":
        fault = "could miscount a Senate surplus of nothing"
    elif about.get("rules") == "nsw-council" and about["barred"]:
        fault = "overlooked the parcels of write-ins"
    elif fixed_rounds:
        fault = "could take a count's last winners for fixed rounds"
    else:
        return None
    return f"Its lower bound may be false: it comes from margin-stv {_FIRST_TWO}, which {fault}."


def doubt_in_result(stored: Mapping[str, Any]) -> str | None:
    versions, settings = (
        part if isinstance(part := stored.get(key), dict) else {}
        for key in ("versions", "settings")
    )
    return doubt(versions.get("margin-stv"), stored, settings.get("fixed_rounds", 0))


def used_a_corrected_rule(stored: Mapping[str, Any]) -> bool:
    """Whether an honest proof of this result may fail today, although its format is the current
    one.

    Version 0.3.0 counted on a parcel's floor in full past NSW's stop for sure winners.
    """
    version = (
        versions.get("margin-stv") if isinstance(versions := stored.get("versions"), dict) else None
    )
    return version == "0.3.0" and stored.get("rules") == "nsw-council"
