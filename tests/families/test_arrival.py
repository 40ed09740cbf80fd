"""The limit on a winner who was short a round before, made tight: in the search's count, and in the
checker's.
"""

import numpy as np
import pytest

from margin.checker.count import count as checked_count
from margin.checker.family import Family, Stage
from margin.checker.laws import law_of
from margin.checker.question import Question
from margin.counting.rounds import count
from margin.counting.target import WHOLE
from margin.families import family as f
from margin.families.bounds.intervals import count_intervals
from margin.families.contest import make_contest
from margin.laws import LAWS
from margin.settings import CHANGES
from tests.elections import election_of
from tests.trace import LAWS as RULES
from tests.trace import LEDGERS

BUDGET, PILE, UNDECIDED = 6, 20, frozenset({2})


@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize("rules", RULES)
def test_a_winner_who_is_only_just_held_back_gains_only_the_next_pile(rules, changes):
    """The second goes to the first.

    So would the third, who is undecided, and in truth continues.
    """
    # the greatest that it can be
    quota = {"rewrite": 1_001, "add": 1_003, "remove": 1_001, "any": 1_003}[changes]
    first = quota - 1 + BUDGET * (changes != "add")
    ballots = {
        (0, 3): first,
        (1, 0, 3): PILE,
        (2, 0, 3): 400,
        (3,): 800,
        (4,): 3_000 - first - PILE - 1_200,
    }
    rows = (
        Stage("exclude", 1, True, frozenset({0, 1, 3, 4}), UNDECIDED),
        Stage("seat", 0, False, frozenset({3, 4}), UNDECIDED, frozenset({0})),
    )
    going = [f.CONTINUING, f.CONTINUING, f.UNDECIDED, f.CONTINUING, f.CONTINUING, 1, 1, f.EXCLUDE]
    for high in greatest_tallies(
        count(election_of(ballots, 5, 2), LAWS[rules]), changes, going, rows
    ):
        assert first + PILE <= high
        assert rules in LEDGERS or high < first + PILE + 1.01


@pytest.mark.parametrize("rules", RULES)
def test_or_only_the_next_surplus(rules):
    """The same, but the second is seated. Under batches nobody need be short at a seating."""
    first = 1_000 + BUDGET
    ballots = {
        (0, 3): first,
        (1, 0, 3): 1_001 + PILE,
        (2, 0, 3): 400,
        (3,): 800,
        (4,): 1_799 - first - PILE,
    }
    rows = (
        Stage("seat", 1, True, frozenset({0, 3, 4}), UNDECIDED, frozenset({1})),
        Stage("seat", 0, False, frozenset({3, 4}), UNDECIDED, frozenset({0})),
    )
    seating = [f.CONTINUING, f.ARRIVED, f.UNDECIDED, f.CONTINUING, f.CONTINUING, 1, 1, f.SEAT]
    for high in greatest_tallies(
        count(election_of(ballots, 5, 3), LAWS[rules]), "rewrite", seating, rows
    ):
        assert first + PILE <= high
        # cut decimals destroy up to 0.103
        assert rules in (*LEDGERS, "minneapolis") or high < first + PILE + 1.11


def greatest_tallies(real, changes, before, rows):
    """The first candidate's as they are seated, after the row `before`: the search's, and the
    checker's.
    """
    table = np.array([before, [f.ARRIVED, f.OUT, *before[2:5], 0, 0, f.SEAT]], np.int16)
    searched = count_intervals(
        make_contest(real, changes), table, np.array([[0.0, f.UNCAPPED]] * 2), 0, BUDGET
    )
    question = Question(real, changes, WHOLE)
    checked = checked_count(law_of(question), Family(0, BUDGET, rows), [])[1]
    return searched.high[1, 0], checked.reach.high[0] / question.one
