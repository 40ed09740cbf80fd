"""The cases: the sets that stand after so many exclusions, and the goals among them."""

from typing import NamedTuple

from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.invariants import check_set, check_stage
from margin.checker.meek.limits import can_be_lowest, may_stand
from margin.checker.meek.paths import Met, Path, Stage
from margin.checker.meek.ties import loses_ties
from margin.checker.question import NOBODY, Question, Set, require

MOST_SETS = 20_000


class Goal(NamedTuple):
    """The counts in which `victim` is lowest while these stand, and perhaps any of `maybe`."""

    question: Question
    sizes: tuple[int, int]
    standing: Set
    maybe: Set
    victim: int
    met: Met = ()

    def narrowed(self, last: bool) -> "Goal | None":
        """Without those who are too weak to stand. None if there is no such count. The `last` leaves the winners."""
        question, (_, most), standing, maybe, victim, _ = self
        while (
            not (last and len(standing) > question.election.seats + 1)
            and len(standing | maybe) > question.election.seats
        ):
            if not can_be_lowest(question, standing, maybe, victim, most):
                break
            able = may_stand(question, standing, maybe, victim, most)
            if able == maybe:
                return self._replace(maybe=maybe)
            maybe = able
        return None

    def validate(self) -> None:
        check_set(self.question, self.standing, self.maybe)
        check_stage(self.question, Stage(self.standing, self.victim), is_goal=True)

    def apply(self, step: steps.Step) -> list[Case]:
        match step:
            case steps.DecideLight(c) if c in self.maybe:
                rest = self._replace(maybe=self.maybe - {c})
                return _alive([rest._replace(standing=self.standing | {c}), rest])
            case steps.CloseByTie() if not self.maybe:
                loses = loses_ties(self.question, self.met, self.standing, self.victim, self.sizes[1])
                require(loses, "a tie may go that way")
                return []
            case steps.StartPath() if not self.maybe:
                return [Path(self.question, self.sizes, self.met, (Stage(self.standing, self.victim),))]
            case steps.SplitSizes():
                return _alive([self._replace(sizes=sizes) for sizes in halves(self.sizes, step)])
        raise misplaced()


class Sets(NamedTuple):
    """The counts that have not met the target by the time that one of these sets stands."""

    question: Question
    sizes: tuple[int, int]
    layer: dict[Set, Set]  # with the light candidates who may stand too
    met: Met = ()  # the layers before it

    @classmethod
    def everything(cls, question: Question, sizes: tuple[int, int], light: Set) -> "Sets":
        return cls(question, sizes, {question.running - light: light})

    def validate(self) -> None:
        for standing, maybe in self.layer.items():
            check_set(self.question, standing, maybe)

    def apply(self, step: steps.Step) -> list[Case]:
        question, _, layer, met = self
        match step:
            case steps.SplitSizes():
                return [self._replace(sizes=sizes) for sizes in halves(self.sizes, step)]
            case steps.NextSets():
                goals, following, met = list[Goal](), dict[Set, Set](), (*met, *layer.items())
                for standing, maybe in layer.items():
                    victims = (standing | maybe) - question.kept if question.target.elect else question.kept
                    goals += [Goal(question, self.sizes, standing | {c}, maybe - {c}, c, met) for c in sorted(victims)]
                    for c in sorted(standing - question.kept):
                        going = Goal(question, self.sizes, standing, maybe, c).narrowed(last=False)
                        if going and len(standing | going.maybe) > question.election.seats + 1:
                            following[standing - {c}] = following.get(standing - {c}, NOBODY) | going.maybe
                    require(len(following) <= MOST_SETS, "a step has too many ways on")
                return [*_alive(goals), *([self._replace(layer=following, met=met)] if following else ())]
        raise misplaced()


def _alive(goals: list[Goal]) -> list[Case]:
    return [narrowed for goal in goals if (narrowed := goal.narrowed(last=bool(goal.question.target.elect)))]
