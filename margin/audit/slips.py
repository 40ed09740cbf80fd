"""A model of how a card's paper comes to differ from its record. It serves only forecasts."""

import random

from margin.checker.assertions import Difference
from margin.counting.formal import is_formal
from margin.counting.record import Count
from margin.election import Ranking


def slips(real: Count, size: int, rng: random.Random) -> list[Difference]:
    """For so many cards, drawn evenly, the record and a paper that differs from it by one slip."""
    election = real.election
    drawn = rng.choices(range(len(election.counts)), election.counts.tolist(), k=size)
    records = map(election.ranking, drawn)
    return [(record, misread(real, record, rng)) for record in records]


def misread(real: Count, record: Ranking, rng: random.Random) -> Ranking:
    """A vote above the line slips among the boxes there. A paper that is informal is no vote."""
    election, law, paper = real.election, real.law, record
    is_lined = law.formality.above_the_line and len(election.groups) > 1
    above = election.as_groups(record) if is_lined else []
    boxes: list[Ranking] = (
        [members for _, members in election.groups] if above else [(c,) for c in election.running]
    )
    marks = [boxes[box] for box in above] or [(c,) for c in record]
    while paper == record:
        paper = sum(_slipped(marks, boxes, rng), ())[: law.formality.most]
        if is_formal(election, law, record) and not is_formal(election, law, paper):
            paper = ()
    return paper


def _slipped(marks: list[Ranking], boxes: list[Ranking], rng: random.Random) -> list[Ranking]:
    at, blank = rng.randrange(len(marks)), [box for box in boxes if box not in marks]
    rng.shuffle(blank)
    before, after = marks[:at], marks[at + 1 :]
    other = rng.choice([box for box in boxes if box != marks[0]])
    kinds = (
        (3, before or marks),  # it stops sooner
        (3, marks + blank[: rng.randint(1, 3)]),  # it goes on
        (5, [*before, *after[:1], marks[at], *after[1:]]),  # two ranks change places
        (3, before + after),  # a name is left out
        (3, [*before, *blank[:1], *marks[at:]]),  # a name is put in
        (3, [other, *(marks[0] if box == other else box for box in marks[1:])]),  # the 1 moves
    )
    weights, slipped = zip(*kinds, strict=True)
    chosen: list[Ranking] = rng.choices(slipped, weights)[0]
    return chosen
