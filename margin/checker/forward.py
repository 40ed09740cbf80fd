"""The steps that follow a count from its first round."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from margin.checker import family as splits
from margin.checker.count import count, decided
from margin.checker.extend import ways_on
from margin.checker.family import Family, Goal, Row, Rows, after
from margin.checker.laws import law_of
from margin.checker.leaf import Leaf, Limits
from margin.checker.moment import Moment
from margin.checker.plain import Plain
from margin.checker.question import Invalid, Question, require
from margin.checker.quotas.price import rule_out

if TYPE_CHECKING:
    from margin.checker.check import Case, Step


class Forward:
    """A family, what branches on whole numbers have fixed in it, and the goals that none of its counts reach."""

    def __init__(
        self, law: Plain, family: Family, known: list[Moment], limits: Limits, ruled_out: tuple[Goal, ...] = ()
    ) -> None:
        self.ruled_out = ruled_out
        self.law, self.family, self._known, self.limits = law, family, known, limits
        self.sizes = family.fewest, family.most

    @classmethod
    def everything(cls, question: Question, fewest: int, most: int) -> "Forward":
        return cls(law_of(question), Family(fewest, most), [], {})

    @cached_property
    def moments(self) -> list[Moment] | None:
        return count(self.law, self.family, self._known)

    def apply(self, step: "Step") -> "list[Case]":
        match step:
            case ["count"]:
                require(self.moments is None, "its count does not close the family")
                return []
            case ["close", *terms]:
                if self.moments:
                    leaf = Leaf(self.moments, self.limits)
                    weighted = [(weight, leaf.condition(term)) for *term, weight in terms]
                    require(leaf.closes(weighted), "its multipliers do not close the family")
                return []
            case ["whole", 1 | -1 as sign, int(edge), *pile] if not pile or len(pile) >= 3:
                require(not pile or 0 <= pile[0] < len(self.family.rows), "it branches on no row")
                which = (pile[0], pile[1], pile[2], tuple(pile[3:])) if pile else None
                halves = ({(which, sign): edge}, {(which, -sign): 1 - edge})
                return [Forward(self.law, self.family, self._known, self.limits | half) for half in halves]
            case ["rule out", str(kind), int(who), list(standing), list(maybe), int(rival), *cases]:
                require(not self.family.has_goal, "the family has its goal")
                goal = Goal(kind, who, frozenset(standing), frozenset(maybe))
                if self.moments:
                    rule_out(self.moments[-1], goal, rival, cases)
                return [Forward(self.law, self.family, self._known, {}, (*self.ruled_out, goal))]
        return [Forward(self.law, family, self._known, {}, self.ruled_out) for family in self._split(step)]

    def _split(self, step: "Step") -> list[Family]:
        question, ways = self.law.question, self.law.ways_to_go
        family = splits.settled(question, self.family) or self.family
        match step:
            case ["sizes", int(edge)]:
                return splits.cut_sizes(family, edge)
            case ["narrow", *changes]:
                return [self._narrowed(family, changes)]
            case ["extend", list(light), list() | None as ahead, *listed] if not family.has_goal:
                return self._extended(family, light, ahead, listed)
            case [str(name), int(j), *more] if 0 <= j < len(family.rows) and all(type(own) is int for own in more):
                if name == "factor":
                    return splits.cut_factor(question, family, j, more)
                if name == "decide":
                    return splits.decide(family, j, *more)
                if name == "pin":
                    return splits.pin(question, family, j, *more, ways=ways)  # type: ignore[misc]
                if name == "peel" and not more:
                    return splits.peel(question, family, j, ways)
        raise Invalid("it is malformed, or does not apply here")

    def _narrowed(self, family: Family, changes: list[Any]) -> Family:
        """Each change is a row, those undecided in it who must stand, and those who must be gone."""
        allowed = decided(self.moments) if self.moments else None
        for j, standing, gone in changes:
            require(0 <= j < len(family.rows) and {*standing, *gone} <= family.rows[j].maybe, "it decides nobody")
            row = family.rows[j].deciding(frozenset(standing), frozenset(gone))
            require(
                allowed is None or row._replace(factor=None).covers(allowed[j]._replace(factor=None)),
                "it decides too much",
            )
            family = family.having(j, row)
        return family

    def _extended(self, family: Family, light: list[int], ahead: list[int] | None, listed: list[Any]) -> list[Family]:
        """The proof lists the children, and every way on must lie in one."""
        start = after(self.law.question, family.rows)
        children = [self._read_way(start, *way) for way in listed]
        known = set(children)
        for way in (
            ways_on(self.moments[-1], frozenset(light), None if ahead is None else frozenset(ahead), self.ruled_out)
            if self.moments
            else ()
        ):
            covered = way in known or any(len(own) == len(way) and own[-1].covers(way[-1]) for own in children)
            require(covered, "it leaves out a way on")
        return [Family(family.fewest, family.most, (*family.rows, *way)) for way in children]

    def _read_way(self, start: Row, lead: str, kind: str, who: int, *sets: list[int]) -> Rows:
        standing, maybe, arrived = map(frozenset, sets)
        require(lead in ("now", "gap", "pause") and kind in ("seat", "exclude", "quota"), "it names no kind of row")
        distinct = sum(map(len, sets)) + len(start.waiting) == len(standing | maybe | arrived | start.waiting)
        require(distinct and standing | maybe | arrived <= self.law.question.running, "it names no candidate")
        require(who in (arrived | start.waiting if kind == "seat" else standing), "it moves someone who cannot move")
        row = Row(kind, who, lead != "now", standing, maybe, arrived, start.waiting)
        return (start._replace(kind="pause"), row) if lead == "pause" else (row,)
