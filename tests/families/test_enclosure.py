"""The forced count of the real ballots must enclose the true count of any changed ones.

The winners need not change, so unlike a margin this tests every seating of every count, with
nothing to hide behind.
"""

import random
from collections import Counter

import numpy as np
import pytest

from margin.counting.rounds import count
from margin.families import family as f
from margin.families.bounds.stages import evaluate
from margin.families.contest import make_contest
from margin.families.counted import RISE, STRAY, reach_at
from margin.families.programs.assemble import LINEAR, Kind, assemble
from margin.laws import LAWS
from margin.laws.law import Surpluses
from margin.settings import CHANGES
from margin.solvers import open_solver
from tests import trace
from tests.elections import SEEDS, election_of


def sample(rng):
    """Strong candidates with long rankings, so that surpluses run through one another and papers
    can rise.
    """
    size = rng.randint(6, 10)
    appeal = [rng.random() ** 3 + 0.03 for _ in range(size)]
    ballots = Counter()
    for _ in range(rng.randint(15, 50)):
        order = sorted(range(size), key=lambda c: rng.expovariate(appeal[c]))
        ballots[tuple(order[: rng.randint(2, size)])] += rng.randint(1, rng.choice((5, 200)))
    return ballots, size, rng.randint(3, size - 2)


def changed(ballots, size, changes, amount, rng):
    """All the changes are alike, since that moves the tallies furthest."""
    source = rng.choice(
        [ranking for ranking, number in ballots.items() if number >= amount] or [None]
    )
    kind = rng.choice(CHANGES[:3]) if changes == "any" else changes
    removed = Counter({source: amount * (kind != "add")})
    return source and ballots - removed + Counter(
        {tuple(rng.sample(range(size), size)): amount * (kind != "remove")}
    )


def seatings(counted, size, rng):
    """A row for each surplus that moved, with its round if that shows its tallies.

    Some losers are left undecided.
    """
    status, gap = [f.CONTINUING] * size, False
    for round_ in counted.rounds[:-1]:
        late = counted.law.surpluses is Surpluses.AFTER_DEFEATS
        for c in range(size):
            reached = (
                c in round_.surpluses
                if late
                else round_.units[c] >= counted.election.quota * round_.unit
            )
            status[c] = f.ARRIVED if reached and status[c] == f.CONTINUING else status[c]
        for place, who in enumerate(round_.surpluses):
            vague = [gap and c not in counted.winners and rng.random() < 0.2 for c in range(size)]
            row = [
                f.UNDECIDED if unsure else state
                for state, unsure in zip(status, vague, strict=True)
            ]
            yield [*row, gap, who, f.SEAT], None if place else round_
            status, gap = (
                [
                    f.OUT if c == who else f.WAITING if state == f.ARRIVED else state
                    for c, state in enumerate(status)
                ],
                False,
            )
        for c in round_.excluded:
            status[c], gap = f.OUT, True


@pytest.mark.parametrize("rules", trace.LAWS)
def test_a_true_count_lies_within_the_forced_one(rules):
    solver, law, seen = open_solver("scip"), LAWS[rules], Counter()
    for seed in range(8 * SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        (ballots, size, seats), amount = sample(rng), rng.choice((0, 1, 4, 30))
        if not (other := changed(ballots, size, changes, amount, rng)):
            continue
        real, true = (count(election_of(side, size, seats), law) for side in (ballots, other))
        vars(real)["winners"] = true.winners
        if not (found := list(seatings(true, size, rng))):
            continue
        contest, table = make_contest(real, changes), np.array([row for row, _ in found], np.int16)
        assert f.spread(table, contest.running)
        bound, ours = evaluate(
            contest, table, np.array([[0.0, f.UNCAPPED]] * len(table)), amount, amount
        )
        assert bound <= amount, seed
        program = assemble(contest, ours, Kind(LINEAR))
        assert solver.solve_linear(program.model, 5).bound - program.nudge <= amount, seed
        for j, round_ in ((j, round_) for j, (_, round_) in enumerate(found) if round_):
            terms, sure = reach_at(contest, ours, j), table[j, :-3] >= f.CONTINUING
            down, up = terms.loss * amount + terms.truncation, terms.gain * amount
            gaps = ours.low[j] - round_.tallies, round_.tallies - ours.high[j]
            fell, rose = (np.maximum(0, gap)[sure].sum() for gap in gaps)
            assert fell <= down + 1e-6 and rose <= up + 1e-6, seed
            seen["tight"] += (
                amount > 0 and max(fell - down, rose - up) > -0.01 and max(fell, rose) > 0.5
            )
        seen.update(rise=int(ours.drift[:, RISE].any()), stray=int(ours.drift[:, STRAY].any()))
    assert seen["tight"]
    assert bool(seen["rise"] and seen["stray"]) == (rules == "senate")
