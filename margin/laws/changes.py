"""What may happen to the ballots. The values are those of the setting, and are stored."""

from enum import StrEnum


class Changes(StrEnum):
    REWRITE = "rewrite"  # as many are added as are removed
    ADD = "add"
    REMOVE = "remove"
    ANY = "any"  # its size is the larger of the ballots added and those removed
