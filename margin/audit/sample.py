"""The cards to pull, and what the file says of each."""

import bisect
import csv
import io
from collections.abc import Iterator
from itertools import accumulate, islice

from consistent_sampler import sampler

from margin.audit.cards import as_text
from margin.election import Election
from margin.formats.records import Card


def order(seed: str, cards: int) -> Iterator[int]:
    """By Rivest's consistent sampler: cards in the order of SHA-256 tickets, so a larger sample
    extends a smaller.
    """
    ids = [str(card) for card in range(1, cards + 1)]
    return map(int, sampler(ids, seed, with_replacement=False, output="id"))


def draw(seed: str, cards: int, size: int) -> list[int]:
    return list(islice(order(seed, cards), size))


def records(election: Election, cards: list[Card], drawn: list[int]) -> str:
    """As CSV. Cards are numbered in the file's order, and any past its end should hold no valid
    vote.
    """
    ends = list(accumulate(card.number for card in cards))
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["draw", "card", "id", "ranking"])
    for place, number in enumerate(drawn, 1):
        index = bisect.bisect_left(ends, number)
        card = cards[index] if index < len(cards) else Card("", (), 1)
        ranking = " > ".join(election.candidates[c] for c in card.ranking) or "(no valid choice)"
        writer.writerow([place, number, as_text(card.id), as_text(ranking)])
    return out.getvalue()
