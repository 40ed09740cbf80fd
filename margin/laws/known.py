"""The laws that `--rules` names. docs/rules.md gives their sources."""

from margin.laws.law import Divisor, Law, Ties

_ALL = (
    Law("inclusive-gregory", "a surplus is shared among the ballots that have a next choice", Divisor.MOVING),
    Law("wigm", "a surplus is shared among all of the winner's ballots"),
    Law(
        "scottish",
        "the Scottish statutory count, with values cut to five decimals",
        decimals=5,
        lowest_ties=Ties.BACK,
        surplus_ties=Ties.BACK,
        counts_empty_surplus=False,
        place="a Scottish council",
    ),
)
LAWS = {law.name: law for law in _ALL}
