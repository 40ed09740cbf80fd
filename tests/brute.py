"""A brute-force margin for tiny elections. It imports nothing from the product.

Ballots are a dict from ranking to count. Every way of breaking ties is followed. An added ballot is
written as the count goes: whenever it must move, each possible next choice, or none, is tried.
"""

from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import NamedTuple

RULES = ("inclusive-gregory", "wigm", "scottish")  # tests/statutes.py has the others


class Turn(NamedTuple):
    """The start of a round. `who` is seated if they are in `reached`, and excluded otherwise."""

    tallies: dict
    reached: frozenset
    who: int | None
    transfer_value: Fraction | None = None  # 2 if the surplus is more than can move


def counts(ballots, size, seats, rules, blank=0):
    """Yield the winners and the turns of every possible count, with `blank` further ballots of any
    ranking.
    """
    quota = (sum(ballots.values()) + blank) // (seats + 1) + 1

    def go(papers, free, remaining, elected, turns):
        tallies = dict.fromkeys(remaining, 0)
        for ranking, number, value in papers:
            tallies[ranking[0]] += number * value
        for holder, value in free:
            tallies[holder] += value
        reached = frozenset(c for c in remaining if tallies[c] >= quota)
        if seats - len(elected) in (len(reached), len(remaining)):
            last = reached if len(reached) == seats - len(elected) else remaining
            yield elected | last, (*turns, Turn(tallies, reached, None))
            return
        best = max if reached else min
        tied = list(reached or remaining)
        for past in [tallies] + [turn.tallies for turn in reversed(turns) if rules == "scottish"]:
            tied = [c for c in tied if past[c] == best(past[d] for d in tied)]
        for who in tied:
            continuing = remaining - reached - {who}
            staying = [paper for paper in papers if paper[0][0] != who]
            moving = [
                (tuple(c for c in r if c in continuing), n, v) for r, n, v in papers if r[0] == who
            ]
            moving = [paper for paper in moving if paper[0]]
            values = [value for holder, value in free if holder == who]
            others = [ballot for ballot in free if ballot[0] != who]
            choices = product([None, *continuing], repeat=len(values))
            for moves in {
                tuple(sorted((c, v) for c, v in zip(cs, values, strict=True) if c is not None))
                for cs in choices
            }:
                transfer_value, capped = Fraction(1), False
                if reached:
                    base = tallies[who]
                    if rules == "inclusive-gregory":
                        base = sum(n * v for _, n, v in moving) + sum(v for _, v in moves)
                    capped = tallies[who] - quota > base
                    transfer_value = (
                        min(transfer_value, Fraction(tallies[who] - quota) / base)
                        if base
                        else transfer_value
                    )

                def worth(value, transfer_value=transfer_value):
                    exact = value if transfer_value == 1 else value * transfer_value
                    return (
                        Fraction(int(exact * 100_000), 100_000)
                        if rules == "scottish" and transfer_value != 1
                        else exact
                    )

                yield from go(
                    staying + [(r, n, worth(v)) for r, n, v in moving],
                    others + [(c, worth(v)) for c, v in moves],
                    remaining - {who},
                    elected | {who} if reached else elected,
                    (*turns, Turn(tallies, reached, who, 2 if capped else transfer_value)),
                )

    everyone = frozenset(range(size))
    papers = [(ranking, number, 1) for ranking, number in ballots.items() if number]
    for firsts in combinations_with_replacement(range(size), blank):
        yield from go(papers, [(c, 1) for c in firsts], everyone, frozenset(), ())


def manipulations(ballots, size, seats, rules, changes, amount):
    """Yield the winners and turns of every count after exactly `amount` changes."""
    shapes = {"rewrite": [(amount, amount)], "add": [(0, amount)], "remove": [(amount, 0)]}
    shapes["any"] = [(amount, n) for n in range(amount + 1)] + [(n, amount) for n in range(amount)]
    for out, into in shapes[changes]:
        for removed in combinations_with_replacement(ballots, out):
            rest = {ranking: number - removed.count(ranking) for ranking, number in ballots.items()}
            if min(rest.values()) >= 0:
                yield from counts(rest, size, seats, rules, into)


def margin(ballots, size, seats, rules, winners, changes="rewrite", most=3):
    """The margin, or None if it is above `most`."""
    for amount in range(most + 1):
        if any(
            other != set(winners)
            for other, _ in manipulations(ballots, size, seats, rules, changes, amount)
        ):
            return amount
    return None
