"""A stored result, and its ballots read as they were for it.

Nothing in the result is taken on trust.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from margin.counting.verify import check_format
from margin.election import Election, find_candidate
from margin.formats import detect
from margin.formats.choose import flag
from margin.formats.records import Records
from margin.formats.text import decode
from margin.formats.trees import parse_json
from margin.settings import Settings, names_in
from margin.support import storage
from margin.support.errors import InputError, SeatsUnknown


def load_result(path: str) -> tuple[dict[str, Any], Settings]:
    try:
        stored = parse_json(decode(storage.read(path)))
        check_format(stored)
        return stored, reading_of_result(stored)
    except InputError as error:
        raise error.within(path) from None


def reading_of_result(stored: dict[str, Any]) -> Settings:
    """The settings that give the same ballots.

    The format and encoding belong to the file in hand.
    """
    used = stored["settings"] if isinstance(stored.get("settings"), dict) else {}
    return Settings().updated(
        {key: used.get(key) for key in names_in("reading") if key not in ("format", "encoding")}
    )


def reading_flags(settings: Settings, names: list[str] | None = None) -> list[str]:
    """Those of the settings for reading that are not the defaults, as they would be typed."""
    given = (
        (name, getattr(settings, name))
        for name in names or names_in("reading")
        if settings.is_given(name)
    )
    return [
        flag(
            name.replace("_", "-"), *map(str, setting if isinstance(setting, tuple) else [setting])
        )
        for name, setting in given
    ]


def read_as_stored(
    stored: dict[str, Any], settings: Settings, read: Callable[[Settings], Election]
) -> Election:
    """The seats are the result's if the file has none.

    Whoever is withdrawn may be spelt as in the result.
    """
    with suppress(InputError, KeyError, TypeError, AttributeError):
        numbers = [
            find_candidate(stored["candidates"], name) + 1 for name in settings.withdrawn or ()
        ]
        settings = settings.updated({"withdrawn": numbers or None})
    try:
        return read(settings)
    except SeatsUnknown:
        return read(settings.updated({"seats": stored["seats"]}))


def read_records(stored: dict[str, Any], settings: Settings) -> tuple[Election, Records]:
    def read(used: Settings) -> Election:
        records.cards.clear()
        return detect.read(used, records)

    records = Records()
    return read_as_stored(stored, settings, read), records
