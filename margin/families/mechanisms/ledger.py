"""Tallies that are ledgers of whole votes, and so may fall short of the value of their papers.

Each credit loses less than a vote, and no more than it is worth. So what matters is how many
credits there can be: one for each parcel (`parcels.py`), or one for each value (`steps.py`). A
lower ledger only lowers a transfer value, so the loss comes off the least tallies and the forced
count stays monotone.
"""

from margin.families.contest import Contest
from margin.families.counted import Counted
from margin.families.kernels.compiled import helper, light
from margin.families.mechanisms import parcels, steps
from margin.families.rules import EXACT, Rules
from margin.solvers.model import Floats


@light
def rounds(rules: Rules) -> bool:
    """Whether a candidate may be credited with less than comes to them: perhaps with nothing of a
    surplus.
    """
    return rules.credit != EXACT


@light
def note_losses(contest: Contest, counted: Counted, j: int) -> None:
    """Fill in what each ledger may lack of the low count at stage `j`."""
    if parcels.apply(contest.rules):
        parcels.add_losses(
            counted.routes, counted.parcels, j, counted.least_values[j], counted.lost[j]
        )
    elif steps.apply(contest.rules):
        steps.note_losses(contest, counted.table, j, counted.lost)


@helper
def most_lost(contest: Contest, counted: Counted, ranges: Floats) -> Floats:
    """The same for a program, where each transfer value may be anywhere in its range."""
    return parcels.most_lost(counted, ranges) if parcels.apply(contest.rules) else counted.lost
