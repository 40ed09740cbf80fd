"""Three faults that gave false bounds.

Each has its own case, and each, put back, fails a general test.
"""

import re
from collections import Counter
from dataclasses import replace

import pytest

import margin
from margin.counting.rounds import count
from margin.election import Election
from margin.families import contest
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.kernels import compiled
from margin.families.mechanisms import flat, turns
from margin.families.rules import Rules
from margin.laws import LAWS
from tests import scenes, trace
from tests.conftest import CASES, ROOT
from tests.elections import SEEDS
from tests.families import test_tight
from tests.families.test_statutes import proves_none
from tests.trace import Trace


def put_back_empty_surplus(patch):
    """Papers that a winner on exactly the quota kept are taken to be surely in the later piles."""
    seat = flat.seat

    def credulous(contest, counted, *rest):
        sure = counted.routes.sure.copy()
        seat(contest, counted, *rest)
        counted.routes.sure[:] = sure

    # as Python, so that a helper can be replaced
    patch.setattr(compiled._Mode, "awaited", lambda: False)
    patch.setattr(flat, "seat", credulous)


def put_back_struck_write_ins(patch, *modules):
    def struck(real, changes, *target):
        election, ballots = real.election, Counter()
        for ranking, number in election.rankings():
            ballots[tuple(c for c in ranking if c not in election.barred) or ranking] += number
        rest = Election.of(ballots, election.candidates, election.seats)
        other = replace(
            real,
            election=replace(
                election, choices=rest.choices, starts=rest.starts, counts=rest.counts
            ),
        )
        return contest.make_contest(scenes.pretend(other, real.winners), changes, *target)

    for module in modules:
        patch.setattr(f"{module}.make_contest", struck)


def test_a_senate_winner_on_exactly_the_quota():
    result = margin.solve(margin.read(CASES / "bound-senate.blt"), rules="senate")
    assert (
        count(margin.read(CASES / "bound-senate-changed.blt"), LAWS["senate"]).winners
        != result.real.winners
    )
    assert 190 <= result.lower <= result.upper <= 201


def test_write_ins_whose_papers_are_parcels_of_their_own():
    election = margin.read(CASES / "bound-write-in.blt", write_ins="exclude")
    result = margin.solve(election, rules="nsw-council", changes="any")
    assert (
        count(election.changed((((1,), 2),), (((2,), 2),)), LAWS["nsw-council"]).winners
        != result.real.winners
    )
    assert result.lower <= 2


def test_a_sure_winner_is_no_fixed_seating():
    assert (
        margin.solve(margin.read(CASES / "bound-fixed-rounds.blt"), rules="nsw-council", R=5).lower
        <= 64
    )


def check_fixed_rounds(rules, seeds):
    """Fix the rounds that a change has kept.

    With other winners pretended, no change at all is one that keeps many.
    """
    seen = Counter()
    for seed in seeds:
        scene = scenes.scene(seed, rules, sizes=(5, 7), amounts=(0, 0, 5, 20))
        real = scene.real
        changed_election = Election.of(scene.changed, real.election.candidates, real.election.seats)
        true = count(
            replace(
                real.election,
                choices=changed_election.choices,
                starts=changed_election.starts,
                counts=changed_election.counts,
            ),
            real.law,
        )
        kept = next(
            (j for j, (a, b) in enumerate(zip(real.events, true.events, strict=False)) if a != b), 0
        )
        if true.winners == real.winners:
            kept, (last, _) = len(real.events) - 1, real.events[-1]
            others = set(real.election.running) - real.election.barred - {c for c, _ in real.events}
            if scene.amount or not others:
                continue
            real = scenes.pretend(real, {*real.winners, min(others)} - {last})
        if kept:
            assert not proves_none(real, scene.changes, scene.amount, scene.amount, 30, kept), seed
            seen[
                "a last winner"
                if real.events[kept - 1][0] in real.rounds[-1].seated
                else "a transfer"
            ] += 1
    return seen


@pytest.mark.parametrize("rules", trace.LAWS)
def test_a_change_that_keeps_the_fixed_rounds_is_never_ruled_out(rules, monkeypatch):
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    seen = check_fixed_rounds(rules, range(10 * SEEDS))
    assert seen["a transfer"] and (seen["a last winner"] or rules != "nsw-council"), seen


def test_the_empty_surplus_put_back_fails_the_tight_test(monkeypatch):
    put_back_empty_surplus(monkeypatch)
    with pytest.raises(AssertionError):
        test_tight.check_programs("senate", range(240))


def test_struck_write_ins_put_back_fail_the_tight_test(monkeypatch):
    put_back_struck_write_ins(monkeypatch, "tests.families.test_tight")
    with pytest.raises(AssertionError):
        test_tight.check_programs("nsw-council", range(240))


def test_last_winners_put_back_fail_the_test_of_fixed_rounds(monkeypatch):
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    monkeypatch.setattr(turns, "kept_events", lambda real, rounds: real.events[:rounds])
    with pytest.raises(AssertionError):
        check_fixed_rounds("nsw-council", range(500))


def test_a_batch_can_go_one_at_a_time_only_if_its_run_goes_first(monkeypatch):
    """Each member must still meet a test when their turn comes."""
    batch, seen = Trace.batch, Counter()

    def still_meets(count, c, out):
        tally, held, remaining = (
            dict(count.tally),
            {d: list(parcels) for d, parcels in count.held.items()},
            set(count.open),
        )
        for d in out:
            count._move(d)
        meets = c in [d for part in batch(count) for d in part]
        count.tally, count.held, count.open = tally, held, remaining
        return meets

    def checked(count, barred=()):
        run, others = batch(count, barred)
        order = [*run, *others]
        assert all(
            still_meets(count, c, [*barred, *order[:place]]) for place, c in enumerate(order)
        )
        seen["another order fails"] += not all(
            still_meets(count, c, [*barred, *others]) for c in run
        )
        return run, others

    monkeypatch.setattr(Trace, "batch", checked)
    for seed in range(10 * SEEDS):
        scenes.scene(seed, "minneapolis")
    Trace({(0,): 2, (1,): 5, (2, 0): 6, (3, 1, 0): 30, (4,): 28}, 5, 1, "minneapolis")
    Trace({(0,): 3, (1,): 4, (2, 0): 8, (3,): 30, (4,): 28}, 5, 1, "minneapolis")
    assert seen["another order fails"]


def test_only_the_mechanisms_look_inside_a_law():
    """Each fault came from a fact of law that was stated in several places."""
    inside = re.compile(rf"rules\.({'|'.join(Rules._fields)})\b")
    readers = {
        path.parent.name
        for path in (ROOT / "margin").rglob("*.py")
        if inside.search(path.read_text())
    }
    assert readers == {"mechanisms"}
