"""The largest inputs that are accepted. Each lies above any real election."""

from margin.support.errors import InputError

FILE_BYTES = 4 * 2**30
PROOF_BYTES = 2**28
CANDIDATES = 1_000
SEATS = 60  # the kernels keep the seatings that a ballot has passed through in one 64-bit word
BALLOTS = 100_000_000  # sums of whole ballots, and their products with the seats, stay exact in floating point
AUDITED_CARDS = 20_000_000  # an audit lists each one
DENOMINATOR_BITS = 2**20  # exact fractions can double in length with each surplus


def check(amount: int, limit: int, what: str, line: int | None = None) -> None:
    if amount > limit:
        raise InputError(f"{amount:,} {what} is more than the limit of {limit:,}", line=line)
