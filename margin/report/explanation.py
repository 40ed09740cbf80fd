"""Why a seat changes hands: where the two counts part, and who stood at what."""

from margin.counting.record import Count, Round
from margin.counting.summary import names

_MOST_NAMED = 3


def parting_round(real: Count, changed: Count) -> int:
    """The first round, from 1, in which the two counts do different things."""
    pairs = zip(real.announced, changed.announced, strict=False)
    differ = (j for j, (a, b) in enumerate(pairs, 1) if _doings(a) != _doings(b))
    return next(differ, min(len(real.rounds), len(changed.rounds)))  # Meek may leave a seat empty


def why(real: Count, changed: Count) -> list[str]:
    j, involved = parting_round(real, changed), _involved(real, changed)
    lines = [
        f"The counts part in round {j}. In the real one {_standing(real, j, involved)}. "
        f"In the changed one {_standing(changed, j, involved)}."
    ]
    moved = sorted(set(real.winners) ^ set(changed.winners), key=real.winners.__contains__)
    later = [c for c in moved if _last_round(changed, c) != j or c not in involved]
    if later:
        lines.append(f"After that, {'; '.join(_fate(changed, c) for c in later[:_MOST_NAMED])}.")
    return lines


def deciding_tallies(real: Count, changed: Count) -> list[tuple[str, str, str]]:
    """Names with their real and changed tallies where the counts part, and the gap if they are two.

    In a close contest the two counts' charts look the same.
    """
    j, involved = parting_round(real, changed), _involved(real, changed)
    before, after = real.rounds[j - 1], changed.rounds[j - 1]
    rows = [(names(real, [c]), _votes(before, c), _votes(after, c)) for c in involved]
    if len(involved) == 2:
        low, high = involved
        was, now = (_number(r.tallies[high] - r.tallies[low], 5) for r in (before, after))
        rows.append((f"The lead of {rows[1][0]}", was, now))
    return rows


def _involved(real: Count, changed: Count) -> list[int]:
    """Those whom the counts treat differently where they part, the lowest first."""
    j = parting_round(real, changed)
    ours, theirs = (_doings(count.announced[j - 1]) for count in (real, changed))
    differing = {c for a, b in zip(ours, theirs, strict=True) for c in a ^ b}
    differing = differing or set(real.winners) ^ set(changed.winners)
    return sorted(differing, key=real.rounds[j - 1].units.__getitem__)[:_MOST_NAMED]


def _doings(round_: Round) -> tuple[set[int], ...]:
    # Under Meek every surplus moves all the time.
    return set(round_.seated), set(round_.excluded), set(() if round_.keeps else round_.surpluses)


def _standing(count: Count, j: int, people: list[int]) -> str:
    round_, parts = count.announced[j - 1], []
    for c in people:
        doings = zip(
            _doings(round_), ("is elected", "is excluded", "has a surplus moved"), strict=True
        )
        state = next((text for group, text in doings if c in group), "is")
        parts.append(f"{names(count, [c])} {state} on {_votes(round_, c)}")
    quota = f", with a quota of {_number(count.quotas[j - 1])}" if round_.seated else ""
    return " and ".join(parts) + quota


def _last_round(count: Count, c: int) -> int:
    ends = (
        j for j, round_ in enumerate(count.announced, 1) if c in round_.seated + round_.excluded
    )
    return next(ends, len(count.rounds))


def _fate(count: Count, c: int) -> str:
    round_ = count.announced[(j := _last_round(count, c)) - 1]
    state = "elected" if c in round_.seated else "excluded" if c in round_.excluded else "left"
    return f"{names(count, [c])} is {state} in round {j} on {_votes(round_, c)}"


def _votes(round_: Round, c: int) -> str:
    """With enough decimals to tell it from every other tally that is not the same."""
    votes = round_.tallies[c]
    others = [other for other in round_.tallies if other != votes]
    places = next((n for n in (2, 5) if all(round(o, n) != round(votes, n) for o in others)), 9)
    return _number(votes, places)


def _number(votes: float, places: int = 2) -> str:
    return f"{votes:,.{places}f}".rstrip("0").rstrip(".")
