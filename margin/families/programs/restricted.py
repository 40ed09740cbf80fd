"""What a restriction on the changes does to a family's program.

Claim: a class can lose only those of its ballots that may change. And where first choices are kept,
as many added ballots start with a candidate as removed ones that had to keep them. If that
candidate is there at the first stage, all those added ballots lie with them then, so their flow is
at least that large. Nothing is claimed of a first choice who may have gone by then.

So with first choices kept, each class k of n is two: k for the ballots of which nothing is claimed,
and n + k for those whose first choice holds them at the first stage.
"""

import numpy as np

from margin.families.contest import Contest
from margin.families.counted import Routes
from margin.families.kernels.compiled import helper, light
from margin.solvers.model import Floats


@light
def held_by_first(contest: Contest, routes: Routes, i: int) -> float:
    """How many of a ranking's ballots belong to the second half of their class."""
    first = contest.choices[contest.starts[i]]
    return contest.keeping[i] if routes.holder[0, routes.class_of[i]] == first else 0.0


@helper
def removable(contest: Contest, routes: Routes, effects: Floats) -> tuple[Floats, Floats]:
    """The effects on each row of a removal from each class, and the ballots that it has to give.

    With first choices kept, a row for each candidate follows those given.
    """
    if not contest.is_restricted:
        return effects, routes.size
    rows, classes = effects.shape
    ballots = np.zeros(classes * (1 + contest.keeps_first))
    for i in range(len(contest.counts)):
        held = held_by_first(contest, routes, i)
        ballots[routes.class_of[i]] += contest.changeable[i] - held
        if held:
            ballots[classes + routes.class_of[i]] += held
    if not contest.keeps_first:
        return effects, ballots
    doubled = np.zeros((rows + len(contest.first), 2 * classes))
    for k in range(classes):
        for r in range(rows):
            doubled[r, k] = doubled[r, classes + k] = effects[r, k]
        if ballots[classes + k]:
            doubled[rows + routes.holder[0, k], classes + k] = -1.0
    return doubled, ballots
