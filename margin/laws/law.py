"""What a counting law has to say.

The defaults are those of the plain weighted inclusive Gregory count.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Divisor(Enum):
    """What a surplus is divided by."""

    TALLY = auto()  # the ratio multiplies each paper's value
    MOVING = auto()  # likewise, leaving out papers with no next choice; the ratio is at most 1
    PAPERS = auto()  # their number; the ratio replaces each paper's value, which can rise
    # the papers of the count that elected the winner, less those with no next choice. Only they go
    # on, at that ratio or their old value, whichever is less.
    LAST_PARCEL = auto()


class Credit(Enum):
    """How papers become a tally."""

    EXACT = auto()  # the sum of their values
    BY_PARCEL = auto()  # a ledger of whole votes, rounded down for each parcel
    # the same for each value; an exclusion takes a count for each, with a quota check
    BY_VALUE = auto()


class Surpluses(Enum):
    """Whose moves next."""

    LARGEST = auto()
    QUEUE = auto()  # in order of election, and the largest first within one count
    TOGETHER = auto()  # all at once
    # the largest, once all who cannot win have gone; until then its owner still receives
    AFTER_DEFEATS = auto()
    # Meek: every winner goes on receiving, and keeps a share of all that comes
    KEEP_FACTORS = auto()


class Ties(Enum):
    LOT = auto()
    # by the latest earlier count that tells any of the tied apart, and so on; then by lot
    BACK = auto()
    BACK_ALL = auto()  # by the latest earlier count at which all of the tied differed; then by lot


class Ending(Enum):
    """What ends a count early, besides the seats being filled or as many remaining as seats."""

    NONE = auto()
    LAST_TWO = auto()  # the higher of two takes the last seat
    SURE_WINNERS = auto()  # the rest, with every surplus, could not catch the leaders
    # nothing does, and as many as there are seats are elected only once all papers have moved
    ALL_MOVED = auto()


@dataclass(frozen=True)
class Formality:
    """What an added ballot must look like."""

    least: int = 1  # names, unless it is whole groups above the line
    least_per_seat: float = 0.0
    most: int | None = None
    above_the_line: bool = False


@dataclass(frozen=True)
class Law:
    name: str
    summary: str
    divisor: Divisor = Divisor.TALLY
    decimals: int | None = None  # to which a paper's new value is cut
    cuts_ratio: bool = False  # the ratio is cut too, before it is applied
    credit: Credit = Credit.EXACT
    credit_decimals: int = 0  # that a ledger keeps of each credit
    surpluses: Surpluses = Surpluses.LARGEST
    lowest_ties: Ties = Ties.LOT
    surplus_ties: Ties = Ties.LOT
    ending: Ending = Ending.NONE
    counts_empty_surplus: bool = True  # a surplus of nothing takes a round of its own
    write_ins_lose: bool = False  # undeclared write-ins count in the quota, and go first
    elects_at_the_quota: bool = False  # and not only when the surplus moves; this changes no tally
    # how it reads irregular ballots where that is not the default, as settings and their values
    policies: tuple[tuple[str, str], ...] = ()
    whole_quota: bool = False  # with keep factors: the falling quota is a whole number
    formality: Formality = Formality()
    place: str = ""  # whose law it is, as in "an election for ..."

    @property
    def unit(self) -> int:
        """How many of the smallest value make a vote, or 1 if values are exact."""
        return 10**self.decimals if self.decimals else 1

    @property
    def has_last_parcel(self) -> bool:
        return self.divisor is Divisor.LAST_PARCEL

    @property
    def has_families(self) -> bool:
        """Whether its counts can be bounded in families, as fixed rounds and audits' plans need."""
        return not (self.is_meek or self.has_last_parcel)

    @property
    def is_meek(self) -> bool:
        return self.surpluses is Surpluses.KEEP_FACTORS
