"""Restricted changes: against brute force, under every law, with proofs and the forger."""

import json
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, permutations

import pytest

import margin
from margin.checker.question import Question
from margin.counting.restriction import breach, restricted
from margin.election import BallotKind, pack
from margin.laws import LAWS
from tests import brute, statutes
from tests.checker.forger import Forger
from tests.checker.test_forgeries import impatient  # noqa: F401
from tests.elections import SEEDS, election_of

SIZE = 4
RANKINGS = [r for n in range(1, SIZE) for r in permutations(range(SIZE), n)]
RESTRICTIONS = [
    {"keep_first": True},
    {"only": "postal"},
    {"keep_first": True, "only": "postal"},
    {"only": "postal", "changes": "remove"},
]


def tiny(seed):
    """Ballots, those of them that are postal, and their election."""
    rng = random.Random(seed)
    ballots = Counter({rng.choice(RANKINGS): rng.randint(1, 3) for _ in range(7)})
    postal = Counter(rng.sample(sorted(ballots.elements()), 3))
    kinds = {BallotKind("postal"): {pack(ranking): n for ranking, n in postal.items()}}
    return ballots, postal, election_of(ballots, SIZE, rng.randint(1, 2)).with_kinds(kinds)


def outcomes(ballots, seats, rules):
    if rules in brute.RULES:
        return {frozenset(won) for won, _ in brute.counts(ballots, SIZE, seats, rules)}
    if rules in (*statutes.STATUTES, *statutes.LAST_PARCEL):
        return {frozenset(won) for won, _, _ in statutes.counts(ballots, SIZE, seats, rules)}
    count = margin.count(election_of(ballots, SIZE, seats), rules=rules)
    return {frozenset(count.real.winners)}


def changed(ballots, supply, amount, options):
    """The ballots after every allowed change of that size."""
    moves = [
        (old, new)
        for old in supply
        for new in ([None] if options.get("changes") == "remove" else RANKINGS)
        if not options.get("keep_first") or new[0] == old[0]
    ]
    for chosen in combinations_with_replacement(moves, amount):
        if (out := Counter(old for old, _ in chosen)) <= supply:
            yield ballots - out + Counter(new for _, new in chosen if new)


@pytest.mark.parametrize("rules", LAWS)
@pytest.mark.usefixtures("impatient")
def test_a_restricted_margin_is_that_of_brute_force(rules, tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        (ballots, postal, election), options = tiny(f"{seed}{rules}"), RESTRICTIONS[seed % 4]
        supply, proof = postal if "only" in options else ballots, tmp_path / "proof"
        result = margin.solve(election, rules=rules, timeout=0.5, proof=proof, **options)
        most = 1 + (rules in brute.RULES and options != RESTRICTIONS[1])
        real = {frozenset(result.real.winners)}
        true = next(
            (
                amount
                for amount in range(most + 1)
                for other in changed(ballots, supply, amount, options)
                if outcomes(other, election.seats, rules) - real
            ),
            None,
        )
        assert true is None or result.searched <= true, seed
        assert margin.verify(election, result, proof).lower == result.lower, seed
        if result.witness:
            removed, added = Counter(dict(result.witness.removed)), result.witness.added
            assert removed <= supply and (true is not None or result.upper > most), seed
            firsts = [
                Counter(r[0] for r, n in s for _ in range(n)) for s in (removed.items(), added)
            ]
            assert firsts[0] == firsts[1] or not options.get("keep_first"), seed
        if rules in ("wigm", "inclusive-gregory") and true is not None:
            assert result.lower == true == result.upper, seed
        seen[result.lower == true] += 1
    assert seen[True]


@pytest.mark.parametrize("rules", ["wigm", "scottish", "senate"])
@pytest.mark.usefixtures("impatient")
def test_no_random_change_does_what_was_shown_impossible(rules):
    shown = 0
    for seed in range(2 * SEEDS):
        (ballots, _, election), rng = tiny(f"far {seed}"), random.Random(seed)
        result = margin.solve(election, rules=rules, keep_first=True, timeout=0.5, check="on")
        shown += not result.possible
        for _ in range(60):
            cards, size = sorted(ballots.elements()), min(result.searched - 1, ballots.total())
            for i in rng.sample(range(len(cards)), max(0, size)):
                cards[i] = rng.choice([r for r in RANKINGS if r[0] == cards[i][0]])
            found = outcomes(Counter(cards), election.seats, rules)
            assert size < 0 or found == {frozenset(result.real.winners)}, seed
    assert shown


@pytest.mark.parametrize("rules", LAWS)
@pytest.mark.usefixtures("impatient")
def test_the_forger_gets_no_lie_past_the_checker(rules):
    followed = 0
    for seed in range(SEEDS):
        election, options = tiny(f"forged {seed}")[2], RESTRICTIONS[seed % 3]
        result = margin.solve(election, rules=rules, timeout=0.1, **options)
        if result.witness:
            question = Question(result.real, "rewrite", result.target)
            forger = Forger(question, result.upper + 1, random.Random(seed), None, (), 8, 20)
            assert forger.forge() is None, seed
            followed += forger.followed.total()
    assert followed


def test_a_ballot_whose_first_choice_withdrew_may_start_anywhere(tmp_path):
    (path := tmp_path / "w.blt").write_text(
        '3 1\n-3\n5 1 0\n4 2 0\n4 3 1 0\n0\n"A"\n"B"\n"C"\n"Ward"\n'
    )
    result = margin.solve(path, keep_first=True, check="on")
    assert (result.lower, result.proved, result.upper) == (3, 3, 3)
    path.write_text('3 1\n-3\n9 1 0\n4 2 0\n0\n"A"\n"B"\n"C"\n"Ward"\n')
    assert not margin.solve(path, keep_first=True, check="on").possible


def test_above_the_line_the_whole_first_group_stays():
    election = replace(election_of({(0, 1): 5, (2,): 4}, 3, 1), groups=(("G", (0, 1)),))
    election = restricted(election, True, ())
    assert not breach(election, (((0, 1), 1),), (((0, 1, 2), 1),))
    assert "first preferences" in breach(election, (((0, 1), 1),), (((0, 2), 1),))


TABLE = "rank1,rank2,Cast\n" + "A,B,Postal\n" * 2 + "A,,\n" * 6 + "B,A,PRE_POLL\n" * 5


def test_a_table_gives_types_and_every_output_says_what_was_restricted(tmp_path):
    (path := tmp_path / "t.csv").write_text(TABLE)
    given = {"seats": 1, "type_column": "cast", "check": "on"}
    result = margin.solve(path, only="postal", **given)
    stored = result.to_dict()
    assert (stored["restrictions"], stored["format_version"], stored["upper"]) == (
        {"keep_first": False, "only": ["postal"]},
        4,
        2,
    )
    never = margin.solve(path, only="pre-poll", proof=tmp_path / "proof", **given)
    assert (never.possible, never.upper, never.to_dict()["witness"]) == (False, None, None)
    verdict = margin.verify(path, never, tmp_path / "proof")
    assert verdict.accepted and "no change can" in verdict.to_text()
    for text in (never.to_text(), never.to_html(), verdict.to_text()):
        assert "only pre-poll ballots change (5 of them)" in text
    with pytest.raises(margin.InputError, match=r"there are ordinary \(6\), postal \(2\)"):
        margin.solve(path, only="absent", **given)


def test_a_result_and_its_proof_are_bound_to_the_types(tmp_path):
    (path := tmp_path / "t.csv").write_text(TABLE)
    files = {"json": tmp_path / "r.json", "proof": tmp_path / "proof"}
    margin.solve(path, seats=1, type_column="Cast", only="pre-poll", **files)
    whole = margin.solve(path, seats=1, type_column="Cast")
    assert not margin.verify(path, whole, files["proof"]).accepted
    stored = json.loads(files["json"].read_text())
    for lie in ({"restrictions": None}, {"format_version": 1}, {"possible": True}, {"lower": 2}):
        (tmp_path / "lie.json").write_text(json.dumps(stored | lie))
        assert not margin.verify(path, tmp_path / "lie.json").accepted, lie
    path.write_text(TABLE.replace("Postal", "Pre-poll"))
    assert "changeable" in margin.verify(path, files["json"], files["proof"]).reason


def test_a_search_with_no_witness_resumes_and_sweeps(tmp_path):
    (path := tmp_path / "t.csv").write_text(TABLE)
    given = {"seats": 1, "type_column": "Cast", "keep_first": True}
    first = margin.solve(path, checkpoint=tmp_path / "c", timeout=0, check="off", **given)
    assert first.possible and "none is ruled out" in first.to_text()
    assert not margin.solve(path, checkpoint=tmp_path / "c", **given).possible
    with pytest.raises(margin.InputError, match="other settings"):
        margin.solve(path, checkpoint=tmp_path / "c", seats=1, type_column="Cast")
    swept = margin.sweep(given, elections=path, output=tmp_path / "sweep", engine="inline")
    assert "Changes are restricted" in swept.to_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep_first": True, "changes": "any"}, "rewritten ballots alone"),
        ({"keep_first": True, "method": "orders"}, "needs method families"),
        ({"only": "postal"}, "gives no types"),
    ],
)
def test_a_restriction_that_cannot_hold_is_refused(options, cause):
    with pytest.raises(margin.InputError, match=cause):
        margin.solve(election_of({(0,): 3, (1,): 2}, 2, 1), **options)
