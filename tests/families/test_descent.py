"""No bound, extension or refinement of the default method may cut off a real manipulation.

Each test takes a count that brute force says changes the winners, and follows it down the tree with
the budget at exactly its size. Some child must always hold it, with a bound no higher.
"""

import random
from collections import Counter
from itertools import cycle, islice

import numpy as np
import pytest

import margin
from margin.counting.rounds import count
from margin.example import synthetic_ward
from margin.families import family as f
from margin.families import tuning
from margin.families.branches import splits
from margin.families.family import Family
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.kernels.compiled import KERNELS
from margin.families.method import Families
from margin.laws import LAWS
from margin.search.method import Clock, Problem, Visit
from margin.settings import CHANGES, Settings
from margin.solvers import open_solver
from tests import brute, trace
from tests.brute import RULES
from tests.elections import SEEDS, election_of, random_ballots


def holds(family, turns, winners, j=0, start=0):
    """Whether stages from `j` on can be matched to the turns from `start` on."""
    if j == len(family.table):
        return True
    row = family.table[j]
    for at in range(start, len(turns)):
        if fits(row, family.transfer_values[j], turns, at, winners) and holds(
            family, turns, winners, j + 1, at + (row[f.KIND] != f.PAUSE)
        ):
            return True
        if not row[f.GAP] or turns[at].reached or turns[at].who in winners:
            break
    return False


def fits(row, transfer_values, turns, at, winners):
    turn, kind, who = turns[at], row[f.KIND], row[f.WHO]
    for c, status in enumerate(row[: f.GAP]):
        if status != f.UNDECIDED and (status != f.OUT) != (c in turn.tallies):
            return False
        if (status == f.WAITING) != (at > 0 and c in turn.tallies and c in turns[at - 1].reached):
            return False
        if kind != f.QUOTA and (status >= f.ARRIVED) != (c in turn.reached):
            return False
    if kind == f.QUOTA:
        return who in turn.reached
    if kind == f.SEAT:
        low, high = transfer_values
        return turn.who == who and low - 1e-9 <= turn.transfer_value <= high + 1e-9
    return kind == f.PAUSE or turn.who == who


def manipulated_counts(ballots, size, seats, rules, changes, winners, rng):
    """Random changes to two or three piles, grown until the winners change, so that little is to
    spare.
    """
    for _ in range(12):
        sources = rng.sample(sorted(ballots), min(len(ballots), 2))
        targets = [tuple(rng.sample(range(size), rng.randint(1, 3))) for _ in range(2)]
        changed, lean = Counter(ballots), rng.choice(("add", "remove"))
        for amount in range(1, 40):
            source = rng.choice(sources)
            if changes != "add" and not changed[source]:
                break
            kind = rng.choice(("rewrite", "rewrite", lean)) if changes == "any" else changes
            changed[source] -= kind != "add"
            changed[rng.choice(targets)] += kind != "remove"
            upsets = [
                turns
                for other, turns in islice(brute.counts(changed, size, seats, rules), 6)
                if other != winners
            ]
            if upsets:
                yield amount, rng.choice(upsets)
                break


def follow(method, size, amount, turns, winners, floor, spare=0):
    items = [(floor, Family.everything(floor, amount + spare, size).encode())]
    for _ in range(40):
        held = [
            (b, node)
            for b, node in items
            if b <= amount and holds(Family.decode(node, size), turns, winners)
        ]
        assert held
        visit = method.visit(held[0], amount + spare, Clock(None))
        if visit.unsettled:
            assert visit.unsettled[0][0] <= amount
            return
        items = visit.children


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
def test_a_real_manipulation_is_never_cut_off(rules, changes, monkeypatch):
    # a witness would end the descent early
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    used = Counter()
    for name in ("decide", "cut", "pin", "peel"):
        original = getattr(splits, name)
        monkeypatch.setattr(
            splits, name, lambda *a, name=name, call=original: used.update([name]) or call(*a)
        )
    solver, kinds = open_solver("scip"), 3 if changes == "remove" else 4
    for seed in range(4 * SEEDS):
        if seed >= SEEDS and len(used) >= kinds:
            break
        rng = random.Random(seed)
        monkeypatch.setattr(tuning, "MINOR", rng.choice((0, 1, 100)))
        monkeypatch.setattr(tuning, "SEVERAL_SEATS", rng.choice((0, 5)))
        ballots, size, seats = random_ballots(
            seed, sizes=(4, 8), rankings=(8, 25), pile=rng.choice((6, 25))
        )
        real = count(election_of(ballots, size, seats), LAWS[rules])
        method, winners = (
            Families(Problem(real, Settings(rules=rules, changes=changes)), solver),
            set(real.winners),
        )
        for amount, turns in manipulated_counts(ballots, size, seats, rules, changes, winners, rng):
            follow(method, size, amount, turns, winners, rng.choice((0, amount)))
    assert len(used) >= kinds, used


@pytest.mark.parametrize("rules", RULES)
def test_a_count_that_needs_no_change_is_bounded_at_zero(rules, monkeypatch):
    """Pretend that others won.

    The real count is then a manipulation of size 0, which leaves a bound no slack.
    """
    # the test above goes further
    monkeypatch.setattr(Families, "_solve", lambda *_: Visit(unsettled=[(0, b"")]))
    solver = open_solver("scip")
    for seed in range(25 * SEEDS):
        rng = random.Random(seed)
        ballots, size, seats = random_ballots(
            seed, sizes=(4, 7), rankings=(4, rng.choice((8, 30))), pile=6
        )
        real = count(election_of(ballots, size, seats), LAWS[rules])
        winners, turns = next(brute.counts(ballots, size, seats, rules))
        for loser in sorted(set(range(size)) - winners):
            monkeypatch.setattr(tuning, "MINOR", rng.choice((0, 3, 100)))
            monkeypatch.setattr(tuning, "SEVERAL_SEATS", rng.choice((0, 5)))
            pretended = (winners - {rng.choice(sorted(winners))}) | {loser}
            vars(real)["winners"] = tuple(sorted(pretended))
            method = Families(
                Problem(real, Settings(rules=rules, changes=rng.choice(CHANGES))), solver
            )
            follow(method, size, 0, turns, pretended, 0, spare=rng.randint(0, 2))


@pytest.mark.parametrize("seats", range(7, 13))
def test_a_manipulation_with_many_seats_is_never_cut_off(seats, monkeypatch):
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    solver, followed = open_solver("scip"), 0
    wanted = SEEDS // 20 or 1
    for seed in range(20 * wanted):
        rng, rules, changes, size = (
            random.Random(seed),
            RULES[seed % 3],
            CHANGES[(seed + seats) % 4],
            seats + 3,
        )
        ballots = {tuple(rng.sample(range(size), 4)): rng.randint(1, 30) for _ in range(3 * size)}
        real = count(election_of(ballots, size, seats), LAWS[rules])
        method, winners = (
            Families(Problem(real, Settings(rules=rules, changes=changes)), solver),
            set(real.winners),
        )
        for amount, turns in islice(
            manipulated_counts(ballots, size, seats, rules, changes, winners, rng), 1
        ):
            follow(method, size, amount, turns, winners, 0)
            followed += 1
        if followed == wanted:
            return
    pytest.fail("too few of the random changes altered the winners")


def written_out(turns, size, winners, amount):
    """The family that has every round of a count as a stage, up to its goal."""
    rows, waiting = [], frozenset()
    for turn in turns:
        row = [f.OUT] * size
        for c in turn.tallies:
            row[c] = f.WAITING if c in waiting else f.ARRIVED if c in turn.reached else f.CONTINUING
        if upstarts := turn.reached - winners:
            rows.append(
                [f.CONTINUING if status == f.ARRIVED else status for status in row]
                + [0, min(upstarts), f.QUOTA]
            )
            break
        rows.append([*row, 0, turn.who, f.SEAT if turn.reached else f.EXCLUDE])
        if not turn.reached and turn.who in winners:
            break
        waiting = turn.reached
    return Family(0, amount, np.array(rows, np.int16), np.array([[0.0, f.UNCAPPED]] * len(rows)))


@pytest.mark.parametrize("rules", RULES)
def test_a_count_written_out_in_full_is_never_priced_above_its_changes(rules, monkeypatch):
    """The descent seldom gets this far, and only here do the conditions between neighbouring rounds
    all apply.
    """
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    solver = open_solver("scip")
    for seed in range(SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        ballots, size, seats = random_ballots(seed, sizes=(4, 6), rankings=(8, 25), pile=25)
        seats = seats if seed % 2 else 1
        real = count(election_of(ballots, size, seats), LAWS[rules])
        method, winners = (
            Families(Problem(real, Settings(rules=rules, changes=changes)), solver),
            set(real.winners),
        )
        for amount, turns in manipulated_counts(ballots, size, seats, rules, changes, winners, rng):
            visit = method.visit(
                (0, written_out(turns, size, winners, amount).encode()), amount, Clock(None)
            )
            assert min(bound for bound, _ in (*visit.children, *visit.unsettled)) <= amount


def test_the_warm_up_compiles_every_kernel_in_the_one_form_that_is_used():
    for rules, changes in zip(trace.LAWS, cycle(CHANGES)):
        margin.solve(synthetic_ward(13), rules=rules, changes=changes, timeout=1)
    assert {len(kernel.signatures) for kernel in KERNELS} == {1}
