"""The steps on an ending. Each split leaves two or more cases that cover it."""

from typing import TYPE_CHECKING

from margin.checker.last.facts import Facts, Winner
from margin.checker.last.price import greatest_sum, timings
from margin.checker.laws import law_of
from margin.checker.plain import Plain
from margin.checker.question import Invalid, Question, require

if TYPE_CHECKING:
    from margin.checker.check import Case, Step


class Ending:
    def __init__(self, law: Plain, sizes: tuple[int, int], facts: Facts) -> None:
        self.law, self.sizes, self.facts = law, sizes, facts

    @classmethod
    def everything(cls, question: Question, fewest: int, most: int) -> "Ending":
        require(question.sits == question.kept, "it takes the last round of a count in which no loser is seated")
        law, facts = (
            law_of(question),
            Facts(dict.fromkeys(sorted(question.kept), Winner()), question.running - question.kept),
        )
        for w in (w for w, timing in timings(law, facts, most).items() if timing == "first"):
            facts = facts.having(w, state="seated", timing="early")
        return cls(law, (fewest, most), facts)

    def apply(self, step: "Step") -> "list[Case]":
        law, (fewest, most), facts = self.law, self.sizes, self.facts
        match step:
            case ["count"]:
                require(not (facts.standing or facts.undecided), "a loser may stand")
                return []
            case ["price", *terms]:
                require(greatest_sum(law, facts, most, terms) < 0, "its multipliers do not close the ending")
                return []
            case ["sizes", int(edge)] if fewest <= edge < most:
                return [Ending(law, (fewest, edge), facts), Ending(law, (edge + 1, most), facts)]
        return [Ending(law, self.sizes, own) for own in self._split(step)]

    def _split(self, step: "Step") -> list[Facts]:
        facts, question = self.facts, self.law.question
        match step:
            case ["victim"] if facts.victim is None:
                return [
                    facts.having(w, state="short")._replace(victim=w)
                    for w, own in facts.winners.items()
                    if own.state != "seated"
                ]
            case ["group", *group] if group and set(group) <= facts.undecided:  # all are gone, or someone stands
                rest = facts._replace(undecided=facts.undecided - set(group))
                return [rest, rest._replace(standing=(*facts.standing, tuple(dict.fromkeys(group))))]
            case ["members", *some] if some:  # one of these stands, or else another of their group does
                (whole,) = (own for own in facts.standing if set(some) < set(own))
                others = tuple(own for own in facts.standing if own != whole)
                these, left = tuple(c for c in whole if c in some), tuple(c for c in whole if c not in some)
                stands = facts._replace(standing=(*others, these), undecided=facts.undecided | set(left))
                return [stands, facts._replace(standing=(*others, left))]
            case ["seated", w]:
                return [facts.having(w, state="seated"), facts.having(w, state="short")]
            case ["early", w]:
                return [facts.having(w, state="seated", timing="early"), facts.having(w, timing="late")]
            case ["share", w, int(mark)] if facts.winners[w].low < mark < facts.winners[w].high:
                return [facts.having(w, high=mark), facts.having(w, low=mark, state="seated")]
            case ["before", w, *group] if group and set(group) <= question.running - question.kept:
                own = facts.winners[w]
                require(own.state == "seated" and self.law.in_value, "it is not known when the quota came")
                return [
                    facts.having(w, gone=own.gone | set(group)),
                    facts.having(w, not_gone=(*own.not_gone, frozenset(group))),
                ]
        raise Invalid("it is malformed, or does not apply here")
