"""The mixes of mechanisms that the bounds have been argued for and tested under.

`Law` can describe any mix, and the count follows it. But each bound's argument was made beside the
other mechanisms that it meets. With `wigm` and a surplus divided by papers, for one, the search
gave a lower bound of 146 where 141 changes work. So a mix is listed here only once the tight tests
run under it, and the search and the checker refuse any other.
"""

from dataclasses import fields

from margin.laws.law import Law
from margin.support.errors import InputError

_BESIDE_THE_COUNT = (
    "name",
    "summary",
    "place",
    "formality",
    "policies",
    "elects_at_the_quota",
    "write_ins_lose",
)
TESTED = frozenset(
    {
        "",
        "divisor=MOVING",
        "decimals=5 lowest_ties=BACK surplus_ties=BACK counts_empty_surplus=False",
        "divisor=PAPERS credit=BY_VALUE surpluses=QUEUE lowest_ties=BACK surplus_ties=BACK_ALL "
        "ending=LAST_TWO counts_empty_surplus=False",
        "divisor=MOVING credit=BY_PARCEL surpluses=QUEUE lowest_ties=BACK surplus_ties=BACK "
        "ending=SURE_WINNERS counts_empty_surplus=False",
        "decimals=4 cuts_ratio=True surpluses=TOGETHER",
        "decimals=4 cuts_ratio=True surpluses=AFTER_DEFEATS",
        *(
            f"divisor=LAST_PARCEL credit=BY_VALUE {decimals}surpluses=QUEUE lowest_ties=BACK "
            "surplus_ties=BACK ending=ALL_MOVED counts_empty_surplus=False"
            for decimals in ("", "credit_decimals=6 ")
        ),
        "decimals=6 surpluses=KEEP_FACTORS lowest_ties=BACK",
        "decimals=6 surpluses=KEEP_FACTORS lowest_ties=BACK whole_quota=True",
    }
)


def mix_of(law: Law) -> str:
    """The mechanisms in which a law differs from the plain weighted count."""
    values = {
        field.name: getattr(law, field.name)
        for field in fields(law)
        if field.name not in _BESIDE_THE_COUNT
    }
    differing = {name: value for name, value in values.items() if value != getattr(Law, name)}
    return " ".join(f"{name}={getattr(value, 'name', value)}" for name, value in differing.items())


def require_tested(law: Law) -> None:
    if (mix := mix_of(law)) not in TESTED:
        raise InputError(
            f"no bound is known to hold under {law.name} rules: the mix {mix} has not been tested"
        )
