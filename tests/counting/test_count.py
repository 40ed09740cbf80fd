"""The exact count: against the paper, the published Scottish results, and the brute-force count."""

from collections import defaultdict
from fractions import Fraction

import pytest

import margin
from margin.counting.rounds import count, count_with_lots
from margin.laws import LAWS
from tests import brute
from tests.brute import RULES
from tests.elections import TABLE_1, TABLE_2, election_of, random_ballots


def test_the_papers_first_count():
    real = count(election_of(TABLE_1, 4, 2), LAWS["inclusive-gregory"])
    assert real.election.quota == 21
    assert real.events == [(0, True), (1, False), (2, True)]
    assert [r.tallies for r in real.rounds] == [[26, 10, 9, 15], [21, 10, 14, 15], [21, 0, 24, 15]]
    assert real.rounds[0].factor == Fraction(5, 6)


def test_the_papers_second_count():
    real = count(election_of(TABLE_2, 4, 2), LAWS["inclusive-gregory"])
    assert real.events == [(0, True), (2, False), (1, True)]
    assert real.rounds[0].factor == Fraction(9, 13)
    assert real.rounds[1].tallies[1:] == pytest.approx([20.46, 5, 15.54], abs=0.005)
    assert real.rounds[2].tallies[1] == pytest.approx(25.46, abs=0.005)


@pytest.mark.parametrize("rules", RULES)
def test_every_round_matches_the_brute_force_count(rules):
    for seed in range(300):
        ballots, size, seats = random_ballots(seed, sizes=(3, 7), rankings=(3, 12), pile=30)
        real = count(election_of(ballots, size, seats), LAWS[rules])
        counts = [
            turns
            for winners, turns in brute.counts(ballots, size, seats, rules)
            if winners == set(real.winners)
        ]
        last = real.rounds[-1]
        assert any(
            all(
                Fraction(last.units[c], last.unit) == tally
                for c, tally in turns[-1].tallies.items()
            )
            for turns in counts
        ), seed


def test_a_surplus_larger_than_what_can_move_moves_at_full_value():
    real = count(
        election_of({(0,): 20, (0, 1): 2, (1,): 4, (2,): 5}, 3, 2), LAWS["inclusive-gregory"]
    )
    assert real.rounds[0].factor == 1
    assert real.winners == (0, 1)


def test_a_waiting_winner_receives_nothing():
    real = count(election_of({(0, 1, 2): 20, (1,): 15, (2,): 2, (3,): 5}, 4, 3), LAWS["wigm"])
    assert real.rounds[1].tallies == [11, 15, 11, 5]


def test_scottish_values_are_cut_not_rounded():
    real = count(election_of({(0, 1): 6, (2,): 3, (3,): 1}, 4, 2), LAWS["scottish"])
    assert real.rounds[1].tallies[1] == 6 * 0.33333


def test_scottish_ties_look_back_before_drawing_lots():
    election = election_of({(0,): 6, (1,): 3, (2,): 4, (3, 1): 1}, 4, 1)
    assert count(election, LAWS["scottish"]).rounds[1].excluded == (1,)
    assert count(election, LAWS["scottish"]).ties == ()
    assert count(election, LAWS["wigm"]).ties[0].among == (1, 2)


def test_a_real_lot_decides_the_seat():
    election = election_of({(0,): 5, (1,): 5}, 2, 1)
    assert count_with_lots(election, LAWS["scottish"], [0]).winners == (1,)
    assert count_with_lots(election, LAWS["scottish"], [1]).winners == (0,)


def test_a_lot_that_fits_no_tie_is_refused():
    with pytest.raises(margin.InputError, match=r"c4 .* no tie"):
        count_with_lots(election_of(TABLE_1, 4, 2), LAWS["wigm"], [3])


def test_published_scottish_winners_and_stages(data, expected):
    stages = defaultdict(list)
    for row in expected("scotland_stages"):
        stages[row["file"]].append(
            [float(total) for total in row["totals_in_blt_candidate_order"].split()]
        )
    errors = []
    for row in expected("scotland_winners"):
        real = count(margin.read(data / "scotland" / row["file"]), LAWS["scottish"])
        assert [c + 1 for c in real.winners] == list(map(int, row["winner_numbers"].split())), row[
            "file"
        ]
        pairs = zip(real.rounds, stages[row["file"]], strict=True)
        errors.append(
            max(
                abs(a - b)
                for ours, theirs in pairs
                for a, b in zip(ours.tallies, theirs, strict=True)
            )
        )
    assert len(errors) == 671
    assert sum(error < 1e-7 for error in errors) >= 367
    assert sum(error > 0.005001 for error in errors) <= 3
