"""Past NSW's stop for sure winners, the bounds follow a count in which the leaders stay ahead."""

from collections import Counter

import numpy as np
import pytest

from margin.checker.count import count
from margin.checker.family import Family
from margin.checker.laws import law_of
from margin.checker.laws.floors import Floors
from margin.checker.leaf import Leaf
from margin.checker.question import Question
from margin.counting import rounds
from margin.counting.target import WHOLE
from margin.families import family as f
from margin.families.bounds.stages import evaluate
from margin.families.contest import make_contest
from margin.families.programs import tips
from margin.families.programs.assemble import LINEAR, Kind, assemble
from margin.laws import LAWS
from tests import scenes
from tests.checker.test_rules import row_of
from tests.elections import SEEDS, election_of
from tests.families.test_tight import KINDS, SOLVER, statuses
from tests.trace import Trace

A, B, C, D, X = range(5)
# A's surplus gives B one parcel worth 6.74, of which 0.61 may be with X for all that a family
# knows. Then C, on 98, is out of reach of D, on 92, and B's surplus of 5.
BALLOTS = Counter(
    {
        (A,): 65,
        (A, B, D): 10,
        (A, X, B, D): 1,
        (A, C): 20,
        (X, A): 23,
        (B,): 95,
        (B, D): 4,
        (C,): 86,
        (D,): 92,
    }
)
TRUE = Trace(BALLOTS, 5, 3, "nsw-council")
EVENTS = TRUE.events[1:4]
REAL = scenes.pretend(rounds.count(election_of(BALLOTS, 5, 3), LAWS["nsw-council"]), (A, B, D))


def test_the_scene_has_a_surplus_past_the_stop_and_then_a_goal():
    assert [(event.kind, event.who) for event in EVENTS] == [
        ("seat", A),
        ("seat", B),
        ("exclude", D),
    ]
    assert "a surplus past the stop" in TRUE.seen


def leaf_closes():
    question = Question(REAL, "rewrite", WHOLE)
    rows = []
    for event in EVENTS:
        at = int((event.transfer_value or 0) * question.one)
        rows.append(
            row_of(
                event, not rows, frozenset({X}), (at - 1, at + 1) if event.transfer_value else None
            )
        )
    leaf = Leaf(count(law_of(question), Family(0, 0, tuple(rows)), []), {})
    return leaf.closes(
        [(2**30, leaf.condition(["passes", 1])), (2**30, leaf.condition(["tips", 1, B, -1]))]
    )


def program_closes():
    table = np.array(
        [
            [*statuses(event, 5), event is EVENTS[0], event.who, KINDS[event.kind]]
            for event in EVENTS
        ]
    )
    table[:, X] = f.UNDECIDED
    transfer_values = np.array(
        [[float(event.transfer_value or 0) + side * 1e-9 for side in (-1, 1)] for event in EVENTS]
    )
    contest = make_contest(REAL, "add")
    counted = evaluate(contest, table.astype(np.int16), transfer_values.clip(0), 0, 300)[
        1
    ]._replace(budget=0)
    plain = assemble(contest, counted, Kind(LINEAR))
    broken = plain._replace(model=plain.model._replace(row_lower=plain.model.row_lower + 1e9))
    program = tips.with_tips(contest, counted, broken, plain.model.lower)
    return SOLVER.solve_linear(program.model, 5).bound - program.nudge > 1e-3


@pytest.mark.parametrize("closes", [leaf_closes, program_closes])
def test_a_paper_that_is_credited_nothing_still_takes_its_share(closes, monkeypatch):
    assert not closes()
    monkeypatch.setattr(Floors, "_may_have_stopped", lambda *_: False)
    monkeypatch.setattr(tips, "may_have_stopped", lambda *_: False)
    assert closes()


def test_nobody_who_leads_at_the_stop_is_excluded_past_it():
    history = 0
    for seed in range(40 * SEEDS):
        scene = scenes.scene(seed, "nsw-council", rankings=(6, 60))
        true, spare = scene.true, len(scene.true.events[0].tallies) - scene.real.election.seats
        excluded = [event.who for event in true.events if event.kind == "exclude"][:spare]
        assert true.winners.isdisjoint(excluded), seed
        history += "a surplus past the stop" in true.seen
    assert history > SEEDS
