"""Whether a candidate can be lowest under Meek's method.

Claim: if `c` is lowest after B changes, then for any m rivals d,
`B (m down + up) >= sum of (t[c] - t[d] - allowance)`. Here `t` are the real ballots' settled
tallies, `up` is what one change can give the rivals in all, and `down` what it can take from `c`.
The allowance covers the law's rounding. docs/meek.md has the proof.

Any keep factors will do, since their `residual` distance from the quota is charged.
"""

from fractions import Fraction
from functools import lru_cache
from math import factorial
from typing import NamedTuple

import numpy as np

from margin.checker.question import NOBODY, Question, Set, kinds, totals
from margin.laws.changes import Changes

WHOLE = 10**16  # a keep factor of 1
MOST_ITERATIONS = 2_100


class Tallies(NamedTuple):
    """Exact, for the real ballots at some keep factors."""

    votes: list[Fraction]
    quota: Fraction
    capped: Set
    residual: Fraction


def can_be_lowest(
    question: Question, continuing: Set, undecided: Set, c: int, most: int, rival: Set = NOBODY
) -> bool:
    """After at most `most` changes, when any of `undecided` may continue too, and the `rival` among
    them does.
    """
    seats, sure, shares = question.election.seats, continuing | rival, question.election.seats + 1
    low, high = _tallies(question, continuing | undecided, c), _tallies(question, sure, c)
    residual = low.residual + high.residual
    widest = allowance(question, continuing | undecided, c, most) + residual
    to_quota = Fraction(
        {Changes.ADD: len(low.capped) + 1, Changes.REMOVE: seats}.get(question.changes, shares),
        shares,
    )
    if low.votes[c] - low.quota - widest > most * to_quota:
        return False
    near = high.quota - most - widest
    winners = (
        seats
        if undecided - rival
        else min(seats, len([d for d in sure - {c} if high.votes[d] >= near]))
    )
    up = Fraction(winners, shares) if question.changes == Changes.REMOVE else 1
    down = Fraction(len(low.capped), shares) if question.changes == Changes.ADD else 1
    top = (
        low.votes[c]
        - allowance(question, continuing | undecided, c, most, winners)
        - residual
        - most * down
    )
    return (
        sum(top - high.votes[d] for d in sure - high.capped - {c} if high.votes[d] < top)
        <= most * up
    )


def may_continue(question: Question, continuing: Set, undecided: Set, c: int, most: int) -> Set:
    """Those of `undecided` who can continue while `c` is lowest.

    Only those who are far behind are worth a count each.
    """
    votes = _tallies(question, continuing | undecided, c).votes
    doubtful = (d for d in undecided if votes[c] - votes[d] >= most)
    return undecided.difference(
        d
        for d in doubtful
        if not can_be_lowest(question, continuing, undecided, c, most, frozenset({d}))
    )


def allowance(
    question: Question, continuing: Set, c: int, most: int, winners: int | None = None
) -> Fraction:
    """The votes by which the law's count can differ from exact arithmetic, if at most so many are
    at the quota.
    """
    law, seats, added, met = (
        question.law,
        question.election.seats,
        question.adds * most,
        _ahead(question, continuing, c),
    )
    winners = seats if winners is None else winners
    passed = min(winners, seats - 1)
    meetings = [
        (min(passed, names), papers) for names, papers in (*enumerate(met), (passed, added))
    ]
    lists = min(question.election.ballots + added, 3 * factorial(passed))
    cut = sum(max(0, names - 1) * papers for names, papers in (*meetings, (passed, lists)))
    steps = (winners + 1) * (law.unit if law.whole_quota else 1) if winners else 0
    short = Fraction(cut, question.election.seats + 1)
    stuck = max(Fraction(sum(names * papers for names, papers in meetings)), passed * short)
    return (cut + (1 + passed) * short + stuck + steps) / law.unit


@lru_cache(64)
def _ahead(question: Question, continuing: Set, c: int) -> list[int]:
    """How many real ballots name 0, 1, 2... of these ahead of `c`."""
    ahead = np.count_nonzero(question.order[list(continuing)] < question.order[c], axis=0)
    return totals(ahead, question.election.counts, len(continuing))


def over_quota(
    question: Question, continuing: Set, keeps: dict[int, int], one: int
) -> list[Fraction]:
    """Each real tally less the quota, at these factors. Anyone else's is `one`."""
    scaled, shares = {c: k * (WHOLE // one) for c, k in keeps.items()}, question.election.seats + 1
    votes = _votes(question, _tree(question, continuing, frozenset(keeps)), scaled)
    return [
        Fraction(shares * amount - sum(votes), shares * WHOLE ** len(keeps)) for amount in votes
    ]


def _votes(
    question: Question, tree: list[tuple[int, int, int]], keeps: dict[int, int]
) -> list[int]:
    """A vote is WHOLE for each capped candidate.

    A path meets each of them once, so nothing is rounded.
    """
    votes, passed = [0] * question.base, [WHOLE ** len(keeps)]
    for source, c, papers in tree:
        kept = passed[source] * keeps.get(c, WHOLE) // WHOLE
        votes[c] += papers * kept
        passed.append(passed[source] - kept)
    return votes


def _tallies(question: Question, continuing: Set, held: int) -> Tallies:
    plain = _settled(question, continuing, None)
    return _settled(question, continuing, held) if held in plain.capped else plain


@lru_cache(20_000)
def _settled(question: Question, continuing: Set, held: int | None) -> Tallies:
    """`held` keeps all that comes. No more are capped than there are seats."""
    keeps: dict[int, int] = {}
    shares = question.election.seats + 1
    while True:
        tree, scale = _tree(question, continuing, frozenset(keeps)), WHOLE ** len(keeps)
        for tries_left in reversed(range(MOST_ITERATIONS)):
            total = sum(votes := _votes(question, tree, keeps))
            if (
                not tries_left
                or 10**7 * sum(abs(shares * votes[c] - total) for c in keeps) <= shares * scale
            ):
                break
            keeps = {
                c: min(k, k * total // (shares * votes[c]) + 1) if votes[c] else k
                for c, k in keeps.items()
            }
        excess = {c: shares * votes[c] - total for c in continuing if c != held}
        over = [
            c for c, amount in excess.items() if c not in keeps and 10**7 * amount > shares * scale
        ]
        if not over or len(keeps) + len(over) >= shares:
            residual = sum(
                abs(amount) if c in keeps else max(0, amount) for c, amount in excess.items()
            )
            exact = [Fraction(amount, scale) for amount in votes]
            return Tallies(
                exact,
                Fraction(total, shares * scale),
                frozenset(keeps),
                Fraction(residual, shares * scale),
            )
        keeps |= dict.fromkeys(over, WHOLE)


def _tree(question: Question, continuing: Set, capped: Set) -> list[tuple[int, int, int]]:
    """For each list of names that ballots begin with: the list before it, from 1, its last name,
    and its papers.
    """
    end, base = question.first_of(continuing - capped), question.base
    tree: list[tuple[int, int, int]] = []
    rows, source = np.arange(len(end)), np.zeros(len(end), np.int64)
    for entries in np.sort([*question.order[list(capped)], end], axis=0):
        goes_on = (entries[rows] <= end[rows]) & (entries[rows] < question.end)
        rows, source = rows[goes_on], source[goes_on]
        codes, which = kinds(source * base + entries[rows] % base)
        source = len(tree) + 1 + which
        papers = totals(which, question.election.counts[rows], len(codes))
        tree += [(*divmod(code, base), number) for code, number in zip(codes, papers, strict=True)]
    return tree
