"""The steps on a last round. Each split leaves two or more cases that cover it."""

from margin.checker import steps
from margin.checker.case import Case, halves, misplaced
from margin.checker.invariants import check_last_round
from margin.checker.last.facts import SHARE, Facts, Winner
from margin.checker.last.price import greatest_sum, timings
from margin.checker.laws import law_of
from margin.checker.plain import Plain
from margin.checker.question import Question, require


class LastRound:
    def __init__(self, law: Plain, sizes: tuple[int, int], facts: Facts) -> None:
        self.question, self.law, self.sizes, self.facts = law.question, law, sizes, facts

    @classmethod
    def everything(cls, question: Question, fewest: int, most: int) -> "LastRound":
        require(
            question.may_be_seated == question.targets,
            "it takes the last round of a count in which no loser is seated",
        )
        law, facts = (
            law_of(question),
            Facts(
                dict.fromkeys(sorted(question.targets), Winner()),
                question.running - question.targets,
            ),
        )
        for w in (w for w, timing in timings(law, facts, most).items() if timing == "first"):
            facts = facts.having(w, state="seated", timing="early")
        return cls(law, (fewest, most), facts)

    def validate(self) -> None:
        check_last_round(self.question, self.facts)

    def apply(self, step: steps.Step) -> list[Case]:
        law, facts = self.law, self.facts
        match step:
            case steps.CloseByCount():
                is_over = not (facts.continuing or facts.undecided)
                require(is_over or self._passes_on_too_much(), "a loser may stand")
                return []
            case steps.CloseLastRound(multipliers):
                closes = greatest_sum(law, facts, self.sizes[1], multipliers) < 0
                require(closes, "its multipliers do not close the ending")
                return []
            case steps.SplitSizes():
                return [LastRound(law, sizes, facts) for sizes in halves(self.sizes, step)]
        return [LastRound(law, self.sizes, child) for child in self._split(step)]

    def _passes_on_too_much(self) -> bool:
        """Whether a late winner's transfer value must be more than about a half, as it cannot be.

        They were short at an exclusion, so whoever went had less than the quota, but for what their
        ledger had lost. Until the next exclusion no more than that is on the move, so their surplus
        is no greater. It is shared by all their papers.
        """
        law, winners = self.law, self.facts.winners.values()
        quota = self.question.quotas(*self.sizes)[0]
        surplus = quota + law.most_lost(self.sizes[1])
        least = max((known.low for known in winners if known.timing == "late"), default=0)
        applies = len(law.ways_to_go) == 1 and law.all_share
        return applies and least * (quota + surplus) > SHARE * surplus

    def _split(self, step: steps.Step) -> list[Facts]:
        facts, winners = self.facts, self.facts.winners
        match step:
            case steps.ChooseVictim() if facts.victim is None:
                able = (w for w, known in winners.items() if known.state != "seated")
                return [facts.having(w, state="short")._replace(victim=w) for w in able]
            case steps.SplitGroup(group) if facts.undecided.issuperset(group):
                all_out = facts._replace(undecided=facts.undecided - set(group))
                return [all_out, all_out._replace(continuing=(*facts.continuing, group))]
            # one of these continues, or else another of their group does
            case steps.SplitMembers(some):
                for whole in (group for group in facts.continuing if some < set(group)):
                    others = tuple(group for group in facts.continuing if group != whole)
                    these, left = (
                        tuple(c for c in whole if c in some),
                        tuple(c for c in whole if c not in some),
                    )
                    stands = facts._replace(
                        continuing=(*others, these), undecided=facts.undecided | set(left)
                    )
                    return [stands, facts._replace(continuing=(*others, left))]
            case steps.SplitSeated(w) if w in winners:
                return [facts.having(w, state="seated"), facts.having(w, state="short")]
            case steps.SplitEarly(w) if w in winners:
                return [
                    facts.having(w, state="seated", timing="early"),
                    facts.having(w, timing="late"),
                ]
            case steps.CutShare(w, cut) if w in winners and winners[w].low < cut < winners[w].high:
                return [facts.having(w, high=cut), facts.having(w, low=cut, state="seated")]
            case steps.SplitBefore(w, losers) if w in winners:
                known = winners[w]
                require(known.state == "seated", "it is not known that the quota came")
                return [
                    facts.having(w, out=known.out | losers),
                    facts.having(w, not_out=(*known.not_out, losers)),
                ]
        raise misplaced()
