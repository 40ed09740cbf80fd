"""An audit's plan: a proof in which a family may be asserted, and need not be closed.

Claim: if fewer than the plan's `loose` cards differ from their records, and the papers meet the
target, then for some assertion the cards' harms add up to its `need` or more.

The papers are then a change of size below `loose`, so their count lies in a family that the plan
has not closed. That family's weighted sum (see `leaf.py`) is at least 0 for the papers, at the true
transfer values. For the records it is at most `-gap`, at any transfer values. So the papers' scores
less their records' add up to `gap` or more. A card's *harm* is that difference, at its greatest, in
`unit`s and capped at 1. All that the records could yield beyond the cap is taken off the gap in
advance, and the rest is the need. Harms are rounded up, and needs down.

A last round is asserted in the same way, by the sum of `last/price.py`. Its unit is the most that
any one change can add, so nothing is capped.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from margin.checker.check import Checker, everything
from margin.checker.corners import Sum
from margin.checker.count import count
from margin.checker.family import Family
from margin.checker.forward import Forward
from margin.checker.last.harms import Harms
from margin.checker.last.last_round import LastRound
from margin.checker.last.price import Weighed, weigh
from margin.checker.laws import law_of
from margin.checker.leaf import Leaf, add_term
from margin.checker.proof import lines_of, parse_line, read_claim
from margin.checker.question import ANYONE, Array, Invalid, Question, require
from margin.checker.steps import CloseFamily, CloseLastRound, Line, Multiplier, read_step
from margin.checker.tallied import Tallied
from margin.election import Ranking
from margin.laws.changes import Changes

FORMAT, ASSERT = "margin-stv audit plan", "assert"
Difference = tuple[Ranking, Ranking]  # a card's record, and its paper. No valid vote is ().


class Assertion(NamedTuple):
    """That the cards' harms add up to less than `need`."""

    counts: Family | Weighed  # the counts that it denies
    multipliers: tuple[Multiplier, ...]
    unit: Fraction
    need: Fraction


class AuditPlan(NamedTuple):
    question: Question
    loose: int
    assertions: list[Assertion]


def check_plan(question: Question, stored: bytes) -> AuditPlan:
    """Raises `Invalid` unless every change of fewer than `loose` ballots is closed or asserted."""
    is_open = question.changes == Changes.ANY and not question.election.restriction
    require(is_open, "a plan must cover every kind of change")
    loose = read_claim(question, stored, FORMAT).aim
    checker, assertions = Checker(everything(question, loose), loose), []
    for line in map(parse_line, islice(lines_of(stored), 1, None)):
        if type(line) is list and line[:1] == [ASSERT]:
            require(checker.stack, "the plan goes on after its end")
            assertions.append(asserted(checker.stack.pop(), line))
        else:
            checker.take(line)
    require(not checker.stack and checker.lower == loose > 0, "the plan leaves some changes open")
    return AuditPlan(question, loose, assertions)


def asserted(case: object, line: Line) -> Assertion:
    if isinstance(case, LastRound):
        assertion = _of_last_round(case, line)
    elif isinstance(case, Forward) and case.forced:
        assertion = _of_family(case, case.forced, line)
    else:
        raise Invalid("only a family or a last round can be asserted")
    require(assertion.need > 0, "the records themselves do not bear the assertion out")
    return assertion


def _of_last_round(case: LastRound, line: Line) -> Assertion:
    require(case.law.all_share, "a last round can be asserted only if all share a surplus")
    step = read_step(case.question, ["price", *line[1:]])
    assert isinstance(step, CloseLastRound)
    weighed = weigh(case.law, case.facts, case.sizes[1], step.multipliers)
    unit = max(Fraction(1), weighed.change)
    return Assertion(weighed, step.multipliers, unit, -weighed.real / unit)


def _of_family(case: Forward, forced: list[Tallied], line: Line) -> Assertion:
    step = read_step(case.question, ["close", *line[1:]])
    assert isinstance(step, CloseFamily)
    leaf = Leaf(forced, {})
    total, net = leaf.weigh(leaf.conditions(step.multipliers))
    require(not (leaf.tips or leaf.savings), "an assertion cannot count on any parcel's floor")
    real, gains = leaf.real_scores()
    gap = -total - leaf.corners.greatest(real)
    # The most that any paper scores. One with no valid vote scores 0, and so does such a record.
    added = max(0, min(best[ANYONE] for best in leaf.best_additions()) + net)
    worst = sorted(((added + gain - net, papers) for gain, _, papers in gains), reverse=True)
    need, unit = max(_needs(gap, worst, max(1, added)))
    return Assertion(case.family, step.multipliers, Fraction(unit), need)


def _needs(gap: int, worst: list[tuple[int, int]], least: int) -> Iterator[tuple[Fraction, int]]:
    """The need for each unit that is worth trying, given the most that each class can yield."""
    papers_above = yield_above = 0
    for unit, papers in (*(pair for pair in worst if pair[0] > least), (least, 0)):
        yield Fraction(gap - (yield_above - unit * papers_above), unit), unit
        papers_above, yield_above = papers_above + papers, yield_above + unit * papers


def harms(
    question: Question, assertions: Iterable[Assertion], differences: Sequence[Difference]
) -> Iterator[list[Fraction]]:
    """For each assertion, the harm of each difference."""
    election, papers = question.election, sorted({paper for _, paper in differences if paper})
    places = {paper: index for index, paper in enumerate(papers, len(election.counts))}
    pairs = np.array(
        [
            (election.place_of(record)[0] if record else -1, places.get(paper, -1))
            for record, paper in differences
        ],
        np.int64,
    ).reshape(-1, 2)
    law, wider = law_of(question), law_of(_with_rankings(question, papers))
    for assertion in assertions:
        if isinstance(counts := assertion.counts, Weighed):
            scored = Harms(law, counts)
            yield [min(Fraction(1), scored.of(*pair) / assertion.unit) for pair in differences]
            continue
        forced, followed = (count(each, counts, each.counted) for each in (law, wider))
        assert forced
        if followed:
            yield _harms(assertion, forced, followed, pairs)
        else:  # rounding has closed the family, and the greatest harm is always safe
            yield [Fraction(1)] * len(pairs)


def _with_rankings(question: Question, papers: list[Ranking]) -> Question:
    """With more rankings, which no ballot bears. A count then shows where such a paper would be."""
    election, lengths = question.election, np.array([len(paper) for paper in papers], np.int64)
    names = np.array([c for paper in papers for c in paper], np.int16)
    wider = replace(
        election,
        choices=np.concatenate((election.choices, names)),
        starts=np.concatenate((election.starts, election.starts[-1] + np.cumsum(lengths))),
        counts=np.concatenate((election.counts, np.zeros(len(papers), np.int64))),
        kinds=(),
    )
    return Question(replace(question.real, election=wider), question.changes, question.target)


def _harms(
    assertion: Assertion, forced: list[Tallied], followed: list[Tallied], pairs: Array
) -> list[Fraction]:
    """A record is scored by the count that gave the need, and a paper by the one that has it."""
    leaf, (records, papers) = Leaf(forced, {}), pairs.T
    net = leaf.weigh(leaf.conditions(assertion.multipliers))[1]
    stages, law = sorted({j for j, _ in leaf.tallies}), followed[0].law
    # A paper that the law rounds just as it would its record might as well be that record.
    alike = (records >= 0) & (papers >= 0)
    for j in stages:
        for numbers in (followed[j].place_of, law.rounded_with(followed[j])):
            alike &= numbers is None or numbers[records] == numbers[papers]
    routes = np.stack(
        [
            *(np.where(records < 0, -1, forced[j].place_of[records]) for j in stages),
            *(np.where(papers < 0, -1, followed[j].place_of[papers]) for j in stages),
            (papers >= 0).astype(np.int64) - (records >= 0),
        ],
        axis=1,
    )
    known: dict[tuple[int, ...], Fraction] = {}

    def harm(route: tuple[int, ...]) -> Fraction:
        difference: Sum = defaultdict(int, {(): net * route[-1]})
        for j, recorded, read in zip(stages, route, route[len(stages) :], strict=False):
            for times, term in leaf.terms(j, forced[j].places[recorded]) if recorded >= 0 else ():
                add_term(difference, -times, term)
            place = followed[j].places[read]
            for times, term in leaf.terms(j, place) if read >= 0 else ():
                if times > 0 or law.counts_added(bool(place.history.may_have_passed)):
                    add_term(difference, times, term)
        most = leaf.corners.greatest({key: value for key, value in difference.items() if value})
        return min(Fraction(1), most / assertion.unit)

    found = [Fraction(0)] * len(pairs)
    for at, route in zip(np.flatnonzero(~alike).tolist(), routes[~alike].tolist(), strict=True):
        if (key := tuple(route)) not in known:
            known[key] = harm(key)
        found[at] = known[key]
    return found
