"""A party's losses and gains: against brute force, under every law, with proofs and the forger."""

import json
import random
from collections import Counter
from dataclasses import replace

import pytest

import margin
from margin.checker.question import Question
from margin.counting import parties
from margin.laws import LAWS
from margin.settings import CHANGES
from tests import brute, statutes
from tests.checker.forger import Forger
from tests.checker.test_forgeries import impatient  # noqa: F401
from tests.elections import SEEDS, TABLE_1, election_of

MOST = 2  # changes that brute force tries


def tiny(seed):
    """Ballots, and an election of them in which the Reds have two or three candidates."""
    rng = random.Random(seed)
    size = rng.randint(4, 5)
    ballots = Counter(
        {tuple(rng.sample(range(size), rng.randint(1, 3))): rng.randint(1, 2) for _ in range(7)}
    )
    reds = set(rng.sample(range(size), rng.randint(2, 3)))
    labels = tuple("Red" if c in reds else "Blue" for c in range(size))
    return ballots, reds, replace(election_of(ballots, size, rng.randint(1, 3)), parties=labels)


def questions(election, reds, rules, **options):
    """Each result about the Reds, with the test that winners must pass to meet its target."""
    held = len(
        reds & {election.candidates.index(w) for w in margin.count(election, rules=rules).winners}
    )
    for way, sign in (("party_loses", -1), ("party_gains", 1)):
        for by in (1, 2):
            result = margin.solve(election, rules=rules, by=by, **{way: "Red"}, **options)
            yield result, lambda won, s=sign, k=by: s * (len(reds & set(won)) - held) >= k


@pytest.mark.parametrize("rules", brute.RULES)
def test_a_partys_margin_is_that_of_brute_force(rules):
    seen = Counter()
    for seed in range(2 * SEEDS):
        (ballots, reds, election), changes = tiny(f"{seed}{rules}"), CHANGES[seed % 4]
        shape, least = (len(election.candidates), election.seats), {}
        for amount in reversed(range(MOST + 1)):
            for won, _ in brute.manipulations(ballots, *shape, rules, changes, amount):
                least[frozenset(won)] = amount
        reported = frozenset(margin.solve(election, rules=rules, timeout=0).real.winners)
        assert least.setdefault(reported, 0) <= MOST
        for result, meets in questions(election, reds, rules, changes=changes, check="on"):
            true = min((n for won, n in least.items() if meets(won)), default=MOST + 1)
            if not result.possible:
                assert true > MOST, seed
                continue
            assert min(result.lower, MOST + 1) <= true <= result.upper, seed
            assert meets(result.witness.winners)
            assert result.lower == result.proved == true or rules == "scottish" or true > MOST, seed
            seen[bool(result.target.candidates(result.real)), true <= MOST] += 1
    assert seen[False, True] > SEEDS // 2, seen  # a member may go on the way


def outcomes(ballots, election, rules):
    shape = len(election.candidates), election.seats
    if rules in (*statutes.STATUTES, *statutes.LAST_PARCEL):
        return [won for won, _, _ in statutes.counts(ballots, *shape, rules)]
    return [margin.solve(election_of(ballots, *shape), rules=rules, timeout=0).real.winners]


@pytest.mark.parametrize("rules", [*statutes.STATUTES, *statutes.LAST_PARCEL, "meek", "meek-whole"])
@pytest.mark.usefixtures("impatient")
def test_its_bounds_enclose_every_removal_and_addition_of_a_ballot(rules, tmp_path):
    tight = 0
    for seed in range(SEEDS):
        ballots, reds, election = tiny(f"{seed}{rules}")
        others = [+(ballots - Counter([ranking])) for ranking in ballots]
        others += [ballots + Counter([(c,)]) for c in election.running]
        others += [fewer + Counter([(c,)]) for fewer in others[:3] for c in election.running]
        try:
            same = outcomes(ballots, election, rules)
            near = [won for other in others for won in outcomes(other, election, rules)]
        except margin.InputError:  # Meek left a seat empty
            continue
        options = {"changes": "any", "timeout": 0.2, "proof": tmp_path / "proof"}
        for result, meets in questions(election, reds, rules, **options):
            true = 0 if any(map(meets, same)) else 1 if any(map(meets, near)) else None
            if result.possible:
                assert true is None or result.searched <= true, seed
                assert margin.verify(election, result, tmp_path / "proof").lower == result.lower
                tight += result.lower == true
            else:
                assert true is None, seed
    assert tight


@pytest.mark.parametrize("rules", LAWS)
@pytest.mark.usefixtures("impatient")
def test_the_forger_gets_no_lie_past_the_checker(rules):
    followed = 0
    for seed in range(SEEDS // 2):
        _, reds, election = tiny(f"forged {seed}")
        for result, _ in questions(election, reds, rules, changes="any", timeout=0.1):
            if result.possible and not result.target.candidates(result.real):
                question = Question(result.real, "any", result.target)
                forger = Forger(question, result.upper + 1, random.Random(seed), None, (), 8, 20)
                assert forger.forge() is None, seed
                followed += forger.followed.total()
    assert followed


WARD = replace(election_of(TABLE_1, 4, 2), parties=("Red Party", "Independent", "Reds (R)", "Blue"))


def test_labels_are_joined_only_as_the_user_says(tmp_path):
    apart = margin.solve(WARD, party_loses="red party")
    assert apart.to_dict()["target"] == {"party": "Red Party", "candidates": [1], "loses": 1}
    assert "'Red Party', 'Reds (R)' were taken as different parties" in apart.to_text()
    (tmp_path / "parties.yaml").write_text("Red: [Red Party, reds (r)]")
    joined = margin.solve(WARD, party_loses="Red", parties=tmp_path / "parties.yaml")
    assert joined.to_dict()["target"]["candidates"] == [1, 3]
    assert joined.to_dict()["format_version"] == 3 and margin.verify(WARD, joined).accepted


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"party_loses": "Independent"}, "independents are no party"),
        ({"party_gains": "Green"}, "The parties are 'Blue', 'Red Party', 'Reds"),
        ({"party_loses": "Blue", "unseat": "c1"}, "two questions"),
        ({"by": 2}, "goes with party_loses"),
    ],
)
def test_a_question_about_no_party_is_refused(options, cause):
    with pytest.raises(margin.InputError, match=cause):
        margin.solve(WARD, **options)


def test_a_name_that_fits_two_labels_is_refused():
    with pytest.raises(margin.InputError, match="fits several"):
        parties.find_party("Labour", ["Glasgow Labour", "Scottish Labour Party"])
    assert parties.party_of("Independent Green Voice", {}) == "Independent Green Voice"


def test_what_the_candidates_rule_out_is_said_to_be_impossible():
    answer = margin.solve(WARD, party_gains="Red Party")
    stored = answer.to_dict()
    assert (stored["possible"], stored["upper"], stored["witness"]) == (False, None, None)
    assert "No change of the ballots can win Red Party a seat" in answer.to_text()


@pytest.mark.parametrize(
    "lie",
    [{"candidates": [1, 2]}, {"candidates": []}, {"loses": 0}, {"loses": True}, {"party": "Blue"}],
)
def test_a_result_that_misstates_its_party_is_rejected(lie, tmp_path):
    stored = margin.solve(WARD, party_loses="Red Party").to_dict()
    (tmp_path / "r.json").write_text(json.dumps(stored | {"target": stored["target"] | lie}))
    assert not margin.verify(WARD, tmp_path / "r.json").accepted
