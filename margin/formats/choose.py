"""What only the user can say: which contest is meant, and who a name stands for."""

import shlex
from collections.abc import Mapping
from typing import TypeVar

from margin.formats.names import clean, key
from margin.settings import Settings
from margin.support import limits
from margin.support.errors import InputError, excerpt, nearest

T = TypeVar("T")


def flag(name: str, *values: str) -> str:
    """A setting as it would be typed."""
    joined = (";" if any("," in value or "=" in value for value in values) else ",").join(values)
    return f"--{name}{'=' if joined.startswith('-') else ' '}{shlex.quote(joined)}"


def choose(
    contests: Mapping[T, str], wanted: str | None, line: int | None = None, setting: str = "contest"
) -> T:
    """The contest with this name or id, or else the only one whose name has it as a part."""
    part = key(wanted or "")
    exact = [
        which for which, name in contests.items() if part and part in (key(name), key(str(which)))
    ]
    matching = exact or [which for which, name in contests.items() if part in key(name)]
    if len(matching) == 1:
        return matching[0]
    if not contests:
        raise InputError("there is no ranked contest in it", line=line)
    repeated = len(set(contests.values())) < len(contests)
    listed = [f"{name} (id {which})" if repeated else name for which, name in contests.items()]
    raise InputError(
        f"choose one {setting} with --{setting}; the file has "
        f"{', '.join(map(excerpt, listed[:40]))}",
        line=line,
    )


class Roster:
    """Candidates by name, in order of first appearance unless the user has listed them."""

    def __init__(self, settings: Settings) -> None:
        pairs = (pair.rpartition("=") for pair in settings.aliases or ())
        self._aliases = {key(other): clean(name) for other, _, name in pairs}
        self.names = [clean(name) for name in settings.candidates or ()]
        self.closed = bool(self.names)
        self._places = {key(name): c for c, name in enumerate(self.names)}

    def spelling(self, name: str) -> str:
        return self._aliases.get(key(name)) or clean(name)

    def knows(self, name: str) -> bool:
        return key(self.spelling(name)) in self._places

    def index(self, name: str) -> int:
        name = self.spelling(name)
        if key(name) not in self._places:
            if self.closed:
                close = nearest(name, self.names)
                raise InputError(
                    f"unknown candidate {excerpt(name)}; the nearest is {excerpt(close)}. "
                    f"Give {flag('aliases', f'{name}={close}')} if so, or else --blank-labels or "
                    "--overvote-labels"
                )
            self._places[key(name)] = len(self.names)
            self.names.append(name)
            limits.check(len(self.names), limits.CANDIDATES, "candidates")
        return self._places[key(name)]
