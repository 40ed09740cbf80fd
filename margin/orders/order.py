"""Orders of seatings and exclusions, and the rounds that a model of one needs."""

from collections.abc import Collection
from typing import NamedTuple

from margin.election import Election, find_candidate
from margin.support.errors import InputError, excerpt

Order = tuple[tuple[int, bool], ...]
"""Each candidate in turn, and whether they are seated or excluded."""


class Step(NamedTuple):
    """One round of a model. Only a group of exclusions has several candidates."""

    who: tuple[int, ...]
    seated: bool


def remaining(election: Election, order: Order) -> list[int]:
    listed = {c for c, _ in order}
    return [c for c in election.running if c not in listed]


def decisive_length(election: Election, order: Order) -> int | None:
    """After how many rounds the winners are settled, or None if the order stops before that."""
    seats, spare = election.seats, len(election.running) - election.seats
    for length, (_, seated) in enumerate(order, 1):
        seats, spare = seats - seated, spare - (not seated)
        if not seats or not spare:
            return length
    return None


def completed(election: Election, order: Order) -> Order:
    """With its obvious ending, if it has one: the rest all lose, or all win."""
    if decisive_length(election, order) is None:
        return order
    seats_left = sum(seated for _, seated in order) < election.seats
    return order + tuple((c, seats_left) for c in remaining(election, order))


def steps_of(
    election: Election, order: Order, group: bool, unordered: Collection[range] = ()
) -> list[Step]:
    """The rounds that carry conditions. `unordered` spans of exclusions become one round each.

    With `group`, so does every other run of exclusions, but for its last, where the contest is
    closest.
    """
    order = order[: decisive_length(election, order)]
    steps: list[Step] = []
    for index, (c, seated) in enumerate(order):
        if any(index in span for span in unordered):
            joins = any(index in span[1:] for span in unordered)
        else:
            inside = 0 < index < len(order) - 1 and not any(
                event[1] for event in order[index - 1 : index + 2]
            )
            joins = group and inside
        steps.append(Step((*steps.pop().who, c) if joins else (c,), seated))
    return steps


def parse(election: Election, text: str) -> Order:
    """Read "+1,-2": + is seated and - excluded, with a number or a name."""
    order: list[tuple[int, bool]] = []
    for item in (part.strip() for part in text.split(";" if ";" in text else ",")):
        if item[:1] not in ("+", "-") or len(item) < 2:
            raise InputError(
                f"--order: expected +N (seated) or -N (excluded), found {excerpt(item)}"
            )
        try:
            c = find_candidate(election.candidates, item[1:])
        except InputError as error:
            raise InputError(f"--order: {error}") from None
        if c not in remaining(election, tuple(order)):
            raise InputError(f"--order: candidate {c + 1} is listed twice, or was withdrawn")
        order.append((c, item[0] == "+"))
    seated = sum(event[1] for event in order)
    if seated > election.seats or len(order) - seated > len(election.running) - election.seats:
        raise InputError(
            f"--order: it does not leave exactly {election.seats} seat(s) to be filled"
        )
    return tuple(order)


def show(order: Order) -> str:
    return ",".join(f"{'+' if seated else '-'}{c + 1}" for c, seated in order)
