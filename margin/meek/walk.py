"""Every set of exclusions that a budget allows, and the goals among them.

A path costs as much as its dearest step.
"""

from typing import NamedTuple

from margin.counting.record import Count
from margin.counting.target import Target
from margin.laws.changes import Changes
from margin.meek import tuning
from margin.meek.limits import Limits
from margin.meek.tallies import Set
from margin.search.method import Clock


class Step(NamedTuple):
    continuing: Set
    lowest: int
    # only for the hunt: those whom they must trail, by a vote, if not all
    rivals: Set | None = None


class State(NamedTuple):
    cost: float
    # the cheapest way here. A goal's ends with the exclusion that meets the target.
    path: tuple[Step, ...]
    continuing: Set
    undecided: Set  # minor candidates, who may have gone at any time


class Walker:
    def __init__(self, real: Count, changes: Changes, target: Target) -> None:
        self.limits, self._seats = Limits(real, changes), real.election.seats
        self._bloc, self._victims = target.bloc(real), target.victims(real)
        self._kept, first = frozenset(target.candidates(real)), real.rounds[0].tallies
        self._running = frozenset(real.election.running) - real.election.barred
        self.weakest = sorted(self._running - self._kept, key=first.__getitem__)
        self._first = [first[c] for c in self.weakest]
        self.met: list[tuple[Set, Set]] = []  # the sets of the latest walk, each with its undecided

    def lightness(self, budget: int) -> int:
        """How many of the weakest to leave undecided at first: those who could go in any order."""
        if len(self.weakest) <= tuning.ALL_DECIDED:
            return 0
        return sum(votes <= 2 * budget for votes in self._first)

    def greedy(self, budget: int, clock: Clock) -> list[State]:
        """The goals along the path that always takes the cheapest step."""
        state, goals = State(0.0, (), self._running, frozenset()), []
        while len(state.continuing) > self._seats and clock.left:
            goals += self._goals(state, budget, clock)
            if not (steps := self._steps(state, budget, clock)) or not clock.left:
                break
            state = min(
                steps,
                key=lambda step: self.limits.cost(
                    state.continuing, state.undecided, step.path[-1].lowest, 0
                ),
            )
        return sorted(goals, key=lambda goal: goal.cost)

    def goals(self, budget: int, minor: int, clock: Clock) -> list[State] | None:
        """The cheapest first. None if there are too many sets, or too little time."""
        undecided = frozenset(self.weakest[:minor])
        layer, goals, self.met = [State(0.0, (), self._running - undecided, undecided)], [], []
        while layer:
            following: dict[Set, State] = {}
            for state in layer:
                self.met.append((state.continuing, state.undecided))
                if len(self.met) + len(following) > tuning.MOST_STATES or not clock.left:
                    return None
                goals += self._goals(state, budget, clock)
                for child in self._steps(state, budget, clock):
                    known = following.get(child.continuing, child)
                    best = min(known, child, key=lambda other: other.cost)
                    following[child.continuing] = best._replace(
                        undecided=known.undecided | child.undecided
                    )
            layer = list(following.values())
        return sorted(goals, key=lambda goal: goal.cost) if clock.left else None

    def _excluding(self, state: State, c: int, budget: int) -> State | None:
        """The round in which `c` is lowest, without those who are too weak to continue in it."""
        continuing, undecided = state.continuing | {c}, state.undecided - {c}
        while (cost := self.limits.cost(continuing, undecided, c, budget)) <= budget:
            votes = self.limits.settler.tallies(continuing | undecided, c).votes
            # the rest are not worth a count each
            doubtful = (d for d in undecided if votes[c] - votes[d] > budget)
            able = undecided.difference(
                d
                for d in doubtful
                if self.limits.cost(continuing, undecided, c, budget, d) > budget
            )
            if able == undecided:
                return State(
                    max(state.cost, cost), (*state.path, Step(continuing, c)), continuing, undecided
                )
            undecided = able
        return None

    def _steps(self, state: State, budget: int, clock: Clock) -> list[State]:
        """While a goal can still follow. Once the time is up, some are left out."""
        rounds = (
            self._excluding(state, c, budget)
            for c in sorted(state.continuing - self._kept)
            if clock.left
        )
        after = (
            round_._replace(continuing=round_.continuing - {round_.path[-1].lowest})
            for round_ in rounds
            if round_
        )
        return [later for later in after if len(later.continuing | later.undecided) > self._seats]

    def _goals(self, state: State, budget: int, clock: Clock) -> list[State]:
        """A member of the bloc is lowest, when few enough of them are left.

        Once the time is up, some are left out.
        """
        victims, (members, most_left) = (
            (state.continuing | state.undecided) & self._victims,
            self._bloc,
        )
        found = []
        for victim in sorted(victims):
            stack, splits = [state], 0
            while stack and clock.left:
                current = stack.pop()
                too_many = len(members & (current.continuing | {victim})) > most_left
                goal = None if too_many else self._excluding(current, victim, budget)
                if not goal or len(goal.continuing | goal.undecided) <= self._seats:
                    continue
                if not goal.undecided or (splits := splits + 1) > tuning.MOST_SPLITS:
                    found.append(goal)
                    continue
                strongest = max(goal.undecided, key=self.weakest.index)
                rest = goal._replace(path=state.path, undecided=goal.undecided - {strongest})
                stack += [rest._replace(continuing=rest.continuing | {strongest}), rest]
        return found
