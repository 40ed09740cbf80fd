"""A priced bound must allow every true round, from every family on the way to it.

The winners are whoever the changed count seats, but for the one whose exclusion or quota is taken
as the goal. So every round of every count is a goal with nothing to spare, which a margin seldom
is.
"""

import random
from collections import Counter

import numpy as np
import pytest

from margin.counting.rounds import count
from margin.families import family as f
from margin.families.bounds.stages import evaluate
from margin.families.branches.pricer import Pricer
from margin.families.contest import make_contest
from margin.laws import LAWS
from margin.settings import CHANGES
from tests.elections import SEEDS, election_of
from tests.families.test_enclosure import changed, seatings

PRICED = ("wigm", "inclusive-gregory", "scottish", "portland", "nsw-council")


def sample(rng):
    """Up to twelve seats, with rankings that meet several winners."""
    size = rng.randint(6, 16)
    appeal = [rng.random() ** rng.choice((1, 2)) + 0.05 for _ in range(size)]
    ballots = Counter()
    for _ in range(rng.randint(15, 150)):
        order = sorted(range(size), key=lambda c: rng.expovariate(appeal[c]))
        ballots[tuple(order[: rng.randint(1, size)])] += rng.randint(1, rng.choice((5, 200)))
    return ballots, size, rng.randint(3, min(12, size - 2))


def goals(true, size):
    """For each exclusion, and each arrival at the quota: its row, and how many surpluses have moved
    by then.
    """
    status, moved, quota = [f.CONTINUING] * size, 0, true.election.quota
    for round_ in true.rounds[:-1]:
        for c in range(size):
            if status[c] == f.CONTINUING and round_.units[c] >= quota * round_.unit:
                yield [*status, 1, c, f.QUOTA], moved
        for c in range(size):
            status[c] = (
                f.WAITING
                if status[c] == f.CONTINUING and round_.units[c] >= quota * round_.unit
                else status[c]
            )
        if round_.excluded:
            yield [*status, 1, round_.excluded[0], f.EXCLUDE], moved
        for c in (*round_.surpluses, *round_.excluded):
            status[c] = f.OUT
        moved += len(round_.surpluses)


@pytest.mark.parametrize("rules", PRICED)
def test_a_true_round_is_never_priced_above_its_changes(rules):
    law, seen = LAWS[rules], Counter()
    for seed in range(10 * SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        (ballots, size, seats), amount = sample(rng), rng.choice((0, 0, 1, 4, 30))
        if not (other := changed(ballots, size, changes, amount, rng)):
            continue
        real, true = (count(election_of(side, size, seats), law) for side in (ballots, other))
        rows = [row for row, _ in seatings(true, size, rng)]
        for goal, moved in goals(true, size):
            who, quota = goal[f.WHO], goal[f.KIND] == f.QUOTA
            rivals = [c for c in range(size) if goal[c] == f.CONTINUING and c != who]
            if not rivals:
                continue
            # The goal's candidate changes sides, and so does a rival, if no loser would be left to
            # continue.
            winners = (
                set(true.winners) - {who}
                if quota
                else set(true.winners) - {rng.choice(rivals)} | {who}
            )
            vars(real)["winners"] = tuple(sorted(winners))
            contest = make_contest(real, changes)
            known = rng.randint(0, moved)
            table = np.array(rows[:known], np.int16).reshape(known, size + f.EXTRA)
            table[:, who] = np.maximum(table[:, who], f.CONTINUING)
            row = np.array(goal, np.int16)
            for c in range(size):
                row[c] = (
                    f.UNDECIDED if c not in winners and c != who and rng.random() < 0.15 else row[c]
                )
            ahead = known < moved or not known or rng.random() < 0.5
            table = np.vstack(
                (table, f.row_after(table, known - 1, contest.running) if ahead else row)
            )
            if not ahead and (quota or f.WAITING in row[: f.GAP]):
                continue
            assert f.spread(table, contest.running)
            transfer_values = np.array([[0.0, f.UNCAPPED]] * len(table))
            bound, counted = evaluate(contest, table, transfer_values, amount, amount)
            assert bound <= amount, seed
            priced = Pricer(contest).for_family(counted, ahead)
            low = 0.0 if ahead else counted.low[-1, who]
            assert priced(row if ahead else table[-1], low) <= amount, (seed, goal)
            seen["ahead" if ahead else "own"] += 1
            if not quota:  # whoever was in fact lowest should often be refused a quota
                seen["refuses"] += bool(
                    bound_for_quota(real, changes, winners, table, row, amount) > amount
                )
    assert min(seen["ahead"], seen["own"], seen["refuses"]) > SEEDS, seen


def bound_for_quota(real, changes, winners, table, row, amount):
    who = row[f.WHO]
    vars(real)["winners"] = tuple(sorted(winners - {who}))
    contest, row, table = make_contest(real, changes), row.copy(), table[:-1]
    table = np.vstack((table, f.row_after(table, len(table) - 1, contest.running)))
    row[f.KIND] = f.QUOTA
    _, counted = evaluate(
        contest, table, np.array([[0.0, f.UNCAPPED]] * len(table)), amount, amount
    )
    return Pricer(contest).for_family(counted, ahead=True)(row, 0.0)
