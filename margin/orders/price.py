"""The cost of one given order, for `margin distance`."""

from dataclasses import dataclass
from typing import Any

from margin.counting.rounds import count
from margin.counting.witness import ballots_to_list, total
from margin.election import Ballots
from margin.orders.method import Orders
from margin.orders.order import Order, decisive_length, show
from margin.search.method import Clock, Problem
from margin.solvers import open_solver


@dataclass(frozen=True)
class Price:
    order: Order
    lower: int | None  # None if no ballots at all give this order
    ballots: tuple[Ballots, Ballots] | None  # only if an exact recount of them follows the order

    @property
    def upper(self) -> int | None:
        return None if self.ballots is None else total(self.ballots[1])

    def to_dict(self) -> dict[str, Any]:
        changed = self.ballots and dict(
            zip(("removed", "added"), map(ballots_to_list, self.ballots), strict=True)
        )
        return {
            "order": show(self.order),
            "possible": False if self.lower is None else None if self.upper is None else True,
            "lower": self.lower,
            "upper": self.upper,
            "exact": self.upper is not None and self.lower == self.upper,
            "witness": changed,
        }


def price(problem: Problem, order: Order) -> Price:
    election, settings = problem.real.election, problem.settings
    method = Orders(problem, open_solver(settings.solver, settings.warm))
    clock = Clock(settings.timeout)
    # A small budget gives a much tighter model, so raise it until the order fits.
    lower, budget = 0, max(8, election.ballots // 256)
    while True:
        budget = min(budget, election.ballots)
        cost = method.cost(order, budget, clock)
        lower = max(lower, min(cost.bound, budget + 1))
        if lower > election.ballots:
            return Price(order, None, None)
        if lower <= budget:
            break
        budget *= 4
    return Price(
        order,
        lower,
        cost.ballots if cost.ballots and _follows(problem, order, cost.ballots) else None,
    )


def _follows(problem: Problem, order: Order, ballots: tuple[Ballots, Ballots]) -> bool:
    election = problem.real.election
    place = {c: index for index, (c, _) in enumerate(order)}

    def early(c: int) -> int:
        return place.get(c, len(place))

    recount = count(
        election.changed(*ballots), problem.real.law, lambda tied, _: min(tied, key=early)
    )
    # The last round seats several without a draw, so put those who are level there in the order
    # asked for.
    last = recount.rounds[-1]
    events = recount.events[: len(recount.events) - len(last.seated)]
    events += [(c, True) for c in sorted(last.seated, key=lambda c: (-last.units[c], early(c)))]
    wanted = order[: decisive_length(election, order)]
    return total(ballots[0]) == total(ballots[1]) and tuple(events[: len(wanted)]) == wanted
