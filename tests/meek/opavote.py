"""OpaVote's count, written a second time, and a brute-force margin.

It imports nothing from the product.
"""

from collections import Counter
from itertools import combinations_with_replacement, permutations

UNIT = 10**6


def _tally(ballots, keep):
    groups, votes = Counter(), dict.fromkeys(keep, 0)
    for ranking, number in ballots.items():
        names = tuple(c for c in ranking if c in keep)
        groups.update({names[:length]: number for length in range(1, len(names) + 1)})
    for names, number in groups.items():
        weight = UNIT
        for c in names[:-1]:
            weight = weight * (UNIT - keep[c]) // UNIT
        votes[names[-1]] += number * weight * keep[names[-1]] // UNIT
    return votes


def counts(ballots, size, seats, whole=False):
    """Yield the winners, and each round's tallies and quota, for each way of drawing the lots."""

    def go(keep, won, history, before, first):
        while True:
            votes = _tally(ballots, keep)
            total = sum(votes.values())
            quota = (
                UNIT * (total // (UNIT * (seats + 1)) + 1) if whole else total // (seats + 1) + 1
            )
            history, won = [*history, (votes, quota)], won | {c for c in keep if votes[c] >= quota}
            if len(won) == seats or len(keep) <= seats:
                yield won if len(won) == seats else {c for c in keep if votes[c]}, history
                return
            hopeful, surplus = (
                set(keep) - won,
                sum(max(0, amount - quota) for amount in votes.values()),
            )
            runs = ({d for d in hopeful if votes[d] < votes[c]} for c in hopeful)
            sure = [
                run
                for run in runs
                if surplus + sum(votes[d] for d in run) < min(votes[d] for d in hopeful - run)
                and len(keep) - len(run) >= seats
            ]
            going = (
                max(sure, key=len, default=set())
                if surplus or any(votes[c] for c in hopeful)
                else hopeful
            )
            stalled, before = keep == before, keep
            going = set() if stalled else going
            if not going and surplus and not stalled:
                keep = {
                    c: (k * quota + votes[c] - 1) // votes[c] if votes[c] > quota else k
                    for c, k in keep.items()
                }
                continue
            ways = [going]
            if not going or (
                first
                and not surplus + sum(votes[c] for c in going)
                and len(keep) - len(going) > seats
            ):
                tied = hopeful - going
                for then, _ in reversed(history):
                    tied = {c for c in tied if then[c] == min(then[d] for d in tied)}
                ways = [going | {c} for c in tied]
            for way in ways:
                yield from go(
                    {c: k for c, k in keep.items() if c not in way}, won, history, keep, False
                )
            return

    yield from go(dict.fromkeys(range(size), UNIT), set(), [], None, True)


def fates(ballots, size, seats, whole, winners, changes, most):
    """For each candidate whose fate `most` changes can alter, the fewest that do."""
    rankings, least = (
        [ranking for n in range(size) for ranking in permutations(range(size), n + 1)],
        {},
    )
    for out in range(1 + most * (changes != "add")):
        for into in [out] if changes == "rewrite" else range(1 + most * (changes != "remove")):
            for removed in map(Counter, combinations_with_replacement(ballots, out)):
                for added in (
                    combinations_with_replacement(rankings, into) if removed <= ballots else ()
                ):
                    for won, _ in counts(ballots - removed + Counter(added), size, seats, whole):
                        for c in won ^ set(winners):
                            least[c] = min(least.get(c, most), max(out, into))
    return least
