"""The cases: the sets that continue after so many exclusions, and the goals among them."""

from typing import NamedTuple

from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.invariants import check_set, check_stage
from margin.checker.meek.limits import can_be_lowest, may_continue
from margin.checker.meek.paths import Exclusion, Met, Path
from margin.checker.meek.ties import loses_ties
from margin.checker.question import NOBODY, Question, Set, require

MOST_SETS = 20_000


class Goal(NamedTuple):
    """The counts in which `victim` is lowest while these continue, and perhaps any of
    `undecided`.
    """

    question: Question
    sizes: tuple[int, int]
    continuing: Set
    undecided: Set
    victim: int
    met: Met = ()

    def narrowed(self, is_goal: bool) -> "Goal | None":
        """Without those who are too weak to continue.

        None if there is no such count.
        """
        question, (_, most), continuing, undecided, victim, _ = self
        while (
            not (is_goal and question.leaves_too_many(continuing))
            and len(continuing | undecided) > question.election.seats
        ):
            if not can_be_lowest(question, continuing, undecided, victim, most):
                break
            able = may_continue(question, continuing, undecided, victim, most)
            if able == undecided:
                return self._replace(undecided=undecided)
            undecided = able
        return None

    def validate(self) -> None:
        check_set(self.question, self.continuing, self.undecided)
        check_stage(self.question, Exclusion(self.continuing, self.victim), is_goal=True)

    def apply(self, step: steps.Step) -> list[Case]:
        match step:
            case steps.DecideMinor(c) if c in self.undecided:
                rest = self._replace(undecided=self.undecided - {c})
                return _alive([rest._replace(continuing=self.continuing | {c}), rest])
            case steps.CloseByTie() if not self.undecided:
                loses = loses_ties(
                    self.question, self.met, self.continuing, self.victim, self.sizes[1]
                )
                require(loses, "a tie may go that way")
                return []
            case steps.StartPath() if not self.undecided:
                return [
                    Path(
                        self.question,
                        self.sizes,
                        self.met,
                        (Exclusion(self.continuing, self.victim),),
                    )
                ]
            case steps.SplitSizes():
                return _alive([self._replace(sizes=sizes) for sizes in halves(self.sizes, step)])
        raise misplaced()


class Sets(NamedTuple):
    """The counts that have not met the target by the time that one of these sets continues."""

    question: Question
    sizes: tuple[int, int]
    layer: dict[Set, Set]  # with the minor candidates who may continue too
    met: Met = ()  # the layers before it

    @classmethod
    def everything(cls, question: Question, sizes: tuple[int, int], minor: Set) -> "Sets":
        return cls(question, sizes, {question.running - minor: minor})

    def validate(self) -> None:
        for continuing, undecided in self.layer.items():
            check_set(self.question, continuing, undecided)

    def apply(self, step: steps.Step) -> list[Case]:
        question, _, layer, met = self
        match step:
            case steps.SplitSizes():
                return [self._replace(sizes=sizes) for sizes in halves(self.sizes, step)]
            case steps.NextSets():
                goals, following, met = list[Goal](), dict[Set, Set](), (*met, *layer.items())
                for continuing, undecided in layer.items():
                    victims = (continuing | undecided) & question.victims
                    goals += [
                        Goal(question, self.sizes, continuing | {c}, undecided - {c}, c, met)
                        for c in sorted(victims)
                    ]
                    for c in sorted(continuing - question.targets):
                        going = Goal(question, self.sizes, continuing, undecided, c).narrowed(
                            is_goal=False
                        )
                        if (
                            going
                            and len(continuing | going.undecided) > question.election.seats + 1
                        ):
                            following[continuing - {c}] = (
                                following.get(continuing - {c}, NOBODY) | going.undecided
                            )
                    require(len(following) <= MOST_SETS, "a step has too many ways on")
                return [
                    *_alive(goals),
                    *([self._replace(layer=following, met=met)] if following else ()),
                ]
        raise misplaced()


def _alive(goals: list[Goal]) -> list[Case]:
    return [narrowed for goal in goals if (narrowed := goal.narrowed(is_goal=True))]
