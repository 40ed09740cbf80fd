"""No lie in a proof is accepted, and each thing that the rules take for granted is checked."""

import json
import random
from collections import Counter

import pytest

import margin
from margin.checker import extend, invariants
from margin.checker.parts import check
from margin.checker.proof import VERSION, subject
from margin.checker.question import Invalid, Question
from margin.checker.steps import NAMES, read_step
from margin.counting.rounds import count
from margin.counting.target import WHOLE
from margin.counting.verify import check_result, target_of
from margin.laws import LAWS
from margin.settings import CHANGES
from tests import trace
from tests.checker.forger import Forger
from tests.checker.test_proofs import lines_of, packed
from tests.conftest import CASES
from tests.elections import SEEDS, election_of, random_ballots
from tests.test_stored import PROOFS, STORED, steps_of

FORGED = [CASES / f"forged.{end}" for end in ("blt", "json", "proof")]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    """Above a witness the honest prover must fail, so it need not try for long."""
    monkeypatch.setattr("margin.prover.forward.MOST_GUESSES", 3)
    monkeypatch.setattr("margin.prover.forward.PATIENCE", 0)
    monkeypatch.setattr("margin.prover.forward._SOLVE_SECONDS", 0.05)
    monkeypatch.setattr("margin.meek.tuning.MOST_STEPS", 20)


def proof_of(question, aim, steps):
    head = {"format": "margin-stv proof", "version": VERSION, **subject(question)}
    return packed(head | {"aim": aim, "lower": aim}, *steps)


def trust_listed_rows(monkeypatch):
    """As 6921abb did, which also sought no goal among undecided winners."""
    goals = extend._goals

    def surely_continuing(tallied, state, reach):
        unseen = state.undecided & tallied.question.targets
        return (goal for goal in goals(tallied, state, reach) if goal.who not in unseen)

    monkeypatch.setattr(extend, "_goals", surely_continuing)
    monkeypatch.setattr(invariants, "_check_undecided", lambda *_: None)
    monkeypatch.setattr("margin.checker.forward.check_stages", lambda *_: None)


def test_the_proof_that_left_a_winner_undecided_is_rejected(cli, monkeypatch):
    done = cli("verify", *FORGED[:2], "--proof", FORGED[2])
    assert (done.returncode, "undecided one who cannot have gone" in done.stdout) == (1, True)
    trust_listed_rows(monkeypatch)
    assert "exactly 13" in cli("verify", *FORGED[:2], "--proof", FORGED[2]).stdout


@pytest.mark.parametrize("rules", trace.LAWS)
def test_the_forger_finds_that_fault_when_the_mend_is_taken_out(rules, monkeypatch):
    result = margin.solve(margin.read(FORGED[0]), rules=rules)
    question, aim = Question(result.real, "rewrite", WHOLE), result.upper + 1
    with monkeypatch.context() as patch:
        trust_listed_rows(patch)
        steps = Forger(question, aim, random.Random(0), most_lies=10_000).forge()
        assert check(question, proof_of(question, aim, steps)) == aim
    with pytest.raises(Invalid):
        check(question, proof_of(question, aim, steps))
    assert Forger(question, aim, random.Random(0), most_lies=10_000).forge() is None


def test_no_lie_in_any_kind_of_step_is_accepted():
    """The stored proofs have every kind between them, so their elections call for every kind."""
    told, followed = Counter(), Counter()
    for name in PROOFS:
        stored, steps = json.loads((STORED / "proofs" / f"{name}.json").read_text()), steps_of(name)
        real, witness, _ = check_result(margin.read(STORED / "proofs" / f"{name}.blt"), stored)
        question = Question(real, stored["changes"], target_of(real, stored))
        start = ["last round"] if ["last round"] in steps else None
        forger = Forger(
            question, witness.size + 1, random.Random(name), start, steps, SEEDS, 5 * SEEDS
        )
        assert forger.forge() is None, name
        told, followed = told + forger.told, followed + forger.followed
    # `tests/last_parcel/` and `tests/families/test_pauses.py` forge the rest.
    assert set(told) == NAMES - {"counts", "walk", "pause"}
    assert len(followed) >= 15, followed


@pytest.mark.parametrize("rules", LAWS)
def test_no_lie_is_accepted_under_any_law_change_or_target(rules):
    followed = 0
    for seed in range(SEEDS * 3 // 5):
        election, changes = (
            election_of(*random_ballots(seed, (4, 5), (6, 12), 30)),
            CHANGES[seed % 4],
        )
        winners = count(election, LAWS[rules]).winners
        loser = max(
            set(election.running) - set(winners),
            key=count(election, LAWS[rules]).rounds[0].units.__getitem__,
        )
        target = ({}, {"unseat": winners[-1] + 1}, {"elect": loser + 1})[seed % 3]
        result = margin.solve(election, rules=rules, changes=changes, timeout=0.2, **target)
        question = Question(result.real, changes, result.target)
        forger = Forger(
            question, result.upper + 1, random.Random(seed), most_lies=SEEDS, effort=4 * SEEDS
        )
        assert forger.forge() is None, seed
        followed += forger.followed.total()
    assert followed


@pytest.mark.parametrize(
    "line",
    [
        None,
        [],
        "count",
        ["count", 0],
        ["peel"],
        ["peel", -1],
        ["peel", True],
        ["peel", 0.0],
        ["peel", "0"],
        ["pin", 0, 99],
        ["decide", 0, -1],
        ["factor", 0],
        ["factor", 0, 10**61],
        ["whole", 0, 1],
        ["whole", 1, 1, 0, 0],
        ["whole", 1, 1, 0, 0, 3],
        ["close", ["keeps", 0, -1]],
        ["close", ["keeps", 0, 0, 1]],
        ["close", ["droop", 2, 1]],
        ["extend", [0, 0], None],
        ["extend", [True], None],
        ["extend", [], None, ["later", "seat", 0, [], [], [0]]],
        ["extend", [], None, ["now", "seat", 0, [], []]],
        ["rule out", "quota", 0, [0], [], 0, [[1, 5], [1, 6]]],
        ["group"],
        ["next"],
        ["factor", 0, *range(1, 30_000)],
    ],
)
def test_a_malformed_line_is_no_step(line):
    with pytest.raises(Invalid):
        read_step(Question(count(margin.read(FORGED[0]), LAWS["wigm"]), "rewrite", WHOLE), line)


def test_a_truth_value_is_no_number_in_the_first_line():
    question = Question(
        count(election_of({(0,): 5, (1,): 1}, 2, 1), LAWS["wigm"]), "rewrite", WHOLE
    )
    head, *steps = lines_of(proof_of(question, 1, [["lots"]]))
    assert check(question, packed(head, *steps)) == 1
    for lie in ({"seats": True}, {"winners": [True]}, {"lower": True}, {"version": 2.0}):
        with pytest.raises(Invalid):
            check(question, packed(head | lie, *steps))
