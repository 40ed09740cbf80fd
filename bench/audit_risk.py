"""The risk of a comparison audit, on the wrong outcomes that its assertions notice least."""

import random
from collections import Counter
from dataclasses import replace
from itertools import permutations, zip_longest
from typing import Any, NamedTuple

import numpy as np

import margin
from bench.common import Options, header, row, solved
from margin.audit.evidence import Evidence, harms_of
from margin.audit.forecast import audited
from margin.audit.risk import Audit
from margin.checker.assertions import AuditPlan, Difference, check_plan
from margin.checker.question import Question
from margin.counting.witness import Witness, confirm
from margin.election import Election
from margin.laws import LAWS
from margin.laws.changes import Changes
from margin.prover.audit_plan import PlanGuide, plan_at, stored_plan
from margin.prover.last_round_plan import can_assert, steps_at
from margin.search.method import Clock
from margin.solvers import open_solver

LIMIT, _TESTED = 0.05, 3
LAWS_WITH_PLANS = [name for name, law in LAWS.items() if law.has_families]


class Small(NamedTuple):
    plan: AuditPlan
    stored: bytes
    witness: Witness


def small_plan(
    rules: str, rng: random.Random, seconds: float = 2.0, from_last_round: bool = False
) -> Small | None:
    """Of a random election, about all its winners; or going forward, one of them or a party."""
    size = rng.randint(4, 5)
    rankings = [
        rng.sample(range(1, size + 1), rng.randint(1, 3)) for _ in range(rng.randint(7, 15))
    ]
    scale = rng.choice((15, 50, 150))
    election = Election.from_rankings(
        rankings,
        [1 + int(scale * rng.expovariate(1)) for _ in rankings],
        seats=rng.randint(1, size - 2),
        candidates="ABCDE"[:size],
    )
    winners = margin.count(election, rules=rules).winners
    election = replace(election, parties=tuple(rng.choice(("Red", "Blue")) for _ in range(size)))
    party = election.parties[election.candidates.index(winners[0])]
    target: Any = rng.choice(({}, {}, {"unseat": winners[0]}, {"party_loses": party}))
    target = {} if from_last_round else target
    result = solved(election, rules=rules, changes="any", timeout=seconds, **target)
    if not (result.witness and result.lower):
        return None
    question = Question(result.real, Changes.ANY, result.target)
    loose, clock = result.witness.size + election.ballots // 12, Clock(seconds)
    if from_last_round:
        need = int(rng.choice((0.6, 0.95)) * result.lower)
        steps = steps_at(question, need, loose, clock) if can_assert(question) else None
        stored = stored_plan(question, loose, steps) if steps else None
    else:
        stored = plan_at(PlanGuide(question, open_solver("scip"), result.lower), loose, clock)
    return Small(check_plan(question, stored), stored, result.witness) if stored else None


class Climb:
    """A hill climb among papers that meet the target, towards those that do the least harm."""

    def __init__(self, plan: AuditPlan, rng: random.Random) -> None:
        self._plan, self._rng, election = plan, rng, plan.question.election
        self._records = Counter(dict(election.rankings()))
        papers = [r for n in range(4) for r in permutations(election.running, n)]
        self._pairs = [(r, p) for r in (*self._records, ()) for p in papers if r != p]
        self._needs = np.array([float(assertion.need) for assertion in plan.assertions])
        self._column = {pair: at for at, pair in enumerate(self._pairs)}
        self._harms, self.tried = harms_of(plan, self._pairs), 0

    def harms(self, cards: list[Difference]) -> np.ndarray:
        if new := [pair for pair in set(cards) if pair not in self._column]:
            self._column |= {pair: at for at, pair in enumerate(new, len(self._column))}
            self._harms = np.hstack((self._harms, harms_of(self._plan, new)))
        return self._harms[:, [self._column[pair] for pair in cards]]

    def excess(self, cards: list[Difference]) -> float:
        """Of the harms over the need, where it is greatest. For wrong papers it is at least 0."""
        return float((self.harms(cards).sum(axis=1) - self._needs).max(initial=-np.inf))

    def is_wrong(self, cards: list[Difference]) -> bool:
        removed, added = (Counter(filter(None, side)) for side in zip(*cards, strict=True))
        if len(cards) >= self._plan.loose or not removed <= self._records:
            return False
        question = self._plan.question
        found = confirm(question.real, removed.items(), added.items(), target=question.target)
        self.tried += found is not None
        return found is not None

    def least_noticed(self, witness: Witness, steps: int) -> list[Difference]:
        """The witness is a start as it stands, since it may need a lot to fall its own way."""
        rng, sides = self._rng, (witness.removed, witness.added)
        gone, come = ([ranking for ranking, n in side for _ in range(n)] for side in sides)
        starts: list[list[Difference]] = []
        for _ in range(steps // 4):
            kinds = rng.sample(self._pairs, rng.randint(1, 3))
            starts.append(rng.choices(kinds, k=self._plan.loose - 1))
        wrong = [list(zip_longest(gone, come, fillvalue=())), *filter(self.is_wrong, starts)]
        ends = (self._descend(start, steps) for start in sorted(wrong, key=self.excess)[:3])
        return min(ends, key=self.excess)

    def _descend(self, cards: list[Difference], steps: int) -> list[Difference]:
        rng = self._rng
        for _ in range(steps):
            stride = rng.choice((1, 1, 2, 1 + len(cards) // 4))
            kept = rng.sample(cards, max(0, len(cards) - stride * (rng.random() < 0.7)))
            other = kept + [rng.choice(rng.choice((self._pairs, cards)))] * rng.choice((0, stride))
            if other and self.excess(other) <= self.excess(cards) and self.is_wrong(other):
                cards = other
        return cards

    def confirmations(self, cards: list[Difference], audits: int) -> int:
        """How many of so many audits confirm these papers.

        Only the assertions that are most broken are tested. The others could only stop more.
        """
        total = self._plan.question.election.ballots + sum(not record for record, _ in cards)
        kept = np.argsort(self._needs - self.harms(cards).sum(axis=1))[:_TESTED]
        plan = self._plan._replace(assertions=[self._plan.assertions[i] for i in kept])
        start = Evidence.of(Audit(total, min(plan.loose, total)), plan)
        harms, rng = self.harms(cards)[kept], np.random.default_rng(self._rng.getrandbits(32))
        orders = (np.sort(rng.choice(total, len(cards), replace=False)) + 1 for _ in range(audits))
        return sum(
            audited(start, LIMIT, draws.tolist(), harms, rng.permutation(len(cards))) is not None
            for draws in orders
        )


def _attacked(task: tuple[str, int]) -> tuple[int, float, int] | None:
    rng = random.Random(str(task))
    if not (small := small_plan(task[0], rng, from_last_round=task[1] % 4 == 3)):
        return None
    climb = Climb(small.plan, rng)
    cards = climb.least_noticed(small.witness, 200)
    excess = climb.excess(cards)
    return climb.tried, excess, climb.confirmations(cards, _AUDITS) if excess < _TIGHT else 0


_ELECTIONS, _AUDITS, _TIGHT = 30, 200, 0.5


def audit_risk(options: Options) -> None:
    """How often a comparison audit confirms the wrong outcomes that it notices least."""
    header("rules", "elections", "wrong outcomes", "least excess", "tight", "of those, confirmed")
    for rules in LAWS_WITH_PLANS:
        tasks = [(rules, seed) for seed in range(_ELECTIONS)]
        found = [*filter(None, options.each(_attacked, tasks))]
        tight = [confirmed for _, excess, confirmed in found if excess < _TIGHT]
        least = min(excess for _, excess, _ in found)
        share = f"{sum(tight) / max(1, _AUDITS * len(tight)):.1%}"
        row(
            rules,
            len(found),
            sum(tried for tried, _, _ in found),
            f"{least:.2g}",
            len(tight),
            share,
        )
