"""Added ballots must be ones that the law would accept."""

import math
from collections.abc import Iterator

from margin.counting.record import Count
from margin.election import Ballots, Election, Ranking
from margin.laws import Law


def is_formal(election: Election, law: Law, ranking: Ranking) -> bool:
    rule = law.formality
    if len(ranking) > (rule.most or len(ranking)):
        return False
    return len(ranking) >= least_names(election, law) or (
        rule.above_the_line and bool(election.as_groups(ranking))
    )


def formal_versions(changed: Count, added: Ballots) -> Iterator[Ballots]:
    """Ways to make these ballots formal, the likeliest first. `changed` is the count that they gave
    as they are.

    A name that is out by the time a ballot gets to it changes nothing, so those who went first are
    the best padding. Where too few have gone, the next best send the ballot to someone whom the
    change is meant to help.
    """
    election, law, exits = changed.election, changed.law, changed.exits
    earliest = sorted(election.running, key=lambda c: exits.get(c, len(changed.rounds)))

    def padded(ranking: Ranking, order: list[int]) -> Ranking:
        if is_formal(election, law, ranking := ranking[: law.formality.most]):
            return ranking
        return tuple(dict.fromkeys((*ranking, *order)))[: least_names(election, law)]

    def grouped(ranking: Ranking) -> Ranking:
        groups = [members for c in ranking for _, members in election.groups if members[0] == c]
        whole = tuple(c for members in groups for c in members)
        return (
            whole
            if law.formality.above_the_line and len(groups) == len(ranking)
            else padded(ranking, earliest)
        )

    versions = [
        tuple((grouped(ranking), amount) for ranking, amount in added),
        *(
            tuple((padded(ranking, order), amount) for ranking, amount in added)
            for order in (earliest, earliest[::-1], [*changed.winners, *earliest])
        ),
    ]
    yield from dict.fromkeys(versions)


def least_names(election: Election, law: Law) -> int:
    wanted = max(law.formality.least, math.ceil(law.formality.least_per_seat * election.seats))
    return min(wanted, len(election.running))
