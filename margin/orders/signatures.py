"""Equivalence classes of rankings under an order, and the paper's lower-bounding rule."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

from margin.election import Election, Ranking
from margin.orders.order import Step


class Signatures:
    """A ranking's signature keeps only the candidates who could ever hold it, so alike ballots
    share one.
    """

    def __init__(
        self, election: Election, ballots: Mapping[Ranking, int], steps: list[Step], budget: int
    ) -> None:
        self.election = election
        self.steps = steps
        self.budget = budget
        # Nothing depends on where the last round's ballots go, so they stay put.
        self.leaves = {c: j for j, step in enumerate(steps[:-1]) for c in step.who}
        # Listing candidates by their place in the order gives orders of one pattern models of one
        # structure.
        listed = [c for step in steps for c in step.who]
        self.place = {
            c: index for index, c in enumerate(dict.fromkeys((*listed, *election.running)))
        }
        self.first = [0] * len(election.candidates)
        for ranking, count in ballots.items():
            self.first[ranking[0]] += count
        self.may_wait = self._may_wait()
        self._classify(ballots)
        hopeful = [
            {c for c in row if self.most[j][c] + budget >= election.quota}
            for j, row in enumerate(self.may_wait)
        ]
        if hopeful != self.may_wait:
            self.may_wait = hopeful
            self._classify(ballots)

    def standing(self, j: int) -> list[int]:
        return [c for c in self.place if self.leaves.get(c, j) >= j]

    def _may_wait(self) -> list[set[int]]:
        """Who else may have the quota at each seating: those who can be seated before the next
        exclusion.
        """
        seats_left = sum(step.seated for step in self.steps) < self.election.seats
        listed = {c for step in self.steps for c in step.who}
        later = {c for c in self.election.running if c not in listed and seats_left}
        rows = []
        for step in reversed(self.steps):
            later = later if step.seated else set()
            rows.append(later)
            later = later | set(step.who) if step.seated else later
        return rows[::-1]

    def _classify(self, ballots: Mapping[Ranking, int]) -> None:
        rounds = len(self.steps)
        self.members: dict[Ranking, list[Ranking]] = defaultdict(list)
        self.size: dict[Ranking, int] = defaultdict(int)
        arriving = [[0] * len(self.first) for _ in range(rounds)]
        for ranking, count in ballots.items():
            kept = []
            moving = {-1}  # the rounds in which the ballot may be looking for its next choice
            for c in ranking:
                leaves = self.leaves.get(c, rounds)
                if min(moving) < leaves:
                    kept.append(c)
                    arriving[min(moving) + 1][c] += count
                    moving = {
                        j for j in moving if j >= leaves or (j >= 0 and c in self.may_wait[j])
                    }
                    if leaves < rounds:
                        moving.add(leaves)
                    if not moving:
                        break
            self.members[tuple(kept)].append(ranking)
            self.size[tuple(kept)] += count
        self.most = arriving  # the most real ballots that each candidate can hold in each round
        for j in range(1, rounds):
            self.most[j] = [a + b for a, b in zip(self.most[j - 1], arriving[j], strict=True)]

    def new_count(self) -> int:
        return math.prod(len(choices) for choices in self._new_choices())

    def new(self) -> Iterator[Ranking]:
        """Every signature that an added ballot needs.

        To skip a waiting winner it can just leave them out.
        """
        for choices in product(*self._new_choices()):
            if signature := tuple(c for c in choices if c is not None):
                yield signature

    def _new_choices(self) -> list[list[int | None]]:
        return [
            *([None, *step.who] for step in self.steps[:-1]),
            [None, *self.standing(len(self.steps) - 1)],
        ]

    def rule(self) -> int:
        """The lower-bounding rule: what the hardest single round needs.

        A tally is at least the candidate's first preferences, and at most all the ballots that can
        have reached them, at full value. One rewritten ballot moves either figure by at most one.
        So it takes the whole shortfall to reach the quota, the whole excess to stay below it, and
        half of a gap to close it.
        """
        quota, bound = self.election.quota, 0
        for j, step in enumerate(self.steps):
            if step.seated:
                bound = max(bound, quota - self.most[j][step.who[0]])
                continue
            for other in self.standing(j):
                bound = max(bound, self.first[other] - quota)
                if len(step.who) == 1:
                    bound = max(
                        bound, math.ceil((self.first[step.who[0]] - self.most[j][other]) / 2)
                    )
        return bound
