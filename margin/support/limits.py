"""The largest inputs that are accepted. Each lies above any real election."""

from margin.support.errors import InputError

FILE_BYTES = 4 * 2**30
PIPE_BYTES = 2**29  # a pipe or a device does not say its size, and is held whole
PROOF_BYTES = 2**28
YAML_BYTES = 2**21
YAML_VALUES = 200_000  # with every alias written out
RUNS = 100_000  # of one sweep
LINE_LENGTH = 2**24  # characters; JSON and XML are not read by lines
BLANK_LINES = 5_000_000
# of a compressed file with no line's end, or only blanks; the rest is not unpacked
BARREN_BYTES = 2**26
CANDIDATES = 1_000
SEATS = 60  # the kernels keep the seatings that a ballot has passed through in one 64-bit word
# sums of whole ballots, and their products with the seats, stay exact in floating point
BALLOTS = 100_000_000
AUDITED_CARDS = 20_000_000  # an audit lists each one
DENOMINATOR_BITS = 2**20  # exact fractions can double in length with each surplus


def check(amount: int, limit: int, what: str, line: int | None = None) -> None:
    if amount > limit:
        raise InputError(f"{amount:,} {what} is more than the limit of {limit:,}", line=line)
