"""Batches of those who cannot win, defeated before any surplus moves. A winner receives until
theirs does.

A batch is taken one at a time, its run from the bottom first, and each member then still meets a
test. If it holds someone whose exclusion would be a goal, excluding the lowest one at a time from
there reaches a goal as well.
"""

from margin.checker.family import Kind, Stage, Stages
from margin.checker.plain import Plain
from margin.checker.question import NOBODY, Set
from margin.checker.reach import Reach
from margin.checker.tallied import Tallied


class Batches(Plain):
    ways_to_go = (Kind.EXCLUDE, Kind.DEFEAT)

    def short(self, stage: Stage) -> Set:
        """At a seating, only those for whom the quota would be a goal."""
        if stage.kind != Kind.SEAT:
            return super().short(stage)
        return stage.continuing - self.question.may_be_seated

    def next_to_move(self, stages: Stages) -> tuple[Set, Set]:
        """Only whoever is seated arrives, and they must lead all who continue."""
        stage = stages[-1]
        return stage.arrived if len(stage.arrived) == 1 else NOBODY, stage.continuing

    def can_be_defeated(self, tallied: Tallied, stage: Stage, reach: Reach, c: int) -> bool:
        """For too few mentions, or in a run from the bottom that with every surplus trails all the
        rest.
        """
        question, kept = self.question, stage.continuing & self.question.targets
        mentions = int(tallied.worth("least")[question.order[c] < question.end].sum())
        tallies = sorted((reach.high[d] for d in stage.continuing | stage.undecided), reverse=True)
        seats = question.election.seats - len(tallied.elected)
        if 0 < seats <= len(tallies) and reach.can_close(mentions - tallies[seats - 1]):
            return True
        others = stage.continuing - kept - {c}
        lows, highs = sorted(reach.low[d] for d in others), sorted(reach.high[d] for d in others)
        run = reach.low[c] + sum(max(0, reach.low[w] - reach.below - question.one) for w in kept)
        above = [reach.high[w] for w in kept]
        # With `m` others in the run, one of the `m + 1` weakest is outside it.
        outside = ([*above, *highs[m : m + 1]] for m in range(len(others) + 1))
        return any(
            not rest or reach.can_close(run + sum(lows[:m]) - min(rest))
            for m, rest in enumerate(outside)
        )
