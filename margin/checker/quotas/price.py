"""Put a price on each winner's quota.

Force the real ballots along the true count, and on through any surpluses that wait at the goal. The
goal needs a *lead*: a loser's tally, less the quota or the tally of the winner who is excluded. Let
a winner keep `h`. If they have had the quota, then `h <= Q`, and `a` has paid for what that lacks.
If not, they keep all that comes, and at an exclusion `r` has paid for what is over. So they have
used up at least `p (Q - h)` for a price in [-1, 0]. For one in [0, 1] it is at least `p (K - h)`,
where `K` is `Q` if they are seated later, and otherwise at most what they surely get. At fixed
prices each lump has its own best share, so one pass from the last gives the greatest lead less
those.
"""

import math
from collections.abc import Sequence

import numpy as np

from margin.checker.extend import least_ahead
from margin.checker.family import Goal, Kind
from margin.checker.invariants import check_goal
from margin.checker.question import NOBODY, Array, Set, over, require
from margin.checker.quotas.lumps import levels
from margin.checker.tallied import Tallied

WHOLE = 10**6  # a price, or a share, of 1
MOST_CASES = 64


def rule_out(
    tallied: Tallied, goal: Goal, rival: int, cases: Sequence[int | dict[int, int]]
) -> None:
    """Each of `cases` is the prices that close one, or a winner to split it on: short, and then
    seated.
    """
    question, law, stage = tallied.question, tallied.law, tallied.stage
    require(
        question.may_be_seated == question.targets and law.in_value and len(law.ways_to_go) == 1,
        "no prices apply here",
    )
    check_goal(question, stage, goal, rival)
    winners = stage.continuing & question.targets
    require(len(cases) <= MOST_CASES, "it has too many cases")
    subproblem, stack = _Subproblem(tallied, goal, rival), [(NOBODY, winners & {goal.who})]
    for case in cases:
        require(stack, "it has too many cases")
        seated, short = stack.pop()
        if isinstance(case, int):
            require(case in winners - seated - short, "it splits on one whose fate is known")
            stack += [(seated | {case}, short), (seated, short | {case})]
        else:
            require(
                subproblem.greatest_lead(case, seated, short) < 0,
                "its prices do not rule out the goal",
            )
    require(not stack, "it leaves out a case")


class _Subproblem:
    def __init__(self, tallied: Tallied, goal: Goal, rival: int) -> None:
        self.tallied, self.goal, self.levels = tallied, goal, levels(tallied)
        question, reach = tallied.question, tallied.reach
        # The share of a pile that goes on. It is known only of one that is closed.
        self.low, self.high = np.zeros(question.base, np.int64), np.full(question.base, WHOLE)
        for w in tallied.stage.waiting:
            self.low[w] = (
                max(0, reach.low[w] - tallied.quotas[1] * question.one)
                * WHOLE
                // max(1, reach.low[w])
            )
            if tallied.law.all_share:
                self.high[w] = over(
                    max(0, reach.high[w] - reach.quota) * WHOLE, max(1, reach.high[w])
                )

        # A ballot goes no further than a loser who continues. One who may continue may keep it from
        # its next winner.
        end, undecided, most = (
            question.first_of(goal.continuing),
            question.order[list(goal.undecided)],
            tallied.worth("most"),
        )
        lump, left, undecided_ahead = (
            np.zeros(len(end), np.int64),
            np.ones(len(end), np.bool_),
            np.zeros(1, np.int64),
        )
        ends_with = question.named(end)
        self.ends, self.comes, self.hidden = list[Array](), list[Array](), list[Array]()
        for level in (*self.levels, None):
            stops = left & (level.entries >= end) if level else left
            self.ends.append(
                np.zeros((2, len(undecided_ahead)), np.int64)
            )  # what each lump leaves to the rival, and to nobody
            for total, c in zip(self.ends[-1], (rival, question.nobody), strict=True):
                np.add.at(total, lump[these := stops & (ends_with == c)], most[these])
            if level:
                before, lump, left = undecided_ahead[level.parent], level.lump_of, left & ~stops
                undecided_ahead = np.count_nonzero(undecided[:, level.example] < level.at, axis=0)
                self.comes.append(left[level.example])
                self.hidden.append(undecided_ahead > before)

    def greatest_lead(self, prices: dict[int, int], seated: Set, short: Set) -> int:
        """With all that the changes can add to it."""
        tallied, goal, question, reach = (
            self.tallied,
            self.goal,
            self.tallied.question,
            self.tallied.reach,
        )
        lead, price, lowest = reach.up - reach.deficit, np.zeros(question.base, np.int64), 0
        if goal.kind == Kind.QUOTA:
            lead -= reach.quota
        elif tallied.law.exact_tallies:
            lead += reach.down + math.ceil(tallied.law.most_lost(tallied.sizes[1]) * question.one)
            price[goal.who] = lowest = -WHOLE
        else:  # a ledger may credit them with nothing of a later surplus
            lead += reach.down - least_ahead(tallied, goal)
        gets = self._surely_gets()
        for w, p in prices.items():
            require(
                w in tallied.stage.present & question.targets - {goal.who},
                "it prices one who is no winner",
            )
            require(lowest <= p <= WHOLE, "a price is out of range")
            keeps = reach.quota if w in seated else min(reach.quota, gets[w])
            price[w], lead = (
                p,
                lead - p * (keeps if p > 0 else tallied.quotas[1] * question.one) // WHOLE,
            )
        return lead + self._best(price, np.array([c in short for c in range(question.base)]))

    def _surely_gets(self) -> list[int]:
        """What each winner holds now; and, if they are never seated, is sure of from exclusions and
        waiting piles.
        """
        gets, passes = np.zeros(len(self.low), np.int64), np.full(1, WHOLE)
        for level, comes, hidden in zip(self.levels[:2], self.comes, self.hidden, strict=False):
            arrives = np.where(comes & ~hidden & ~level.may_pass_by, passes[level.parent], 0)
            np.add.at(gets, level.who, level.least // WHOLE * arrives)
            passes = arrives * self.low[level.who] // WHOLE
        return list(gets.tolist())

    def _best(self, price: Array, short: Array) -> int:
        """The most that the real ballots give the rival, and the winners at their prices."""
        # Where a ballot with no next choice takes no share, one that ends with nobody may stay with
        # any on its way.
        dearest = [np.zeros(1, np.int64)]
        for level in self.levels:
            dearest.append(
                np.maximum(
                    dearest[-1][level.parent], 0 if self.tallied.law.all_share else price[level.who]
                )
            )
        onward = [
            won + _at_most(spent, dearest_here)
            for (won, spent), dearest_here in zip(self.ends, dearest, strict=True)
        ]
        for depth, level in reversed(list(enumerate(self.levels))):
            multiplier, later = price[level.who], onward[depth + 1]
            kept = np.where(
                multiplier > 0, _at_most(level.most, multiplier), level.least // WHOLE * multiplier
            )
            high = np.where(level.may_pass_by, WHOLE, self.high[level.who])
            share = np.where(short[level.who], 0, np.where(later > kept, high, self.low[level.who]))
            score = _at_most(kept, WHOLE - share) + _at_most(later, share)
            counts = self.comes[depth] & ~(self.hidden[depth] & (score < 0))
            np.add.at(onward[depth], level.parent[counts], score[counts])
        return int(onward[0][0])


def _at_most(amounts: Array, shares: Array) -> Array:
    """These shares of the amounts, rounded up before multiplying so as to stay within 64 bits."""
    return np.asarray(-(-amounts // WHOLE) * shares)
