"""Meek's method, digit for digit as OpaVote counts it. docs/rules.md has the steps."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from margin.counting.record import Count, Round
from margin.counting.ties import Chooser, Draw
from margin.election import Election
from margin.laws import Law

# the branch that it comes from, the candidate whom it reaches, and its ballots
Branch = tuple[int, int, int]


def count_by_keep_factors(election: Election, law: Law, draw: Draw) -> Count:
    unit, seats, size = law.unit, election.seats, len(election.candidates)
    hopeful, elected = set(election.running), set[int]()
    keeps = [unit if c in hopeful else 0 for c in range(size)]
    rounds: list[Round] = []
    chooser, tree, any_excluded = Chooser(rounds, draw), None, False
    while True:
        tallies = _tallies(tree := tree or _branches(election, hopeful, elected), keeps, unit)
        share = sum(tallies) // (seats + 1)
        quota = (share // unit + 1) * unit if law.whole_quota else share + 1
        round_ = Round(tuple(tallies), unit, quota=quota, keeps=tuple(keeps))
        if going := sorted(hopeful & election.barred):
            rounds.append(replace(round_, excluded=tuple(going)))
        else:
            seated = sorted((c for c in hopeful if tallies[c] >= quota), key=lambda c: -tallies[c])
            while len(seated) > seats - len(elected):
                # cuts can leave earlier winners a little short of the quota
                seated.remove(chooser.pick(seated, tallies, False, law.lowest_ties))
            hopeful, elected = hopeful - set(seated), elected | set(seated)
            spare = len(hopeful) + len(elected) - seats
            if len(elected) == seats or spare <= 0:
                rest = sorted(c for c in hopeful if tallies[c] and len(elected) < seats)
                rounds.append(replace(round_, seated=(*seated, *rest)))
                return Count(election, law, tuple(rounds), tuple(chooser.tie_breaks))
            over = [c for c in sorted(elected) if tallies[c] > quota]
            surplus = sum(tallies[c] - quota for c in over)
            stalled = bool(rounds) and rounds[-1].keeps == round_.keeps
            going = [] if stalled else _sure_losers(hopeful, tallies, surplus, spare)
            only_zeros = going and not (any_excluded or surplus or any(tallies[c] for c in going))
            if (only_zeros and len(going) < spare) or (not going and (stalled or not surplus)):
                going.append(
                    chooser.pick(sorted(hopeful - set(going)), tallies, False, law.lowest_ties)
                )
            for c in () if going else over:
                keeps[c] = -(-keeps[c] * quota // tallies[c])
            moved = () if going else tuple(over)
            rounds.append(
                replace(round_, seated=tuple(seated), excluded=tuple(going), surpluses=moved)
            )
            any_excluded |= bool(going)
        for c in going:
            hopeful.remove(c)
            keeps[c] = 0
        tree = None if going or rounds[-1].seated else tree


def _sure_losers(hopeful: set[int], tallies: list[int], surplus: int, spare: int) -> list[int]:
    """The longest run from the bottom that, with all the surplus, has less than the next.

    At most `spare` may go.
    """
    rising = sorted(hopeful, key=lambda c: (tallies[c], c))
    if not surplus and not tallies[rising[-1]]:
        return rising
    longest, length, total = 0, 0, surplus
    for votes, level in groupby(rising, tallies.__getitem__):
        longest = length if total < votes and length <= spare else longest
        members = len(list(level))
        length, total = length + members, total + members * votes
    return rising[:longest]


def _branches(election: Election, hopeful: set[int], elected: set[int]) -> list[Branch]:
    """The ballots by their names so far, as far as their first hopeful. Branch 0 is all of them."""
    live, passes = (
        np.isin(np.arange(len(election.candidates)), list(group))
        for group in (hopeful | elected, elected)
    )
    kept = live[election.choices]
    names, edges = election.choices[kept], np.append(0, np.cumsum(kept))[election.starts]
    at, end, papers, branch = (
        edges[:-1],
        edges[1:],
        election.counts,
        np.zeros(len(election.counts), np.int64),
    )
    tree: list[Branch] = [(0, 0, 0)]
    going = at < end
    while going.any():
        at, end, papers, branch = at[going], end[going], papers[going], branch[going]
        codes, which = np.unique(branch * len(live) + names[at], return_inverse=True)
        totals = np.zeros(len(codes), np.int64)
        np.add.at(totals, which, papers)
        branch, going, at = len(tree) + which, passes[names[at]] & (at + 1 < end), at + 1
        tree += [
            (code // len(live), code % len(live), total)
            for code, total in zip(codes.tolist(), totals.tolist(), strict=True)
        ]
    return tree


def _tallies(tree: list[Branch], keeps: list[int], unit: int) -> list[int]:
    tallies, passed = [0] * len(keeps), [unit]
    for source, c, papers in tree[1:]:
        tallies[c] += papers * passed[source] * keeps[c] // unit
        passed.append(passed[source] * (unit - keeps[c]) // unit)
    return tallies
