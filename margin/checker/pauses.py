"""Rounds in a gap through which every count of a family passes.

Claim: a walk from the start of the gap meets every round that follows a major loser's exclusion. If
just one state that can lead to the gap's end has some number of those out, nobody is undecided in
it, and more than that number must go in the gap, then every count has that round. Someone is
excluded in it, so nobody has the quota.
"""

from collections import defaultdict

from margin.checker import steps
from margin.checker.extend import walk
from margin.checker.family import Family, Kind, Stage, after
from margin.checker.question import NOBODY, require
from margin.checker.tallied import Tallied


def with_pauses(family: Family, forced: list[Tallied] | None, step: steps.Pause) -> Family:
    j, end = step.stage, family.stages[step.stage]
    if forced:
        law, start = forced[0].law, after(forced[0].question, family.stages[:j])
        require(j and end.gap and not start.waiting, "it pauses where nobody can be excluded")
        require(len(law.ways_to_go) == 1, "a batch is no round")
        majors = start.continuing - step.minor
        must_go, levels = len(majors - end.present - end.undecided), defaultdict(list)
        deepest = len(majors) - min(map(len, step.continuing))
        require(deepest < must_go, "a count need not get as far as its pause")
        for state, _ in walk(
            Tallied(law, forced[0].sizes, forced[j - 1], start), step.minor, False
        ):
            if len(majors) - len(state.continuing) > deepest:
                break
            if majors & end.present <= state.continuing:
                levels[len(state.continuing)].append((state.continuing, state.undecided))
        sizes = [len(majors), *map(len, step.continuing)]
        require(sizes == sorted(set(sizes), reverse=True), "its pauses are out of order")
        for continuing in step.continuing:
            is_sure = set(levels[len(continuing)]) <= {(continuing, NOBODY)}
            require(is_sure, "a count need not pass through its pause")
    pauses = (Stage(Kind.PAUSE, -1, True, continuing) for continuing in step.continuing)
    return family.having(j, *pauses, end)
