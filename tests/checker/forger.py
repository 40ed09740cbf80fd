"""A forger. It tells one lie in one field of a step, and the honest prover goes on from there.

Mutating a finished proof finds nothing, since the steps after the lie no longer fit. So the forger
aims one above a witness, where every honest attempt must fail somewhere. At each case on the way
to such a failure it tries each lie, and has the honest prover close whatever the lie leaves.
"""

import json
from collections import Counter, defaultdict
from itertools import islice

from margin.checker.case import follow
from margin.checker.check import Sizes
from margin.checker.question import Invalid
from margin.prover.forward import ForwardGuide
from margin.prover.last_parcel import LastParcelGuide
from margin.prover.last_round import LastRoundGuide
from margin.prover.meek import MeekGuide
from margin.search.method import Clock
from margin.solvers import open_solver

SOLVER = open_solver("scip")
MOST_HONEST, MOST_AFTER_A_LIE = 300, 25  # cases
WORDS = [
    ("now", "gap", "pause"),
    ("seat", "exclude", "quota"),
    ("quota", "short", "lowest", "largest", "leads", "above", "late", "keeps", "passes"),
    ("decide", "pin", "share", "seated", "early", "group", "members", "count", "lots", "tie"),
]


def lies(part, size):
    """Each way to make one field of a step something else."""
    if part is None:
        yield from ([], *([c] for c in range(size)))
    elif isinstance(part, str):
        yield from dict.fromkeys(
            word for words in WORDS if part in words for word in words if word != part
        )
    elif isinstance(part, int):
        near = (
            range(-1, size + 1)
            if abs(part) <= size
            else (0, part - 1, part + 1, part // 2, 2 * part)
        )
        yield from (
            *(number for number in near if number != part),
            -part - 1,
            bool(part),
            float(part),
        )
    else:
        for at, inner in enumerate(part):
            yield [*part[:at], *part[at + 1 :]]
            yield [*part[:at], inner, *part[at:]]
            yield from ([*part[:at], other, *part[at + 1 :]] for other in lies(inner, size))
        yield from ([*part, c] for c in range(size))
        yield part[::-1]
        if len(part) == 6 and part[0] in WORDS[0]:  # a way on, with one more left undecided
            lead, kind, who, continuing, undecided, arrived = part
            for c in continuing:
                yield [lead, kind, who, [d for d in continuing if d != c], [*undecided, c], arrived]


class Forger:
    def __init__(self, question, aim, rng, start=None, borrowed=(), most_lies=40, effort=10**6):
        """`borrowed` are steps of other proofs, to try where the honest prover suggests no such
        step.

        `effort` is how many cases the honest prover is asked about after lies, in all.
        """
        self.question, self.aim, self.rng = question, aim, rng
        self.most_lies, self.effort = most_lies, effort
        if question.law.is_meek:
            self.guide = MeekGuide(question, SOLVER, aim)
        elif question.law.has_last_parcel:
            # Its honest steps fail outright at a goal, which would leave nothing to lie about.
            self.guide, borrowed = LastParcelGuide(), [*borrowed, ["walk"], ["sizes", aim // 2]]
        elif start == ["last round"]:
            self.guide = LastRoundGuide(question, SOLVER)
        else:
            self.guide = ForwardGuide(question, SOLVER, aim)
        self.start, self.borrowed = start or self.guide.start(Clock(None)), defaultdict(list)
        for step in borrowed:
            self.borrowed[step[0]].append(step)
        self.told, self.followed = Counter(), Counter()  # lies, and those that the checker took
        self.lying = True

    def forge(self):
        """The steps of a proof of `aim` that the checker accepts, or None."""
        self.steps_left = MOST_HONEST
        return self._close(Sizes(self.question, (0, self.aim - 1)))

    def _suggested(self, case):
        if isinstance(case, Sizes):
            return [[self.start]]
        return islice(self.guide.suggestions(case, Clock(None)), 4)

    def _close(self, case):
        """Honestly if that can be done, and otherwise with one lie on each way to a failure."""
        if (left := self.steps_left) <= 0:
            return None
        self.steps_left, honest = left - 1, None
        try:
            for first, *rest in self._suggested(case):
                if (children := self._taken(case, first, *rest)) is not None:
                    honest = first
                    if (below := self._close_all(children)) is not None:
                        return [first, *rest, *below]
                    break
        except (Invalid, AssertionError, ValueError, LookupError, StopIteration):
            assert not self.lying  # after a lie, a guide may be lost
        return self._lie(case, honest) if self.lying else None

    def _close_all(self, cases):
        steps = []
        for case in cases:
            if (below := self._close(case)) is None:
                return None
            steps += below
        return steps

    def _taken(self, case, *steps):
        """Anything that the checker raises but `Invalid` fails the test."""
        stack = [case]
        try:
            for step in steps:
                stack[-1:] = reversed(follow(stack[-1], json.loads(json.dumps(step))))
        except Invalid:
            return None
        return stack[::-1]

    def _lie(self, case, honest):
        size, rng, left = len(self.question.election.candidates), self.rng, self.steps_left
        told = (
            [(honest[0], lie) for lie in self._some(lies(honest, size), self.most_lies)]
            if honest
            else []
        )
        for name, steps in self.borrowed.items():
            step = rng.choice(steps)
            told += [(name, lie) for lie in (step, *self._some(lies(step, size), 2))]
        self.lying = False
        rng.shuffle(told)
        try:
            for name, lie in told:
                self.told[name] += 1
                if lie != honest and (children := self._taken(case, lie)) is not None:
                    self.followed[name] += 1
                    self.steps_left = allowed = min(self.effort, MOST_AFTER_A_LIE)
                    below = self._close_all(children)
                    self.effort -= allowed - self.steps_left
                    if below is not None:
                        return [lie, *below]
            return None
        finally:
            self.lying, self.steps_left = True, left

    def _some(self, found, most):
        found = list(found)
        return self.rng.sample(found, min(most, len(found)))
