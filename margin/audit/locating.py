"""Each record must lead to a card of its own.

The test counts a record as borne out when the card that it leads to agrees with it. If two records
lead to one card, that card vouches for both, and another card is never looked at. Whoever controls
the scanner writes the ids, batches and places. So two are taken for one wherever a person who looks
for the card, or a spreadsheet that shows them the sheet, might take them so.
"""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from functools import cache

from margin.formats.names import key
from margin.formats.records import Card
from margin.support.errors import InputError, excerpt

_SPREADSHEET_DIGITS = 15
# Cyrillic and Greek letters whose capitals are drawn as Latin ones are.
_TWINS = str.maketrans(
    "\u0430\u0432\u0441\u0435\u043d\u0456\u0458\u043a\u043c\u043e\u0440\u0455\u0442\u0445\u0443"
    "\u03b1\u03b2\u03b5\u03b7\u03b9\u03ba\u03bc\u03bd\u03bf\u03c1\u03c4\u03c7\u03c5\u03b6",
    "abcehijkmopstxyabehikmnoptxyz",
)


class SharedCard(InputError):
    """Several records may lead to one card."""


def check_records(records: list[Card], has_manifest: bool) -> None:
    """With a manifest, each place in it takes one record.

    Without, the records' own word is all there is.
    """
    named = [card for card in records if card.id]
    if weighted := next((card for card in named if card.number > 1), None):
        raise _shared(
            f"the id {excerpt(weighted.id)} is on a row that stands for {weighted.number:,} cards"
        )
    _refuse_alike("duplicate ids", named, lambda card: _readings(card.id), lambda card: card.id)
    if has_manifest or not is_self_located(records):
        return
    placed = [card for card in records if card.batch and card.place]
    batch_of = cache(lambda batch: _readings("/".join(batch)))
    _refuse_alike(
        "duplicate places",
        placed,
        lambda card: {(batch, card.place) for batch in batch_of(card.batch)},
        lambda card: f"{'/'.join(card.batch)}, place {card.place}",
    )
    if len(placed) == len(records) and all(card.number == 1 for card in placed):
        return
    if placed or len(named) < len(records):
        raise _shared(
            "with no --manifest, either every record needs a batch and a place, or none does and "
            "each needs an id"
        )
    digits = [card for card in named if card.id.isdecimal()]
    _refuse_alike(
        "ids that a spreadsheet would round to one", digits, _rounded, lambda card: card.id
    )


def is_self_located(records: list[Card]) -> bool:
    """Whether the records say where their cards are, so that a card's number in the
    pile does not.
    """
    return any(card.id or card.batch for card in records)


def _refuse_alike(
    what: str,
    cards: list[Card],
    readings: Callable[[Card], Iterable[Hashable]],
    shown: Callable[[Card], str],
) -> None:
    first_with: dict[Hashable, int] = {}
    pairs = {
        at: earlier
        for at, card in enumerate(cards)
        for reading in readings(card)
        if (earlier := first_with.setdefault(reading, at)) != at
    }
    for at, earlier in pairs.items():
        example = " and ".join(
            dict.fromkeys(excerpt(shown(cards[place])) for place in (earlier, at))
        )
        raise _shared(
            f"{what}: {len(pairs):,} record(s) repeat an earlier one's, such as {example}"
        )


def _shared(cause: str) -> SharedCard:
    return SharedCard(f"{cause}. One card could then vouch for several records")


def _readings(label: str) -> set[str]:
    """Its letters and numbers, without case, accents, punctuation or leading zeros; and its value
    as a number.
    """
    text = (
        label.lower()
        if label.isascii()
        else unicodedata.normalize("NFKD", key(label)).translate(_TWINS)
    )
    spellings = {text}
    for number in (text.replace(",", "."), re.sub("[, ]", "", text)):
        if re.fullmatch(r"\d{0,40}\.?\d{1,40}(e[+-]?\d{1,2})?", number) and not number.isdecimal():
            spellings.add(f"{Decimal(number).normalize():f}")
        elif number.isdecimal():
            spellings.add(number)
    return {
        re.sub(r"(?<!\d)0*(\d+)|[\W_]+", lambda part: f"<{part[1]}>" if part[1] else "", text)
        for text in spellings
    }


def _rounded(card: Card) -> list[Hashable]:
    digits = card.id.lstrip("0")
    return [(digits[:_SPREADSHEET_DIGITS], len(digits))]
