"""The reference checker accepts our proofs, refuses forgeries, and stands alone."""

import ast
import json
import random
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import margin
from margin.checker import parts, reference
from margin.checker.question import Question
from margin.checker.reference import Refused
from margin.formats import blt
from margin.settings import CHANGES
from tests import brute
from tests.checker.forger import Forger, lies
from tests.checker.test_forgeries import FORGED, impatient, proof_of, trust_listed_rows  # noqa: F401
from tests.checker.test_proofs import lines_of, packed
from tests.elections import SEEDS, TABLE_1, election_of, random_ballots


def checked(election, proof):
    return reference.check(reference.read_blt(blt.write(election)), proof)[1]


def solved(seed, rules, path):
    """A random election under each kind of change and target in turn."""
    election = election_of(
        *random_ballots(seed, sizes=(4, 6), rankings=(8, 20), pile=(9, 80)[seed % 2])
    )
    winners = margin.count(election, rules=rules).winners
    loser = next(name for name in election.candidates if name not in winners)
    target = ({}, {}, {}, {"unseat": winners[-1]}, {"elect": loser})[seed % 5]
    options = {"rules": rules, "changes": CHANGES[seed // 2 % 4], "timeout": 0.5, "proof": path}
    return election, margin.solve(election, **options, **target)


@pytest.mark.parametrize("rules", reference.LAWS)
@pytest.mark.usefixtures("impatient")
def test_it_accepts_our_proofs_and_refuses_a_greater_claim(rules, tmp_path):
    path, seen = tmp_path / "proof", Counter()
    for seed in range(5 * SEEDS):
        election, result = solved(seed, rules, path)
        head, *steps = lines_of(path.read_bytes())
        if ["last round"] in steps:
            continue
        assert checked(election, path.read_bytes()) == result.proved, seed
        seen.update(step[0] for step in steps)
        with pytest.raises(Refused):
            checked(
                election, packed(head | dict.fromkeys(("aim", "lower"), result.upper + 1), *steps)
            )
    assert {"extend", "close", "count", "factor", "decide", "whole", "narrow"} <= set(seen), seen


@pytest.mark.parametrize("rules", reference.LAWS)
def test_its_count_finds_the_winners_under_every_lot(rules):
    for seed in range(20 * SEEDS):
        ballots, size, seats = random_ballots(seed)
        election = reference.read_blt(blt.write(election_of(ballots, size, seats)))
        expected = {frozenset(winners) for winners, _ in brute.counts(ballots, size, seats, rules)}
        assert reference.possible_winners(election, rules) == expected, seed


FAULTS = {
    "trusts listed stages": trust_listed_rows,
    "trusts weights": lambda patch: patch.setattr(
        "margin.checker.leaf.Leaf.closes", lambda *_: True
    ),
    "trusts the list of ways on": lambda patch: patch.setattr(
        "margin.checker.forward.ways_on", lambda *_: []
    ),
}


@pytest.mark.parametrize("rules", reference.LAWS)
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.usefixtures("impatient")
def test_it_refuses_what_the_forger_gets_past_a_faulty_main_checker(fault, rules, monkeypatch):
    elections = [margin.read(FORGED[0])]
    elections += [
        election_of(*random_ballots(seed, (4, 5), (6, 12), 30)) for seed in range(SEEDS // 2)
    ]
    forged = 0
    for number, election in enumerate(elections):
        result = margin.solve(election, rules=rules, changes=CHANGES[number % 4])
        question, aim = (
            Question(result.real, result.settings.changes, result.target),
            result.upper + 1,
        )
        with monkeypatch.context() as patch:
            FAULTS[fault](patch)
            most_lies = 10_000 if number == 0 else 60
            forger = Forger(
                question, aim, random.Random(0), None, [["close"]], most_lies, effort=10**4
            )
            if not (steps := forger.forge()):
                continue
            proof = proof_of(question, aim, steps)
            assert parts.check(question, proof) == aim
        with pytest.raises(Refused, match="step"):
            checked(election, proof)
        forged += 1
    assert forged


@pytest.mark.usefixtures("impatient")
def test_a_lie_in_any_field_is_never_a_crash(tmp_path):
    path, rng, refused = tmp_path / "proof", random.Random(0), 0
    for seed in range(2 * SEEDS):
        election, result = solved(seed, reference.LAWS[seed % 2], path)
        head, *steps = lines_of(path.read_bytes())
        for at in rng.sample(range(len(steps)), min(len(steps), 4)) if len(steps) < 40 else ():
            told = list(lies(steps[at], len(election.candidates)))
            for lie in rng.sample(told, min(len(told), 6)):
                try:
                    assert (
                        checked(election, packed(head, *steps[:at], lie, *steps[at + 1 :]))
                        <= result.upper
                    )
                except Refused:
                    refused += 1
    assert refused > 10 * SEEDS


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("rules", "senate", "knows only the rules"),
        ("version", 1, "version 2"),
        ("digest", "0", "other ballots"),
        ("seats", 1, "number of seats"),
        ("winners", [2, 4], "do not elect"),
        ("barred", [2], "barred"),
        ("target", {"elect": [1]}, "target"),
        ("target", {"unseat": []}, "target"),
        ("lower", 3, "does not fit"),
        ("aim", True, "truth value"),
        ("aim", 2.0, "not whole"),
    ],
)
def test_it_says_why_it_refuses_a_first_line(field, value, reason, tmp_path):
    election = election_of(TABLE_1, 4, 2)
    margin.solve(election, rules="wigm", at_least=2, proof=tmp_path / "proof")
    head, *steps = lines_of((tmp_path / "proof").read_bytes())
    with pytest.raises(Refused, match=reason):
        checked(election, packed(head | {field: value}, *steps))


@pytest.mark.parametrize(
    "ballot", ["1 1=2 0", "1 1 1 0", "1 1 0 2 0", "1 5 0", "1.5 1 0", "1 1 2", "-1 1 0"]
)
def test_it_refuses_a_ballot_that_needs_a_policy_and_names_the_line(ballot):
    with pytest.raises(Refused, match="line 3"):
        reference.read_blt(f"4 2\n3 1 2 0\n{ballot}\n0\n")


def test_it_runs_alone_on_the_standard_library(tmp_path):
    imports = list(ast.walk(ast.parse(Path(reference.__file__).read_text())))
    names = [node.module for node in imports if isinstance(node, ast.ImportFrom)]
    names += [
        alias.name for node in imports if isinstance(node, ast.Import) for alias in node.names
    ]
    assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names

    (tmp_path / "ward.blt").write_text(blt.write(election_of(TABLE_1, 4, 2)))
    result = margin.solve(tmp_path / "ward.blt", rules="scottish", proof=tmp_path / "proof")
    copy = shutil.copy(reference.__file__, tmp_path)
    for script in (copy, reference.__file__):
        # beside it in the package are names such as `count` and `steps`
        command = [sys.executable, "-S", script, tmp_path / "ward.blt", tmp_path / "proof"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, json.loads(done.stdout)) == (0, result.upper)
    done = subprocess.run(
        [sys.executable, "-S", copy, *FORGED[::2]], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr[:8]) == (1, "", "Refused:")
