"""Honest proofs are accepted in full, and nothing else is."""

import gzip
import json
import random
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest

import margin
from margin.checker.parts import check
from margin.checker.question import Invalid, Question
from margin.checker.tallied import Tallied
from margin.counting.rounds import count
from margin.counting.target import WHOLE
from margin.example import synthetic_ward
from margin.families import method, tuning
from margin.families.guides.hunt import PrimalHeuristic
from margin.formats import blt
from margin.jobs import solve
from margin.jobs.prove import prove as plan
from margin.laws import LAWS
from margin.prover import forward, translate
from margin.prover.forward import ForwardGuide
from margin.settings import CHANGES
from margin.solvers import open_solver
from margin.solvers.branch import refute
from tests import brute, statutes, trace
from tests.conftest import CASES
from tests.elections import SEEDS, election_of, random_ballots, skip_the_first_hunt
from tests.families import test_faults
from tests.proving import prove

SOLVER = open_solver("scip")


def checked(real, changes, proof):
    return check(Question(real, changes, WHOLE), proof)


def proof_of(real, changes, aim, seconds=None, upper=None):
    return prove(Question(real, changes, WHOLE), aim, upper, seconds).proof()


def attempt(real, changes, aim, seconds=1.0):
    """The most that the checker accepts, when the prover tries for `aim`."""
    return checked(real, changes, proof_of(real, changes, aim, seconds))


def lines_of(proof):
    return [json.loads(line) for line in gzip.decompress(proof).splitlines()]


def packed(head, *steps, parts=()):
    return gzip.compress(
        "".join(
            json.dumps(line) + "\n"
            for line in (head | {"steps": len(steps), "parts": parts}, *steps)
        ).encode()
    )


@pytest.fixture
def reckless(monkeypatch):
    """A prover that offers every program's duals, whatever they show, so that only the checker
    stands in the way.
    """
    solve = SOLVER.solve_linear
    monkeypatch.setattr(forward, "MOST_GUESSES", 5)
    monkeypatch.setattr(
        ForwardGuide, "_solver", property(lambda _: Eager(), lambda *_: None), raising=False
    )
    monkeypatch.setattr(forward, "refute", lambda _, *rest: refute(SOLVER, *rest))

    class Eager:
        def solve_linear(self, model, seconds):
            return solve(model, seconds)._replace(bound=1e12)


@pytest.mark.parametrize("rules", trace.LAWS)
def test_every_rule_set_and_kind_of_change_is_proved_in_full(rules, visits_are_seconds):
    full, steps = 0, Counter()
    for seed in range(16):
        changes = CHANGES[seed % 4]
        election = election_of(
            *random_ballots(seed, sizes=(5, 6), rankings=(15, 30), pile=900)[:2], 1 + seed // 4 % 3
        )
        result = margin.solve(election, rules=rules, changes=changes, timeout=100)
        proof = proof_of(result.real, changes, result.lower, 5, result.upper)
        full += checked(result.real, changes, proof) == result.lower
        steps.update(step[0] for step in lines_of(proof)[1:])
    assert full >= 15
    assert steps["extend"] and steps["close"]


@cache
def brute_margins(rules):
    found = []
    for seed in range(SEEDS):
        changes, tiny = CHANGES[seed % 4], rules not in brute.RULES
        ballots, size, seats = random_ballots(seed, sizes=(3, 4 if tiny else 5), pile=6)
        real = count(election_of(ballots, size, seats), LAWS[rules])
        most = 3 if changes == "remove" else 1 if tiny else 2
        truth = (statutes if tiny else brute).margin(
            ballots, size, seats, rules, real.winners, changes, most
        )
        found += [(real, changes, truth)] * (truth is not None)
    return found


def excesses(rules):
    """By how much each proof that aims one too high lies above the margin."""
    return [
        attempt(real, changes, truth + 1, 0.2) - truth
        for real, changes, truth in brute_margins(rules)
    ]


@pytest.mark.parametrize("rules", trace.LAWS)
def test_no_proof_is_accepted_above_brute_force(rules, reckless):
    found = excesses(rules)
    assert max(found) == 0 and found.count(0) > len(found) / 2, found


@pytest.mark.parametrize("rules", trace.LAWS)
def test_a_checker_that_is_one_change_short_fails_that_test(rules, reckless, monkeypatch):
    short = lambda law, sizes, *rest: Tallied(law, (0, max(0, sizes[1] - 1)), *rest)  # noqa: E731
    monkeypatch.setattr("margin.checker.count.Tallied", short)
    assert max(excesses(rules)) == 1


@pytest.mark.parametrize("rules", trace.LAWS)
def test_no_proof_is_accepted_above_a_witness_or_a_pretended_one(rules, reckless, monkeypatch):
    """With other winners pretended, the real count is a witness of no ballots, which leaves a rule
    no slack.
    """
    # a bound covers informal ballots too
    monkeypatch.setattr("margin.counting.witness.is_formal", lambda *_: True)
    for seed in range(SEEDS // 2):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        monkeypatch.setattr(tuning, "MINOR", rng.choice((0, 1, 100)))
        election = election_of(
            *random_ballots(seed, sizes=(4, 7), rankings=(8, 30), pile=rng.choice((8, 500)))
        )
        result = margin.solve(election, rules=rules, changes=changes, timeout=0.1)
        real = result.real
        assert attempt(real, changes, result.upper + 1, 0.15) <= result.upper, seed
        loser = rng.choice(sorted(set(election.running) - set(real.winners)))
        vars(real)["winners"] = tuple(
            sorted({*rng.sample(real.winners, election.seats - 1), loser})
        )
        assert attempt(real, changes, 1, 0.15) == 0, seed


@pytest.fixture(scope="module")
def honest():
    result = margin.solve(margin.read(CASES / "bound-1192.blt"), rules="wigm", changes="remove")
    proof = proof_of(result.real, "remove", result.lower)
    assert checked(result.real, "remove", proof) == 1192
    return result.real, proof


def test_corrupted_proofs_are_rejected(honest):
    real, proof = honest
    (head, *steps), rng = lines_of(proof), random.Random(0)

    def some(name):
        places = [i for i, step in enumerate(steps) if step[0] == name]
        assert places, name
        return rng.sample(places, min(3, len(places)))

    def replaced(i, *others):
        return packed(head, *steps[:i], *others, *steps[i + 1 :])

    bad = [
        proof[: len(proof) // 2],
        proof[:-1],
        b"",
        packed(head, *steps[:-1]),
        packed(head, *steps, ["open"]),
    ]
    bad += [
        packed(head | change, *steps)
        for change in (
            {"lower": 1193},
            {"aim": 1193, "lower": 1193},
            {"version": 3},
            {"version": 1},
            {"target": {"unseat": [1]}},
        )
    ]
    bad += [
        packed(head | change, *steps)
        for change in ({"seats": 4}, {"rules": "scottish"}, {"digest": "0" * 64})
    ]
    bad += [
        packed(head | change, *steps)
        for change in ({"changes": "add"}, {"winners": [1, 2, 3, 4, 5]})
    ]
    for i in some("close"):
        name, *terms = steps[i]
        bad += [
            replaced(i),
            replaced(i, ["open"]),
            replaced(i, [name]),
            replaced(i, [name, *([*t[:-1], -1] for t in terms)]),
        ]
        bad += [
            replaced(i, [name, *terms, ["droop", 1, 2**90], ["droop", -1, 2**90]]),
            replaced(i, [name, ["quota", 0, 4, 1]]),
        ]
    # A range is given by its cuts, so a hole needs cuts out of order, or outside it.
    bad += [
        replaced(i, [*steps[i][:-1], *cuts])
        for i in some("factor")
        for cuts in ([2**80], [steps[i][-1], 1])
    ]
    bad += [
        packed(head, ["sizes", 1192], *steps),
        packed(head, ["lots"]),
        packed(head, ["forward"], ["count"]),
    ]
    bad += [packed(head, ["forward"], ["extend", [], None]), packed(head, *steps[:2])]
    for number, one in enumerate(bad):
        with pytest.raises(Invalid):
            pytest.fail(f"corruption {number} proved {checked(real, 'remove', one)}")


def test_malformed_and_swollen_proofs_get_only_a_refusal(honest):
    real, proof = honest
    (head, *steps), rng = lines_of(proof), random.Random(1)
    junk = [
        None,
        -1,
        0,
        1,
        99,
        1.5,
        "x",
        "tie",
        "keeps",
        "outlasts",
        [],
        [[]],
        {},
        True,
        [0],
        ["short", 0],
        10**99,
    ]
    for _ in range(150):
        place = rng.randrange(12)
        step = json.loads(json.dumps(steps[place]))
        target = rng.choice([step, *(part for part in step if isinstance(part, list) and part)])
        target[rng.randrange(len(target))] = rng.choice(junk)
        with pytest.raises(Invalid):
            checked(real, "remove", packed(head, *steps[:place], step))
    for swollen in (b"[" * 10**7, (json.dumps(head) + "\n").encode() + b'["open"]\n' * 10**6):
        with pytest.raises(Invalid, match="long"):
            checked(real, "remove", gzip.compress(swollen, 1))


def test_a_fault_planted_in_the_search_is_caught(cli, tmp_path, monkeypatch):
    (tmp_path / "w.blt").write_text(blt.write(synthetic_ward()))
    files = ("--json", tmp_path / "r.json", "--proof", tmp_path / "p")
    evaluate = method.evaluate
    skip_the_first_hunt(monkeypatch)
    monkeypatch.setattr(
        method,
        "evaluate",
        lambda *given: (lambda bound, rest: (bound + 300, rest))(*evaluate(*given)),
    )
    monkeypatch.setattr(PrimalHeuristic, "near", lambda *_: None)
    done = cli("solve", tmp_path / "w.blt", "--at-least", 66, *files)
    assert "margin is between 64 and" in done.stdout
    assert "claims a lower bound of 66, but the checker confirms only 64" in done.stdout
    verified = cli("verify", tmp_path / "w.blt", tmp_path / "r.json", "--proof", tmp_path / "p")
    assert (verified.returncode, "at least 64 and" in verified.stdout) == (0, True)
    stored = json.loads((tmp_path / "r.json").read_text())
    assert (stored["lower"], stored["searched"], stored["history"][-1]["lower"]) == (64, 66, 64)
    (tmp_path / "r.json").write_text(json.dumps(stored | {"lower": 66}))
    verified = cli("verify", tmp_path / "w.blt", tmp_path / "r.json", "--proof", tmp_path / "p")
    assert (
        verified.returncode,
        "claims a lower bound of 66, and its proof shows 64" in verified.stdout,
    ) == (1, True)


def test_a_prover_that_trusts_false_programs_is_caught(monkeypatch):
    real = count(synthetic_ward(), LAWS["wigm"])
    upper = margin.solve(real.election, rules="wigm").upper

    def credulous(self, forced, clock):
        counted = self._counted(forced)
        program = forward.assemble(self._contest, counted, forward.Kind(forward.LINEAR))
        yield [
            translate.close_step(
                self._contest, counted, program, SOLVER.solve_linear(program.model, 5).duals
            )
        ]

    with monkeypatch.context() as patch:
        patch.setattr(ForwardGuide, "_at_goal", credulous)
        patch.setattr("margin.checker.leaf.Leaf.closes", lambda *_: True)
        proof = proof_of(real, "rewrite", upper + 1)
    assert lines_of(proof)[0]["lower"] == upper + 1
    with pytest.raises(Invalid, match="do not close"):
        checked(real, "rewrite", proof)


def test_the_commands_from_a_checkpoint_to_a_checked_bound(cli, cli_json, tmp_path):
    ward, result, proof = tmp_path / "w.blt", tmp_path / "r.json", tmp_path / "p"
    ward.write_text(blt.write(synthetic_ward()))
    cli("solve", ward, "--checkpoint", tmp_path / "c", "--timeout", 0)
    cli(
        "solve",
        ward,
        "--checkpoint",
        tmp_path / "c",
        "--json",
        result,
        "--proof",
        proof,
        "--html",
        tmp_path / "r.html",
    )
    assert "lower bound has been checked" in (tmp_path / "r.html").read_text()
    assert cli_json("verify", ward, result)["lower"] is None
    script = (
        "import sys, margin.cli; margin.cli.main(); assert not {'numba', 'ray', 'pyscipopt'} & "
        "set(sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "verify", ward, result, "--proof", proof],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Verified: the margin is exactly 64 ballots" in done.stdout) == (
        0,
        True,
    ), done.stderr
    cli("solve", ward, "--at-least", 50, "--proof", proof)
    assert cli("verify", ward, result, "--proof", proof).returncode == 1


def test_stored_proofs_of_each_version_still_verify(cli, cli_json, tmp_path):
    file, result, stored = CASES / "bound-1192.blt", tmp_path / "r.json", CASES.parent / "stored"
    cli("solve", file, "--rules", "wigm", "--changes", "remove", "--json", result, "--check", "off")
    for name in ("v1-bound-1192.proof", "v2-bound-1192.proof"):
        assert cli_json("verify", file, result, "--proof", stored / name)["lower"] == 1192


def test_the_false_claim_of_a_stored_proof_is_rejected(cli):
    stored = CASES.parent / "stored"
    done = cli(
        "verify",
        CASES / "bound-write-in.blt",
        stored / "v1-write-in.json",
        "--proof",
        stored / "v1-write-in.proof",
    )
    assert (done.returncode, "claims 3" in done.stdout) == (1, True)


def test_the_false_bounds_are_refused_when_their_faults_are_put_back_in_the_search(monkeypatch):
    with monkeypatch.context() as patch:
        test_faults.put_back_empty_surplus(patch)
        # its witness would hide the false bound
        patch.setattr("margin.families.tuning.MOST_EMPTYINGS", 0)
        result = margin.solve(margin.read(CASES / "bound-senate.blt"), rules="senate", check="on")
        assert result.searched > 201 >= result.lower == result.proved and not result.exact
    test_faults.put_back_struck_write_ins(
        monkeypatch, "margin.families.method", "margin.prover.forward"
    )
    election = margin.read(CASES / "bound-write-in.blt", write_ins="exclude")
    result = margin.solve(election, rules="nsw-council", changes="any", check="on")
    assert result.searched > 2 >= result.lower == result.proved and not result.exact


def test_solve_checks_unasked_and_always_says_so(cli, cli_json, monkeypatch, tmp_path):
    assert cli_json("solve")["proved"] == 64
    assert margin.solve(synthetic_ward()).proved is None
    assert "is not checked: it rests on the search" in cli("solve", "--check", "off").stdout
    monkeypatch.setattr(
        solve,
        "prove",
        lambda job, task, seconds, *rest: plan(job, task, seconds * (seconds > 100), *rest),
    )
    assert (
        "exactly 64 ballots.\nThe lower bound is not checked: the check was cut short"
        in cli("solve").stdout
    )
    assert cli_json("solve", "--check", "on")["proved"] == 64
    (tmp_path / "plan.yaml").write_text(
        f"elections: ['{CASES}/bound-senate.blt']\noutput: out\nengine: inline\ncheck: on"
    )
    assert "checked" in cli("sweep", tmp_path / "plan.yaml").stdout


def test_a_bound_that_comes_from_counting_every_lot_is_confirmed(monkeypatch):
    monkeypatch.setattr(ForwardGuide, "suggestions", lambda *_: iter(()))
    assert margin.solve(synthetic_ward(), rules="nsw-council", check="on").proved == 1
    tied = count(election_of({(0,): 3, (1,): 3}, 2, 1), LAWS["nsw-council"])
    assert attempt(tied, "any", 1) == 0
