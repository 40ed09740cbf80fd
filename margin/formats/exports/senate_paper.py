"""A Senate paper since 2016: a mark for each box above the line, and then for each candidate."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from margin.election import ORDINARY, Election, Ranking
from margin.formats.box import type_named, with_groups
from margin.formats.exports.line import above_or_below
from margin.formats.file import File
from margin.formats.records import as_place
from margin.formats.text import whole_number
from margin.support.errors import InputError

_LEAST_BELOW = 6
_DECLARATION_VOTES = ("ABSENT", "POSTAL", "PRE_POLL", "PROVISIONAL")


class Person(NamedTuple):
    ticket: str
    name: str
    party: str = ""


@lru_cache(2**12)
def _type_at(collection_point: str) -> str:
    """Declaration votes are collected at points that are named for them, such as POSTAL 3."""
    name = collection_point.partition(" ")[0]
    return type_named(name) if name in _DECLARATION_VOTES else ORDINARY


class Papers:
    def __init__(self, file: File, boxes: dict[str, str], people: list[Person]) -> None:
        """`boxes` gives each ticket's party, in the order of the paper."""
        self._file, self._people, self._boxes = file, people, boxes
        self._groups = [
            tuple(c for c, person in enumerate(people) if person.ticket == ticket)
            for ticket in boxes
        ]
        if not all(self._groups) or {person.ticket for person in people} - {*boxes, "UG"}:
            raise InputError("the boxes above the line do not match the candidates' groups", line=1)
        self._box = file.box([person.name for person in people])
        self._ranking = lru_cache(2**16)(self._read)
        self.width = len(boxes) + len(people)

    def add(self, card: list[str], marks: list[str], line: int) -> None:
        """`card` is the division and collection point, and ends in the number within a batch."""
        self._box.type = _type_at(card[1])
        if self._file.records:
            self._box.card, self._box.spot = "/".join(card), (tuple(card[:-1]), as_place(card[-1]))
        try:
            self._box.add_ranking(self._ranking(tuple(marks)), 1, line)
        except InputError as error:
            raise error.within(None, line) from None

    def close(self) -> Election:
        parties = [person.party or self._boxes.get(person.ticket, "") for person in self._people]
        election = self._box.close(None, self._file.notes, parties=parties)
        names = (party or f"Group {ticket}" for ticket, party in self._boxes.items())
        self._file.details.append("six or more below the line, or else the groups above it")
        return replace(with_groups(election, zip(names, self._groups, strict=True)), law="senate")

    def _read(self, marks: tuple[str, ...]) -> Ranking:
        numbers = [
            (1 if mark in "*/" else whole_number(mark, "a mark", None), at)
            for at, mark in enumerate(marks)
            if mark
        ]
        boxes = len(self._groups)
        above = ((number, self._groups[at]) for number, at in numbers if at < boxes)
        below = ((number, at - boxes) for number, at in numbers if at >= boxes)
        return above_or_below(above, below, min(_LEAST_BELOW, len(self._people)))
