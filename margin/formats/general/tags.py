"""The columns of a table that say which card a row is: its id, its batch, and its place there."""

import re
from collections.abc import Callable

from margin.formats.general.sheet import Sheet
from margin.formats.names import key
from margin.formats.records import Batch, as_place

_NUMBER = r"[ _]?(id|#|no\.?|num|number)"
_IDS = (  # the likeliest to be printed on the card comes first
    rf"imprinted{_NUMBER}",
    rf"cast vote record|(rctab )?(ballot|card|cvr|response|voter){_NUMBER}|id",
)
_WITHIN_A_BATCH = rf"(record|vendor){_NUMBER}"
_BATCH = (rf"tabulator({_NUMBER})?", rf"(batch|box)({_NUMBER}|[ _]?name)?")
_PLACE = r"((ballot|card|batch|box)[ _]?)?(place|position)"


def tags(sheet: Sheet, votes: set[int]) -> Callable[[int], tuple[str, tuple[Batch, int]]]:
    """For each row, what `Box` takes as its `card` and its `spot`."""

    def column(*patterns: str) -> list[str]:
        for pattern in patterns:
            for index, name in enumerate(sheet.header):
                if index not in votes and re.fullmatch(pattern, key(name)):
                    codes, cells = sheet.column(index)
                    if any(cells := [cell.strip() for cell in cells]):
                        return [cells[code] for code in codes.tolist()]
        return []

    ids, numbers, places = column(*_IDS), column(_WITHIN_A_BATCH), column(_PLACE)
    machine, batches = (column(pattern) for pattern in _BATCH)
    parts = [part for part in (machine, batches) if part and batches]

    def of_row(row: int) -> tuple[str, tuple[Batch, int]]:
        batch = tuple(part[row] for part in parts)
        card = (
            ids[row]
            if ids
            else "-".join((*batch, numbers[row]) if machine else [numbers[row]])
            if numbers
            else ""
        )
        return card, (batch if any(batch) else (), as_place(places[row]) if places else 0)

    return of_row
