"""The laws that `--rules` names. docs/rules.md gives their sources."""

from margin.laws.law import Credit, Divisor, Ending, Formality, Law, Surpluses, Ties

_ALL = (
    Law(
        "inclusive-gregory",
        "a surplus is shared among the ballots that have a next choice",
        Divisor.MOVING,
    ),
    Law("wigm", "a surplus is shared among all of the winner's ballots"),
    Law(
        "scottish",
        "the Scottish statutory count, with values cut to five decimals",
        decimals=5,
        lowest_ties=Ties.BACK,
        surplus_ties=Ties.BACK,
        counts_empty_surplus=False,
        elects_at_the_quota=True,
        place="a Scottish council",
    ),
    Law(
        "senate",
        "the Australian Senate's count since 2019, with whole votes and a surplus divided by "
        "papers",
        Divisor.PAPERS,
        credit=Credit.BY_VALUE,
        surpluses=Surpluses.QUEUE,
        lowest_ties=Ties.BACK,
        surplus_ties=Ties.BACK_ALL,
        ending=Ending.LAST_TWO,
        counts_empty_surplus=False,
        formality=Formality(least=6, above_the_line=True),
        place="the Australian Senate",
    ),
    Law(
        "nsw-council",
        "the count of New South Wales councils since 2021, with whole votes for each parcel",
        Divisor.MOVING,
        credit=Credit.BY_PARCEL,
        surpluses=Surpluses.QUEUE,
        lowest_ties=Ties.BACK,
        surplus_ties=Ties.BACK,
        ending=Ending.SURE_WINNERS,
        counts_empty_surplus=False,
        formality=Formality(least_per_seat=0.5, above_the_line=True),
        place="a New South Wales council",
    ),
    Law(
        "portland",
        "the count of Portland, Oregon, with four decimals and all surpluses moved at once",
        decimals=4,
        cuts_ratio=True,
        surpluses=Surpluses.TOGETHER,
        policies=(("overvotes", "skip"), ("write_ins", "skip-bare")),
        formality=Formality(most=6),
        place="Portland's city council",
    ),
    Law(
        "minneapolis",
        "the count of Minneapolis, with four decimals and batches defeated before a surplus moves",
        decimals=4,
        cuts_ratio=True,
        surpluses=Surpluses.AFTER_DEFEATS,
        write_ins_lose=True,
        policies=(("overvotes", "skip"),),
        formality=Formality(most=3),
        place="Minneapolis",
    ),
    *(
        Law(
            name,
            f"the ACT's Hare-Clark {when}, in which only the last parcel carries a surplus",
            Divisor.LAST_PARCEL,
            credit=Credit.BY_VALUE,
            credit_decimals=decimals,
            surpluses=Surpluses.QUEUE,
            lowest_ties=Ties.BACK,
            surplus_ties=Ties.BACK,
            ending=Ending.ALL_MOVED,
            counts_empty_surplus=False,
            place="the ACT's Legislative Assembly",
        )
        for name, decimals, when in (
            ("act", 6, "since 2020, with six decimals"),
            ("act-2016", 0, "up to 2016, with whole votes"),
        )
    ),
    *(
        Law(
            name,
            f"Meek's method as OpaVote counts it, with six decimals and {quota}",
            decimals=6,
            surpluses=Surpluses.KEEP_FACTORS,
            lowest_ties=Ties.BACK,
            whole_quota=name == "meek-whole",
            place="Stack Exchange or OpaVote",
        )
        for name, quota in (("meek", "a fractional quota"), ("meek-whole", "a whole-number quota"))
    ),
)
LAWS = {law.name: law for law in _ALL}


def proper_law(election_rules: str | None, rules: str) -> Law | None:
    """The law that a file says is its election's, unless these rules are that law or one of its
    options.
    """
    proper = LAWS.get(election_rules or "")
    return proper if proper and proper.place != LAWS[rules].place else None
