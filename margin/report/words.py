"""A result in plain words. The terminal and the page say the same things."""

from margin.audit.risk import Audit, recorded_cards
from margin.counting.record import Count, Round
from margin.counting.restriction import most_changes
from margin.counting.summary import looks_back, names, other_law
from margin.counting.target import Target
from margin.counting.witness import Witness
from margin.election import Ballots, Election, Ranking
from margin.laws.changes import Changes
from margin.laws.law import Surpluses
from margin.search.result import Result

_MOST_CHOICES = 6  # of a ranking; the JSON has them all
_MOST_TIES = 3
NARROW = 2  # ballots, or else a hundredth of the margin
_DOING = {
    Changes.REWRITE: "rewriting",
    Changes.ADD: "adding",
    Changes.REMOVE: "removing",
    Changes.ANY: "changing",
}
DONE = {
    Changes.REWRITE: "rewritten",
    Changes.ADD: "added",
    Changes.REMOVE: "removed",
    Changes.ANY: "rewritten, added or removed",
}
_POLICIES = {
    "overvotes": "with an overvote",
    "skipped_ranks": "with a skipped rank",
    "repeats": "with a repeated candidate",
    "write_ins": "with a write-in",
    "blanks": "blank or informal",
}
_STOPPED = {
    "timeout": "The search reached its time limit; more time may narrow the range.",
    "interrupted": "The search was interrupted; this is the range proved so far.",
    "faults": "The search was given up after repeated faults; this is the range proved so far.",
    "memory": "The search reached its memory cap; a higher --memory may narrow the range.",
    "unsettled": "The search ended with cases that it could not settle, so the range stays open.",
}


def ballots(amount: int) -> str:
    return f"{amount:,} ballot{'' if amount == 1 else 's'}"


def aim(real: Count, target: Target) -> str:
    """What the changes are to do."""
    if party := target.party:
        seats = "a seat" if abs(party.gain) == 1 else f"{abs(party.gain)} seats"
        return f"{'win' if party.gain > 0 else 'cost'} {party.name} {seats}"
    if target.elect:
        return f"elect {names(real, target.elect)}"
    return (
        f"unseat {'any of ' * (len(target.unseat) > 1)}{names(real, target.unseat)}"
        if target.unseat
        else "change who wins"
    )


def margin_of(real: Count, target: Target) -> str:
    margin = "restricted margin" if real.election.restriction else "margin"
    return margin if target.is_whole else f"{margin} to {aim(real, target)}"


def restriction(election: Election) -> list[str]:
    if not (limit := election.restriction):
        return []
    types = f"only {' and '.join(limit.only)} ballots change ({limit.ballots:,} of them)"
    parts = [types] * bool(limit.only) + ["every first preference stays"] * limit.keep_first
    return [f"Changes are restricted: {', and '.join(parts)}. Other errors may need fewer."]


def scope(real: Count, target: Target) -> list[str]:
    return [*restriction(real.election), *_scope_of_target(real, target)]


def _scope_of_target(real: Count, target: Target) -> list[str]:
    if party := target.party:
        held = len(set(party.members) & set(real.winners))
        return [
            f"{party.name} holds {held} seat(s), and its candidates are "
            f"{names(real, party.members)}. A swap among them does not count.",
            "This is not the whole election's margin, which may be smaller.",
        ]
    return (
        []
        if target.candidates(real) == real.winners
        else ["This is not the whole election's margin, which may be smaller."]
    )


def headline(result: Result) -> str:
    asked, done = result.settings.at_least, DONE[result.settings.changes]
    margin, deed = margin_of(result.real, result.target), aim(result.real, result.target)
    margin += "" if result.settings.changes == Changes.REWRITE else f" in {done} ballots"
    if not result.possible:
        return f"No number of {done} ballots can {deed}, within this restriction."
    if result.upper is None:
        known = f"at least {ballots(result.lower)}"
    elif result.assumptions:
        known = (
            f"at most {ballots(result.upper)}, and at least {result.lower:,} on the condition below"
        )
    elif result.exact:
        known = f"exactly {ballots(result.upper)}"
    else:
        known = f"between {result.lower:,} and {ballots(result.upper)}"
    fewer = max(
        0, (asked or 0) - 1
    )  # what the user has in mind, such as the ballots that were lost
    so_many = f"{fewer:,} {done} ballot{'s' * (fewer != 1)}"
    if result.answer == "yes":
        meaning = f"{so_many} cannot {deed}, so the" if asked else "The"
        return f"{meaning} {margin} is at least {asked:,}."
    if result.answer == "no":
        return (
            f"{so_many} could {deed}, since {result.upper:,} can. The {margin} is below {asked:,}."
        )
    if result.answer == "undecided":
        return f"Undecided whether {so_many} could {deed}: the {margin} is {known}."
    return f"The {margin} is {known}."


def consequence(
    real: Count, witness: Witness | None, changes: Changes, possible: bool = True
) -> str:
    if not witness:
        return (
            "No change that does it was found, and none is ruled out."
            if possible
            else "That holds even if every ballot that may change does."
        )
    out = names(real, [c for c in real.winners if c not in witness.winners])
    into = names(real, [c for c in witness.winners if c not in real.winners])
    seat = "a seat" if len(set(real.winners) - set(witness.winners)) == 1 else "their seats"
    into = into or "nobody"  # Meek's method seats no one who has no votes
    if not witness.size:
        return f"A tie decides the result: with another draw, {out} would lose {seat} to {into}."
    return f"After {_DOING[changes]} {ballots(witness.size)}, {out} would lose {seat} to {into}."


def caveats(result: Result) -> list[str]:
    """What limits the headline."""
    stopped = _STOPPED.get(result.stopped)
    if result.stopped == "unsettled" and result.settings.relaxation in ("mccormick", "piecewise"):
        stopped = "The relaxation can prove no more; more pieces may narrow the range."
    upper = result.upper
    is_narrow = upper is not None and upper - result.lower <= max(NARROW, upper // 100)
    if result.stopped == "unsettled" and is_narrow:
        stopped = None  # the law's rounding or its ties leave this much, and no setting would help
    if result.answer in ("yes", "no") and result.lower < (upper or 0) and not result.assumptions:
        stopped = (
            f"The search stopped there; the margin itself is between {result.lower:,} and "
            f"{result.upper:,}."
        )
    return [
        *scope(result.real, result.target),
        *other_law(result.real),
        *result.assumptions,
        *filter(None, [stopped]),
    ]


def checked(result: Result) -> str:
    settings = result.settings
    if result.searched > result.lower:
        return (
            f"The search claims a lower bound of {result.searched:,}, but the checker confirms "
            f"only {result.lower:,}."
        )
    if result.proved == result.lower:
        return "The lower bound has been checked."
    if settings.fixed_rounds:
        return "The lower bound is not checked: a conditional one cannot be."
    advice = (
        "" if settings.check == "on" or settings.proof else " --check on waits for the whole check."
    )
    if result.proved is not None:
        return (
            f"The lower bound is not checked in full: the checker confirmed {result.proved:,} in "
            f"its time.{advice}"
        )
    cause = (
        "the check was cut short"
        if settings.check in ("auto", "on") or settings.proof
        else "it rests on the search"
    )
    return f"The lower bound is not checked: {cause}.{advice}"


def established(
    real: Count, target: Target, changes: Changes, lower: int, upper: int | None
) -> str:
    if (most := most_changes(real.election, changes)) is not None and lower > most:
        return f"Verified: within this restriction, no change can {aim(real, target)}."
    amount = (
        f"at least {ballots(lower)}"
        if upper is None
        else f"exactly {ballots(upper)}"
        if lower == upper
        else f"at least {lower:,} and at most {ballots(upper)}"
    )
    holds = "the winners stay the same" if target.is_whole else f"they cannot {aim(real, target)}"
    fewer = f" If fewer than {lower:,} of these ballots are {DONE[changes]}, {holds}" * bool(lower)
    fewer = fewer and f"{fewer} under {real.law.name} rules, however lots fall."
    return f"Verified: the {margin_of(real, target)} is {amount}.{fewer}"


def audit(result: Result) -> str:
    """What the lower bound means for an audit."""
    election, lower = result.real.election, result.lower
    if election.restriction:
        return "Real errors keep to no restriction, so this cannot size an audit."
    share = (
        f"The {'margin' if result.exact else 'lower bound'} is {percent(lower / election.ballots)} "
        "of the ballots."
    )
    if (
        not lower
        or result.assumptions
        or result.target.elect
        or result.target.party
        or result.real.election.declared not in ((), result.real.winners)
    ):
        return f"{share} It cannot size an audit."
    cards = recorded_cards(election.ballots, election.policies)
    caveat = (
        ""
        if result.settings.changes == Changes.ANY
        else ", though that needs the margin for --changes any"
    )
    informal = (
        f" That is of {cards:,} cards, since an audit draws from the informal ones too."
        if cards != election.ballots
        else ""
    )
    sample = Audit(cards, min(lower, cards)).sample(0.05)
    whom = names(result.real, result.target.unseat) or "the winners"
    return (
        f"{share} If none differs from its record, {sample:,} cards confirm {whom} at 5% "
        f"risk{caveat}.{informal}"
    )


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-5 or not share else f"{100 * share:.7f}%"


def winners(real: Count) -> str:
    default = f" (under {real.law.name} rules, the default)" * (not real.law_was_chosen)
    return f"Winners: {names(real, real.winners)}{default}"


def changed_ties(result: Result) -> list[str]:
    return looks_back(result.changed, "The changed count") if result.witness else []


def draws(real: Count, witness: Witness) -> list[str]:
    if len(witness.ties) > _MOST_TIES:
        return [
            f"The changed count has {len(witness.ties):,} ties that need a lot; the JSON says how "
            "each is drawn."
        ]
    return [
        f"The changed count has a tie in round {tie.round} between {names(real, tie.among)}, "
        f"and the lot is taken to fall on {names(real, [tie.chosen])}."
        for tie in witness.ties
    ]


def in_brief(election: Election, rows: Ballots) -> list[str]:
    """Many rankings as a person would put them: by whom they start with."""
    by_first: dict[int, list[int]] = {}
    for ranking, amount in rows:
        by_first.setdefault(ranking[0], []).append(amount)
    largest = sorted(by_first.items(), key=lambda entry: -sum(entry[1]))
    lines = [
        f"{sum(number):>7,}  ballots that start with {election.candidates[c]}"
        for c, number in largest[:_MOST_CHOICES]
    ]
    if rest := largest[_MOST_CHOICES:]:
        lines.append(
            f"{sum(sum(number) for _, number in rest):>7,}  ballots that start with {len(rest):,} "
            "other candidate(s)"
        )
    return [*lines[:-1], f"{lines[-1]} ({len(rows):,} rankings in all; --json lists them)"]


def facts(real: Count) -> str:
    election = real.election
    seats = f"{election.seats} seat{'' if election.seats == 1 else 's'}"
    return (
        f"{ballots(election.ballots)}, {len(election.running)} candidates, {seats}, {quota(real)}"
    )


def quota(real: Count) -> str:
    first, *_, last = 2 * real.quotas
    if not real.law.is_meek:
        return f"quota {first:,}"
    return f"quota {first:,.2f}" + (f", falling to {last:,.2f}" if first - last >= 0.01 else "")


def first_preferences(real: Count) -> list[str]:
    """Only the user can tell that an inferred layout has taken a label or a voter for a
    candidate.
    """
    election, votes = real.election, real.rounds[0].tallies
    if not election.inferred:
        return []
    rows = (
        f"  {round(votes[c]):>9,}  {election.candidates[c]}"
        for c in sorted(election.running, key=lambda c: -votes[c])
    )
    return [
        "The file's layout was inferred. Check these candidates and their first preferences:",
        *rows,
    ]


def policies(election: Election) -> list[str]:
    return [
        f"{ballots(touched)} {_POLICIES[name]} (--{name.replace('_', '-')} {action})."
        for name, action, touched in election.policies
        if touched
    ]


def choices(election: Election, ranking: Ranking) -> list[str]:
    """Names, or the groups if it is a vote above the line."""
    if boxes := [election.groups[box][0] for box in election.as_groups(ranking)]:
        return [f"above the line: {boxes[0]}", *boxes[1:]]
    return [election.candidates[c] for c in ranking]


def ranking(election: Election, ranking: Ranking) -> str:
    shown = choices(election, ranking)
    more = f" > ... ({len(shown) - _MOST_CHOICES} more)" if len(shown) > _MOST_CHOICES + 1 else ""
    return " > ".join(shown[: _MOST_CHOICES if more else None]) + more


def events(real: Count, round_: Round) -> str:
    parts = [f"{names(real, round_.seated)} elected"] if round_.seated else []
    if round_.keeps and round_.surpluses:
        parts.append(f"surplus of {names(real, round_.surpluses)} moved")
    value = "" if round_.factor is None else f"transfer value {float(round_.factor):.5f}"
    if round_.surpluses and value and not round_.excluded:
        if round_.surpluses != round_.seated:
            parts.append(f"surplus of {names(real, round_.surpluses)} moved")
        parts[-1] += (
            f", {value}"
            if len(round_.surpluses) == 1 or real.law.surpluses is not Surpluses.TOGETHER
            else ""
        )
    elif round_.excluded:
        parts.append(f"{names(real, round_.excluded)} excluded" + (value and f", {value}"))
    elif value:
        parts.append(f"the exclusion goes on, {value}")
    return "; ".join(parts)
