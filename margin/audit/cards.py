"""Every card that can be drawn: where it lies, and which record it must match.

Any fixed pairing of cards with records makes a sound audit, since a wrong pairing only adds
mismatches. What matters is that nothing is left out. A card with no record must hold no valid vote,
and a record with no card always differs.
"""

import bisect
import csv
import io
import re
from collections import Counter, defaultdict
from itertools import accumulate
from typing import NamedTuple

from margin.audit.locating import check_records, is_self_located
from margin.election import Election
from margin.formats.names import key
from margin.formats.records import Batch, Card
from margin.support import limits
from margin.support.errors import InputError, excerpt

Manifest = dict[str, int]  # each batch's cards, in the order in which the batches are kept


class Slot(NamedTuple):
    batch: str
    place: int
    record: Card | None
    phantom: bool  # a record for which the manifest has no card


class Cards:
    """Numbered from 1: the manifest's in its order, and then the records that have none."""

    def __init__(self, records: list[Card], manifest: Manifest | None, total: int | None) -> None:
        recorded = sum(card.number for card in records)
        limits.check(max(recorded, total or 0), limits.AUDITED_CARDS, "cards")
        check_records(records, manifest is not None)
        if total is not None and total < recorded:
            raise InputError(
                f"the file has {recorded:,} records, informal ones too, so --cards cannot be fewer"
            )
        self._located = manifest is not None
        self._names = list(manifest or [""])
        self._ends = list(accumulate(manifest.values() if manifest else [total or recorded]))
        self.physical = self._ends[-1]
        self._records: list[Card | None] = [None] * self.physical
        by_batch = manifest is not None and any(card.batch for card in records)
        if by_batch:
            self._place_by_batch(records)
        else:
            self._records[:recorded] = [card for card in records for _ in range(card.number)]
        self.total = len(self._records)
        self.unrecorded = self.total - recorded
        # With no manifest, nothing says which cards these are, and a blank one with a record could
        # be shown again.
        self.unlocated = (
            range(recorded + 1, self.total + 1)
            if not manifest and is_self_located(records)
            else range(0)
        )
        self.notes = _notes(records, by_batch, manifest is not None)

    @property
    def phantoms(self) -> int:
        return self.total - self.physical

    def slot(self, number: int) -> Slot:
        record, at = self._records[number - 1], bisect.bisect_left(self._ends, number)
        if number > self.physical or (record and record.batch and not self._located):
            assert record
            return Slot("/".join(record.batch), record.place, record, number > self.physical)
        return Slot(self._names[at], number - (self._ends[at - 1] if at else 0), record, False)

    def listing(self, election: Election) -> bytes:
        """As CSV, for anyone to look a card up in. Candidates are numbered from 1."""
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(["card", "batch", "place", "id", "ranking"])
        for number in range(1, self.total + 1):
            batch, place, record, _ = self.slot(number)
            ranking = " ".join([str(c + 1) for c in record.ranking]) if record else ""
            writer.writerow(
                [number, as_text(batch), place or "", as_text(record.id) if record else "", ranking]
            )
        return out.getvalue().encode()

    def _place_by_batch(self, records: list[Card]) -> None:
        homes, filled = (
            self._homes(list(dict.fromkeys(card.batch for card in records))),
            Counter[int](),
        )
        for card in records:
            at = homes.get(card.batch)
            for _ in range(card.number):
                index = self.physical
                if at is not None:
                    filled[at] += 1
                    index = (self._ends[at - 1] if at else 0) + (card.place or filled[at]) - 1
                if at is None or index >= self._ends[at] or self._records[index]:
                    self._records.append(card)
                else:
                    self._records[index] = card

    def _homes(self, batches: list[Batch]) -> dict[Batch, int]:
        """A manifest may leave off the first parts of a batch's name, where the rest is enough."""
        by_ending = defaultdict(list)
        for batch in batches:
            for words in {batch_words(" ".join(batch[start:])) for start in range(len(batch))}:
                by_ending[words].append(batch)
        homes: dict[Batch, int] = {}
        for at, name in enumerate(self._names):
            found = by_ending.get(batch_words(name), [])
            found = [
                batch for batch in found if batch_words(" ".join(batch)) == batch_words(name)
            ] or found
            if len(found) > 1:
                shown = " or ".join(excerpt("/".join(batch)) for batch in found[:2])
                raise InputError(
                    f"the manifest's batch {excerpt(name)} could be the file's {shown}; give it in "
                    "full"
                )
            if found and homes.setdefault(found[0], at) != at:
                raise InputError(
                    f"the manifest lists the batch {excerpt('/'.join(found[0]))} twice"
                )
        if not homes:
            example = excerpt("/".join(next(filter(None, batches))))
            raise InputError(
                f"the manifest names none of the file's batches, which have names such as {example}"
            )
        return homes


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@")) else cell


def batch_words(name: str) -> tuple[str, ...]:
    """What is left of a name after a spreadsheet has dropped its leading zeros, or someone its
    punctuation.
    """
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W_]+", key(name)))


def _notes(records: list[Card], by_batch: bool, has_manifest: bool) -> list[str]:
    notes = []
    if weighted := sum(card.number > 1 for card in records):
        notes.append(
            f"{weighted:,} of the file's rows each stand for several cards (it is weighted, or "
            "aggregated), so it does "
            "not say which card is which. Each row is taken for that many cards in a run. Unless "
            "the paper is sorted "
            "just so, the cards drawn will not match, and the audit will end in a full count."
        )
    elif not by_batch and not all(card.id for card in records):
        notes.append("The records have no ids, so the paper must lie in the file's order.")
    elif has_manifest and not by_batch:
        notes.append(
            "The records name no batches, so they fill the manifest's batches in the file's order."
        )
    if not has_manifest:
        notes.append(
            "There is no manifest, so nothing but your word says how many cards there are. Nor can "
            "anything show "
            "that one batch of paper was not scanned twice, under two names."
        )
    return notes
