"""The one error that bad input raises."""

import difflib
import re
from collections.abc import Iterable
from typing import Self


class InputError(ValueError):
    """Input that cannot be used. The message names the file and the line, where there are any."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause = cause
        self.source = source
        self.line = line

    def __str__(self) -> str:
        place = [self.source, f"line {self.line}" if self.line else None]
        prefix = ", ".join(part for part in place if part)
        return without_secrets(f"{prefix}: {self.cause}" if prefix else self.cause)

    def within(self, source: str | None, line: int | None = None) -> Self:
        """This error, placed in a file unless it already names a place."""
        return type(self)(self.cause, self.source or source, self.line or line)


class SeatsUnknown(InputError):
    """Neither the file nor the settings say how many seats there are."""


def without_secrets(text: str) -> str:
    """Text with the passwords, keys and signatures of any URI in it blanked."""
    if "://" not in text:
        return text
    text = re.sub(r"(://[^\s:/@]*:)(?!\d+(?:[/?\s]|$))[^\s@]*@", r"\1***@", text)
    return re.sub(
        r"(?i)([?&][\w-]*(?:secret|token|password|key|sig|credential)[\w-]*=)[^&\s]*",
        r"\1***",
        text,
    )


def nearest(word: object, valid: Iterable[str]) -> str:
    """The valid word that looks most like a mistyped one."""
    by_lower = {option.lower(): option for option in valid}
    return by_lower[difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0)[0]]


def excerpt(value: object) -> str:
    """A value from a file, quoted and short enough for a message."""
    text = without_secrets(str(value))
    return repr(text if len(text) <= 60 else text[:57] + "...")
