"""The ACT's law: its rare events, the tightness of its bound, and its real elections."""

import csv
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

import margin
from margin.checker.case import follow
from margin.checker.last_parcel import transfers, walk
from margin.checker.last_parcel.moment import Outcome
from margin.checker.last_parcel.walk import AtRest
from margin.checker.question import Invalid, Question
from margin.counting.rounds import count
from margin.counting.target import WHOLE, Target
from margin.laws import LAWS
from margin.settings import CHANGES
from tests import statutes
from tests.elections import SEEDS, election_of, random_ballots

RULES = statutes.LAST_PARCEL
A, B, C, D, E, F, G = range(7)
# Ballots, candidates and seats. In each, B is elected before the end.
RARE = {
    "a quota within an exclusion": (
        {(A, E, B, C): 8, (A, D): 24, (B,): 24, (E, B, D): 4, (C,): 20, (D,): 20},
        5,
        3,
    ),
    "a quota by a later step": (
        {(A, E, B, C): 30, (A, D): 10, (B,): 23, (E, D): 2, (C,): 17, (D,): 17},
        5,
        3,
    ),
    "capped": ({(A,): 25, (B,): 24, (E, B): 8, (E, B, C): 2, (C,): 19, (D,): 20}, 5, 3),
    "no next choice": ({(A,): 25, (B, C): 24, (E, B): 10, (C,): 19, (D,): 20}, 5, 3),
    # A's surplus is just enough to be capped, so its papers leave F in one step with F's own.
    "several parcels": (
        {(A,): 561, (E, A, F, B, D): 80, (E, A): 40, (F, B, C): 160, (B,): 540}
        | {(C,): 520, (D,): 520, (G,): 579},
        7,
        4,
    ),
    # One more vote elects B by F's papers, so that E's pass B by.
    "one count sooner": (
        {(B,): 27, (F, B, D): 6, (E, B, C): 14, (C,): 19, (D,): 33},
        6,
        2,
    ),
}


def varied(ballots, size, changes, amount, rng):
    """Ballots from which that many changes of this kind lead to these."""
    out, into = {"add": (amount, 0), "remove": (0, amount)}.get(changes, (amount, amount))
    if changes == "any":
        out, into = rng.choice([(out, rng.randint(0, into)), (rng.randint(0, out), into)])
    ranking = tuple(rng.sample(range(size), rng.randint(1, size)))
    others = [rng.choice((ranking, ranking, rng.choice(list(ballots)))) for _ in range(into)]
    cards = sorted(Counter(ballots).elements())
    start = rng.randrange(len(cards))  # a run of like ballots moves the tallies most
    return Counter((cards[start:] + cards[:start])[out:] + others)


def scenes(rules):
    """A true count, and a question about other ballots from which so many changes lead to it."""
    for seed in range(40 * SEEDS):
        rng, changes = random.Random(seed), CHANGES[seed % 4]
        ballots, size, seats = (
            random_ballots(seed, (5, 8), (8, 40), rng.choice((5, 30, 3_000)))
            if seed % 3
            else rng.choice(list(RARE.values()))
        )
        amount = rng.choice((0, 1, 1, 2, 4))
        other = varied(ballots, size, changes, amount, rng)
        barred = frozenset({size - 1} if seed % 7 == 0 and size > seats + 1 else ())
        if other:
            true, real = (
                count(replace(election_of(side, size, seats), barred=barred), LAWS[rules])
                for side in (ballots, other)
            )
            yield seed, true, real, changes, amount


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("event", list(RARE)[:-1])
def test_each_rare_event_is_built(rules, event):
    assert all(event in seen for _, _, seen in statutes.counts(*RARE[event], rules))


@pytest.mark.parametrize("rules", RULES)
def test_one_more_vote_can_elect_someone_a_count_sooner_and_by_another_parcel(rules):
    election = election_of(*RARE["one count sooner"])
    real, sooner = (count(e, LAWS[rules]) for e in (election, election.changed((), (((B,), 1),))))
    assert (real.exits[B] - sooner.exits[B], real.rounds[3].factor) == (1, Fraction(13, 14))
    assert sooner.rounds[3].tallies[C] == 33 == real.rounds[4].tallies[C] + 1
    assert margin.solve(election, rules=rules, changes="add", check="on").proved == 1


@pytest.mark.parametrize("rules", RULES)
def test_every_true_count_is_enclosed_at_each_exclusion_with_no_budget_to_spare(rules, monkeypatch):
    def until_the_end(question, elected, continuing):
        seats = question.election.seats
        return Outcome.OPEN if len(elected) < seats < len(elected | continuing) else Outcome.LOST

    for module in (transfers, walk):
        monkeypatch.setattr(module, "outcome", until_the_end)
    tight = rests = 0
    for seed, true, real, changes, amount in scenes(rules):
        question = Question(real, changes, WHOLE)
        question.targets = frozenset()
        cases = AtRest.everything(question, (amount, amount))
        elected, left, known, values = frozenset(), question.running, None, []
        for round_ in true.rounds[bool(true.election.barred) :]:
            elected, left = elected.union(round_.seated), left.difference(round_.seated)
            if round_.excluded:
                if elected != known and known is not None:
                    cases = [child for case in cases for child in follow(case, ["walk"])]
                votes = [Fraction(units * question.one, round_.unit) for units in round_.units]
                spares = {
                    case: spare(walk._Walk(case.moment).moment(left).reach(), votes, left)
                    for case in cases
                    if case.moment.elected == elected
                    and (case.moment.continuing == left or elected == known)
                    and all(any(a <= v <= b for a, b in case.moment.values) for v in values)
                }
                cases, known = [case for case in spares if spares[case] >= 0], elected
                assert cases, seed
                rests, tight = rests + 1, tight + (amount and min(spares.values()) < question.one)
            elif round_.factor and round_.surpluses:
                values.append(round_.factor * question.one)
            left = left.difference(round_.excluded)
    assert rests > 30 * SEEDS and tight > 4 * SEEDS


def spare(reach, votes, continuing):
    raised = sum(max(0, votes[c] - reach.high[c]) for c in continuing)
    lowered = sum(max(0, reach.low[c] - votes[c]) for c in continuing)
    return min(reach.up - reach.deficit - raised, reach.down - lowered)


@pytest.mark.parametrize("rules", RULES)
def test_a_true_change_is_never_ruled_out_whoever_is_left_undecided(rules):
    met = Counter()
    for seed, true, real, changes, amount in scenes(rules):
        rng, people = random.Random(seed), sorted(set(true.election.running) - true.election.barred)
        vars(real)["winners"] = tuple(sorted(rng.sample(people, true.election.seats)))
        named = [Target(unseat=(c,)) if c in real.winners else Target(elect=(c,)) for c in people]
        for target in (WHOLE, *named):
            if target.is_met(real, true.winners):
                question = Question(real, changes, target)
                with pytest.raises(Invalid) as refusal:
                    cases = AtRest.everything(question, (rng.randint(0, amount), amount))
                    while cases:
                        may_go = sorted(cases[-1].moment.continuing - question.targets)
                        minor = [c for c in may_go if rng.random() < 0.3 * (seed % 2)]
                        cases += follow(cases.pop(), ["walk", *minor])
                met[refusal.type] += 1
    assert met[transfers.GoalInReach] > 20 * SEEDS and met[walk.TooVague]


def test_a_crowd_of_small_candidates_is_left_undecided():
    crowd = {(c, c % 3): 10 for c in range(3, 17)}
    election = election_of({(A,): 900, (B,): 850, (C,): 700, **crowd}, 17, 1)
    result = margin.solve(election, rules="act", check="on")
    assert result.proved == result.lower >= result.upper - 1 > 20


def test_elections_acts_own_files_say_whose_they_are(tmp_path):
    (tmp_path / "Electorates.txt").write_text("ecode,electorate\n1,Yerrabi\n")
    (tmp_path / "Groups.txt").write_text("ecode,pcode,pname\n1,0,Red\n")
    (tmp_path / "Candidates.txt").write_text("ecode,pcode,ccode,cname\n1,0,0,A\n1,0,1,B\n")
    (path := tmp_path / "YerrabiTotal.txt").write_text("batch,pindex,pref,pcode,ccode\n1,1,1,0,0\n")
    assert "Use --rules act." in margin.count(path, seats=1, rules="wigm").to_text()
    assert "Use --rules" not in margin.count(path, seats=1, rules="act-2016").to_text()


def test_the_six_elections_have_their_winners(data):
    with open(data.parent / "expected" / "act_winners.csv") as file:
        for row in csv.DictReader(file):
            real = margin.count(data / "act-assembly" / row["file"], rules=row["rules"]).real
            assert " ".join(str(c + 1) for c in real.winners) == row["winner_numbers"]
