"""A proof is written in parts and checked in parts, and each part is hostile."""

import json
import random
from functools import cache
from itertools import pairwise

import pytest

import margin
from margin.api.sources import EXAMPLE
from margin.checker.parts import check
from margin.checker.question import Invalid, Question
from margin.counting.simple import simple_witness
from margin.counting.verify import check_result, target_of
from margin.example import synthetic_ward
from margin.jobs import prove as proving
from margin.jobs.check import Check
from margin.jobs.executor import Run, Stop
from margin.problem import pose
from margin.prover.forward import ForwardGuide
from margin.search import checkpoint
from margin.settings import Settings
from margin.support import interrupt
from tests.checker.test_proofs import lines_of, packed
from tests.jobs.test_tasks import performed
from tests.proving import prove
from tests.test_stored import PROOFS, STORED, steps_of

KINDS = ("forward", "last round", "sets")


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    """Every step is a fragment of its own, as if many workers had each taken one."""
    monkeypatch.setattr("margin.prover.fragments.LEAST_PART", 2)
    monkeypatch.setattr("margin.jobs.prove.SLICE", -1.0)
    monkeypatch.setattr("margin.jobs.check.SLICE", -1.0)


@cache
def sample(kind):
    """A stored proof of this kind, with some dozens of steps, written afresh."""
    lengths = {
        name: len(steps_of(name))
        for name in PROOFS
        if any(step[0] == kind for step in steps_of(name))
    }
    name = min(lengths, key=lambda name: abs(lengths[name] - 40))
    stored = json.loads((STORED / "proofs" / f"{name}.json").read_text())
    real, witness, _ = check_result(margin.read(STORED / "proofs" / f"{name}.blt"), stored)
    question = Question(real, stored["changes"], target_of(real, stored))
    proved = prove(question, stored["lower"], witness.size, last_round=kind == "last round")
    assert proved.lower == stored["lower"] and len(proved.draft.done) > 5
    return question, proved.proof()


def refusal(question, proof):
    """By the task, whose spans are packed and leased. It must agree with the plain loop."""
    try:
        check(question, proof)
    except Invalid:
        expected = True
    else:
        expected = False
    run = performed(Run(Check(question.real, question.changes, question.target, proof)))
    assert (run.stopped is Stop.FAULTS or run.state.refusal is not None) == expected
    return expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_proof_in_parts_holds_with_its_ranges_and_without(kind):
    question, proof = sample(kind)
    head, *steps = lines_of(proof)
    assert len(head["parts"]) > 1 and not refusal(question, proof)
    assert check(question, packed(head, *steps)) == head["lower"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_part_that_is_dropped_repeated_swapped_or_misplaced_is_refused(kind):
    question, proof = sample(kind)
    (head, *steps), rng, lies = lines_of(proof), random.Random(0), []
    parts = head["parts"]
    leaves = [part for part in parts if not any(part[0] < other[0] < part[1] for other in parts)]

    def moved(at, by, without=None):
        return [
            [start + by * (start >= at), end + by * (end >= at), cases]
            for start, end, cases in parts
            if start != without
        ]

    for start, end, cases in rng.sample(leaves, min(2, len(leaves))):
        length = end - start
        lies += [
            (steps[:start] + steps[end:], moved(end, -length, start)),
            (steps[:end] + steps[start:], [*moved(end, length), [end, end + length, cases]]),
            (steps, [*parts, [start, end, cases]]),
        ]
        others = [part for part in parts if part[0] != start]
        for false in (
            [start, end - 1, cases],
            [start, end + 1, cases],
            [start, end, cases + 1],
            [start, end, 0],
        ):
            lies.append((steps, [*others, false]))
        lies += [
            (steps, [*others, false])
            for false in ([-1, end, cases], [start, end, True], [start, end])
        ]
    for (a, b, k), (c, d, m) in list(pairwise(leaves))[:3]:
        swapped = [*steps[:a], *steps[c:d], *steps[b:c], *steps[a:b], *steps[d:]]
        if k != m or not accepted_without_ranges(question, head, swapped):
            lies.append((swapped, [[a, a + d - c, m], [d - b + a, d, k]]))
    assert all(refusal(question, packed(head, *lied, parts=ranges)) for lied, ranges in lies)


def accepted_without_ranges(question, head, steps):
    """Two cases may be closed by the same steps, and then swapping those is no lie."""
    return not refusal(question, packed(head, *steps))


def interrupted_in_the_proof(cli, monkeypatch, *words):
    asked, suggestions = [], ForwardGuide.suggestions

    def counted(*given):
        asked.append(1)
        if len(asked) == 6:
            interrupt.requested.set()
        return suggestions(*given)

    monkeypatch.setattr(ForwardGuide, "suggestions", counted)
    assert cli(*words).returncode == 130
    return asked


def test_a_proof_resumes_from_its_checkpoint(cli, cli_json, tmp_path, monkeypatch):
    words = "solve", "--checkpoint", tmp_path / "c", "--proof", tmp_path / "p"
    asked = interrupted_in_the_proof(cli, monkeypatch, *words)
    assert not (tmp_path / "p").exists()
    assert cli_json(*words)["proved"] == 64
    in_two_sittings = len(asked)
    cli("solve", "--check", "on")
    assert in_two_sittings <= 1 + len(asked) - in_two_sittings


@pytest.mark.parametrize(
    "lie", [b'["count"]\n', b'["extend",[],null]\n', b"[", b'["open"]\n["open"]\n']
)
def test_nothing_in_a_checkpoint_is_taken_as_proved(lie, tmp_path):
    election, path = synthetic_ward(3, candidates=7, seats=3, ballots=400), str(tmp_path / "c")
    truth = margin.solve(election, checkpoint=path, check="on").upper
    problem = pose(election, Settings())
    state, _, proof = checkpoint.load(path, problem)
    state.history = []
    state.witness = simple_witness(problem.real, "rewrite")
    state.lower, state.ceiling, false = (
        12,
        12,
        dict.fromkeys(proof.steps, lie) | {(): b'["forward"]\n'},
    )
    checkpoint.save(path, problem, state, proof._replace(aim=12, stopped="timeout", steps=false))
    result = margin.solve(election, checkpoint=path, check="on")
    assert result.searched == 12 > truth >= result.lower == result.proved > 0


def test_a_stored_proof_that_ran_out_of_time_is_what_the_result_claims(
    cli_json, tmp_path, monkeypatch
):
    leases, work = [], proving.Prove.work
    monkeypatch.setattr(proving.Prove, "work", lambda *given: (work(*given), leases.append(1))[0])
    monkeypatch.setattr("margin.support.stopwatch.now", lambda: 200.0 * len(leases))
    stored = cli_json("solve", "--proof", tmp_path / "p")
    assert stored["lower"] == stored["proved"] < stored["searched"] == 64 and not stored["exact"]
    (tmp_path / "r.json").write_text(json.dumps(stored))
    assert margin.verify(EXAMPLE, tmp_path / "r.json", tmp_path / "p").accepted
