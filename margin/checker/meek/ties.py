"""A tie in whole votes goes against whoever was behind a round before.

That round's set is one that was met on the way. It has one more candidate, or a run that the law
can have excluded together. All of a run go, so its members may be taken in the order that the set
just before would give them.
"""

from margin.checker.meek.paths import Met
from margin.checker.question import Question, Set


def loses_ties(question: Question, met: Met, continuing: Set, c: int, most: int) -> bool:
    """Whether `c` can at best be level with someone who would then be excluded instead."""
    seats, up, down = question.election.seats, question.adds * most, question.removes * most
    votes = question.papers_with(continuing)[:-1]
    # Tallies are whole until someone has the quota. With two left for one seat, whoever has had it
    # leads by a vote.
    nobody_elected = (seats + 1) * max(votes) + seats * up + down <= sum(votes)
    if not (nobody_elected or (seats, len(continuing)) == (1, 2)) or any(
        undecided for _, undecided in met
    ):
        return False
    leads = []
    for before in (other for other, _ in met if other > continuing):
        then, run = question.papers_with(before), before - continuing
        if (
            len(run) == 1
            or sum(then[d] for d in run) - min(then[d] for d in continuing) <= up + down
        ):
            leads.append([then[c] - tally for tally in then])
    behind = {d for d in continuing if leads and all(lead[d] > up + down for lead in leads)}
    needs = {d: votes[c] - down + (1 if d in behind else 0) for d in continuing - {c}}
    return sum(max(0, need - votes[d]) for d, need in needs.items()) > up
