"""The steps that follow a count from its first round."""

from collections import defaultdict
from functools import cached_property

from margin.checker import family as splits
from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.count import count, decided
from margin.checker.extend import ways_on
from margin.checker.family import Family, Goal, Kind, Stage, Stages, after
from margin.checker.invariants import check_stages
from margin.checker.laws import law_of
from margin.checker.leaf import Leaf, Limits
from margin.checker.pauses import with_pauses
from margin.checker.plain import Plain
from margin.checker.question import Question, require
from margin.checker.quotas.price import rule_out
from margin.checker.tallied import Tallied


class Forward:
    """A family, what branches on whole numbers fix in it, and the goals that it cannot reach."""

    def __init__(
        self, law: Plain, family: Family, limits: Limits, ruled_out: tuple[Goal, ...] = ()
    ) -> None:
        self.question, self.ruled_out = law.question, ruled_out
        self.law, self.family, self.limits = law, family, limits
        self.sizes = family.fewest, family.most

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Without its count, which is large, and which another process can make again."""
        return Forward, (self.law, self.family, self.limits, self.ruled_out)

    @classmethod
    def everything(cls, question: Question, fewest: int, most: int) -> "Forward":
        return cls(law_of(question), Family(fewest, most), {})

    @cached_property
    def forced(self) -> list[Tallied] | None:
        return count(self.law, self.family, self.law.counted)

    def validate(self) -> None:
        check_stages(self.question, self.family.stages)

    def apply(self, step: steps.Step) -> list[Case]:
        match step:
            case steps.CloseByCount():
                require(self.forced is None, "its count does not close the family")
                return []
            case steps.CloseFamily(multipliers):
                if self.forced:
                    leaf = Leaf(self.forced, self.limits)
                    closes = leaf.closes(leaf.conditions(multipliers))
                    require(closes, "its multipliers do not close the family")
                return []
            case steps.SplitWhole(sign, edge, pile):
                require(not pile or pile.stage < len(self.family.stages), "it branches on no stage")
                sides = ({(pile, sign): edge}, {(pile, -sign): 1 - edge})
                return [Forward(self.law, self.family, self.limits | side) for side in sides]
            case steps.RuleOut(kind, who, continuing, undecided, rival, cases):
                require(not self.family.has_goal, "the family has its goal")
                goal = Goal(kind, who, continuing, undecided)
                if self.forced:
                    rule_out(self.forced[-1], goal, rival, cases)
                return [Forward(self.law, self.family, {}, (*self.ruled_out, goal))]
        return [Forward(self.law, family, {}, self.ruled_out) for family in self._split(step)]

    def _split(self, step: steps.Step) -> list[Family]:
        question, ways = self.question, self.law.ways_to_go
        family = splits.settled(question, self.family) or self.family
        match step:
            case steps.SplitSizes():
                return [Family(*sizes, family.stages) for sizes in halves(self.sizes, step)]
            case steps.Narrow(decisions):
                return [self._narrowed(family, decisions)]
            case steps.Extend() if not family.has_goal:
                return self._extended(family, step)
            case steps.CutTransferValue(j, cuts) if j < len(family.stages):
                return splits.cut_transfer_value(question, family, j, cuts)
            case steps.Decide(j, c) if j < len(family.stages):
                return splits.decide(family, j, c)
            case steps.Pin(j, c) if j < len(family.stages):
                return splits.pin(question, family, j, c, ways)
            case steps.Pause(j) if j < len(family.stages):
                return [with_pauses(family, self.forced, step)]
            case steps.Peel(j) if j < len(family.stages):
                return splits.peel(question, family, j, ways)
        raise misplaced()

    def _narrowed(self, family: Family, decisions: tuple[steps.Decision, ...]) -> Family:
        allowed = decided(self.forced) if self.forced else None
        for j, continuing, out in decisions:
            require(
                j < len(family.stages) and continuing | out <= family.stages[j].undecided,
                "it decides nobody",
            )
            stage = family.stages[j].deciding(continuing, out)
            require(
                allowed is None
                or stage._replace(transfer_value=None).covers(
                    allowed[j]._replace(transfer_value=None)
                ),
                "it decides too much",
            )
            family = family.having(j, stage)
        return family

    def _extended(self, family: Family, step: steps.Extend) -> list[Family]:
        """The proof lists the children, and every way on must lie in one."""
        start = after(self.question, family.stages)
        children = [_rows_of(start, way) for way in step.ways]
        found = (
            ways_on(self.forced[-1], step.minor, step.minor_ahead, self.ruled_out)
            if self.forced
            else []
        )
        if unlisted := set(found).difference(children):
            alike = defaultdict(list)
            for child in children:
                alike[len(child), *child[-1][:3]].append(child[-1])
            for way in unlisted:
                covered = any(stage.covers(way[-1]) for stage in alike[len(way), *way[-1][:3]])
                require(covered, "it leaves out a way on")
        return [Family(family.fewest, family.most, (*family.stages, *way)) for way in children]


def _rows_of(start: Stage, way: steps.Way) -> Stages:
    stage = Stage(
        way.kind,
        way.who,
        way.lead != "now",
        way.continuing,
        way.undecided,
        way.arrived,
        start.waiting,
    )
    return (start._replace(kind=Kind.PAUSE), stage) if way.lead == "pause" else (stage,)
