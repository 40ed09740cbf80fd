"""Every condition made tight on a real changed count.

Slack elsewhere hides a wrong row from any test of margins. So take a changed count and families
that hold it, from exact to vague. Move each condition's constant until that count meets it exactly.
The program must still admit the change's size, and so must the closed forms, the look-ahead and the
walk.
"""

from collections import Counter

import numpy as np
import pytest

from margin.counting.target import WHOLE
from margin.families import family as f
from margin.families.bounds.stages import evaluate
from margin.families.contest import make_contest
from margin.families.counted import STEP, reach_at
from margin.families.family import Family
from margin.families.guides.hunt import PrimalHeuristic
from margin.families.method import Families
from margin.families.programs import conditions
from margin.families.programs.assemble import LINEAR, Kind, assemble
from margin.search.method import Clock, Problem
from margin.settings import Settings
from margin.solvers import open_solver
from tests import scenes
from tests.elections import SEEDS
from tests.trace import LAWS

SOLVER = open_solver("scip")
KINDS = {"seat": f.SEAT, "exclude": f.EXCLUDE, "defeat": f.DEFEAT, "quota": f.QUOTA}
RARE = {
    "senate": {"an empty surplus", "a paper rises", "a quota within an exclusion"},
    "nsw-council": {"an empty surplus", "sure winners", "a surplus past the stop"},
    "minneapolis": {"an empty surplus", "a defeat before a surplus"},
}


def cases(scene):
    """A Senate loser with the quota is noticed late, in a count that is not the law's."""
    found = [
        *scenes.goals(scene),
        *(scenes.quotas(scene) if scene.real.law.name != "senate" else ()),
    ]
    return [(events, winners, WHOLE) for events, winners in found]


def statuses(event, size):
    arrived = () if event.kind == "quota" else event.arrived
    return [
        f.WAITING
        if c in event.waiting
        else f.ARRIVED
        if c in arrived
        else f.CONTINUING * (c in event.tallies)
        for c in range(size)
    ]


def family_of(events, winners, size, rng):
    """A family that holds these events, and the event at each of its stages."""
    vague, width = rng.choice((0, 0, 0.3, 0.8)), rng.choice((1e-9, 1e-3, 0.1, 2))
    rows, transfer_values, shown, gap = [], [], [], False
    for event in events:
        if event.kind != "seat" and event is not events[-1] and rng.random() < vague:
            gap = True
            continue
        row = statuses(event, size)
        for c in (c for c in range(size) if c not in winners and c != event.who):
            undecided = rng.random() < vague / 2 if gap else rows and rows[-1][c] == f.UNDECIDED
            row[c] = f.UNDECIDED if undecided else row[c]
        rows.append([*row, gap, event.who, KINDS[event.kind]])
        transfer_value = float(event.transfer_value or 0)
        top = transfer_value + width * rng.random() + 1e-12
        transfer_values.append(
            [
                max(0.0, min(1.0, transfer_value) - width * rng.random() - 1e-12),
                f.UNCAPPED if top > 1 else top,
            ]
        )
        shown.append(event)
        gap = False
    return np.array(rows, np.int16), np.array(transfer_values), shown


def tight_bound(scene, counted, shown, program):
    """The program's bound, once the true count meets every comparison with nothing to spare."""
    sides = program.model.row_lower.copy()
    for r, (j, more, less, form, then) in enumerate(program.conditions.tolist()):
        if form in (conditions.PLAIN, conditions.STRICT):
            quota = {conditions.THE_QUOTA: scene.true.quota}
            lead = (shown[j].tallies | quota)[more] - (shown[then].tallies | quota)[less]
            slack = float(lead) - counted.drift[j, STEP] * (form == conditions.STRICT)
            assert slack > -1e-6
            sides[r] += slack
    return SOLVER.solve_linear(program.model._replace(row_lower=sides), 5).bound - program.nudge


def check_enclosure(scene, contest, counted, shown):
    for j, event in enumerate(shown):
        terms = reach_at(contest, counted, j)
        known = [c for c in event.tallies if counted.table[j, c] >= f.CONTINUING]
        true = np.array([float(event.tallies[c]) for c in known])
        # What a waiting winner lacked of the quota is in the deficit.
        high = np.maximum(
            counted.high[j, known], counted.least_quota * (counted.table[j, known] == f.WAITING)
        )
        fell, rose = (
            np.maximum(0, gap).sum() for gap in (counted.low[j, known] - true, true - high)
        )
        assert fell <= terms.loss * counted.budget + terms.truncation + 1e-6
        assert rose <= terms.gain * counted.budget - terms.deficit + 1e-6


def check_programs(rules, seeds, cases=cases):
    seen = Counter()
    for seed in seeds:
        scene = scenes.scene(seed, rules)
        size, amount = len(scene.real.election.candidates), scene.amount
        for events, winners, target in cases(scene):
            contest = make_contest(
                real := scenes.pretend(scene.real, winners), scene.changes, target
            )
            decided = {*target.candidates(real), *(c for event in events for c in event.arrived)}
            table, transfer_values, shown = family_of(events, decided, size, scene.rng)
            assert f.spread(table, contest.running), seed
            budget = amount + scene.rng.choice((0, 0, 2, 30))
            bound, counted = evaluate(
                contest, table, transfer_values, scene.rng.choice((0, amount)), budget
            )
            assert bound <= amount, seed
            check_enclosure(scene, contest, counted, shown)
            # With no tally known, no condition is left out as one that the budget cannot break.
            every = counted._replace(
                low=np.zeros_like(counted.low), high=counted.high + 2 * scene.true.quota
            )
            for stages_counted, kind in (
                (counted, Kind(LINEAR)),
                (every, Kind(LINEAR)),
                (every, Kind(2)),
            ):
                tight = tight_bound(
                    scene, stages_counted, shown, assemble(contest, stages_counted, kind)
                )
                assert tight <= amount + 1e-3, seed
                seen["tight"] += amount > 0 and tight > amount - 0.01
            seen.update(scene.true.seen)
    return seen


@pytest.mark.parametrize("rules", LAWS)
def test_a_program_admits_a_count_that_meets_its_conditions_exactly(rules):
    seen = check_programs(rules, range(24 * SEEDS))
    assert seen["tight"] and RARE.get(rules, {"an empty surplus"}) <= set(seen), seen


def holds(family, events, winners, quota, j=0, start=0):
    """Whether the stages from `j` on can be matched to the events from `start` on."""
    if j == len(family.table):
        return True
    row = family.table[j]
    kind, who = row[f.KIND], row[f.WHO]
    for at in range(start, len(events)):
        event = events[at]
        pairs = zip(row[: f.GAP], statuses(event, len(row) - f.EXTRA), strict=True)
        fits = all(
            forced == true or (forced == f.UNDECIDED and true <= f.CONTINUING)
            for forced, true in pairs
        )
        if kind == f.QUOTA:
            fits &= event.kind == "quota" and event.tallies.get(who, 0) >= quota
        else:
            fits &= (
                event.kind == "exclude"
                if kind == f.PAUSE
                else (KINDS[event.kind], event.who) == (kind, who)
            )
        if kind == f.EXCLUDE and j == len(family.table) - 1 and who not in winners:
            fits &= event is events[-1]  # only the last exclusion elects
        if fits and kind == f.SEAT:
            fits = (
                family.transfer_values[j, 0] - 1e-9
                <= event.transfer_value
                <= family.transfer_values[j, 1] + 1e-9
            )
        if fits and holds(family, events, winners, quota, j + 1, at + (kind != f.PAUSE)):
            return True
        if not row[f.GAP] or event.kind == "seat" or event.who in winners:
            break
    return False


def descend(scene, events, winners, fixed_rounds=0, real=None, target=WHOLE):
    """Follow a changed count down the tree, with no budget to spare.

    Some child must always hold it.
    """
    real = real or scenes.pretend(scene.real, winners)
    settings = Settings(rules=real.law.name, changes=scene.changes, fixed_rounds=fixed_rounds)
    method, size, amount = (
        Families(Problem(real, settings, target), SOLVER),
        len(real.election.candidates),
        scene.amount,
    )
    items = [(0, Family.everything(0, amount, size).encode())]
    for _ in range(16):
        held = [
            (bound, node)
            for bound, node in items
            if bound <= amount
            and holds(Family.decode(node, size), events, target.candidates(real), scene.true.quota)
        ]
        assert held
        visit = method.visit(held[0], amount, Clock(None))
        if visit.unsettled:
            assert visit.unsettled[0][0] <= amount
            return
        items = visit.children


def check_descents(rules, seeds, monkeypatch, cases=cases):
    # a witness would end the descent early
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    seen = Counter()
    for seed in seeds:
        scene = scenes.scene(seed, rules)
        monkeypatch.setattr("margin.families.tuning.MINOR", scene.rng.choice((0, 1, 100)))
        monkeypatch.setattr("margin.families.tuning.SEVERAL_SEATS", scene.rng.choice((0, 5)))
        for events, winners, target in scene.rng.sample(
            found := list(cases(scene)), min(2, len(found))
        ):
            try:
                descend(scene, events, winners, target=target)
            except AssertionError as error:
                raise AssertionError(f"seed {seed}") from error
            seen.update([*scene.true.seen, *(target.to_dict() or ())])
    return seen


@pytest.mark.parametrize("rules", LAWS)
def test_a_changed_count_is_never_cut_off(rules, monkeypatch):
    seen = check_descents(rules, range(12 * SEEDS), monkeypatch)
    assert RARE.get(rules, {"an empty surplus"}) <= set(seen), seen


@pytest.mark.parametrize("rules", LAWS)
def test_the_tracer_elects_whom_the_exact_count_does(rules):
    for seed in range(6 * SEEDS):
        scene = scenes.scene(seed, rules, amounts=(0,))
        assert scene.real.ties or scene.true.winners == set(scene.real.winners), seed
