"""Kinds of setting: how each one reads a value from YAML, a flag or Python, and what it says of a
bad one.
"""

import difflib
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from margin.support.errors import InputError, excerpt, nearest


@dataclass(frozen=True)
class Kind:
    parse: Callable[[Any], Any]
    metavar: str


def option(default: Any, kind: Kind, group: str, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "group": group, "help": help})


def choice(*valid: str) -> Kind:
    def parse(value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in valid:
            raise InputError(
                f"{excerpt(value)} is not valid; did you mean '{nearest(value, valid)}'? "
                f"The choices are {', '.join(valid)}"
            )
        return valid[valid.index(value.lower())]

    return Kind(parse, "|".join(valid))


def law(*valid: str) -> Kind:
    """Another place's law is no misspelling of ours, and must not be swapped for one."""

    def parse(value: Any) -> str:
        word = str(value).lower()
        if word not in valid and not difflib.get_close_matches(word, valid, cutoff=0.75):
            raise InputError(
                f"margin-stv lacks the law {excerpt(value)}, and a margin under another is no "
                f"bound on that one. It has {', '.join(valid)}"
            )
        parsed: str = choice(*valid).parse(value)
        return parsed

    return Kind(parse, "|".join(valid))


def whole(least: int, metavar: str = "N", most: int = 10**9) -> Kind:
    def parse(value: Any) -> int:
        try:
            number = int(str(value))
        except ValueError:
            raise InputError(
                f"{excerpt(value)} is not a whole number; give {least} or more"
            ) from None
        if not least <= number <= most:
            raise InputError(
                f"{number} is not valid; the nearest valid value is {min(max(number, least), most)}"
            )
        return number

    return Kind(parse, metavar)


def _amount(value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        raise InputError(f"{excerpt(value)} is not a number; give 0 or more") from None
    if not 0 <= number < math.inf:
        raise InputError(f"{value} is not valid; give a finite number, 0 or more")
    return number


def _switch(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "false", "on", "off", "yes", "no"):
        raise InputError(f"{excerpt(value)} is not valid; give on or off")
    return word in ("true", "on", "yes")


def _check(value: Any) -> str:
    if str(value).lower() in ("true", "false", "yes", "no"):
        return "on" if _switch(value) else "off"
    checked: str = choice("auto", "on", "off").parse(value)
    return checked


def _text(value: Any) -> str:
    if not (isinstance(value, str | os.PathLike) or type(value) is int) or not str(value):
        raise InputError(f"{excerpt(value)} is not valid; give some text")
    return str(value)


def _people(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        value = value.split(";" if ";" in value else ",")
    items = value if isinstance(value, list | tuple) else [value]
    if not items or not all(isinstance(item, str | int) and str(item).strip() for item in items):
        raise InputError(f"{excerpt(value)} is not valid; give a list of names or numbers")
    return tuple(str(item).strip() for item in items)


def _person(value: Any) -> tuple[str, ...]:
    """A comma is part of the name."""
    if len(people := _people([value] if isinstance(value, str) else value)) > 1:
        raise InputError(f"{excerpt(value)} is not valid; give one name or number")
    return people


def _labels(value: Any) -> tuple[str, ...]:
    return (value,) if value in (",", ";") else _people(value)


def _aliases(value: Any) -> tuple[str, ...]:
    pairs = value.split(";") if isinstance(value, str) else value
    pairs = (
        [f"{other}={name}" for other, name in value.items()] if isinstance(value, dict) else pairs
    )
    if not isinstance(pairs, list | tuple) or not all(
        re.fullmatch(r"\s*\S.*=.*\S\s*", str(pair)) for pair in pairs
    ):
        raise InputError(
            f"{excerpt(value)} is not valid; give 'other spelling=name', with ; between several"
        )
    return tuple(map(str, pairs))


def _seats_by_party(value: Any) -> tuple[str, ...]:
    entries = [f"{party}={n}" for party, n in value.items()] if isinstance(value, dict) else value
    entries = entries if isinstance(entries, list | tuple) else [entries]
    for entry in entries:
        if not re.fullmatch(r"\s*\S.*=\s*[1-9]\d{0,3}\s*", str(entry)):
            raise InputError(f"{excerpt(entry)} is not valid; give PARTY=N")
    return tuple(map(str, entries))


SEATS_BY_PARTY = Kind(_seats_by_party, "PARTY=N")
SECONDS = Kind(_amount, "S")
MEGABYTES = Kind(_amount, "MB")
SWITCH = Kind(_switch, "on|off")
TEXT = Kind(_text, "TEXT")
PATH = Kind(_text, "PATH")
PEOPLE = Kind(_people, "A,B")
PERSON = Kind(_person, "NAME")
LABELS = Kind(_labels, "A,B")
ALIASES = Kind(_aliases, "OTHER=NAME")
LINES = Kind(lambda value: tuple(map(whole(1).parse, _people(value))), "N,N")
CHECK = Kind(_check, "auto|on|off")
