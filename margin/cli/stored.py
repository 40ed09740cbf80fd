"""A stored result, and its ballots read as they were for it."""

from typing import Any

from margin.count.verify import check_format
from margin.election import Election
from margin.formats import detect
from margin.formats.box import Card
from margin.formats.text import decode
from margin.formats.trees import parse_json
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError


def load_result(path: str) -> tuple[dict[str, Any], Settings]:
    """With the settings that give the same ballots. The format and encoding belong to the file in hand."""
    try:
        stored = parse_json(decode(storage.read(path), None)[0])
        check_format(stored)
        used = stored["settings"] if isinstance(stored.get("settings"), dict) else {}
        reading = {key: used.get(key) for key in names_in("reading") if key not in ("format", "encoding")}
        return stored, Settings().updated(reading)
    except InputError as error:
        raise error.within(path) from None


def read_ballots(stored: dict[str, Any], settings: Settings, cards: list[Card] | None = None) -> Election:
    try:
        return detect.read(settings, cards)
    except InputError as error:
        if settings.seats or "--seats" not in error.cause:
            raise
    if cards:
        cards.clear()
    return detect.read(settings.updated({"seats": stored["seats"]}), cards)
