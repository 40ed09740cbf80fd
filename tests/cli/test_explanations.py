"""An answer says why the seat changes hands, and under which law."""

import pytest

import margin
from margin.laws import LAWS
from tests.elections import SEEDS, TABLE_1, election_of, random_ballots

CLOSE = election_of({(0,): 200, (0, 2): 60, (1, 2): 80, (2,): 110, (3,): 150}, 4, 2)


def test_it_gives_the_tallies_at_which_the_counts_part():
    result = margin.solve(CLOSE, rules="wigm")
    real, changed = (count.rounds[1].tallies for count in (result.real, result.changed))
    assert (real[1], changed[2] <= changed[1]) == (80, True)
    for shown in (result.to_text(), result.to_html()):
        assert (
            "The counts part in round 2. In the real one c2 is excluded on 80 and c3 is on 123.62."
            in shown
        )
        assert f"c3 is excluded on {changed[2]:.2f}" in shown
        assert "After that, c4 is elected in round" in shown


@pytest.mark.parametrize("rules", LAWS)
def test_it_names_whoever_gains_or_loses_under_every_law(rules):
    for seed in range(2 * SEEDS):
        election = election_of(*random_ballots(seed, (4, 6), (8, 14), 20))
        result = margin.solve(election, rules=rules, timeout=0)
        why = result.to_text().partition("The counts part")[2].partition("\n\n")[0]
        moved = set(result.winners) ^ set(result.new_winners)
        assert len(moved) > 3 or all(name in why for name in moved), seed


def test_a_tie_that_an_earlier_round_settles_is_reported_and_is_no_lot():
    election = election_of({(0,): 9, (1,): 6, (2,): 5, (3, 2): 1}, 4, 1)
    counted = margin.count(election, rules="scottish")
    assert counted.to_dict()["ties"] == []
    assert counted.to_dict()["tie_breaks"] == [
        {
            "round": 2,
            "among": [2, 3],
            "chosen": 3,
            "tally": 6,
            "by": "looking back",
            "looked_back_to": 1,
        }
    ]
    assert "a tie at 6 in round 2 between c2 and c3" in counted.to_text()
    assert margin.count(election, rules="wigm").to_dict()["tie_breaks"][0]["by"] == "lot"


def test_scotland_elects_on_reaching_the_quota_and_not_when_the_surplus_moves():
    election = election_of({(0, 2): 40, (1, 3): 35, (2,): 10, (3,): 12, (4,): 3}, 5, 3)
    first, second, *_ = margin.count(election, rules="scottish").rounds
    assert (first.seated, first.surpluses, second.surpluses) == ([1, 2], [1], [2])
    assert 2 not in second.seated


def test_the_default_law_is_named_and_is_warned_of_where_it_matters():
    election = election_of({(0,): 50, (0, 1): 10, (1,): 14, (2,): 22}, 3, 2)
    unasked = margin.count(election).to_text()
    assert unasked.startswith("WARNING: No rules were given") and "--rules wigm or" in unasked
    assert "Winners: c1 and c2 (under inclusive-gregory rules, the default)" in unasked
    assert "No rules" not in margin.count(election, rules="inclusive-gregory").to_text()


def test_a_law_that_we_lack_is_not_taken_for_a_misspelling():
    election = election_of(TABLE_1, 4, 2)
    with pytest.raises(margin.InputError, match="lacks the law 'cambridge'"):
        margin.count(election, rules="cambridge")
    with pytest.raises(margin.InputError, match="did you mean 'scottish'"):
        margin.count(election, rules="scotish")
